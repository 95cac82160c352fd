"""Waiting from synchronous code: the fiber parks, and another drives the loop."""

from __future__ import annotations

from asyncio import CancelledError, Future, current_task
from types import CoroutineType
from typing import TYPE_CHECKING, Any

from .channel import send
from .eventloop import loop
from .state import Backlog, Command, Fiber, Wake, state

if TYPE_CHECKING:
    from .tasks import Task


def prepare(hold: bool = False) -> Wake:
    """Notes that the running fiber is about to wait, and returns what will resume it.

    With hold, the rest of its command waits too, as it would for blocking code.
    """
    fiber, command = state.fiber, state.command
    fiber.command = command
    fiber.wake = wake = Wake(fiber)
    command.parked[fiber] = None
    if hold and not command.retired:
        command.holder = fiber
    return wake


def restore(fiber: Fiber, command: Command) -> None:
    """Undoes prepare."""
    state.fiber = fiber
    fiber.command = fiber.wake = None
    fiber.overtaken = False
    state.attention = fiber.interrupted
    del command.parked[fiber]
    if command.holder is fiber:
        command.holder = None
        if command.deferred:
            loop.ready.appendleft(Backlog(command))
            state.todo += 1


def park(future: Future[Any] | None = None) -> None:
    """Gives up the turn until the callback from prepare comes due."""
    fiber = state.fiber
    task: Any = current_task()
    fiber.future, fiber.task = future, task
    if hasattr(task, "fiber"):
        task.fiber = fiber
    try:
        if not send("park"):
            restore(fiber, state.command)
            raise MemoryError("no memory left for another wait in synchronous code")
    finally:
        fiber.future = fiber.task = None
        if hasattr(task, "fiber"):
            task.fiber = None
    raise_if_interrupted()


def raise_if_interrupted() -> None:
    fiber = state.fiber
    if fiber.interrupted:
        fiber.interrupted = False
        task: Any = current_task()
        if hasattr(task, "fiber"):  # one cancellation, not two
            task.pass_on_cancellation(None)
            task.raise_if_cancelled()
        raise CancelledError


def stand_aside() -> None:
    """Parks blocking or busy code, which an ordinary cancellation does not reach."""
    park()
    task: Any = current_task()
    if hasattr(task, "fiber"):
        task.resume_ordinary_cancellation()


def interrupt(fiber: Fiber) -> None:
    """Raises CancelledError in a fiber that is busy, or waiting for something but a future."""
    fiber.interrupted = True
    state.attention = True
    if fiber.wake is not None and not fiber.overtaken:
        loop.call_soon(fiber.wake)


def block(awaitable: Any) -> Any:
    """Awaits inside the current task, as if all its callers were coroutines."""
    direct = type(awaitable) is CoroutineType or not hasattr(type(awaitable), "__await__")
    steps: Any = awaitable if direct else awaitable.__await__()
    advance = steps.send if hasattr(steps, "send") else lambda _: next(steps)
    error: BaseException | None = None
    try:
        while True:
            if error is None:
                yielded = advance(None)
            elif hasattr(steps, "throw"):
                yielded = steps.throw(error)
            else:
                raise error
            try:
                error = None
                _wait(yielded)
            except BaseException as caught:
                error = caught.with_traceback(None)
    except StopIteration as stop:
        return stop.value
    finally:
        error = None


def _wait(yielded: Any) -> None:
    """Does for a parked fiber what Task does between two steps."""
    current: Any = current_task()
    task: Task | None = current if hasattr(current, "fiber") else None
    if yielded is None:
        loop.call_soon(prepare())
    elif not getattr(yielded, "_asyncio_future_blocking", False):
        raise RuntimeError(f"Task got bad yield: {yielded!r}")
    else:
        yielded._asyncio_future_blocking = False
        if yielded is current:
            raise RuntimeError(f"Task cannot await on itself: {current!r}")
        yielded.add_done_callback(prepare())
    if task is not None:
        task.pass_on_cancellation(yielded)
    park(yielded)
    if task is not None:
        task.raise_if_cancelled()

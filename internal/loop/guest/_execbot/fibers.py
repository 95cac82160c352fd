"""Waiting from synchronous code: the fiber parks, and another drives the loop."""

from __future__ import annotations

import gc
import sys
from asyncio import CancelledError, Future, current_task
from types import CoroutineType
from typing import Any

from .channel import send
from .eventloop import loop
from .jobs import Blockable, EmulatedThread, Job
from .parking import Fiber, ParkableTask
from .state import state


class Wake:
    """A callback that resumes a fiber, once. The driver acts on it instead of calling it."""

    __slots__ = ("fiber", "job", "thread")

    def __init__(self, fiber: Fiber, job: Job, thread: EmulatedThread | None) -> None:
        self.fiber = fiber
        self.job = job
        self.thread = thread

    def __call__(self, *_: object) -> None:
        raise RuntimeError("only the loop can resume a fiber")


class Backlog:
    """Stands in the ready queue for all of a thread's deferred callbacks.

    They are taken one at a time, because any of them may block the thread again.
    """

    __slots__ = ("owner",)

    def __init__(self, owner: Blockable) -> None:
        self.owner = owner


def prepare_to_park(blocking: bool = False) -> Wake:
    """Marks the running fiber as waiting, and returns the callback that resumes it.

    With `blocking`, the other callbacks of its thread wait too, as for blocking code in Python.
    """
    fiber, job, thread = state.fiber, state.job, state.thread
    fiber.wake = wake = Wake(fiber, job, thread)
    job.parked[fiber] = None
    if blocking and not job.retired:
        (thread or job).blocked_by = fiber
    return wake


def unpark(fiber: Fiber, job: Job, thread: EmulatedThread | None) -> None:
    """Undoes prepare_to_park."""
    state.fiber, state.thread = fiber, thread
    fiber.wake = None
    fiber.overtaken = False
    state.interrupt_pending = fiber.interrupted
    del job.parked[fiber]
    blocked = thread or job
    if blocked.blocked_by is fiber:
        blocked.blocked_by = None
        if blocked.deferred:
            loop.ready.appendleft(Backlog(blocked))
            state.left_in_pass += 1


def _parkable_task() -> ParkableTask | None:
    task = current_task()
    return task if isinstance(task, ParkableTask) else None


def park(future: Future[Any] | None = None) -> None:
    """Gives up the turn until the callback from prepare_to_park comes due."""
    fiber = state.fiber
    task = _parkable_task()
    fiber.future, fiber.task = future, task
    if task is not None:
        task.fiber = fiber
        if task.threaded:
            fiber.frame = sys._getframe()
    try:
        if not (send("park") or _made_room_for_a_stack() and send("park")):
            unpark(fiber, state.job, state.thread)
            raise MemoryError("no memory left for another wait in synchronous code")
    finally:
        fiber.future = fiber.task = fiber.frame = None
        if task is not None:
            task.fiber = None
    raise_if_interrupted()


def _made_room_for_a_stack() -> bool:
    """Collects garbage, once for each job: its tasks may run out of stacks by the thousand."""
    job = state.job
    first, job.lacked_a_stack = not job.lacked_a_stack, True
    return first and gc.collect() > 0


def raise_if_interrupted() -> None:
    fiber = state.fiber
    if fiber.interrupted:
        by_keyboard, fiber.keyboard_interrupt = fiber.keyboard_interrupt, False
        fiber.interrupted = False
        if by_keyboard and not state.job.stopped:
            raise KeyboardInterrupt
        if (task := _parkable_task()) is not None:  # a pending cancellation merges with this one
            task.pass_on_cancellation(None)
            task.raise_if_cancelled()
        raise CancelledError


def park_blocking() -> None:
    """Parks blocking or busy code. As in Python, Task.cancel takes effect at its next await."""
    park()
    if (task := _parkable_task()) is not None:
        task.resume_ordinary_cancellation()


def interrupt(fiber: Fiber) -> None:
    """Raises CancelledError in a fiber that is busy, or is parked without a future."""
    fiber.interrupted = True
    state.interrupt_pending = True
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
    task = _parkable_task()
    if yielded is None:
        loop.call_soon(prepare_to_park())
    elif not getattr(yielded, "_asyncio_future_blocking", False):
        raise RuntimeError(f"Task got bad yield: {yielded!r}")
    else:
        yielded._asyncio_future_blocking = False
        if yielded is task:
            raise RuntimeError(f"Task cannot await on itself: {task!r}")
        yielded.add_done_callback(prepare_to_park())
    if task is not None:
        task.pass_on_cancellation(yielded)
    park(yielded)
    if task is not None:
        task.raise_if_cancelled()

"""Tasks that belong to a command, and can be cancelled in the middle of a step."""

from __future__ import annotations

import asyncio
from asyncio import CancelledError, Future
from contextvars import ContextVar, copy_context
from itertools import count
from typing import TYPE_CHECKING, Any

from .eventloop import loop as shared_loop
from .fibers import interrupt
from .state import Command, Fiber, owner, state

if TYPE_CHECKING:
    Base = asyncio.Task[Any]
else:
    Base = asyncio.Task

# The asyncio.run call that a task was started under.
runner: ContextVar[object] = ContextVar("runner", default=None)
_numbers = count(1)


class Task(Base):
    # Set while the task is parked in synchronous code. To the base class it is
    # then still running, so cancellation is kept here.
    fiber: Fiber | None = None
    # Set on the stand-in for a thread, whose blocking code does not hold up its command.
    threaded = False
    _requests = 0
    _undelivered: tuple[Any, ...] | None = None
    _must_cancel: bool
    _cancel_message: Any

    def __init__(self, coro: Any, *, loop: Any = None, context: Any = None, **options: Any) -> None:
        self.command = command = state.command
        self.number = next(_numbers)
        if context is None:
            context = copy_context()
        if context.get(owner) is not command:
            try:
                context.run(owner.set, command)
            except RuntimeError:  # it is in use, and keeps the owner that it has
                pass
        command.tasks[self] = None
        try:
            super().__init__(coro, loop=loop or shared_loop, context=context, **options)
        except BaseException:
            del command.tasks[self]
            raise
        if self.done():  # it started eagerly
            del command.tasks[self]

    def cancel(self, msg: Any = None) -> bool:
        fiber = self.fiber
        if fiber is None:
            return super().cancel(msg)
        self._requests += 1
        self._undelivered = () if msg is None else (msg,)
        self.pass_on_cancellation(fiber.future)
        return True

    def cancelling(self) -> int:
        return super().cancelling() + self._requests

    def uncancel(self) -> int:
        if self._requests:
            self._requests -= 1
        else:
            super().uncancel()
        left = self.cancelling()
        if not left:
            self._undelivered = None
        return left

    def pass_on_cancellation(self, future: Future[Any] | None) -> None:
        """Hands a pending cancellation to what the task is about to wait for."""
        if self._must_cancel:
            message = self._cancel_message
            self._undelivered = () if message is None else (message,)
            self._requests += super().cancelling()
            while super().uncancel():  # the only way to clear the base class's flag
                pass
        pending = self._undelivered
        if pending is not None and future is not None and future.cancel(*pending):
            self._undelivered = None

    def raise_if_cancelled(self) -> None:
        pending = self._undelivered
        if pending is not None:
            self._undelivered = None
            raise CancelledError(*pending)

    def resume_ordinary_cancellation(self) -> None:
        """After blocking code, leaves a pending cancellation for the next await."""
        pending = self._undelivered
        if pending is not None:
            self._undelivered = None
            self._requests -= 1
            super().cancel(*pending)

    def stop(self) -> None:
        """Cancels the task even if it is busy or in blocking code."""
        fiber = self.fiber
        if fiber is None and asyncio.current_task() is self:
            fiber = state.fiber
        if fiber is None or fiber.future is not None:
            self.cancel()
        else:
            self._requests += 1
            interrupt(fiber)


def stop(command: Command) -> None:
    """Raises CancelledError in everything that a command has running."""
    command.stopped = True
    if not command.started:
        return  # it checks for itself
    for task in list(command.tasks):
        if not task.done():
            task.stop()
    for fiber in list(command.parked):
        if fiber.task is None and (fiber.future is None or not fiber.future.cancel()):
            interrupt(fiber)

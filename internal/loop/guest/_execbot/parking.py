"""A fiber and its task, while they wait in the middle of synchronous code."""

from __future__ import annotations

import asyncio
from asyncio import CancelledError, Future
from collections.abc import Callable
from types import FrameType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    Base = asyncio.Task[Any]
else:
    Base = asyncio.Task


class Fiber:
    """A Python stack that can wait at any depth."""

    # While it is parked: its task, the future that it waits for, and the callback that resumes it.
    task: ParkableTask | None = None
    future: Future[Any] | None = None
    wake: Callable[..., None] | None = None
    # The innermost frame of a parked thread, which says where it waits.
    frame: FrameType | None = None
    # It must raise CancelledError as soon as it runs again.
    interrupted = False
    # The exception is KeyboardInterrupt instead, unless its job has been stopped.
    keyboard_interrupt = False
    # It is inside a Go call, and cannot be resumed before that returns.
    overtaken = False

    def __init__(self, id: int) -> None:
        self.id = id


class ParkableTask(Base):
    """A task that can be cancelled in the middle of a step.

    While its fiber is parked, asyncio takes the task to be running, and would deliver a
    cancellation only at the next `await`. This class delivers it to the parked code instead.
    """

    # Set while the task is parked.
    fiber: Fiber | None = None
    # Its place among all tasks of the session, by which the host knows it.
    number = 0
    # It runs the function of a thread, or a call in a thread pool.
    threaded = False
    # These two tell such tasks apart. One that is neither is a call in the default executor.
    daemon = joined_at_exit = False
    # It is a daemon thread that has moved from the job that started it to another.
    adopted = False
    # Calls of cancel that the base class does not know of.
    _requests = 0
    # The arguments of a CancelledError that has yet to be raised.
    _undelivered: tuple[Any, ...] | None = None
    _must_cancel: bool
    _cancel_message: Any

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

    def count_cancellation(self) -> None:
        """Counts a cancellation that is delivered by interrupting the task's fiber."""
        self._requests += 1

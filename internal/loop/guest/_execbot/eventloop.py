"""The session's asyncio loop. It queues callbacks; the driver runs them."""

from __future__ import annotations

import asyncio
from collections import deque
from collections.abc import Callable
from contextvars import Context, copy_context
from heapq import heapify, heappop, heappush
from itertools import count
from typing import Any

from .channel import send
from .handles import Handle, TimerHandle
from .jobs import Job, owning_job, owning_thread
from .state import state

NEVER = float("inf")


def _job_of(context: Context) -> Job:
    """The job that made the context, or else the one that is running."""
    job = context.get(owning_job)
    return state.job if job is None or job.retired else job


class Loop(asyncio.BaseEventLoop):
    """Always running, and shared: closing it does nothing.

    The methods that wait are added by the patches module.
    """

    def __init__(self) -> None:
        super().__init__()
        self.ready: deque[Any] = deque()
        self.timers: list[tuple[float, int, TimerHandle]] = []
        self._numbers = count()
        self._cancelled_timers = 0

    def time(self) -> float:
        return send("time")

    def call_soon(self, callback: Callable[..., object], *args: Any, context: Any = None) -> Any:
        if context is None:
            context, thread = copy_context(), state.thread
        else:
            thread = context.get(owning_thread)
        handle = Handle(callback, args, self, context)
        handle.thread = thread
        handle.job = job = _job_of(context)
        job.queued += 1
        self.ready.append(handle)
        return handle

    def call_soon_threadsafe(
        self, callback: Callable[..., object], *args: Any, context: Any = None
    ) -> Any:
        """Queues a callback for the main thread."""
        if context is None:
            context = copy_context()
            if state.thread is not None:
                context.run(owning_thread.set, None)
        return self.call_soon(callback, *args, context=context)

    def call_at(
        self, when: Any, callback: Callable[..., object], *args: Any, context: Any = None
    ) -> Any:
        if when is None:
            raise TypeError("when cannot be None")
        if (when := float(when)) != when:
            raise ValueError("Invalid time: NaN (not a number)")
        timer = TimerHandle(when, callback, args, self, context)
        timer.job = job = _job_of(timer.get_context())
        timer.thread = state.thread if context is None else context.get(owning_thread)
        timer.number = number = next(self._numbers)
        job.timers[number] = timer
        heappush(self.timers, (when, number, timer))
        return timer

    def _timer_handle_cancelled(self, handle: object) -> None:
        self._cancelled_timers += 1

    def deadline(self) -> float:
        """When the next timer is due."""
        timers = self.timers
        if self._cancelled_timers > 100 + len(timers) // 2:
            timers[:] = [entry for entry in timers if not entry[2].cancelled()]
            heapify(timers)
            self._cancelled_timers = 0
        while timers:
            when, _, timer = timers[0]
            if not timer.cancelled():
                return when
            heappop(timers)
        return NEVER

    def release_timers(self, now: float) -> None:
        timers = self.timers
        while timers and timers[0][0] <= now:
            _, number, timer = heappop(timers)
            if timer.job.timers.pop(number, None) is not None:
                timer.job.queued += 1
                self.ready.append(timer)

    def is_running(self) -> bool:
        return True

    def close(self) -> None:
        pass

    def set_debug(self, enabled: bool) -> None:
        self._debug = False  # its checks assume threads and a selector

    async def shutdown_asyncgens(self) -> None:
        pass  # other commands may be using theirs

    async def shutdown_default_executor(self, timeout: float | None = None) -> None:
        pass


loop = Loop()

"""asyncio's handles, with the job and the thread that each runs in."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from contextvars import Context
from typing import Any

from .jobs import EmulatedThread, Job
from .state import retire_if_finished, state


class Handle(asyncio.Handle):
    __slots__ = ("job", "thread")

    job: Job
    thread: EmulatedThread | None
    _callback: Any
    _args: Any
    _context: Context

    def __init__(
        self, callback: Callable[..., object], args: Any, loop: Any, context: Context
    ) -> None:
        # The base class does the same, with two more calls.
        self._callback = callback
        self._args = args
        self._loop = loop
        self._context = context
        self._cancelled = False
        self._repr = self._source_traceback = None


class TimerHandle(asyncio.TimerHandle):
    __slots__ = ("job", "number", "thread")

    job: Job
    thread: EmulatedThread | None
    number: int
    _callback: Any
    _args: Any
    _context: Context

    def cancel(self) -> None:
        super().cancel()
        job = self.job
        if job.timers.pop(self.number, None) is not None and job is not state.job:
            retire_if_finished(job)

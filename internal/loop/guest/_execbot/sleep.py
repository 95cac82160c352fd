"""time.sleep. The real one would freeze the whole session."""

from __future__ import annotations

import asyncio
import operator
from typing import Any

from .eventloop import loop
from .fibers import block, interrupt, park_blocking, prepare_to_park
from .state import state

PAUSE_SECONDS = 0.005


def sleep(seconds: Any, /) -> None:
    """Delays this thread for a number of seconds."""
    if not isinstance(seconds, float):
        seconds = operator.index(seconds)
    if seconds != seconds:
        raise ValueError("Invalid value NaN (not a number)")
    if seconds < 0:
        raise ValueError("sleep length must be non-negative")
    task = asyncio.current_task()
    is_plain_code = getattr(task, "threaded", False) or getattr(task, "stands_for_call", False)
    if task is not None and (task is state.job.main or is_plain_code):
        block(asyncio.sleep(seconds))
        return
    # In a task or a callback it blocks the other tasks of its thread, as it does in Python.
    _sleep_blocking(seconds)


def pause() -> None:
    """Lets other threads and jobs run while C code sleeps. See machine/sleep.go.

    C code cannot take an exception, so a stop only ends its sleep, and is raised again later.
    """
    fiber = state.fiber
    if fiber.interrupted:
        raise asyncio.CancelledError
    try:
        _sleep_blocking(PAUSE_SECONDS)
    except (asyncio.CancelledError, KeyboardInterrupt) as stop:
        fiber.keyboard_interrupt = isinstance(stop, KeyboardInterrupt)
        interrupt(fiber)
        raise
    except MemoryError:
        pass  # no fiber to give way to


def _sleep_blocking(seconds: float) -> None:
    when = loop.time() + seconds
    timer = loop.call_at(when, prepare_to_park(blocking=True))
    try:
        park_blocking()
    finally:
        timer.cancel()

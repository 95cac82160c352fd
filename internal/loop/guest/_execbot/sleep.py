"""time.sleep. The real one would freeze the whole session."""

from __future__ import annotations

import asyncio
import operator
from typing import Any

from .eventloop import loop
from .fibers import block, park_blocking, prepare_to_park
from .state import state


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
    when = loop.time() + seconds
    timer = loop.call_at(when, prepare_to_park(blocking=True))
    try:
        park_blocking()
    finally:
        timer.cancel()

"""Takes events from the host. None of them runs a user's code at once: they queue it."""

from __future__ import annotations

from asyncio import Future
from contextvars import Context
from typing import Any

from . import lifecycle, tasks
from .channel import send
from .eventloop import loop
from .fibers import Wake
from .state import state

# The loop has nothing to do, is between two passes, or is in a long computation.
WAITING, BETWEEN, BUSY = "waiting", "between", "busy"

# Asynchronous Go calls, and synchronous ones that have lost the turn, by number.
awaited: dict[int, Future[Any]] = {}
overtaken: dict[int, Wake] = {}


def poll(mode: str) -> None:
    if lifecycle.released:
        lifecycle.flush_released()
    events = send("poll", mode, loop.deadline())
    if events:
        for kind, *details in events:
            _handlers[kind](*details)


def _stop(id: int) -> None:
    job = state.jobs.get(id)
    if job is not None:
        tasks.stop_job(job)
        lifecycle.retire_soon(job)


def _notify(handler: tuple[Any, ...]) -> None:
    running, state.job = state.job, state.no_job
    loop.call_soon(lifecycle.handlers[handler[0]], *handler[1:], context=Context())
    state.job = running


def _reply(number: int, value: object) -> None:
    future = awaited.pop(number)
    if future.cancelled():
        _notify(("dropped", value))
    else:
        future.set_result(value)


def _returned(number: int) -> None:
    loop.call_soon(overtaken.pop(number))


_handlers: dict[str, Any] = {
    "run": lifecycle.start,
    "stop": _stop,
    "notify": _notify,
    "reply": _reply,
    "returned": _returned,
    "time": loop.release_timers,
}

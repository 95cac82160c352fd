"""Takes events from the host. None of them runs a user's code on the spot."""

from __future__ import annotations

from asyncio import Future
from contextvars import Context
from typing import Any

from . import commands, tasks
from .channel import send
from .eventloop import loop
from .state import Wake, state

# The loop has nothing to do, is between two passes, or is in a long computation.
WAITING, BETWEEN, BUSY = "waiting", "between", "busy"

# Asynchronous Go calls, and synchronous ones that have lost the turn, by number.
awaited: dict[int, Future[Any]] = {}
overtaken: dict[int, Wake] = {}


def poll(mode: str) -> None:
    if commands.released:
        commands.flush_released()
    events = send("poll", mode, loop.deadline())
    if events:
        for kind, *details in events:
            _handlers[kind](*details)


def _stop(id: int) -> None:
    command = state.commands.get(id)
    if command is not None:
        tasks.stop(command)
        commands.retire_soon(command)


def _notify(job: tuple[Any, ...]) -> None:
    running, state.command = state.command, state.nobody
    loop.call_soon(commands.jobs[job[0]], *job[1:], context=Context())
    state.command = running


def _reply(number: int, value: object) -> None:
    future = awaited.pop(number)
    if future.cancelled():
        _notify(("dropped", value))
    else:
        future.set_result(value)


def _returned(number: int) -> None:
    loop.call_soon(overtaken.pop(number))


_handlers: dict[str, Any] = {
    "run": commands.start,
    "stop": _stop,
    "notify": _notify,
    "reply": _reply,
    "returned": _returned,
    "time": loop.release_timers,
}

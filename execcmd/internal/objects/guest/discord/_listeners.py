"""Functions that are called for every event of a kind."""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING, Any

from ._events import EventStream, known_event
from ._gateway import note_unheard_event
from ._hooks import current
from ._model import maybe_await

if TYPE_CHECKING:
    from collections.abc import Callable

# The task of each listener, by its event and function. bot.event has None for the function.
_tasks: dict[tuple[str, Any], asyncio.Task[None]] = {}


def add(func: Callable[..., Any], name: str, *, replace: bool = False) -> None:
    if not callable(func):
        raise TypeError(f"a listener must be a function, got {func!r:.60}")
    event = known_event(name)
    note_unheard_event(event)
    key = event, None if replace else func
    remove(key[1], event)

    async def handle(values: tuple[Any, ...]) -> None:
        await maybe_await(func(*values))

    async def listen(position: int) -> None:
        try:
            async for values in EventStream(event, position, {}):
                asyncio.create_task(handle(values), name=f"on_{event}")
        finally:
            if _tasks.get(key) is task:
                del _tasks[key]

    listening = listen(current().host.Position())
    listening.__qualname__ = getattr(func, "__qualname__", "listener")  # .tasks shows this
    _tasks[key] = task = asyncio.create_task(listening, name=f"listener for {event}")


def remove(func: Any, name: str) -> None:
    if task := _tasks.pop((known_event(name), func), None):
        task.cancel()

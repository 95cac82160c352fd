"""Waiting for events.

Go keeps a log of events, each with a position, and says where in it a new wait
begins. A wait walks on from there, so nothing is lost while its check runs. What
is kept here stops one event from ending two waits that follow each other.
"""

from __future__ import annotations

import asyncio
import weakref
from contextvars import ContextVar
from functools import lru_cache
from itertools import count
from typing import TYPE_CHECKING, Any, NamedTuple

import discord

from ._gateway import note_unheard_event
from ._hooks import current, session
from ._model import maybe_await, to_id
from ._payloads import EVENTS

if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from ._hooks import Scope
    from ._model import Data

# Twice what Go keeps of one kind of event.
_MAX_TAKEN = 8192

_order = count()


class WaitedReaction(NamedTuple):
    reaction: discord.Reaction
    user: Any


class Reader:
    """A task that waits. It starts where the task that made it had got to."""

    def __init__(self, scope: Scope, task: Any, parent: Reader | None) -> None:
        self.scope, self.task = scope, weakref.ref(task)
        self.born = next(_order)
        self.ancestors = () if parent is None else (*parent.ancestors[-32:], parent.born)
        # For each kind of event, the last position that it looked at.
        self.passed: dict[str, int] = {} if parent is None else dict(parent.passed)

    def precedes(self, other: Reader, when: int) -> bool:
        """Whether an event that this took at `when` is in the other's past, not beside it."""
        task = self.task()
        finished = task is None or task.done()
        return finished and (when < other.born or other.born in self.ancestors)


_reader: ContextVar[Reader | None] = ContextVar("discord_reader", default=None)


class Cursor:
    """One wait's place in the log."""

    def __init__(self, kind: str) -> None:
        scope, task, reader = current(), asyncio.current_task(), _reader.get()
        if reader is not None and reader.scope is not scope:
            reader = None
        if reader is None or reader.task() is not task:
            _reader.set(reader := Reader(scope, task, reader))
        self.scope, self.kind, self.reader = scope, kind, reader
        self.began = next(_order)
        self.position = max(scope.host.Listen(kind), reader.passed.get(kind, 0))

    def advance(self, position: int) -> bool:
        """Moves on to an event, and reports whether this wait may have it."""
        reader, self.position = self.reader, position
        reader.passed[self.kind] = max(position, reader.passed.get(self.kind, 0))
        takers = self.scope.taken.get(position, ())
        return not any(when < self.began and one.precedes(reader, when) for when, one in takers)

    def take(self) -> None:
        taken = self.scope.taken
        taken.setdefault(self.position, []).append((next(_order), self.reader))
        if len(taken) > _MAX_TAKEN:
            del taken[next(iter(taken))]
        self.scope.host.Matched()


@lru_cache(maxsize=64)
def _event(kind: str, position: int) -> Data | None:
    """An event's data, read once for all the commands that wait for it."""
    session.epoch += 1
    return current().host.Event(kind, position)


def _in_task(function: Callable[..., Any]) -> Callable[..., Any]:
    """Gives a wait in a plain callback the task that its cursor and time-out need."""

    def start(*args: Any, **options: Any) -> Awaitable[Any]:
        waiting = function(*args, **options)
        return waiting if asyncio.current_task() else asyncio.create_task(waiting)

    return start


async def _walk(
    cursor: Cursor,
    following: Callable[[], Awaitable[list[int]]],
    build: Callable[[Data], tuple[Any, ...]],
    check: Any,
) -> Any:
    while True:
        for position in await following():
            data = _event(cursor.kind, position) if cursor.advance(position) else None
            if data is None:
                continue
            values = build(data)
            if check is None or await maybe_await(check(*values)):
                cursor.take()
                return values[0] if len(values) == 1 else values


def known_event(event: str) -> str:
    """An event's name as EVENTS has it."""
    name = str(event).lower().removeprefix("on_")
    if name not in EVENTS:
        raise unknown_event(event, list(EVENTS))
    return name


def unknown_event(event: object, known: list[str]) -> ValueError:
    from difflib import get_close_matches

    near = get_close_matches(str(event).lower().removeprefix("on_"), known) or known
    return ValueError(f"cannot wait for {event!r}; try {', '.join(map(repr, near))}")


class EventStream:
    """Gives the values of every event after a position, to `async for`. It takes none from a wait.

    Unlike a generator, it can go on after a time-out has cancelled one step.
    """

    def __init__(self, name: str, position: int, where: Data) -> None:
        self._kind, self._build = EVENTS[name]
        self._position, self._where = position, where
        self._batch: list[int] = []

    def __aiter__(self) -> EventStream:
        return self

    async def __anext__(self) -> tuple[Any, ...]:
        while True:
            if not self._batch:
                self._batch = list(
                    await current().host.Next(self._kind, self._position, self._where)
                )
            self._position = self._batch.pop(0)
            if (data := _event(self._kind, self._position)) is not None:
                return self._build(data)


@_in_task
async def wait_for(
    event: str,
    check: Any,
    timeout: float | None,
    *,
    own: bool,
    channel: Any = None,
    user: Any = None,
    message: Any = None,
) -> Any:
    name = known_event(event)
    if check is not None and not callable(check):
        raise TypeError(f"check must be a function, got {check!r:.60}")
    note_unheard_event(name)
    where: Data = {"Own": own}
    for key, thing in (("ChannelID", channel), ("UserID", user), ("MessageID", message)):
        if thing is not None:
            where[key] = str(to_id(thing))

    kind, build = EVENTS[name]
    cursor = Cursor(kind)
    host = cursor.scope.host

    def following() -> Awaitable[list[int]]:
        return host.Next(kind, cursor.position, where)

    limit = asyncio.timeout(timeout)
    try:
        async with limit:
            return await _walk(cursor, following, build, check)
    except TimeoutError:
        if not limit.expired():
            raise
    # Raised afresh, since the cancellation behind it would only lengthen the traceback.
    raise TimeoutError


@_in_task
async def _or_none(event: str, check: Any, timeout: float | None, **where: Any) -> Any:
    """A wait that gives None after its own time-out, but not after one inside its check."""
    limit = asyncio.timeout(timeout)
    try:
        async with limit:
            return await wait_for(event, check, None, **where)
    except TimeoutError:
        if limit.expired():
            return None
        raise


async def wait_for_message(
    timeout: float | None, author: Any, channel: Any, content: str | None, check: Any
) -> discord.Message | None:
    def fits(message: discord.Message) -> Any:
        return content in (None, message.content) and (check is None or check(message))

    own = author is not None or check is not None
    return await _or_none("message", fits, timeout, own=own, channel=channel, user=author)


async def wait_for_reaction(
    emoji: Any, user: Any, timeout: float | None, message: Any, check: Any
) -> WaitedReaction | None:
    from .reaction import emoji_key

    choices = emoji if isinstance(emoji, (list, tuple, set)) else [emoji]
    wanted = None if emoji is None else [emoji_key(choice) for choice in choices]

    def fits(reaction: discord.Reaction, who: Any) -> Any:
        if wanted is not None and emoji_key(reaction) not in wanted:
            return False
        return check is None or check(reaction, who)

    own = user is not None or check is not None
    found = await _or_none("reaction_add", fits, timeout, own=own, user=user, message=message)
    return found and WaitedReaction(*found)


@_in_task
async def next_input(prompt: str) -> str:
    cursor = Cursor("message")
    prompts = iter([prompt])  # only the first time

    def following() -> Awaitable[list[int]]:
        return cursor.scope.host.Input(cursor.position, next(prompts, None))

    return await _walk(cursor, following, lambda data: (data.get("content", ""),), None)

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

from ._model import current, session, settled, to_id
from ._payloads import EVENTS

if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable

    from ._model import Data, Scope

# Twice what Go keeps of one kind of event.
_MAX_TAKEN = 8192

# For each kind of event, the last position that this task or its ancestors looked at.
_passed: ContextVar[tuple[Scope | None, dict[str, int]]] = ContextVar("discord_events")
_order = count()


class WaitedReaction(NamedTuple):
    reaction: discord.Reaction
    user: Any


class Cursor:
    """One wait's place in the log."""

    def __init__(self, kind: str) -> None:
        self.scope, self.kind = current(), kind
        self.began = next(_order)
        self.position = max(self.scope.host.Listen(kind), self.passed().get(kind, 0))

    def passed(self) -> dict[str, int]:
        scope, positions = _passed.get((None, {}))
        return positions if scope is self.scope else {}

    def advance(self, position: int) -> bool:
        """Moves on to an event, and reports whether this wait may have it."""
        self.position = position
        passed = self.passed()
        if position > passed.get(self.kind, 0):
            _passed.set((self.scope, {**passed, self.kind: position}))
        # A task that took the event and has finished came before this wait. One that
        # still runs is waiting beside it.
        for order, reference in self.scope.taken.get(position, ()):
            task = reference()
            if order < self.began and (task is None or task.done()):
                return False
        return True

    def take(self) -> None:
        taken, task = self.scope.taken, asyncio.current_task()
        if task is not None:
            taken.setdefault(self.position, []).append((next(_order), weakref.ref(task)))
        if len(taken) > _MAX_TAKEN:
            del taken[next(iter(taken))]
        self.scope.host.Matched()


@lru_cache(maxsize=64)
def _event(kind: str, position: int) -> Data | None:
    """An event's data, read once for all the commands that wait for it."""
    session.epoch += 1
    return current().host.Event(kind, position)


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
            if check is None or await settled(check(*values)):
                cursor.take()
                return values[0] if len(values) == 1 else values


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
    name = str(event).lower().removeprefix("on_")
    if name not in EVENTS:
        from difflib import get_close_matches

        near = get_close_matches(name, EVENTS) or EVENTS
        raise ValueError(f"cannot wait for {event!r}; try {', '.join(map(repr, near))}")
    if check is not None and not callable(check):
        raise TypeError(f"check must be a function, got {check!r:.60}")
    where: Data = {"Own": own}
    for key, thing in (("ChannelID", channel), ("UserID", user), ("MessageID", message)):
        if thing is not None:
            where[key] = str(to_id(thing))

    kind, build = EVENTS[name]
    cursor = Cursor(kind)
    host = cursor.scope.host
    async with asyncio.timeout(timeout):
        return await _walk(cursor, lambda: host.Next(kind, cursor.position, where), build, check)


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


async def next_input(prompt: str) -> str:
    cursor = Cursor("message")
    if prompt and not cursor.scope.origin.get("shows_prompts"):
        print(prompt)
    prompts = iter([prompt])  # only the first time

    def following() -> Awaitable[list[int]]:
        return cursor.scope.host.Input(cursor.position, next(prompts, None))

    return await _walk(cursor, following, lambda data: (data.get("content", ""),), None)

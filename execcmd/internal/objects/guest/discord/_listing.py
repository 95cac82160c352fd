"""Lists that Discord gives a page at a time."""

from __future__ import annotations

import time
from collections import deque
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._model import MISSING, Named, request, maybe_await, to_id

if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable, Generator

    from ._model import Data
    from .abc import Messageable

_PAGE = 100
_PINS_PAGE = 50
# Notices that Discord refuses to delete: someone was added or removed, a call, a
# change of name or icon, and the first message of a thread.
_UNDELETABLE_TYPES = (1, 2, 3, 4, 5, 21)
# Discord refuses a bulk delete that holds a message over two weeks old. The
# margin covers clocks that differ and time spent waiting for a rate limit.
_BULK_AGE = 14 * 24 * 60 * 60 - 300


class Listing[T](Named):
    """An iterator for `async for`, and for `for`, list() and the like too.

    `fetch(count)` gives up to that many more items, and whether there may be others.
    """

    def __init__(
        self, fetch: Callable[[int], Awaitable[tuple[list[T], bool]]], page: int, limit: int | None
    ) -> None:
        if limit is not None and not isinstance(limit, int):
            raise TypeError(f"limit must be an int or None, got {limit!r}")
        self._fetch, self._page, self._left = fetch, page, limit
        self._more = limit is None or limit > 0
        self._items: deque[T] = deque()

    def __repr__(self) -> str:
        return "<items from Discord: loop over this, or put it in list()>"

    async def _fill(self) -> None:
        while self._more and not self._items:
            count = self._page if self._left is None else min(self._page, self._left)
            items, self._more = await self._fetch(count)
            self._items.extend(items)
            if self._left is not None:
                self._left -= count
                self._more = self._more and self._left > 0

    def __aiter__(self) -> Listing[T]:
        return self

    async def __anext__(self) -> T:
        await self._fill()
        if not self._items:
            raise StopAsyncIteration
        return self._items.popleft()

    __iter__ = __aiter__

    def __next__(self) -> T:
        if self._more and not self._items:
            wait(self._fill())
        if not self._items:
            raise StopIteration
        return self._items.popleft()

    async def flatten(self) -> list[T]:
        return [item async for item in self]


def bound(where: Any, *, high: bool) -> int | None:
    """Turns an object, an ID or a datetime into an ID."""
    if where is None or where is MISSING:
        return None
    if hasattr(type(where), "astimezone"):
        return discord.utils.time_snowflake(where, high=high)
    return to_id(where)


def _id_of(item: Data) -> int:
    return int(item.get("user_id") or item.get("user", item)["id"])


def ascending[T](
    call: tuple[Any, ...], page: int, limit: int | None, after: Any, build: Callable[[Data], T]
) -> Listing[T]:
    """Pages through a list that is ordered by the IDs of its items, or of their users."""
    position = bound(after, high=True) or 0

    async def fetch(count: int) -> tuple[list[T], bool]:
        nonlocal position
        items = await request(*call, limit=count, after=str(position))
        position = max((_id_of(item) for item in items), default=position)
        return [build(item) for item in items], len(items) == count

    return Listing(fetch, page, limit)


def descending[T](
    call: tuple[Any, ...], page: int, limit: int | None, before: Any, build: Callable[[Data], T]
) -> Listing[T]:
    """Like ascending, from the other end."""
    position = bound(before, high=False)

    async def fetch(count: int) -> tuple[list[T], bool]:
        nonlocal position
        items = await request(*call, limit=count, before=str(position))
        items.sort(key=_id_of, reverse=True)
        position = _id_of(items[-1]) if items else position
        return [build(item) for item in items], len(items) == count

    return Listing(fetch, page, limit)


def by_id[T](
    call: tuple[Any, ...],
    page: int,
    limit: int | None,
    before: Any,
    after: Any,
    build: Callable[[Data], T],
) -> Listing[T]:
    if before is None:
        return ascending(call, page, limit, after, build)
    if after is not None:
        raise TypeError("give before or after, but not both")
    return descending(call, page, limit, before, build)


def history(
    source: Messageable,
    limit: int | None,
    before: Any,
    after: Any,
    around: Any,
    oldest_first: bool | None,
) -> Listing[discord.Message]:
    upper, lower = bound(before, high=False), bound(after, high=True)
    middle = bound(around, high=False)
    forwards = lower is not None if oldest_first is None else oldest_first
    if middle is not None and (limit is None or limit > _PAGE + 1):
        raise ValueError("with around, the limit is at most 101")

    async def fetch(count: int) -> tuple[list[discord.Message], bool]:
        nonlocal lower, upper
        if middle is not None:
            start = {"around": str(middle)}
        elif forwards:
            start = {"after": str(lower or 0)}
        else:
            start = {} if upper is None else {"before": str(upper)}
        channel = await source._channel()
        page = await request("GET /channels/{}/messages", channel.id, limit=count, **start)
        messages = [
            message
            for message in (discord.Message(channel, data) for data in page)
            if (lower is None or message.id > lower) and (upper is None or message.id < upper)
        ]
        messages.sort(key=lambda message: message.id, reverse=not forwards)
        if messages and forwards:
            lower = messages[-1].id
        elif messages:
            upper = messages[-1].id
        return messages, middle is None and len(messages) == count

    return Listing(fetch, _PAGE, limit)


class Pins(Listing["discord.Message"]):
    """The pinned messages of a channel, for `async for` or for `await`."""

    def __init__(
        self, source: Messageable, limit: int | None, before: Any, oldest_first: bool
    ) -> None:
        self._source, self._oldest_first = source, oldest_first
        if before is not None and not hasattr(type(before), "astimezone"):
            before = discord.utils.snowflake_time(to_id(before))
        self._before = None if before is None else before.astimezone().isoformat()
        super().__init__(self._next_page, _PINS_PAGE, limit)

    async def _next_page(self, count: int) -> tuple[list[discord.Message], bool]:
        channel = await self._source._channel()
        route = "GET /channels/{}/messages/pins"
        page = await request(route, channel.id, limit=count, before=self._before)
        messages = [discord.Message(channel, pin["message"]) for pin in page["items"]]
        if messages:
            self._before = page["items"][-1]["pinned_at"]
        return messages, bool(messages) and page["has_more"]

    async def _fill(self) -> None:
        if not self._oldest_first:
            return await super()._fill()
        # Discord lists only the latest first, so all pages are needed to turn them round.
        found: list[discord.Message] = []
        while self._more:
            await super()._fill()
            found += self._items
            self._items.clear()
        self._items.extend(reversed(found))
        self._oldest_first = False

    def __await__(self) -> Generator[Any, None, list[discord.Message]]:
        return self.flatten().__await__()


async def delete_messages(channel: Any, ids: list[int], bulk: bool, reason: Any) -> None:
    """Deletes in bulk where Discord allows that, and one by one elsewhere."""
    ids = list(dict.fromkeys(ids))
    oldest = int((time.time() - _BULK_AGE) * 1000 - discord.utils.DISCORD_EPOCH) << 22
    recent = [id for id in ids if bulk and id > oldest]
    singly = [id for id in ids if not bulk or id <= oldest]
    for start in range(0, len(recent), _PAGE):
        batch = recent[start : start + _PAGE]
        if len(batch) == 1:
            singly.insert(0, batch[0])
        else:
            names = [str(id) for id in batch]
            await request(
                "POST /channels/{}/messages/bulk-delete", channel.id, reason=reason, messages=names
            )
    for id in singly:
        with suppress(discord.NotFound):  # as in bulk, where one that is gone is no fault
            await request("DELETE /channels/{}/messages/{}", channel.id, id, reason=reason)


async def purge(
    channel: Any, found: Listing[discord.Message], check: Any, bulk: bool, reason: Any
) -> list[discord.Message]:
    chosen: list[discord.Message] = []
    deleted = 0
    async for message in found:
        if message._data.get("type") in _UNDELETABLE_TYPES:
            continue
        if check is None or check is MISSING or await maybe_await(check(message)):
            chosen.append(message)
        if len(chosen) - deleted == _PAGE:
            await delete_messages(channel, [one.id for one in chosen[deleted:]], bulk, reason)
            deleted = len(chosen)
    await delete_messages(channel, [one.id for one in chosen[deleted:]], bulk, reason)
    return chosen

"""Helpers."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ._model import MISSING, maybe_await, missing, to_id

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

__all__ = [
    "DISCORD_EPOCH",
    "MISSING",
    "as_chunks",
    "cached_property",
    "escape_markdown",
    "escape_mentions",
    "find",
    "format_dt",
    "get",
    "maybe_coroutine",
    "oauth_url",
    "parse_time",
    "remove_markdown",
    "resolve_invite",
    "sleep_until",
    "snowflake_time",
    "time_snowflake",
    "utcnow",
]

DISCORD_EPOCH = 1420070400000
_START = datetime.fromtimestamp(DISCORD_EPOCH // 1000, UTC)
_MILLISECOND = timedelta(milliseconds=1)
_LINK = r"<?https?://[^\s<>]+>?"
_MARKDOWN = r"[\\*_~|`]|^[>#-]|\[(?=[^\[\]\n]*\]\()"


def find(predicate: Callable[[Any], Any], iterable: Any, /) -> Any:
    """The first item that passes, or None. For an async iterable it is a coroutine."""
    if hasattr(iterable, "__aiter__"):
        return _find_async(predicate, iterable)
    return next((item for item in iterable if predicate(item)), None)


async def _find_async(predicate: Callable[[Any], Any], iterable: Any) -> Any:
    async for item in iterable:
        if await maybe_await(predicate(item)):
            return item
    return None


def get(iterable: Any, /, **attrs: Any) -> Any:
    """The first item with these attributes, or None. `a__b=` reaches item.a.b."""
    wanted = [(attrgetter(name.replace("__", ".")), value) for name, value in attrs.items()]
    return find(lambda item: all(read(item) == value for read, value in wanted), iterable)


def utcnow() -> datetime:
    return datetime.now(UTC)


def parse_time(timestamp: str | None) -> datetime | None:
    return datetime.fromisoformat(timestamp) if timestamp else None


def snowflake_time(id: int, /) -> datetime:
    return _START + (id >> 22) * _MILLISECOND


def time_snowflake(dt: datetime, /, *, high: bool = False) -> int:
    """The lowest ID of that millisecond, or the highest."""
    milliseconds = max((dt.astimezone(UTC) - _START) // _MILLISECOND, 0)
    return milliseconds << 22 | ((1 << 22) - 1 if high else 0)


def format_dt(dt: datetime, /, style: str | None = None) -> str:
    """Markup that shows the time in each reader's zone."""
    return f"<t:{int(dt.timestamp())}{'' if style is None else ':' + style}>"


async def sleep_until(when: datetime, result: Any = None) -> Any:
    import asyncio

    return await asyncio.sleep(max((when.astimezone(UTC) - utcnow()).total_seconds(), 0), result)


async def maybe_coroutine(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    return await maybe_await(function(*args, **kwargs))


def as_chunks(iterator: Any, max_size: int) -> Any:
    """Gives the items in lists of max_size, and the rest in a last one."""
    from itertools import batched

    if max_size <= 0:
        raise ValueError("max_size must be greater than 0")
    if not hasattr(iterator, "__aiter__"):
        return map(list, batched(iterator, max_size, strict=False))

    async def chunks() -> Any:
        chunk: list[Any] = []
        async for item in iterator:
            chunk.append(item)
            if len(chunk) == max_size:
                yield chunk
                chunk = []
        if chunk:
            yield chunk

    return chunks()


def oauth_url(
    client_id: int | str,
    *,
    permissions: Any = None,
    guild: Any = None,
    redirect_uri: str | None = None,
    scopes: Iterable[str] | None = None,
    disable_guild_select: bool = False,
    state: str | None = None,
) -> str:
    """The link with which someone adds the bot to a guild."""
    from urllib.parse import urlencode

    query = {
        "client_id": to_id(client_id),
        "scope": " ".join(scopes or ("bot", "applications.commands")),
        "permissions": None if permissions is None else int(permissions),
        "guild_id": guild and to_id(guild),
        "disable_guild_select": "true" if disable_guild_select else None,
        "response_type": redirect_uri and "code",
        "redirect_uri": redirect_uri,
        "state": state,
    }
    given = {key: value for key, value in query.items() if value is not None}
    return "https://discord.com/oauth2/authorize?" + urlencode(given)


def resolve_invite(invite: Any) -> Any:
    """Gives the `code` of an invite or its link, and the `event` that the link names."""
    from urllib.parse import parse_qs

    from .invite import invite_code
    from .records import Record

    event = parse_qs(str(invite).partition("?")[2]).get("event")
    return Record(code=invite_code(invite), event=event and to_id(event[0]))


def _replace_markdown(text: str, ignore_links: bool, replace: Callable[[str], str]) -> str:
    import re

    pattern = f"({_LINK if ignore_links else '(?!)'})|{_MARKDOWN}"
    return re.sub(pattern, lambda match: match[1] or replace(match[0]), text, flags=re.MULTILINE)


def escape_markdown(text: str, *, as_needed: bool = False, ignore_links: bool = True) -> str:
    """Makes Discord show the text as it is. Every mark is escaped, even with `as_needed`."""
    return _replace_markdown(text, ignore_links, lambda mark: "\\" + mark)


def remove_markdown(text: str, *, ignore_links: bool = True) -> str:
    """Takes out the characters that format text, even where they format nothing."""
    import re

    text = re.sub(r"^(?:>>>|>|#{1,3}|-#|-) ", "", text, flags=re.MULTILINE)
    return _replace_markdown(text, ignore_links, lambda mark: mark if mark in ">#-[" else "")


def escape_mentions(text: str) -> str:
    import re

    return re.sub(r"@(everyone|here|[!&]?[0-9]{15,20})", "@\u200b\\1", text)


def __getattr__(name: str) -> Any:
    raise missing("module 'discord.utils'", name, __all__)


def __dir__() -> list[str]:
    return __all__

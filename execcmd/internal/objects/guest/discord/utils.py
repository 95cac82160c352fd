"""Helpers."""

from __future__ import annotations

from datetime import UTC, datetime, timedelta
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from ._model import missing, maybe_await

if TYPE_CHECKING:
    from collections.abc import Callable

__all__ = [
    "DISCORD_EPOCH",
    "escape_markdown",
    "escape_mentions",
    "find",
    "format_dt",
    "get",
    "sleep_until",
    "snowflake_time",
    "time_snowflake",
    "utcnow",
]

DISCORD_EPOCH = 1420070400000
_START = datetime.fromtimestamp(DISCORD_EPOCH // 1000, UTC)
_MILLISECOND = timedelta(milliseconds=1)
_MARKDOWN = r"(<?https?://[^\s<>]+>?)|[\\*_~|`]|^[>#-]|\[(?=[^\[\]\n]*\]\()"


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


def escape_markdown(text: str) -> str:
    """Makes Discord show the text as it is. Links are left alone."""
    import re

    return re.sub(_MARKDOWN, lambda match: match[1] or "\\" + match[0], text, flags=re.MULTILINE)


def escape_mentions(text: str) -> str:
    import re

    return re.sub(r"@(everyone|here|[!&]?[0-9]{15,20})", "@\u200b\\1", text)


def __getattr__(name: str) -> Any:
    raise missing("module 'discord.utils'", name, __all__)


def __dir__() -> list[str]:
    return __all__

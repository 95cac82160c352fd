"""Turns the keyword arguments of discord.py into the fields of Discord's JSON."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._model import MISSING, to_id

if TYPE_CHECKING:
    from datetime import datetime

    from ._model import Data

_IMAGE_TYPES = {b"\x89PNG": "png", b"\xff\xd8\xff": "jpeg", b"GIF8": "gif", b"RIFF": "webp"}

# discord.py raises TypeError for an unknown keyword, and released programs may catch ValueError.
UnknownKeyword = type("TypeError", (TypeError, ValueError), {"__module__": "builtins"})


def translate(options: Data, known: Data) -> Data:
    """Gives Discord's fields for the options, and refuses one that Discord would ignore.

    `known` has, for each keyword, a function that converts its value, or a pair of that and
    the name of Discord's field where it differs. None is sent as null.
    """
    fields: Data = {}
    for name, value in options.items():
        if name not in known:
            from difflib import get_close_matches

            near = "".join(f". Did you mean {one!r}?" for one in get_close_matches(name, known, 1))
            raise UnknownKeyword(f"got an unexpected keyword argument {name!r}{near}")
        convert, key = known[name] if type(known[name]) is tuple else (known[name], name)
        if value is not MISSING:
            fields[key] = None if value is None else convert(value)
    return fields


def as_is(value: Any) -> Any:
    return value


def snowflake(thing: Any) -> str:
    return str(to_id(thing))


def snowflakes(things: Any) -> list[str]:
    return [snowflake(thing) for thing in things]


def timestamp(when: datetime) -> str:
    if not hasattr(when, "astimezone"):
        raise TypeError(f"expected a datetime, got {when!r:.60}")
    return when.astimezone().isoformat()


def image(data: Any) -> str:
    """A picture as a data URI."""
    from binascii import b2a_base64

    if isinstance(data, discord.File):
        data = data._read()
    if not isinstance(data, (bytes, bytearray, memoryview)):
        raise TypeError(f"a picture must be given as bytes, got {data!r:.60}")
    for start, kind in _IMAGE_TYPES.items():
        if bytes(data[:4]).startswith(start):
            return f"data:image/{kind};base64,{b2a_base64(data, newline=False).decode()}"
    raise ValueError("a picture must be a PNG, JPEG, GIF or WebP file")


def partial_emoji(emoji: Any) -> discord.PartialEmoji | None:
    if emoji is None or isinstance(emoji, discord.PartialEmoji):
        return emoji
    if isinstance(emoji, str):
        return discord.PartialEmoji.from_str(emoji)
    if isinstance(emoji, dict):
        return discord.PartialEmoji.from_dict(emoji)
    raise TypeError(f"expected an emoji, got {emoji!r:.60}")


def emoji_object(emoji: Any) -> Data | None:
    """An emoji as components and polls hold it."""
    emoji = partial_emoji(emoji)
    if emoji is None:
        return None
    return {"name": emoji.name} if emoji.id is None else {"name": emoji.name, "id": str(emoji.id)}


def without_none(**fields: Any) -> Data:
    return {key: value for key, value in fields.items() if value is not None}

"""Embeds."""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING, Any

import discord

from ._hooks import Sendable
from ._model import Named, parse_time

if TYPE_CHECKING:
    from collections.abc import Callable
    from datetime import datetime

    from ._model import Data


class EmbedProxy:
    """A part of an embed, such as its footer. What it lacks reads as None."""

    def __init__(self, data: Data) -> None:
        vars(self).update(data)

    def __getattr__(self, name: str) -> None:
        if name.startswith("_"):
            raise AttributeError(name)

    def __len__(self) -> int:
        return len(vars(self))

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if isinstance(other, EmbedProxy) else NotImplemented

    def __repr__(self) -> str:
        return f"EmbedProxy({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"


def _setting(key: str, write: Callable[[Any], Any] = str, read: Callable[[Any], Any] = str) -> Any:
    def get(embed: Embed) -> Any:
        value = embed._data.get(key)
        return None if value is None else read(value)

    def put(embed: Embed, value: Any) -> None:
        embed._put(key, None if value is None else write(value))

    return property(get, put)


def _part(key: str) -> Any:
    return property(lambda embed: EmbedProxy(embed._data.get(key) or {}))


def _texts(**values: Any) -> Data | None:
    return {key: str(value) for key, value in values.items() if value is not None} or None


def _clone(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _clone(item) for key, item in value.items()}
    return [_clone(item) for item in value] if isinstance(value, list) else value


def _field(name: Any, value: Any, inline: bool) -> Data:
    return {"name": str(name), "value": str(value), "inline": bool(inline)}


class Embed(Named, Sendable):
    """A rich block in a message. Its methods can be chained."""

    title: str | None = _setting("title")
    description: str | None = _setting("description")
    url: str | None = _setting("url")
    type: str | None = _setting("type")
    colour: Any = _setting("color", int, lambda value: discord.Colour(value))
    color = colour
    timestamp: datetime | None = _setting(
        "timestamp", lambda time: time.astimezone().isoformat(), parse_time
    )
    author: Any = _part("author")
    footer: Any = _part("footer")
    image: Any = _part("image")
    thumbnail: Any = _part("thumbnail")

    # The embeds whose methods this one was returned from.
    _sources: tuple[weakref.ref[Embed], ...] = ()

    def __init__(
        self,
        *,
        title: Any = None,
        description: Any = None,
        colour: Any = None,
        color: Any = None,
        url: Any = None,
        timestamp: datetime | None = None,
        type: str = "rich",
    ) -> None:
        self._data: Data = {}
        self.title, self.description, self.url, self.type = title, description, url, type
        self.colour = color if colour is None else colour
        self.timestamp = timestamp

    def _put(self, key: str, value: Any) -> None:
        if value is None:
            self._data.pop(key, None)
        else:
            self._data[key] = value

    def _with(self, key: str, value: Any) -> Embed:
        """Changes the embed, and returns a twin that shares its data.

        The line `embed.add_field(...)` is echoed like any expression, but it is a step and
        must not send anything. A twin can tell: its source is still held by a variable.
        """
        self._put(key, value)
        twin = object.__new__(self.__class__)
        vars(twin).update(vars(self))
        twin._sources = (weakref.ref(self), *(ref for ref in self._sources if ref() is not None))
        return twin

    def _worth_showing(self) -> bool:
        sources, self._sources = self._sources, ()
        return all(ref() is None for ref in sources)

    @classmethod
    def from_dict(cls, data: Data) -> Embed:
        embed = object.__new__(cls)
        embed._data = _clone(dict(data))
        return embed

    def to_dict(self) -> Data:
        return _clone(self._data)

    def _go_value_(self, go_type: str) -> Any:
        return self.to_dict() if go_type == "discordgo.MessageEmbed" else NotImplemented

    def copy(self) -> Embed:
        return self.from_dict(self._data)

    @property
    def _fields(self) -> list[Data]:
        return self._data.get("fields") or []

    @property
    def fields(self) -> list[Any]:
        return [EmbedProxy({"inline": False, **field}) for field in self._fields]

    def add_field(self, *, name: Any, value: Any, inline: bool = True) -> Embed:
        return self.insert_field_at(len(self._fields), name=name, value=value, inline=inline)

    def insert_field_at(self, index: int, *, name: Any, value: Any, inline: bool = True) -> Embed:
        fields = self._fields
        fields.insert(index, _field(name, value, inline))
        return self._with("fields", fields)

    def set_field_at(self, index: int, *, name: Any, value: Any, inline: bool = True) -> Embed:
        fields = self._fields
        fields[index] = _field(name, value, inline)
        return self._with("fields", fields)

    def remove_field(self, index: int) -> Embed:
        fields = self._fields
        if -len(fields) <= index < len(fields):
            del fields[index]
        return self._with("fields", fields or None)

    def clear_fields(self) -> Embed:
        return self._with("fields", None)

    def set_author(self, *, name: Any, url: Any = None, icon_url: Any = None) -> Embed:
        return self._with("author", _texts(name=name, url=url, icon_url=icon_url))

    def remove_author(self) -> Embed:
        return self._with("author", None)

    def set_footer(self, *, text: Any = None, icon_url: Any = None) -> Embed:
        return self._with("footer", _texts(text=text, icon_url=icon_url))

    def remove_footer(self) -> Embed:
        return self._with("footer", None)

    def set_image(self, *, url: Any) -> Embed:
        return self._with("image", _texts(url=url))

    def set_thumbnail(self, *, url: Any) -> Embed:
        return self._with("thumbnail", _texts(url=url))

    def __len__(self) -> int:
        """The characters that count towards Discord's limit of 6000."""
        texts = [self.title, self.description, self.footer.text, self.author.name]
        texts += [field.get(key) for field in self._fields for key in ("name", "value")]
        return sum(len(text) for text in texts if text)

    def __bool__(self) -> bool:
        return any(key != "type" for key in self._data)

    def __eq__(self, other: object) -> bool:
        return self._data == other._data if isinstance(other, Embed) else NotImplemented

    def __repr__(self) -> str:
        return f"<Embed title={self.title!r} fields={len(self._fields)}>"

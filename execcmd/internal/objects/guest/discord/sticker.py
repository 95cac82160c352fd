"""Stickers."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ._model import Object, ReadOnly, field

if TYPE_CHECKING:
    from ._model import Data

_EXTENSIONS = {3: "json", 4: "gif"}


class Sticker(Object, ReadOnly):
    """A sticker of a guild's, or on a message."""

    _kind = "sticker"
    name: str = field("name", "")

    def __init__(self, data: Data) -> None:
        super().__init__(data["id"])
        self._data = data

    @property
    def url(self) -> str:
        extension = _EXTENSIONS.get(self._data.get("format_type", 0), "png")
        host = "media.discordapp.net" if extension == "gif" else "cdn.discordapp.com"
        return f"https://{host}/stickers/{self.id}.{extension}"

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Sticker id={self.id} name={self.name!r}>"

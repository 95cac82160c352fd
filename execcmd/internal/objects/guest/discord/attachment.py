"""Files that came with a message."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._hooks import current
from ._model import Object, ReadOnly, field
from .asset import save

if TYPE_CHECKING:
    from ._model import Data

_SPOILER = 1 << 3


class Attachment(Object, ReadOnly):
    """A file on a message."""

    _kind = "attachment"
    filename: str = field("filename", "")
    size: int = field("size", 0)
    url: str = field("url", "")
    proxy_url: str = field("proxy_url", "")
    content_type: str | None = field("content_type")
    width: int | None = field("width")
    height: int | None = field("height")

    def __init__(self, message: discord.Message, data: Data) -> None:
        super().__init__(data["id"])
        self._message, self._data = message, data

    def __str__(self) -> str:
        return self.url

    def __repr__(self) -> str:
        return f"<Attachment id={self.id} filename={self.filename!r} size={self.size}>"

    def is_spoiler(self) -> bool:
        if self.filename.startswith("SPOILER_"):
            return True
        return bool((self._dropped("flags") or 0) & _SPOILER)

    @property
    def description(self) -> str | None:
        return self._dropped("description")

    def _dropped(self, key: str) -> Any:
        """A field that discordgo drops from events."""
        attachments = self._message._whole.get("attachments") or ()
        return next((one.get(key) for one in attachments if one["id"] == str(self.id)), None)

    async def read(self) -> bytes:
        message = self._message
        return await current().host.Download(str(message.channel.id), str(message.id), str(self.id))

    async def save(self, fp: Any, *, seek_begin: bool = True) -> int:
        """Writes the file to a path or a binary file object, and returns its size."""
        return save(await self.read(), fp, seek_begin)

    async def to_file(self, *, filename: str | None = None, **options: Any) -> discord.File:
        return discord.File(await self.read(), filename or self.filename, **options)

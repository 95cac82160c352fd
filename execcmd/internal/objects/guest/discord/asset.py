"""Pictures on Discord's CDN."""

from __future__ import annotations

from typing import Any

from ._hooks import current
from ._model import Named


class Asset(Named):
    """An avatar, icon or banner."""

    def __init__(self, folder: str, key: str, format: str = "", size: int = 1024) -> None:
        self.key = key
        self._folder, self._size = folder, size
        self._format = format or ("gif" if self.is_animated() else "png")

    @property
    def url(self) -> str:
        name = f"{self._folder}/{self.key}.{self._format}"
        return f"https://cdn.discordapp.com/{name}?size={self._size}"

    def is_animated(self) -> bool:
        return self.key.startswith("a_")

    def with_size(self, size: int, /) -> Asset:
        return Asset(self._folder, self.key, self._format, size)

    def with_format(self, format: str, /) -> Asset:
        return Asset(self._folder, self.key, format, self._size)

    def with_static_format(self, format: str, /) -> Asset:
        return self if self.is_animated() else self.with_format(format)

    def replace(self, *, size: int = 0, format: str = "", static_format: str = "") -> Asset:
        format = format or ("" if self.is_animated() else static_format) or self._format
        return Asset(self._folder, self.key, format, size or self._size)

    async def read(self) -> bytes:
        return await current().host.Picture(self.url)

    async def save(self, fp: Any, *, seek_begin: bool = True) -> int:
        """Writes the picture to a path or a binary file object, and returns its size."""
        return save(await self.read(), fp, seek_begin)

    async def to_file(self, *, filename: str | None = None, **options: Any) -> Any:
        from .outgoing import File

        return File(await self.read(), filename or f"{self.key}.{self._format}", **options)

    def __str__(self) -> str:
        return self.url

    def __repr__(self) -> str:
        return f"<Asset url={self.url!r}>"

    def __eq__(self, other: object) -> bool:
        return self.url == other.url if isinstance(other, Asset) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.url)


def picture(folder: str, key: str | None) -> Asset | None:
    return Asset(folder, key) if key else None


def save(data: bytes, fp: Any, seek_begin: bool) -> int:
    if not hasattr(fp, "write"):
        with open(fp, "wb") as target:
            return target.write(data)
    fp.write(data)
    if seek_begin:
        fp.seek(0)
    return len(data)

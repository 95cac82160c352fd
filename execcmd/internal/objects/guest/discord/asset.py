"""Pictures on Discord's CDN."""

from __future__ import annotations

from ._model import Named


class Asset(Named):
    """The address of an avatar or icon."""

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

    def __str__(self) -> str:
        return self.url

    def __repr__(self) -> str:
        return f"<Asset url={self.url!r}>"

    def __eq__(self, other: object) -> bool:
        return self.url == other.url if isinstance(other, Asset) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.url)

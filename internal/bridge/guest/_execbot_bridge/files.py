"""Python files as Go's io.Reader and io.Writer."""

from __future__ import annotations

import codecs
import io

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class FileForGo:
    """Gives Go a file's bytes. A text file's are UTF-8. Go calls it with an operation's name."""

    __slots__ = ("_decoder", "_file", "_unread")

    def __init__(self, file: Any) -> None:
        self._file = file
        self._unread = b""  # a text file gives more bytes than characters
        self._decoder = None
        if isinstance(file, io.TextIOBase) or hasattr(file, "encoding"):
            self._decoder = codecs.getincrementaldecoder("utf-8")()

    def __call__(self, operation: str, *args: Any) -> Any:
        return getattr(self, operation)(*args)

    def read(self, size: int) -> bytes:
        data = self._unread or self._file.read(size)
        data = data.encode() if isinstance(data, str) else bytes(data)
        self._unread = data[size:]
        return data[:size]

    def write(self, data: bytes) -> None:
        self._file.write(self._decoder.decode(data) if self._decoder else data)
        # Go may keep the file until its garbage collector runs, so Python would not close it.
        if flush := getattr(self._file, "flush", None):
            flush()

    def seek(self, offset: int, whence: int) -> int:
        if self._decoder and (offset, whence) != (0, io.SEEK_SET):
            raise io.UnsupportedOperation("Go cannot seek in a text file: open it in binary mode")
        self._unread = b""
        return self._file.seek(offset, whence)

    def close(self) -> None:
        self._file.close()

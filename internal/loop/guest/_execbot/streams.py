"""sys.stdout and sys.stderr, which write to whichever job is running."""

from __future__ import annotations

import codecs
import io
import sys
from typing import Any

from .channel import send
from .interrupts import checkpoint
from .state import state

# Characters in one message, so that a huge string is refused before it is copied.
CHUNK = 1 << 18


def write(stream: str, text: str) -> None:
    if len(text) > CHUNK:
        for start in range(0, len(text), CHUNK):
            write(stream, text[start : start + CHUNK])
    elif text and (send("out", stream, text) or state.interrupt_pending):
        checkpoint()


class Bytes(io.RawIOBase):
    def __init__(self, stream: str) -> None:
        self._stream = stream
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def writable(self) -> bool:
        return True

    def write(self, data: Any, /) -> int:
        data = memoryview(data).tobytes()
        write(self._stream, self._decoder.decode(data))
        return len(data)

    def close(self) -> None:
        pass


class Text(io.TextIOBase):
    encoding = "utf-8"
    errors = "replace"
    line_buffering = True

    def __init__(self, stream: str, descriptor: int) -> None:
        self._stream = stream
        self._descriptor = descriptor
        self.name = f"<{stream}>"
        self.buffer = Bytes(stream)

    def writable(self) -> bool:
        return True

    def write(self, text: Any, /) -> int:
        if type(text) is not str:
            if not isinstance(text, str):
                raise TypeError(f"write() argument must be str, not {type(text).__name__}")
            text = str.__str__(text)
        write(self._stream, text)
        return len(text)

    def fileno(self) -> int:
        return self._descriptor

    def reconfigure(self, **_: object) -> None:
        pass

    def close(self) -> None:
        pass  # other commands share it


def install() -> None:
    state.streams = (Text("stdout", 1), Text("stderr", 2))
    sys.stdout, sys.stderr = state.streams
    sys.__dict__.update(__stdout__=sys.stdout, __stderr__=sys.stderr)

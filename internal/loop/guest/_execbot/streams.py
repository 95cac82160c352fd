"""sys.stdout and sys.stderr, which write to whichever job is running."""

from __future__ import annotations

import codecs
import gc
import io
import sys
from contextlib import suppress
from typing import Any
from weakref import WeakSet

from .channel import send
from .eventloop import loop
from .interrupts import checkpoint
from .state import state

# Characters in one message, so that a huge string is refused before it is copied.
CHUNK = 1 << 18
BUFFERED = (io.TextIOWrapper, io.BufferedWriter)


def write(stream: str, text: str) -> None:
    if len(text) > CHUNK:
        for start in range(0, len(text), CHUNK):
            write(stream, text[start : start + CHUNK])
    elif text and (send("out", stream, text) or state.interrupt_pending):
        checkpoint()


class Wrappers:
    """The buffered files that code has put around the standard streams.

    `sys.stdout = io.TextIOWrapper(sys.stdout.buffer)` is a common example. Python flushes such a
    file when the program exits, which a session never does. So each is made unbuffered as soon as
    possible, and is flushed before an echo and at the end of a command.
    """

    def __init__(self) -> None:
        self._known: WeakSet[Any] = WeakSet()
        # The streams that may have been wrapped since the last flush.
        self.suspects: list[object] = []

    def suspect(self, stream: object) -> None:
        if not self.suspects:
            loop.call_soon(self.flush)  # for when the command waits
        if stream not in self.suspects:
            self.suspects.append(stream)

    def flush(self) -> None:
        inner, self.suspects = self.suspects, []
        while inner:
            inner = [item for item in gc.get_referrers(*inner) if type(item) in BUFFERED]
            self._known.update(inner)
        usual = state.streams
        replaced = sys.stdout is not usual[0] or sys.stderr is not usual[1]
        if not (replaced or self._known):
            return
        # Text files go first, since they flush into the others.
        files = sorted(self._known, key=lambda file: type(file) is not io.TextIOWrapper)
        for file in (*files, sys.stdout, sys.stderr):
            with suppress(ValueError, OSError):  # it is closed
                if type(file) is io.TextIOWrapper and file.fileno() in (1, 2):
                    file.reconfigure(line_buffering=True, write_through=True)
                elif file in files:
                    file.flush()

    def flush_at_end(self) -> None:
        """Also flushes whatever else the command has put in sys.stdout and sys.stderr."""
        self.flush()
        for file in (sys.stdout, sys.stderr):
            if type(file) is not Text:
                with suppress(Exception):
                    file.flush()


wrappers = Wrappers()


class Bytes(io.RawIOBase):
    def __init__(self, stream: str, descriptor: int) -> None:
        self._stream = stream
        self._descriptor = descriptor
        self.name = f"<{stream}>"
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def writable(self) -> bool:
        wrappers.suspect(self)  # every wrapper asks this as it is made
        return True

    def fileno(self) -> int:
        return self._descriptor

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
        self.buffer = Bytes(stream, descriptor)

    def writable(self) -> bool:
        return True

    def write(self, text: Any, /) -> int:
        if type(text) is not str:
            if not isinstance(text, str):
                raise TypeError(f"write() argument must be str, not {type(text).__name__}")
            text = str.__str__(text)
        if wrappers.suspects:
            wrappers.flush()
        write(self._stream, text)
        return len(text)

    def fileno(self) -> int:
        return self._descriptor

    def detach(self) -> Any:
        return self.buffer  # the stream goes on working, since other commands share it

    def reconfigure(self, **_: object) -> None:
        pass

    def close(self) -> None:
        pass  # other commands share it


def install() -> None:
    state.streams = (Text("stdout", 1), Text("stderr", 2))
    sys.stdout, sys.stderr = state.streams
    sys.__dict__.update(__stdout__=sys.stdout, __stderr__=sys.stderr)

"""sys.stdin and getpass, for a session whose extension can ask a person for input.

The extension's `_input_source()` returns the running command's Source. Recordings keep a copy of
the extension, so that name and the Source protocol are part of the recording format.
"""

from __future__ import annotations

import builtins
import io
import sys
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, Protocol

from _execbot.notes import note


class Source(Protocol):
    """Where a command's input comes from."""

    # What has been received and not yet read, in UTF-8.
    unread: bytearray

    def receive(self, prompt: str, echo: bool) -> str:
        """Shows the prompt and waits for whole lines. It returns "" at the end of the input.

        With echo, the prompt and the answer belong in the output, as they would on a terminal.
        """
        ...


class Bytes(io.BufferedIOBase):
    """sys.stdin.buffer. It has no buffer or lock of its own, since all commands share it."""

    name = "<stdin>"

    def __init__(self, source: Callable[[], Source]) -> None:
        self.source = source

    def available(self, prompt: str = "", echo: bool = False) -> bytearray:
        """Returns the unread input, after waiting for some if there is none."""
        source = self.source()
        if not source.unread:
            received = source.receive(prompt, echo)
            source.unread.extend(received.encode("utf-8", "surrogateescape"))
        return source.unread

    def readable(self) -> bool:
        return True

    def read1(self, size: int | None = -1, /) -> bytes:
        return _take(self.available(), size) if size != 0 else b""

    def readline(self, size: int | None = -1, /) -> bytes:
        if size == 0:
            return b""
        unread = self.available()
        end = unread.find(b"\n") + 1 or len(unread)
        return _take(unread, end if size is None or size < 0 else min(size, end))

    def read(self, size: int | None = -1, /) -> bytes:
        return b"".join(_pieces(self.read1, size))

    def close(self) -> None:
        pass


class Text(io.TextIOBase):
    name = "<stdin>"
    encoding = "utf-8"
    errors = "surrogateescape"

    def __init__(self, source: Callable[[], Source]) -> None:
        self.buffer = Bytes(source)

    def readable(self) -> bool:
        return True

    def readline(self, size: int | None = -1, /) -> str:
        if size is None or size < 0:
            return self.buffer.readline().decode("utf-8", "surrogateescape")
        # No character has more than four bytes. What is not needed goes back.
        data = self.buffer.readline(4 * size)
        line = data.decode("utf-8", "surrogateescape")[:size]
        self.buffer.source().unread[:0] = data[len(line.encode("utf-8", "surrogateescape")) :]
        return line

    def read(self, size: int | None = -1, /) -> str:
        return "".join(_pieces(self.readline, size))

    def ask(self, prompt: str, echo: bool = False) -> str:
        """Reads a line, and shows the prompt if it has to wait for one."""
        return self.readline() if self.buffer.available(prompt, echo) else ""

    def reconfigure(self, **_: object) -> None:
        pass

    def detach(self) -> Any:
        return self.buffer

    def close(self) -> None:
        pass


def _take(unread: bytearray, size: int | None) -> bytes:
    taken = bytes(unread if size is None or size < 0 else unread[:size])
    del unread[: len(taken)]
    return taken


def _pieces(read: Callable[[int], Any], size: int | None) -> list[Any]:
    """Reads until size is reached or the input ends. A negative size or None reads all."""
    left = -1 if size is None else size
    pieces: list[Any] = []
    while piece := read(left):
        pieces.append(piece)
        left -= len(piece)
    return pieces


class Open:
    """Stands in for the builtin open, since file descriptor 0 itself is always empty."""

    def __init__(self, stdin: Text) -> None:
        self._stdin = stdin
        update_wrapper(self, io.open)

    def __call__(self, file: Any, mode: Any = "r", *args: Any, **options: Any) -> Any:
        if type(file) is int and file == 0 and mode in ("r", "rt", "rb"):
            return self._stdin.buffer if mode == "rb" else self._stdin
        return io.open(file, mode, *args, **options)  # noqa: SIM115, UP020 - this is open

    def __repr__(self) -> str:
        return repr(io.open)


def connect(source: Callable[[], Source]) -> None:
    """Gives the session its standard input."""
    stdin = Text(source)
    sys.__dict__.update(stdin=stdin, __stdin__=stdin)
    builtins.__dict__["open"] = Open(stdin)


def adapt_getpass(module: Any) -> None:
    fallback = module.getpass

    def getpass(prompt: str = "Password: ", stream: Any = None, **options: Any) -> str:
        """Reads a line as input() does. What is typed cannot be hidden."""
        if not isinstance(sys.stdin, Text):
            return fallback(prompt, stream, **options)
        note("`getpass` cannot hide what you type.")
        if line := sys.stdin.ask(str(prompt)):
            return line.removesuffix("\n")
        raise EOFError("EOF when reading a line")

    module.getpass = getpass


def adapt_code(module: Any) -> None:
    """Makes a console, such as pdb's `interact`, end where sys.stdin does. input() never ends."""
    fallback = module.InteractiveConsole.raw_input

    def raw_input(self: Any, prompt: str = "") -> str:
        if not isinstance(sys.stdin, Text):
            return fallback(self, prompt)
        if line := sys.stdin.ask(prompt, echo=True):
            return line.removesuffix("\n")
        raise EOFError

    module.InteractiveConsole.raw_input = raw_input

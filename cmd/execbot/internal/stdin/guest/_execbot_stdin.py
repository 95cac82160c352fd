"""Makes sys.stdin, and so input(), read lines from the host."""

from __future__ import annotations

import io
import sys

from execbot import wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Stdin(io.TextIOBase):
    name = "<stdin>"
    encoding = "utf-8"
    next_line: Any = None
    _rest = ""

    def readable(self) -> bool:
        return True

    def readline(self, size: int | None = -1, /) -> str:
        line = self._rest or (wait(self.next_line()) if size != 0 else "")
        end = len(line) if size is None or size < 0 else size
        self._rest = line[end:]
        return line[:end]

    def read(self, size: int | None = -1, /) -> str:
        if size is None or size < 0:
            return "".join(self)
        pieces: list[str] = []
        while piece := self.readline(size):
            pieces.append(piece)
            size -= len(piece)
        return "".join(pieces)


_stdin = sys.stdin = Stdin()


def variables(given: dict[str, Any]) -> dict[str, Any]:
    others = dict(given)
    _stdin.next_line = others.pop("_next_line", _stdin.next_line)
    return others

"""Makes sys.stdin, and so input() and the debugger, read lines from the host."""

from __future__ import annotations

from execbot import wait

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class LineSource:
    """The host's lines. All commands share them."""

    def __init__(self) -> None:
        self.next_line: Any = None
        self.unread = bytearray()

    def receive(self, prompt: str, echo: bool) -> str:
        print(prompt, end="")
        return wait(self.next_line())


_source = LineSource()


def _input_source() -> LineSource:
    return _source


def variables(given: dict[str, Any]) -> dict[str, Any]:
    others = dict(given)
    _source.next_line = others.pop("_next_line", _source.next_line)
    return others

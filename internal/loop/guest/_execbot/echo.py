"""Writes echoed values. Anything here may be interrupted."""

from __future__ import annotations

from _execbot_display import for_people

from .channel import send
from .inspection import shorten
from .interrupts import checkpoint
from .state import state
from .streams import write

# An echo for people travels in one message. Past this many characters it is written as plain text.
MAX_DISPLAYED = 1 << 22


def echo(value: object, longest: int, display: bool) -> None:
    """Writes a value, with its repr shortened to longest characters unless that is zero."""
    if isinstance(value, str) and type(value).__repr__ is str.__repr__ and value.strip():
        text = str.__str__(value)
        shown = value._display_() if display and hasattr(type(value), "_display_") else None  # pyright: ignore
        if isinstance(shown, str):
            _send(text, "text", str.__str__(shown))
        elif display and "://" in text:  # the host masks a URL's password
            _send(text, "text", None)
        else:
            write("echo", text + "\n")
    elif display:
        _echo_for_people(value, longest)
    else:
        write("echo", shorten(repr(value), longest) + "\n")


def _echo_for_people(value: object, longest: int) -> None:
    plain, kind, shown = for_people(value)
    if kind == "repr" and 0 < longest < len(plain if shown is None else shown):
        # Without its middle, a repr no longer tells what is inside quotes.
        kind, shown = "text", shown and shorten(shown, longest)
    if kind != "table" or shown is not None:
        plain = shorten(plain, longest)
    _send(plain, kind, shown)


def _send(plain: str, kind: str, shown: str | None) -> None:
    if len(plain) > MAX_DISPLAYED:
        write("echo", plain + "\n")
        return
    cut = send("out", "echo", plain + "\n", kind, "" if shown is None else shown + "\n")
    if cut or state.interrupt_pending:
        checkpoint()

"""Remarks on code that runs without an error here, but may not do what it does on Linux."""

from __future__ import annotations

# Each is given when a command's source has the text. A false alarm costs only a line.
_CAVEATS = {
    "sys.maxsize": "`sys.maxsize` is 2,147,483,647 here, less than a Discord ID. "
    "For a number larger than any other, use `math.inf`.",
    "atexit.register": "`atexit` functions never run here, because a session does not exit. "
    "Use `try` and `finally`.",
    "setlocale(": "A locale changes no dates, sorting or `n` formats here, and `locale`'s own "
    "functions know only `en_US`. To group digits, use `f'{n:,}'`.",
    "fcntl.flock": "File locks always succeed here. Between threads, use `threading.Lock`.",
}


def caveats(source: str) -> list[str]:
    """Returns the notes to show under the reply to a command."""
    return [caveat for text, caveat in _CAVEATS.items() if text in source]

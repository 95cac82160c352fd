"""How wide text is in a fixed-width font."""

from __future__ import annotations

import re
from collections.abc import Iterator
from unicodedata import category, east_asian_width

_JOINER = "\u200d"
_EMOJI_STYLE = "\ufe0f"
# The host can mask the start of a secret only if 8 characters of it are left.
_SHORT_WORD = re.compile(r"(?<![A-Za-z0-9])[A-Za-z0-9]{1,7}$")


def width(text: str) -> int:
    return len(text) if text.isascii() else sum(size for _, size in _glyphs(text))


def cut(text: str, room: int) -> str:
    """Shortens text to room columns, ellipsis included.

    It splits no joined emoji, and leaves no short stub of a word.
    """
    used = end = 0
    for glyph_end, size in _glyphs(text):
        used += size
        if used > room:
            stub = _SHORT_WORD.search(text, 0, end) if text[end].isalnum() else None
            return text[: stub.start() if stub else end] + "…"
        if used < room:
            end = glyph_end
    return text


def _glyphs(text: str) -> Iterator[tuple[int, int]]:
    """Yields the end and the width of each run of characters that is drawn as one."""
    size, last = 0, ""
    for at, char in enumerate(text):
        if char == _EMOJI_STYLE or (_is_flag_letter(char) and _is_flag_letter(last) and size == 1):
            size = 2 if size else 0
        elif not _joins(char, last):
            if size:
                yield at, size
            size = 2 if east_asian_width(char) in "WF" else 1
        last = char
    if text:
        yield len(text), size


def _joins(char: str, last: str) -> bool:
    """Whether char is drawn as part of the character before it."""
    if char < "\u0300":
        return False
    kind = category(char)
    return (
        kind in ("Mn", "Me", "Cf")
        or "\u1160" <= char <= "\u11ff"  # the vowel or the end of a Korean syllable
        or (last == _JOINER and kind[0] == "S")
        or ("\U0001f3fb" <= char <= "\U0001f3ff" and last > "\u2000")  # a skin tone
    )


def _is_flag_letter(char: str) -> bool:
    return "\U0001f1e6" <= char <= "\U0001f1ff"

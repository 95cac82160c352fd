"""Keeps the text of commands, for tracebacks and for `inspect`."""

from __future__ import annotations

import linecache

# By file name. Code that defines nothing cannot appear in a later traceback, unless an exception
# was saved, so fewer such sources are kept.
_passing: dict[str, str] = {}
_lasting: dict[str, str] = {}
MAX_PASSING, MAX_LASTING = 300, 2000


def unused_filename(filename: str, source: str) -> str:
    """Numbers a reused file name, or the lines of earlier functions would change."""
    name, copy = filename, 1
    while _lasting.get(name, source) != source:
        copy += 1
        name = f"{filename} ({copy})"
    return name


def remember(filename: str, source: str) -> None:
    defines = "def" in source or "lambda" in source or "class" in source or "for" in source
    kept, most = (_lasting, MAX_LASTING) if defines else (_passing, MAX_PASSING)
    _passing.pop(filename, None)
    kept[filename] = source
    if len(kept) > most:
        oldest = next(iter(kept))
        del kept[oldest]
        linecache.cache.pop(oldest, None)
    show_in_tracebacks(filename, source)


def show_in_tracebacks(filename: str, source: str) -> None:
    lines = [line + "\n" for line in source.split("\n")]
    linecache.cache[filename] = (len(source), None, lines, filename)


def forget_all() -> None:
    _passing.clear()
    _lasting.clear()

"""Key-value files, for shelve. The runtime lacks CPython's package; this one has only SQLite."""

from __future__ import annotations

import builtins
import os

from . import sqlite3

__all__ = ["error", "open", "whichdb"]

error = (sqlite3.error, OSError)


def whichdb(filename: sqlite3.Path) -> str | None:
    """Names the module that can open a file. Returns "" if unknown, and None if it is missing."""
    name = os.fsdecode(filename)
    if os.path.exists(name + ".dir"):
        return "dbm.dumb" if os.path.exists(name + ".dat") else "dbm.ndbm"
    try:
        with builtins.open(name, "rb") as file:
            start = file.read(16)
    except OSError:
        return "dbm.ndbm" if os.path.exists(name + ".db") and whichdb(name + ".db") == "" else None
    return "dbm.sqlite3" if start in (b"", b"SQLite format 3\0") else ""


def open(file: sqlite3.Path, flag: str = "r", mode: int = 0o666) -> sqlite3.Database:
    """Opens a database to read (r), write (w), write or create (c), or start anew (n)."""
    if flag != "n" and whichdb(file) not in (None, "dbm.sqlite3"):
        raise sqlite3.error(f"{file!r} is not a dbm.sqlite3 file, the only kind that opens here")
    return sqlite3.open(file, flag, mode)

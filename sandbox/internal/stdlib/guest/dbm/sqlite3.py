"""A dbm database in an SQLite file. It has the layout that CPython's module of this name uses."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator, MutableMapping
from typing import Any, Self

type Path = str | bytes | os.PathLike[str] | os.PathLike[bytes]


class error(OSError):
    """A database cannot be opened, read or written."""


def open(filename: Path, /, flag: str = "r", mode: int = 0o666) -> Database:
    """Opens a database to read (r), write (w), write or create (c), or start anew (n)."""
    if flag not in ("r", "w", "c", "n"):
        raise ValueError(f"Flag must be one of 'r', 'w', 'c', or 'n', not {flag!r}")
    path = os.path.abspath(os.fsdecode(filename))
    if flag == "n" and os.path.exists(path):
        os.remove(path)
    if flag in "cn":
        os.close(os.open(path, os.O_CREAT | os.O_WRONLY, mode))
    elif not os.path.exists(path):
        raise error("db file doesn't exist; use 'c' or 'n' flag to create a new db")
    return Database(path, writable=flag != "r")


class Database(MutableMapping[Any, bytes]):
    """Maps bytes to bytes. A string is stored as UTF-8."""

    def __init__(self, path: str, writable: bool) -> None:
        self._connection = sqlite3.connect(path, autocommit=True, check_same_thread=False)
        if writable:
            self._run(
                "CREATE TABLE IF NOT EXISTS Dict (key BLOB UNIQUE NOT NULL, value BLOB NOT NULL)"
            )
        else:
            self._run("PRAGMA query_only = ON")

    def _run(self, statement: str, *values: object) -> list[Any]:
        try:
            return [row[0] for row in self._connection.execute(statement, values)]
        except sqlite3.Error as cause:
            raise error(str(cause)) from None

    def __getitem__(self, key: object) -> bytes:
        for value in self._run("SELECT value FROM Dict WHERE key = CAST(? AS BLOB)", key):
            return value
        raise KeyError(key)

    def __setitem__(self, key: object, value: object) -> None:
        self._run("REPLACE INTO Dict VALUES (CAST(? AS BLOB), CAST(? AS BLOB))", key, value)

    def __delitem__(self, key: object) -> None:
        if not self._run("DELETE FROM Dict WHERE key = CAST(? AS BLOB) RETURNING 1", key):
            raise KeyError(key)

    def __len__(self) -> int:
        return self._run("SELECT count(*) FROM Dict")[0]

    def __iter__(self) -> Iterator[bytes]:
        return iter(self.keys())

    def keys(self) -> Any:
        return self._run("SELECT key FROM Dict")

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

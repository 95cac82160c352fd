"""The table builtin."""

from __future__ import annotations

import io
import re
from _csv import writer
from collections.abc import Iterable, Mapping
from datetime import date
from numbers import Number
from typing import Any

from .rows import MISSING, Column, Rows, Selector
from .widths import cut, width

# An echoed table is narrowed towards LINE_WIDTH, but no column below MIN_COLUMN.
LINE_WIDTH = 80
MIN_COLUMN = 20
# It shows as many rows as fit in PREVIEW_SIZE characters, and comes with a CSV file once it is
# longer than what is sure to fit on one page of a reply.
PREVIEW_SIZE = 30_000
PAGE_SIZE = 1_700
GAP = "  "

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")
# Where a spreadsheet could see a formula begin: at the start of a cell, or after a character that
# it may be set to split cells or rows at. The redact package masks secrets in this form too.
_FORMULA_START = re.compile(
    r'^(?=[\t\r\n])|(?:^|(?<=[;\t\r\n]))(?=(?:[^\S\t\r\n]|")*[-=+@\uff0d\uff1d\uff0b\uff20])'
)


def table(
    rows: Any, columns: str | Iterable[Selector] | Mapping[str, Selector] | None = None
) -> Table:
    """Aligns rows in columns. A row is a dict, a tuple, an object, a Go struct or an SQL row.

    columns chooses the columns: a list of names, dotted paths, positions or functions of a row, a
    string of names, or a dict from headings to any of those. For plain tuples, names are headings.
    """
    source = Rows(rows)
    if columns is None:
        return Table(source.columns())
    if isinstance(columns, Mapping):
        chosen = [Column(str(name), source.column(how).cells) for name, how in columns.items()]  # pyright: ignore[reportArgumentType]
        return Table(chosen)
    if isinstance(columns, str):
        one_name = columns in source.headings.values()
        names = [columns] if one_name else columns.split("," if "," in columns else None)
        columns = [name.strip() for name in names]
    selectors = list(columns)
    if _are_headings(selectors, source):
        found = source.columns()
        if len(found) != len(selectors):
            raise ValueError(f"the rows have {len(found)} columns, but {len(selectors)} are named")
        return Table([Column(str(n), c.cells) for n, c in zip(selectors, found, strict=True)])
    return Table([source.column(selector) for selector in selectors])


def _are_headings(selectors: list[Selector], source: Rows) -> bool:
    """Whether the names are meant for columns that have none of their own."""
    if not source.items or not all(type(name) is str for name in selectors):
        return False
    if source.unnamed:
        return True
    headings = list(source.headings.values())
    if headings == ["value"]:
        return len(selectors) == 1 and type(source.items[0]) in (str, int, float)
    return source.key_and_value and not any(name in headings for name in selectors)


class Table:
    """Rows in aligned columns. Echo it, print it, or take it as CSV."""

    __module__ = "execbot"

    def __init__(self, columns: list[Column]) -> None:
        self._names = [column.name for column in columns]
        self._numeric = [_all_are(Number, column.cells) for column in columns]
        self._uncut = [_all_are((Number, date), column.cells) for column in columns]
        self._columns = [
            [
                "" if cell is MISSING else None if cell is None else str(cell)
                for cell in column.cells
            ]
            for column in columns
        ]

    def __len__(self) -> int:
        return len(self._columns[0]) if self._columns else 0

    def __repr__(self) -> str:
        return self._aligned(self._texts(len(self)))

    def to_csv(self) -> str:
        """Returns the table as CSV. Text that could run as a formula gets an apostrophe first."""
        out = io.StringIO()
        rows = [self._names, *zip(*self._columns, strict=True)]
        writer(out).writerows([_inert(cell or "") for cell in row] for row in rows)
        return out.getvalue()

    def _preview(self) -> tuple[str, bool]:
        """Returns the text to echo, and whether that is the whole table on one page."""
        whole = self._texts(PREVIEW_SIZE // 10)
        sizes = [max(map(width, column)) for column in whole]
        room = _narrowed(sizes, self._uncut)
        count = min(len(self), max(PREVIEW_SIZE // max(sum(room) + len(GAP) * len(room), 10), 1))
        shown = [
            column[: count + 1] if size == most else [cut(t, most) for t in column[: count + 1]]
            for column, size, most in zip(whole, sizes, room, strict=True)
        ]
        text = self._aligned(shown)
        if count < len(self):
            text += f"\n… and {len(self) - count:,} more"
        return text, room == sizes and count == len(self) and len(text) <= PAGE_SIZE

    def _texts(self, count: int) -> list[list[str]]:
        """Returns each column's heading and first cells, each on one line."""
        return [
            [_one_line(str(cell)) for cell in (name, *column[:count])]
            for name, column in zip(self._names, self._columns, strict=True)
        ]

    def _aligned(self, columns: list[list[str]]) -> str:
        padded: list[list[str]] = []
        for column, numeric in zip(columns, self._numeric, strict=True):
            sizes = list(map(width, column))
            full = max(*sizes, 1)
            last = column is columns[-1]
            cells = [
                " " * (full - size) + text
                if numeric
                else text
                if last
                else text + " " * (full - size)
                for text, size in zip(column, sizes, strict=True)
            ]
            cells.insert(1, "-" * full)
            padded.append(cells)
        lines = [GAP.join(row).rstrip(" ") for row in zip(*padded, strict=True)]
        return "\n".join(lines if len(self) else [*lines, "(no rows)"])


def _all_are(wanted: type | tuple[type, ...], cells: list[Any]) -> bool:
    kinds = {type(cell) for cell in cells if cell is not None and cell is not MISSING}
    return bool(kinds) and all(issubclass(kind, wanted) and kind is not bool for kind in kinds)


def _narrowed(sizes: list[int], uncut: list[bool]) -> list[int]:
    """Narrows the widest columns of text until a row fits on a line."""
    room = sizes
    for most in range(LINE_WIDTH, MIN_COLUMN - 1, -1):
        room = [size if keep else min(size, most) for size, keep in zip(sizes, uncut, strict=True)]
        if sum(room) + len(GAP) * (len(room) - 1) <= LINE_WIDTH:
            break
    return room


def _one_line(text: str) -> str:
    return text if text.isprintable() else _UNPRINTABLE.sub(lambda m: ascii(m[0])[1:-1], text)


def _inert(cell: str) -> str:
    if cell.isalnum() or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    return _FORMULA_START.sub("'", cell)

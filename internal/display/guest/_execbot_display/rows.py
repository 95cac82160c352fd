"""Reads rows of any kind into named columns, for tables and charts."""

from __future__ import annotations

from collections.abc import AsyncIterable, Callable, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass
from enum import Enum
from itertools import islice
from types import CoroutineType
from typing import Any, NamedTuple

from execbot import wait

# This also ends an endless iterator.
MAX_ROWS = 1_000_000
# The cell of a row that lacks the column.
MISSING: Any = object()

# A field's name, a dotted path, a position, or a function of the row.
type Selector = str | int | Callable[[Any], object]

_SCALARS = (str, bytes, bytearray, int, float, complex, Enum, type, BaseException, type(None))


class Column(NamedTuple):
    name: str
    cells: list[Any]


def listed(items: Any) -> list[Any]:
    """Returns the items of an iterable, which may be async."""
    if type(items) is CoroutineType:
        items = wait(items)
    if isinstance(items, Iterable) or not isinstance(items, AsyncIterable):
        found = list(islice(items, MAX_ROWS + 1))
    else:
        found = wait(_collect(items))
    if len(found) > MAX_ROWS:
        raise ValueError(f"there are more than {MAX_ROWS:,} rows")
    return found


async def _collect(items: AsyncIterable[Any]) -> list[Any]:
    found: list[Any] = []
    async for item in items:
        found.append(item)
        if len(found) > MAX_ROWS:
            break
    return found


def is_collection(value: object) -> bool:
    if isinstance(value, _SCALARS):
        return False
    return isinstance(value, (Iterable, AsyncIterable, CoroutineType))


class Rows:
    """Rows, and the names of their columns."""

    def __init__(self, source: Any, declared: list[str] | None = None) -> None:
        if isinstance(source, (str, bytes)):
            raise TypeError(f"expected rows, not a {type(source).__name__}")
        declared = declared or declared_names(source)
        # The keys of a mapping whose values are the rows.
        self._keys: list[Any] | None = None
        # The rows are the items of a mapping.
        self.key_and_value = False
        if isinstance(source, Mapping):
            declared = self._read_mapping(source)
        else:
            self.items = listed(source) if is_collection(source) else [source]
        self._records = [_record(item) for item in self.items]
        # Column -> its heading. The columns of tuples are their positions.
        self.headings: dict[Any, str] = {}
        for record in self._records:
            for key in record:
                if key not in self.headings:
                    self.headings[key] = str(key)
        positional = all(type(record) is _Positions for record in self._records)
        # The rows are plain tuples, and nothing names their columns.
        self.unnamed = positional and not declared
        if declared and positional:
            self.headings.update(enumerate(declared))

    def _read_mapping(self, source: Mapping[Any, Any]) -> list[str]:
        pairs = listed(source.items())
        keys, values = [key for key, _ in pairs], [value for _, value in pairs]
        if values and all(type(v) in (list, tuple, range) for v in values):
            if len({len(v) for v in values}) == 1 and values[0]:
                self.items = listed(zip(*values, strict=True))
                return [str(key) for key in keys]
        elif values and all(isinstance(v, Mapping) or _field_names(v) for v in values):
            self._keys, self.items = keys, values
            return []
        self.items, self.key_and_value = pairs, True
        return ["key", "value"]

    def columns(self) -> list[Column]:
        found = [Column(name, self._cells(key)) for key, name in self.headings.items()]
        return found if self._keys is None else [Column("key", self._keys), *found]

    def column(self, selector: Selector) -> Column:
        if callable(selector):
            name = getattr(selector, "__name__", "<lambda>")
            cells = [selector(item) for item in self.items]
            cells = [wait(cell) if type(cell) is CoroutineType else cell for cell in cells]
            return Column("" if name == "<lambda>" else name, cells)
        keys = list(self.headings)
        named = [key for key in keys if self.headings[key] == selector]
        if named or selector in self.headings:
            key = named[0] if named else selector
            return Column(self.headings[key], self._cells(key))
        if selector == "key" and self._keys is not None:
            return Column("key", self._keys)
        if type(selector) is int and -len(keys) <= selector < len(keys):
            return Column(self.headings[keys[selector]], self._cells(keys[selector]))
        cells = [_follow(item, str(selector)) for item in self.items]
        if cells and all(cell is MISSING for cell in cells):
            known = ", ".join(islice(self.headings.values(), 30))
            raise ValueError(f"no row has a column {selector!r}; the columns are: {known}")
        return Column(str(selector), cells)

    def _cells(self, key: Any) -> list[Any]:
        return [record.get(key, MISSING) for record in self._records]


def declared_names(source: Any) -> list[str]:
    """The column names of a query's result, which it has even when there are no rows."""
    if not is_collection(source):
        return []
    names = getattr(source, "columns", None)
    if isinstance(names, (list, tuple)):
        return [str(name) for name in names]
    description = getattr(source, "description", None)  # of a DB-API cursor
    return [str(column[0]) for column in description] if type(description) is tuple else []


class _Positions:
    """A tuple or a list as a record, whose keys are its positions."""

    __slots__ = ("_row",)

    def __init__(self, row: Sequence[Any]) -> None:
        self._row = row

    def __iter__(self) -> Any:
        return iter(range(len(self._row)))

    def get(self, key: Any, default: Any) -> Any:
        return self._row[key] if type(key) is int and 0 <= key < len(self._row) else default


class _Attributes:
    """An object as a record. It reads only the attributes that are asked for."""

    __slots__ = ("_names", "_row")

    def __init__(self, row: object, names: list[str]) -> None:
        self._row, self._names = row, names

    def __iter__(self) -> Any:
        return iter(self._names)

    def get(self, key: Any, default: Any) -> Any:
        return getattr(self._row, key, default) if key in self._names else default


def _record(row: Any) -> Any:
    kind = type(row)
    if kind is dict:
        return row
    if kind is tuple or kind is list:
        return _Positions(row)
    if isinstance(row, _SCALARS):
        return {"value": row}
    if isinstance(row, Mapping):
        return dict(row.items())
    if isinstance(row, Sequence):
        names = row.keys() if hasattr(kind, "keys") else getattr(row, "_fields", None)  # pyright: ignore[reportAttributeAccessIssue]
        return _Positions(list(row)) if names is None else _with_unique_names(names, row)
    names = _field_names(row)
    return _Attributes(row, names) if names else {"value": row}


def _with_unique_names(names: Iterable[str], cells: Iterable[Any]) -> dict[str, Any]:
    """Keeps both columns when a join gives two the same name."""
    record: dict[str, Any] = {}
    for name, cell in zip(names, cells, strict=False):
        unique, copy = name, 1
        while unique in record:
            copy += 1
            unique = f"{name} ({copy})"
        record[unique] = cell
    return record


def _field_names(row: Any) -> list[str]:
    kind = type(row)
    if hasattr(kind, "_field_names_"):
        return row._field_names_()
    if isinstance(row, _SCALARS) or callable(row):
        return []
    if is_dataclass(row):
        return [field.name for field in fields(row) if field.repr]
    names = list(getattr(row, "__dict__", ()))
    if kind.__str__ is object.__str__:  # a UUID, say, has slots but is one value
        for base in reversed(kind.__mro__):
            slots = vars(base).get("__slots__", ())
            names += [slots] if type(slots) is str else slots
    return [name for name in names if not name.startswith("_")]


def _follow(row: Any, path: str) -> Any:
    """Reads a key or an attribute, or a dotted path of them."""
    for name in path.split("."):
        if isinstance(row, Mapping):
            row = row.get(name, MISSING)
        elif row is not MISSING and type(row) not in (tuple, list):
            row = getattr(row, name, MISSING)
        else:
            return MISSING
    return row

"""The rows of a database query, from database/sql, sqlx, GORM or pgx."""

from __future__ import annotations

from collections import deque
from contextlib import suppress
from operator import itemgetter

from . import errors
from .decoding import ask
from .proxies import GoStruct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

MAX_DISPLAYED = 10_000
_BINARY_TYPES = ("BLOB", "BINARY", "BYTEA", "BIT", "IMAGE", "GEOMETRY", "RAW")


class Row(tuple["Any", ...]):
    """A tuple whose items can also be read by column name, as row.name or row["name"]."""

    __slots__ = ()
    __module__ = "execbot"
    _fields: tuple[str, ...] = ()

    def keys(self) -> list[str]:
        return list(self._fields)

    def _asdict(self) -> dict[str, Any]:
        return {name: self[name] for name in self._fields}

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            key = self._position(key)
        return super().__getitem__(key)

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def _position(self, name: str) -> int:
        names = self._fields
        if name not in names:  # SQL ignores letter case
            names, name = tuple(each.lower() for each in names), name.lower()
        if names.count(name) == 1:
            return names.index(name)
        if name in names:
            raise KeyError(f"several columns are named {name}: rename them with AS")
        raise KeyError(f"no column is named {name}; the columns are {', '.join(self._fields)}")

    def __repr__(self) -> str:
        pairs = zip(self._fields, self, strict=True)
        return f"Row({', '.join(f'{name}={value!r}' for name, value in pairs)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return _make_row, (self._fields, tuple(self))


def _row_class(names: tuple[str, ...]) -> type[Row]:
    # Columns with these names hide the tuple's methods.
    columns = {name: property(itemgetter(name)) for name in ("count", "index") if name in names}
    return type(
        "Row", (Row,), {"__slots__": (), "__module__": "execbot", "_fields": names} | columns
    )


def _make_row(names: tuple[str, ...], values: tuple[Any, ...]) -> Row:
    return _row_class(names)(values)


def _converter(database_type: str) -> Callable[[Any], Any] | None:
    """Some drivers give bytes for text, and all give text for a decimal number."""
    if not database_type or any(word in database_type for word in _BINARY_TYPES):
        return None
    return _decimal if database_type.startswith(("NUMERIC", "DECIMAL")) else _text


def _text(value: Any) -> Any:
    if type(value) is bytes:
        with suppress(UnicodeDecodeError):
            return value.decode()
    return value


def _decimal(value: Any) -> Any:
    if type(value := _text(value)) is str:
        from decimal import Decimal

        with suppress(ArithmeticError):
            return Decimal(value)
    return value


class _Reader:
    """The state of a GoRows."""

    def __init__(self, columns: list[list[str]]) -> None:
        self.names = tuple(name for name, _ in columns)
        self.row = _row_class(self.names)
        self.converters = [(i, f) for i, (_, t) in enumerate(columns) if (f := _converter(t))]
        self.displayed: deque[Row] | None = None  # rows that a table has read ahead
        self.cut = False  # the query was closed after those

    def read(self, number: int) -> Row | None:
        if self.cut:
            raise RuntimeError(
                f"the query was closed after the {MAX_DISPLAYED:,} rows that were displayed: "
                "run it again, and assign it to a variable"
            )
        values = ask("row", number, len(self.names))
        if values is None:
            return None
        for index, convert in self.converters:
            values[index] = convert(values[index])
        return self.row(values)


class GoRows(GoStruct, kind="rows"):
    """The result of a query. A loop over it reads each row once."""

    __slots__ = ("_reader",)

    def _open(self) -> _Reader:
        if getattr(self, "_reader", None) is None:
            object.__setattr__(self, "_reader", _Reader(ask("columns", self._id)))
        return self._reader

    def __iter__(self) -> Iterator[Row]:
        return self

    def __next__(self) -> Row:
        reader = self._open()
        row = reader.displayed.popleft() if reader.displayed else reader.read(self._id)
        if row is None:
            raise StopIteration
        return row

    def __getattr__(self, name: str) -> Any:
        plain = name.lower().replace("_", "")
        reader = None if name[:1] == "_" else getattr(self, "_reader", None)
        if reader is not None and plain == "nextresultset":
            if not reader.displayed:
                object.__setattr__(self, "_reader", None)  # the columns will differ
        elif reader and reader.displayed is not None and plain.endswith(("next", "scan", "values")):
            raise RuntimeError(
                f"{name}() would miss the rows that were read to display them: "
                "loop over the rows, or run the query again"
            )
        return super().__getattr__(name)

    def _display_(self) -> object:
        from _execbot.notes import note
        from _execbot_display import table

        try:
            reader = self._open()
        except errors.GoError:
            if (error := self.Err()) is not None:
                raise error from None
            return None  # the rows are closed
        if reader.displayed is None:
            reader.displayed = deque()
        shown = reader.displayed
        while len(shown) <= MAX_DISPLAYED and not reader.cut:
            if (row := reader.read(self._id)) is None:
                return table([tuple(row) for row in shown], list(reader.names))
            shown.append(row)
        # Only _ would keep the query, and with it one of the bot's connections.
        if errors.name_of(self) is None:
            reader.cut = True
            self.Close()
        note(f"Only the first {MAX_DISPLAYED:,} rows were read.")
        return table([tuple(row) for row in shown][:MAX_DISPLAYED], list(reader.names))

"""Reads the arguments of a chart into series of points, and their values into numbers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from enum import Enum
from math import isnan
from numbers import Number
from typing import Any, NamedTuple

from execbot import go_type

from .rows import MISSING, Column, Rows, declared_names, is_collection, listed

# Larger values would overflow in the arithmetic of an axis.
MAX_MAGNITUDE = 1e100
MAX_AMOUNT = 10**15

_EPOCH = datetime(1970, 1, 1)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d($|[T ]\d)")


class Series(NamedTuple):
    name: str
    xs: list[Any]
    ys: list[Any]


class Data(NamedTuple):
    series: list[Series]
    # The names of the columns that the axes show, if they have any.
    x_name: str = ""
    y_name: str = ""
    # The caller gave the x values as a list of their own, so their order is meant.
    ordered: bool = False


def read(data: Any, values: Any, x: Any, y: Any, by: Any) -> Data:
    """Reads any of the forms that plot's docstring lists."""
    if not is_collection(data):
        raise TypeError(f"a chart needs a list, a dict or rows, not {type(data).__name__}")
    if x is not None or y is not None or by is not None:
        if values is not None:
            raise TypeError("give either a second list of values, or x=, y= and by=, not both")
        return _from_rows(Rows(data), x, y, by)
    if values is not None:
        return _from_lists(listed(data), values)
    if isinstance(data, Mapping):
        pairs = listed(data.items())
        if pairs and all(is_collection(value) for _, value in pairs):
            return Data([_one_series(str(name), value) for name, value in pairs])
        return Data([_one_series("", data)])
    items = listed(data)
    if any(map(is_row, items)):
        return _from_rows(Rows(items, declared_names(data)), None, None, None)
    return Data([_one_series("", items)])


def is_row(item: Any) -> bool:
    """Tells a row with columns from a single value, such as a number, a date or a member."""
    kind = type(item)
    if kind is int or kind is float or kind is str or item is None:
        return False
    if is_collection(item) or hasattr(kind, "__dataclass_fields__") or go_type(item):
        return True
    return kind.__str__ is object.__str__ and not is_number(item)


def _from_lists(xs: list[Any], values: Any) -> Data:
    if not is_collection(values):
        raise TypeError("the second argument is a list of values; name columns with x= and y=")
    named = values.items() if isinstance(values, Mapping) else [("", values)]
    series = [Series(str(name), xs, listed(ys)) for name, ys in named]
    for one in series:
        if len(one.ys) != len(xs):
            raise ValueError(f"there are {len(xs):,} x values, but {len(one.ys):,} y values")
    return Data(series, ordered=True)


def _one_series(name: str, data: Any) -> Series:
    if isinstance(data, Mapping):
        pairs = listed(data.items())
        if isinstance(data, Counter):  # its own order is an accident
            in_order = (
                sorted(pairs, key=lambda p: rank(p[0])) if are_quantities(list(data)) else None
            )
            pairs = in_order or data.most_common()
    else:
        items = listed(data)
        if all(isinstance(item, (tuple, list)) and len(item) == 2 for item in items):
            pairs = items
        elif any(map(_is_amount, items)) or all(item is None for item in items):
            pairs = list(enumerate(items))
        elif any(map(is_row, items)):
            raise TypeError(f"the series {name!r} has rows: give it values, pairs or a dict")
        else:
            return _one_series(name, Counter(items))
    return Series(name, [pair[0] for pair in pairs], [pair[1] for pair in pairs])


def _from_rows(rows: Rows, x: Any, y: Any, by: Any) -> Data:
    if not rows.items:
        return Data([])
    groups = None if by is None else rows.column(by)
    others = [] if x is not None and y is not None else rows.columns()
    others = [column for column in others if not _is_among(column, [groups])]
    if y is None:
        xs = rows.column(x) if x is not None else others[0] if len(others) > 1 else None
        ys = [column for column in others if not _is_among(column, [xs]) and _has_amounts(column)]
        if not ys:
            raise ValueError(
                "no column has numbers: choose one with y=, or give a list of things to count"
            )
    else:
        ys = [rows.column(one) for one in (y if type(y) in (list, tuple) else [y])]
        others = [column for column in others if not _is_among(column, ys)]
        xs = rows.column(x) if x is not None else others[0] if others else None
    xs = xs or Column("", list(range(len(rows.items))))
    x_name, y_name = _axis_name(xs), _axis_name(ys[0]) if len(ys) == 1 else ""
    if groups is None:
        series = [Series(c.name if len(ys) > 1 else "", xs.cells, c.cells) for c in ys]
        return Data(series, x_name, y_name)
    if len(ys) != 1:
        raise ValueError("by= splits one column into series: choose that column with y=")
    split: dict[Any, Series] = {}
    for group, at, value in zip(groups.cells, xs.cells, ys[0].cells, strict=True):
        if group not in split:
            split[group] = Series(label(group), [], [])
        split[group].xs.append(at)
        split[group].ys.append(value)
    return Data(list(split.values()), x_name, y_name)


def _is_amount(value: object) -> bool:
    """Booleans and enums are numbers to Python, but a list of them is there to be counted."""
    return is_number(value) and not isinstance(value, (bool, Enum))


def _has_amounts(column: Column) -> bool:
    amounts = [cell for cell in column.cells if _is_amount(cell)]
    return bool(amounts) and are_quantities(amounts)


def _is_among(column: Column, chosen: Iterable[Column | None]) -> bool:
    """Compares names loosely, since a Go field such as UserID may be asked for as user_id."""
    names = [one.name.replace("_", "").lower() for one in chosen if one is not None]
    return column.name.replace("_", "").lower() in names


def _axis_name(column: Column) -> str:
    return "" if column.name.isdigit() or column.name in ("key", "value") else column.name


def label(value: Any) -> str:
    return "" if value is MISSING else str(value)


def is_number(value: object) -> bool:
    return type(value) in (int, float) or isinstance(value, (Number, timedelta))


def scale_of(values: list[Any]) -> str:
    """Says whether values lie on a "number" or a "time" axis, or each is a "category"."""
    kinds = set(map(type, values))
    if all(
        issubclass(kind, (Number, timedelta)) and not issubclass(kind, (bool, Enum))
        for kind in kinds
    ):
        return "number"
    return "time" if all(issubclass(kind, date) for kind in kinds) else "category"


def are_quantities(values: list[Any]) -> bool:
    """Whether values are dates or amounts, and not names. A number as long as an ID is a name."""
    scale = scale_of(values)
    return scale == "time" or (
        scale == "number" and not any(type(n) is int and n > MAX_AMOUNT for n in values)
    )


def rank(quantity: Any) -> Any:
    """A key that sorts quantities. Python refuses to compare a date with a datetime."""
    return quantity.isoformat() if isinstance(quantity, date) else quantity


def with_dates(values: list[Any]) -> list[Any]:
    """Reads text as dates if all of it is in ISO format, as a database may give them."""
    if all(type(value) is str and _ISO_DATE.match(value) for value in values):
        try:
            return [datetime.fromisoformat(value) for value in values]
        except ValueError:
            pass
    return values


def to_numbers(values: list[Any], series: str) -> list[float]:
    """Returns the values as floats, and durations as seconds. It refuses all else."""
    numbers: list[float] = []
    for position, value in enumerate(values):
        if not is_number(value) or isinstance(value, complex):
            shown = "missing" if value is MISSING else repr(value)
            problem = f"is {shown if len(shown) <= 40 else shown[:39] + '…'}, not a number"
        elif isinstance(value, timedelta):
            numbers.append(value.total_seconds())
            continue
        elif type(value) is not int and isnan(value):
            problem = "is NaN"
        elif abs(value) > MAX_MAGNITUDE:
            problem = "is infinite or too large to draw"
        else:
            numbers.append(float(value))
            continue
        where = f" of {series!r}" if series else ""
        raise ValueError(f"the value at index {position}{where} {problem}: filter it out first")
    return numbers


def to_seconds(times: list[Any]) -> tuple[list[float], str]:
    """Returns seconds since 1970 on the wall clock of the first time's zone, and that zone's name.

    A date, or a time without a zone, is taken as it is written.
    """
    first = next((t for t in times if isinstance(t, datetime) and t.utcoffset() is not None), None)
    offset = (first and first.utcoffset()) or timedelta()
    seconds: list[float] = []
    for time in times:
        if not isinstance(time, datetime):
            since = datetime(time.year, time.month, time.day) - _EPOCH
        else:
            since, own = time.replace(tzinfo=None) - _EPOCH, time.utcoffset()
            since += timedelta() if own is None else offset - own
        seconds.append(since.total_seconds())
    return seconds, (first and first.tzname()) or ""

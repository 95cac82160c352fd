"""Reads the arguments of a chart into series of points."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, NamedTuple

from execbot import go_type

from .counts import even_steps, in_order
from .rows import Column, Rows, declared_names, is_collection, listed
from .values import are_quantities, is_number, label, with_dates


class Series(NamedTuple):
    name: str
    xs: list[Any]
    ys: list[Any]
    # The values are a Counter's, so an x value that it lacks stands for zero.
    counted: bool = False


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


def with_zeros(data: Data, most: int) -> Data:
    """Adds the zeros that Counters leave out, if that makes no more than most points.

    Without them, a line would pass over a day without messages as if it had had some.
    """
    if not all(one.counted for one in data.series):
        return data
    keys = [with_dates(one.xs) for one in data.series]
    steps = even_steps([key for own in keys for key in own], most // len(keys))
    counts = [
        dict(zip(own, one.ys, strict=True)) for own, one in zip(keys, data.series, strict=True)
    ]
    # Two ISO strings can name one time.
    if not steps or list(map(len, counts)) != list(map(len, keys)):
        return data
    filled = [[own.get(step, 0) for step in steps] for own in counts]
    return Data([Series(one.name, steps, ys) for one, ys in zip(data.series, filled, strict=True)])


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
    counted = isinstance(data, Counter)
    if isinstance(data, Mapping):
        pairs = in_order(data) if isinstance(data, Counter) else listed(data.items())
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
    return Series(name, [pair[0] for pair in pairs], [pair[1] for pair in pairs], counted)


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

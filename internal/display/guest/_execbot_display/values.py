"""Reads a chart's values as names, numbers or times."""

from __future__ import annotations

import re
from datetime import date, datetime, timedelta
from enum import Enum
from math import isnan
from numbers import Number
from typing import Any

from .rows import MISSING

# Larger values would overflow in the arithmetic of an axis.
MAX_MAGNITUDE = 1e100
MAX_AMOUNT = 10**15

_EPOCH = datetime(1970, 1, 1)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d($|[T ]\d)")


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


def time_labels(times: list[Any]) -> tuple[list[str], str]:
    """Names times in the zone of the first, as briefly as loses nothing, and that zone too."""
    zone = next((time.tzinfo for time in times if getattr(time, "tzinfo", None)), None)
    moments: list[datetime] = []
    for time in times:
        if not isinstance(time, datetime):
            time = datetime(time.year, time.month, time.day)
        moments.append(time.astimezone(zone) if time.tzinfo else time)
    texts = [moment.replace(tzinfo=None).isoformat(" ", "microseconds") for moment in moments]
    for zeros in (".000000", ":00", " 00:00"):
        if not all(text.endswith(zeros) for text in texts):
            break
        texts = [text.removesuffix(zeros) for text in texts]
    return texts, str(zone or "")

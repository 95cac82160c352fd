"""Orders what a Counter has counted, and finds the keys for which it stands for zero."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import islice
from math import gcd
from typing import Any

from .bins import MAX_UNIT_BINS
from .values import are_quantities, rank, with_dates

# Years, months, weeks and times of day as strftime writes them. Their text sorts as they do.
_PERIOD = re.compile(r"\d{4}(-W?\d\d)*|\d\d(:\d\d)*")
_STEPS = (timedelta(weeks=1), timedelta(days=1), timedelta(hours=1), timedelta(minutes=1))


def in_order(counter: Counter[Any]) -> list[tuple[Any, int]]:
    """Returns the items by key if the keys have an order, and otherwise the most common first."""
    keys = list(counter)
    if are_quantities(with_dates(keys)) or all(
        type(k) is str and _PERIOD.fullmatch(k) for k in keys
    ):
        return sorted(counter.items(), key=lambda item: rank(item[0]))
    return counter.most_common()


def even_steps(keys: list[Any], most: int) -> list[Any]:
    """Returns the keys together with those missing between them, at the longest step that fits.

    It returns nothing if the keys are no small whole numbers or round times, or need over most.
    """
    if len({(type(key), getattr(key, "tzinfo", None)) for key in keys}) != 1:
        return []
    if type(keys[0]) is int:
        low, high = min(keys), max(keys)
        if high - low >= min(MAX_UNIT_BINS, most) or not are_quantities(keys):
            return []
        return list(range(low, high + 1, gcd(*(key - low for key in keys)) or 1))
    if type(keys[0]) not in (date, datetime):
        return []
    steps = list(islice(_times(keys), most + 1))
    return steps if len(steps) <= most else []


def _times(keys: list[Any]) -> Iterator[Any]:
    low, high = min(keys), max(keys)
    if all(key.day == 1 and key.replace(year=low.year, month=low.month) == low for key in keys):
        step = 12 if all(key.month == low.month for key in keys) else 1
        for month in range(low.year * 12 + low.month - 1, high.year * 12 + high.month, step):
            yield low.replace(year=month // 12, month=month % 12 + 1)
    elif period := next((s for s in _STEPS if not any((key - low) % s for key in keys)), None):
        yield from (low + period * n for n in range((high - low) // period + 1))

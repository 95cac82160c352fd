"""Chooses the bins of a histogram, so that their edges are round numbers or times."""

from __future__ import annotations

from datetime import date
from itertools import pairwise
from math import ceil, floor, log10, sqrt

MAX_BINS = 200
# Whole numbers get a bin each while they span no more than this, as hours and minutes do.
MAX_UNIT_BINS = 60

_DAY = 86_400
_TIME_STEPS = (1, 5, 15, 30, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, _DAY, 7 * _DAY)
_MONDAY = 4 * _DAY
_LAST_DAY = date.max.toordinal()
_EPOCH_DAY = date(1970, 1, 1).toordinal()


def edges_for(values: list[float], scale: str, bins: int | None) -> list[float]:
    """Returns rising edges that cover the values. A bin includes its lower edge."""
    low, high = min(values), max(values)
    wanted = min(max(ceil(2 * sqrt(len(values))), 8), 40)
    if bins is not None and low < high:
        edges = [low + (high - low) * n / bins for n in range(bins)] + [high]
    elif scale == "time":
        edges = _time_edges(low, high, wanted, all(value % _DAY == 0 for value in values))
    elif low == high or (high - low < MAX_UNIT_BINS and all(map(float.is_integer, values))):
        edges = [low - 0.5 + n for n in range(int(high - low) + 2)]
    else:
        edges = _round_edges(low, high, wanted)
    if all(a < b for a, b in pairwise(edges)) and edges[0] <= low and high <= edges[-1]:
        return edges
    # The values differ by too little for a float to tell edges apart.
    margin = max(abs(low) * 1e-9, 1e-100)
    return [low - margin, high + margin]


def _round_edges(low: float, high: float, wanted: int) -> list[float]:
    least = max((high - low) / wanted, 1e-100)
    exponent = floor(log10(least))
    digit = next(digit for digit in (1, 2, 5, 10, 20) if digit * 10.0**exponent >= least)
    step = digit * 10.0**exponent
    # Parsing gives the float that a user's 0.3 is, which 3 * 0.1 is not.
    multiples = range(floor(low / step) - 1, floor(high / step) + 3)
    return _trimmed([float(f"{n * digit}e{exponent}") for n in multiples], low, high)


def _time_edges(low: float, high: float, wanted: int, whole_days: bool) -> list[float]:
    for step in _TIME_STEPS:
        if (high - low) / step <= wanted and (step >= _DAY or not whole_days):
            start = (low - _MONDAY) // step * step + _MONDAY
            return [start + n * step for n in range(int((high - start) // step) + 2)]
    ordinals = (min(max(int(time // _DAY) + _EPOCH_DAY, 1), _LAST_DAY) for time in (low, high))
    first, last = map(date.fromordinal, ordinals)
    start, end = first.year * 12 + first.month - 1, last.year * 12 + last.month - 1
    step = next((n for n in (1, 3, 6, 12, 60, 120, 1200) if end - start <= n * wanted), 12_000)
    months = range(start - start % step, end + step + 1, step)
    return [float((_first_day(month) - _EPOCH_DAY) * _DAY) for month in months]


def _first_day(month: int) -> int:
    """The ordinal of a month's first day, or of the nearest day if Python has no such year."""
    if month >= 10_000 * 12:
        return _LAST_DAY + 1
    return date(month // 12, month % 12 + 1, 1).toordinal() if month >= 12 else 1


def _trimmed(edges: list[float], low: float, high: float) -> list[float]:
    """Drops the empty bins at both ends."""
    while len(edges) > 2 and edges[1] <= low:
        del edges[0]
    while len(edges) > 2 and edges[-2] > high:
        del edges[-1]
    return edges

"""Charts: line, scatter, bar, pie and hist. Echo one to attach it as an image.

    plot.line([3, 1, 4])                       values
    plot.line(days, counts)                    x values and y values
    plot.bar({"a": 3, "b": 1})                 a dict, a Counter, or a list of pairs
    plot.pie(["a", "b", "a"])                  things to count
    plot.line({"in": [3, 1], "out": [2, 5]})   several series, by name
    plot.line(rows, x="day", y=["in", "out"])  rows, as table takes them
    plot.line(rows, x="day", y="n", by="bot")  a series for each value of a column

Each takes title=, and all but pie take xlabel= and ylabel=.
"""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import timedelta
from itertools import islice, pairwise
from typing import Any

from .bins import MAX_BINS, edges_for
from .charts import Chart
from .rows import MISSING, Rows, declared_names, is_collection, listed
from .series import Data, is_row, read, with_zeros
from .values import (
    are_quantities,
    label,
    rank,
    scale_of,
    time_labels,
    to_numbers,
    to_seconds,
    with_dates,
)

__all__ = ["bar", "hist", "line", "pie", "scatter"]

# The Go package `chart` enforces the same limits.
MAX_POINTS = 20_000
MAX_SERIES = 10
MAX_NAMED_BARS = 50
MAX_BARS = 500


def line(
    data: Any,
    values: Any = None,
    /,
    *,
    x: Any = None,
    y: Any = None,
    by: Any = None,
    title: object = "",
    xlabel: object = None,
    ylabel: object = None,
) -> Chart:
    """Joins points in the order of x, or as given if the x values are a list of their own."""
    return _points("line", read(data, values, x, y, by), title, xlabel, ylabel)


def scatter(
    data: Any,
    values: Any = None,
    /,
    *,
    x: Any = None,
    y: Any = None,
    by: Any = None,
    title: object = "",
    xlabel: object = None,
    ylabel: object = None,
) -> Chart:
    """Draws a dot for each point."""
    return _points("scatter", read(data, values, x, y, by), title, xlabel, ylabel)


def bar(
    data: Any,
    values: Any = None,
    /,
    *,
    x: Any = None,
    y: Any = None,
    by: Any = None,
    title: object = "",
    xlabel: object = None,
    ylabel: object = None,
) -> Chart:
    """Draws a bar for each value. Bars with long names lie on their side."""
    found = read(data, values, x, y, by)
    count = _check_size(found, MAX_BARS, "take the largest, or use plot.hist or plot.line")
    found = with_zeros(found, MAX_BARS)
    every_x = with_dates([at for one in found.series for at in one.xs])
    quantities = are_quantities(every_x)
    if scale_of(every_x) == "time":
        every_x, zone = time_labels(every_x)
        xlabel, remaining = _axis_label(xlabel, found.x_name, zone), iter(every_x)
        named = [one._replace(xs=list(islice(remaining, len(one.xs)))) for one in found.series]
        found = found._replace(series=named)
    sequence = quantities and all(_is_monotonic(one.xs) for one in found.series)
    # One series may have a date that another lacks.
    order = sorted(set(every_x), key=rank) if sequence and len(found.series) > 1 else []
    names, positions = _categories(found, order, repeats=True)
    if len(names) > MAX_NAMED_BARS and not sequence:
        raise ValueError(
            f"too many bars to name: {len(names):,}, and the limit is {MAX_NAMED_BARS};"
            " take the largest, as Counter.most_common does"
        )
    fields = _fields(found, positions, title, xlabel, ylabel)
    return Chart(count, kind="bar", scale="category", categories=names, sequence=sequence, **fields)


def pie(
    data: Any, values: Any = None, /, *, x: Any = None, y: Any = None, title: object = ""
) -> Chart:
    """Draws shares of a whole. Past ten slices, the smallest are gathered into one."""
    found = read(data, values, x, y, None)
    count = _check_size(found, MAX_POINTS, "take the largest")
    if len(found.series) > 1:
        raise ValueError(f"a pie shows one series, not {len(found.series)}: choose it with y=")
    slices = list(zip(found.series[0].xs, to_numbers(found.series[0].ys, ""), strict=True))
    if any(size < 0 for _, size in slices):
        raise ValueError("a pie cannot show a negative value: use plot.bar")
    if not any(size for _, size in slices):
        raise ValueError("a pie cannot be drawn when every value is zero")
    if len(slices) > MAX_SERIES:
        slices.sort(key=lambda item: -item[1])
        rest = slices[MAX_SERIES - 1 :]
        slices[MAX_SERIES - 1 :] = [(f"{len(rest):,} others", sum(size for _, size in rest))]
    names = [label(name) for name, _ in slices]
    series = [{"x": list(range(len(slices))), "y": [size for _, size in slices]}]
    return Chart(
        count, kind="pie", scale="category", categories=names, series=series, title=str(title)
    )


def hist(
    data: Any,
    /,
    bins: int | Iterable[Any] | None = None,
    *,
    x: Any = None,
    by: Any = None,
    title: object = "",
    xlabel: object = None,
    ylabel: object = "count",
) -> Chart:
    """Counts numbers or dates in bins. bins is their number, or a list of their edges."""
    name, samples = _samples(data, x, by)
    _check_series(len(samples), sum(map(len, samples.values())))
    everything = with_dates([value for sample in samples.values() for value, _ in sample])
    scale, zone = scale_of(everything), ""
    if bins is not None and type(bins) is not int and not is_collection(bins):
        raise TypeError("bins is a whole number, or a list of edges")
    edges = None if bins is None or isinstance(bins, int) else listed(bins)
    if scale == "time":
        numbers, zone = to_seconds(everything + (edges or []))
        numbers, edges = numbers[: len(everything)], edges and numbers[len(everything) :]
    elif scale == "category" and all(scale_of([value]) != "number" for value in everything):
        raise TypeError("a histogram needs numbers or dates: plot.bar counts other things")
    else:
        scale = "number"
        numbers, edges = to_numbers(everything, ""), edges and to_numbers(edges, "bins")
    edges = _checked_edges(edges, bins, numbers, scale)
    series, remaining, total = [], iter(numbers), 0
    for series_name, sample in samples.items():
        counts = [0.0] * (len(edges) - 1)
        weights = to_numbers([weight for _, weight in sample], series_name)
        for number, weight in zip(islice(remaining, len(sample)), weights, strict=True):
            counts[min(bisect_right(edges, number), len(counts)) - 1] += weight
        series.append({"name": series_name, "x": edges[:-1], "y": counts})
        total += round(sum(counts))
    xlabel = _axis_label(xlabel, name, zone or _unit(everything))
    titles = {"title": str(title), "xlabel": xlabel, "ylabel": str(ylabel or "")}
    return Chart(total, kind="hist", scale=scale, edges=edges, series=series, **titles)


def _checked_edges(
    edges: list[float] | None, bins: Any, numbers: list[float], scale: str
) -> list[float]:
    count = bins if edges is None else len(edges) - 1
    if count is not None and not 1 <= count <= MAX_BINS:
        raise ValueError(f"a histogram has from 1 to {MAX_BINS} bins, not {count}")
    if edges is None:
        return edges_for(numbers, scale, count)
    if any(a >= b for a, b in pairwise(edges)):
        raise ValueError("the edges of the bins must rise")
    if outside := sum(not edges[0] <= number <= edges[-1] for number in numbers):
        raise ValueError(f"the bins leave out {outside:,} of the values: widen them, or filter")
    return edges


def _samples(data: Any, x: Any, by: Any) -> tuple[str, dict[str, list[tuple[Any, Any]]]]:
    """Returns the name of a histogram's column, and each series as pairs of value and count."""
    if not is_collection(data):
        raise TypeError(f"a chart needs a list, a dict or rows, not {type(data).__name__}")
    if x is None and by is None and isinstance(data, Mapping):
        if data and all(map(is_collection, data.values())):
            return "", {str(name): _sample(values) for name, values in data.items()}
        return "", {"": _sample(data)}
    items = data if isinstance(data, Mapping) else listed(data)
    if x is None and by is None and not any(map(is_row, items)):
        return "", {"": _sample(items)}
    rows = Rows(items, declared_names(data))
    if x is None and len(rows.headings) != 1:
        raise ValueError(
            f"choose a column with x=: {', '.join(islice(rows.headings.values(), 30))}"
        )
    column = rows.columns()[0] if x is None else rows.column(x)
    groups = [""] * len(rows.items) if by is None else map(label, rows.column(by).cells)
    samples: dict[str, list[tuple[Any, Any]]] = {}
    for group, value in zip(groups, column.cells, strict=True):
        samples.setdefault(group, []).append((value, 1))
    return "" if column.name.isdigit() else column.name, samples


def _sample(data: Any) -> list[tuple[Any, Any]]:
    if isinstance(data, Counter) and are_quantities(list(data)):
        return list(data.items())
    return [(value, 1) for value in listed(data.values() if isinstance(data, Mapping) else data)]


def _points(kind: str, found: Data, title: object, xlabel: object, ylabel: object) -> Chart:
    count = _check_size(found, MAX_POINTS, "take every nth with [::n], or use plot.hist")
    if kind == "line":
        found = with_zeros(found, MAX_POINTS)
    every_x = with_dates([at for one in found.series for at in one.xs])
    known = [at for at in every_x if at is not None and at is not MISSING]
    scale, unit, names = scale_of(with_dates(known)), _unit(every_x), []
    if scale != "category" and len(known) < len(every_x):
        raise ValueError("an x value is None or missing: filter it out first")
    if scale == "category":
        names, positions = _categories(found, [], repeats=kind == "line")
    else:
        numbers, unit = to_seconds(every_x) if scale == "time" else (to_numbers(every_x, "x"), unit)
        remaining = iter(numbers)
        positions = [list(islice(remaining, len(one.xs))) for one in found.series]
    fields = _fields(found, positions, title, _axis_label(xlabel, found.x_name, unit), ylabel)
    if not found.ordered:
        for series in fields["series"]:
            order = sorted(range(len(series["x"])), key=series["x"].__getitem__)
            series.update(x=[series["x"][n] for n in order], y=[series["y"][n] for n in order])
    return Chart(count, kind=kind, scale=scale, categories=names, **fields)


def _is_monotonic(values: list[Any]) -> bool:
    steps = list(pairwise(map(rank, values)))
    return all(a < b for a, b in steps) or all(a > b for a, b in steps)


def _categories(found: Data, first: list[Any], repeats: bool) -> tuple[list[str], list[Any]]:
    """Returns the names along an axis, and the positions of each series' points among them.

    The names start with those of first. With repeats, a name that comes twice in one series gets
    two positions.
    """
    names = [label(at) for at in first]
    places = {(name, int(repeats)): position for position, name in enumerate(names)}
    positions: list[list[int]] = []
    for series in found.series:
        seen: Counter[str] = Counter()
        positions.append([])
        for at in series.xs:
            key = label(at)
            seen[key] += repeats
            if (key, seen[key]) not in places:
                places[key, seen[key]] = len(names)
                names.append(key)
            positions[-1].append(places[key, seen[key]])
    return names, positions


def _fields(
    found: Data, positions: list[Any], title: object, xlabel: object, ylabel: object
) -> dict[str, Any]:
    series = [
        {"name": one.name, "x": xs, "y": to_numbers(one.ys, one.name or found.y_name)}
        for one, xs in zip(found.series, positions, strict=True)
    ]
    return {
        "series": series,
        "title": str(title),
        "xlabel": _axis_label(xlabel, found.x_name, ""),
        "ylabel": _axis_label(ylabel, found.y_name, _unit(found.series[0].ys)),
    }


def _unit(values: list[Any]) -> str:
    return "seconds" if values and isinstance(values[0], timedelta) else ""


def _axis_label(given: object, column: str, unit: str) -> str:
    if given is not None:
        return str(given)
    return f"{column} ({unit})" if column and unit else column or unit


def _check_size(found: Data, most: int, advice: str) -> int:
    count = sum(len(one.ys) for one in found.series)
    _check_series(len(found.series), count)
    if count > most:
        raise ValueError(f"too many values to draw: {count:,}, and the limit is {most:,}; {advice}")
    return count


def _check_series(series: int, values: int) -> None:
    if not values:
        raise ValueError("there is nothing to draw: the data is empty")
    if series > MAX_SERIES:
        raise ValueError(f"too many series: {series:,}, and the limit is {MAX_SERIES}")

# ruff: noqa: F401
import json
from collections import Counter
from datetime import UTC, date, datetime, timedelta, timezone


def fields(chart):
    """What Go is asked to draw."""
    return json.loads(chart._json)


def points(chart):
    """Prints each series as its name and its x:y pairs."""
    found = fields(chart)
    for series in found["series"]:
        names = found.get("categories")
        xs = [names[x] if names else f"{x:g}" for x in series["x"]]
        pairs = " ".join(f"{x}:{y:g}" for x, y in zip(xs, series["y"], strict=True))
        print(f"{series.get('name', '')} {pairs}".strip())

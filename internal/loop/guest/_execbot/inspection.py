"""Describes values and times code. Anything here may be interrupted."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable
from time import perf_counter
from typing import Any

from .notes import note

MEASURING_SECONDS = 1.0
MAX_RUNS = 10_000
# A run that is quicker than this, in seconds, is largely the cost of starting and timing it.
SHORTEST_RELIABLE = 100e-6


def shorten(text: str, longest: int) -> str:
    """Drops the middle of a text that has more than longest characters. Zero keeps all."""
    if not longest or len(text) <= longest:
        return str.__str__(text)
    kept = max(longest - 1, 0)
    return text[: kept - kept // 2] + "…" + text[len(text) - kept // 2 :]


def brief(value: object, longest: int) -> str:
    try:
        return shorten(repr(value), longest)
    except Exception as error:
        return f"<repr failed: {type(error).__name__}>"


def type_name(kind: type) -> str:
    if kind.__module__ in ("builtins", "__main__"):
        return kind.__qualname__
    return f"{kind.__module__}.{kind.__qualname__}"


def describe(value: Any) -> str:
    lineage = (value if issubclass(type(value), type) else type(value)).__mro__
    facts: dict[str, Callable[[], object]] = {
        "value": lambda: brief(value, 1000),
        "type": lambda: type_name(type(value)),
        "bases": lambda: ", ".join(type_name(base) for base in lineage[1:-1]),
        "length": lambda: len(value),
        "signature": lambda: inspect.signature(value),
        "defined in": lambda: f"{value.__code__.co_filename}:{value.__code__.co_firstlineno}",
        "doc": lambda: shorten((inspect.getdoc(value) or "").split("\n\n")[0], 600),
        "attributes": lambda: textwrap.fill(
            ", ".join(name for name in dir(value) if not name.startswith("_")), 68
        ),
    }
    lines: list[str] = []
    for label, find in facts.items():
        try:
            text = str(find())
        except Exception:
            continue  # the fact does not apply
        if text:
            lines.append(f"{label:<11}" + text.replace("\n", "\n" + " " * 11) + "\n")
    return "".join(lines)


def measure(run: Callable[[], object]) -> object:
    """Prints how long one run takes, and returns the last one's value."""
    times: list[float] = []
    value, spent = None, 0.0
    while spent < MEASURING_SECONDS and len(times) < MAX_RUNS:
        start = perf_counter()
        value = run()
        times.append(perf_counter() - start)
        spent += times[-1]
    times.sort()
    median, best, worst = map(_duration, (times[len(times) // 2], times[0], times[-1]))
    runs = "1 run" if len(times) == 1 else f"{len(times):,} runs"
    print(f"{median} per run (median of {runs}; best {best}, worst {worst})")
    if times[len(times) // 2] < SHORTEST_RELIABLE:
        note(
            "Starting and timing a run takes some microseconds. For code this quick, use `timeit`."
        )
    return value


def _duration(seconds: float) -> str:
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.4g} {unit}"
    return f"{seconds * 1e9:.0f} ns"

"""The display of Go values that lie inside Python's lists, tuples, dicts and sets."""

from __future__ import annotations

from .encoding import SCALARS
from .named import Named
from .proxies import Proxy, display_of

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_ITEMS = 500
MAX_DEPTH = 4


class _Shown:
    """Takes a Go value's place in the copy whose repr is the display."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __repr__(self) -> str:
        value = self._value
        proxy = value._proxy() if isinstance(value, Named) else value
        return display_of(proxy, kept=True) or repr(value)


class _Set(list["Any"]):
    """Shows a set's items in their order. A set of _Shown would order them by address."""

    def __repr__(self) -> str:
        return "{" + super().__repr__()[1:-1] + "}"


class _Unsuitable(Exception):
    pass


def display_of_container(value: object) -> str | None:
    """Returns the repr of a small container with each Go value in it displayed, or None."""
    if type(value) not in (list, tuple, dict, set):
        return None
    found: list[_Shown] = []
    budget = MAX_ITEMS

    def replace(item: Any, depth: int) -> Any:
        nonlocal budget
        budget -= 1
        kind = type(item)
        if budget < 0 or depth > MAX_DEPTH:
            raise _Unsuitable
        if isinstance(item, (Proxy, Named)):
            found.append(_Shown(item))
            return found[-1]
        if kind is dict:
            return {replace(k, depth + 1): replace(v, depth + 1) for k, v in item.items()}
        if kind is set and item:
            return _Set(replace(each, depth + 1) for each in item)
        if kind is list or kind is set or kind is tuple:
            return kind([replace(each, depth + 1) for each in item])
        # The caller has taken the repr already, and a user's own must not run twice.
        if kind not in SCALARS and kind.__module__ not in ("datetime", "decimal", "execbot"):
            raise _Unsuitable
        return item

    try:
        copy = replace(value, 0)
    except _Unsuitable:
        return None
    return repr(copy) if found else None

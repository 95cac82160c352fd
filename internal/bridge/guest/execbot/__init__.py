"""Helpers for working with the bot's Go values."""

from __future__ import annotations

from _execbot_bridge import link as _link
from _execbot_bridge.cells import Cell as _Cell
from _execbot_bridge.cells import make_cell as _make_cell
from _execbot_bridge.encoding import MAX_DEPTH as _MAX_DEPTH
from _execbot_bridge.encoding import Once as _Once
from _execbot_bridge.errors import ORIGIN as _ORIGIN
from _execbot_bridge.errors import GoError, GoPanic
from _execbot_bridge.named import Named as _Named
from _execbot_bridge.proxies import Proxy as _Proxy
from _execbot_bridge.tables import Handle as _Handle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Awaitable, Callable
    from typing import Any

__all__ = ["GoError", "GoPanic", "cell", "copy", "go_type", "once", "wait"]


def cell(kind: object = None, value: object = None) -> _Cell:
    """Returns a variable for a Go function to fill through a pointer. Read its value afterwards.

    kind is the variable's type: int, str | None, list[dict], [{"id": int, "name": str}],
    or one of the bot's Go types such as "[]User". Without it, the cell takes any value.
    """
    made = _make_cell(kind)
    if value is not None:
        made.value = value
    return made


def copy(value: Any) -> Any:
    """Returns a deep copy of a Go value as dicts, lists and scalars.

    It also looks for Go values inside a list, tuple or dict.
    """
    return _copy(value, {}, 0)


def _copy(value: Any, done: dict[int, Any], depth: int) -> Any:
    if id(value) in done:
        return done[id(value)]
    if depth > _MAX_DEPTH:
        raise ValueError(f"the value is nested more than {_MAX_DEPTH} levels deep")
    if isinstance(value, _Named):
        return value._plain()
    if isinstance(value, _Proxy):
        done[id(value)] = value.__deepcopy__(done)
    elif type(value) is dict:
        mapping = done[id(value)] = {}
        mapping.update((key, _copy(item, done, depth + 1)) for key, item in value.items())
    elif type(value) is list:
        sequence = done[id(value)] = []
        sequence.extend(_copy(item, done, depth + 1) for item in value)
    elif type(value) is tuple:
        done[id(value)] = tuple(_copy(item, done, depth + 1) for item in value)
    return done.get(id(value), value)


def go_type(value: object) -> str | None:
    """Returns the name of the Go type behind a proxy or an exception, or None."""
    if isinstance(value, _Named):
        return value._label.partition("#")[0]
    if isinstance(value, BaseException):
        value = vars(value).get(_ORIGIN)
    return value._type.label.partition("#")[0] if isinstance(value, _Handle) else None


def once(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wraps a callback so that Go can call it only once, and lets go of it then."""
    if not callable(function):
        raise TypeError(f"once() takes a callable, not a {type(function).__name__}")
    return _Once(function)


def wait(awaitable: Awaitable[Any]) -> Any:
    """Waits for an awaitable in code that is not auto-awaited, such as an imported module."""
    return _link.block(awaitable)

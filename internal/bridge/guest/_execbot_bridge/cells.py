"""Cells: Go variables that Python makes, for a Go function to fill."""

from __future__ import annotations

from datetime import datetime, timedelta

from . import tables
from .decoding import ask
from .encoding import operands
from .tables import Handle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_GO_NAMES: dict[type, str] = {
    object: "any",
    bool: "bool",
    int: "int64",
    float: "float64",
    str: "string",
    bytes: "[]byte",
    datetime: "time.Time",
    timedelta: "time.Duration",
    dict: "map[string]any",
    list: "[]any",
}


class Cell(Handle):
    """A Go variable. Go gets a pointer to it, and Python reads or assigns its value."""

    __slots__ = ()
    __module__ = "execbot"

    @property
    def value(self) -> Any:
        return ask("value", self._id)

    @value.setter
    def value(self, value: object) -> None:
        self._type.shapes.clear()  # all cells share one entry, but their types differ
        wire, _alive = operands(self, "item", "", (value,))
        ask("assign", self._id, *wire)

    def __repr__(self) -> str:
        return f"cell({self.value!r})"


tables.kinds["cell"] = Cell


def make_cell(kind: object) -> Cell:
    return ask("cell", tables.NO_PROXY, _describe(kind))


def _describe(kind: Any) -> Any:
    """Returns the wire form of a cell's type."""
    if kind is None:
        return None
    if isinstance(kind, Handle):
        return ("ref", kind._id)
    if isinstance(kind, str):
        if kind.startswith("[]"):
            return ("slice", _describe(kind[2:]))
        return ("pointer", _describe(kind[1:])) if kind[:1] == "*" else ("name", str.__str__(kind))
    if isinstance(kind, type) and kind in _GO_NAMES:
        return _describe(_GO_NAMES[kind])
    if isinstance(kind, type) and hasattr(kind, "__dataclass_fields__"):
        from typing import get_type_hints

        return _describe(get_type_hints(kind))
    if isinstance(kind, dict):
        return ("struct", [part for key, t in kind.items() for part in (str(key), _describe(t))])
    if isinstance(kind, list) and len(kind) == 1:
        return ("slice", _describe(kind[0]))
    args = getattr(kind, "__args__", ())
    if getattr(kind, "__origin__", None) is list and len(args) == 1:
        return ("slice", _describe(args[0]))
    if isinstance(kind, type(int | None)) and len(args) == 2 and type(None) in args:
        return ("pointer", _describe(args[args[0] is type(None)]))
    raise TypeError(
        f"a cell cannot be of type {kind!r}: give a type such as int, str | None, list[dict], "
        '[{"id": int}], or the name of a Go type such as "[]User"'
    )

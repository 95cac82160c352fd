"""Python values to wire values, in the shape that Go wants."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, timedelta
from itertools import islice
from operator import is_

from . import link, tables
from .errors import ORIGIN
from .files import FileForGo
from .tables import Handle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

SCALARS = frozenset({type(None), bool, int, float, str, bytes})
MAX_DEPTH = 100
MAX_ITEMS = 2_000_000

_ANY = ("any",)
_MICROSECOND = timedelta(microseconds=1)
_ABSENT = object()


class Once:
    """A callable that Go may call only once."""

    __slots__ = ("_function",)

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        return self._function(*args, **kwargs)


def encode(value: object, mode: list[Any] | None = None) -> Any:
    """Returns the wire form of value for the host's Decode, given the host's Mode."""
    nodes = mode or [_ANY]
    if nodes[0][0] == "nothing":
        return None
    if nodes[0][0] == "truth":
        return bool(value)
    if type(value) in SCALARS:
        return value
    encoder = Encoder(nodes)
    [wire] = encoder.all([(value, nodes[0])])
    if encoder.proxies:  # they might otherwise die before the host looks them up
        return ("pinned", ("object", tables.lend(encoder.proxies), "list", False), wire)
    return wire


def operands(
    owner: Handle, what: str, name: str, args: Sequence[Any], kwargs: dict[str, Any] | None = None
) -> tuple[list[Any], Encoder | None]:
    """Encodes the operands of an operation. The second result must outlive the operation."""
    if not kwargs and SCALARS.issuperset(map(type, args)):
        return list(args), None
    shapes = owner._type.shapes
    nodes = shapes.get((what, name))
    if nodes is None:
        reply = link.call("shape", owner._id, what, name)
        nodes = shapes[what, name] = reply if type(reply) is list else [("row",)]
    row = [nodes[i] for i in nodes[0][1:]] or [_ANY]
    work = [(arg, row[min(i, len(row) - 1)]) for i, arg in enumerate(args)]
    if kwargs:
        work.append((kwargs, row[-1] if row[-1][0] in ("struct", "map") else _ANY))
    encoder = Encoder(nodes)
    wire = encoder.all(work)
    if kwargs:
        wire[-1] = ("keywords", *wire[-1][1:])
    return wire, encoder


class Encoder:
    """Encodes the values of one message."""

    __slots__ = ("budget", "depth", "labels", "lent", "nodes", "proxies")

    def __init__(self, nodes: list[Any]) -> None:
        self.nodes = nodes
        self.budget = MAX_ITEMS
        self.depth = 0
        # For each container: its label, itself (so that its id is not reused), and its items.
        self.labels: dict[tuple[int, int], tuple[int, Any, list[Any]]] = {}
        self.lent: dict[int, int] = {}
        self.proxies: list[Handle] = []

    def all(self, work: list[tuple[Any, Any]]) -> list[Any]:
        try:
            return [self.value(value, node) for value, node in work]
        except BaseException:
            for number in self.lent.values():
                tables.drop(number, 0)
            raise

    def spend(self, items: int) -> None:
        self.budget -= items
        if self.budget < 0:
            raise ValueError(f"the value is too large to convert (over {MAX_ITEMS:,} items)")

    def value(self, value: Any, node: Any) -> Any:
        if type(value) in SCALARS:
            return value
        self.spend(3)
        want = node[0]
        if want == "parameter":
            return self.value(_parameter(value), _ANY)
        if want == "object":
            return self.handle(value)
        if want == "json" and not isinstance(value, (bytes, bytearray)):
            return json.dumps(value, allow_nan=False, default=_plain).encode()
        if isinstance(value, Handle):
            self.proxies.append(value)
            return ("ref", value._id)
        if hasattr(type(value), "_go_value_") and (go_type := self.go_type(node)):
            stand_in = value._go_value_(go_type)  # pyright: ignore[reportAttributeAccessIssue]
            if isinstance(stand_in, dict):
                return ("json", json.dumps(stand_in, allow_nan=False, default=_plain))
            if stand_in is not NotImplemented:
                return self.value(stand_in, _ANY)
        if want == "file" and all(hasattr(value, method) for method in node[1:]):
            return self.handle(FileForGo(value))
        if want == "error" and isinstance(value, BaseException):
            if (origin := vars(value).get(ORIGIN)) is not None:
                return self.value(origin, node)
            cls = type(value)
            return ("exception", f"{cls.__module__}.{cls.__name__}", str(value) or cls.__name__)
        if (simple := _simple(value)) is not None:
            return simple
        key = (id(value), 0 if self.is_natural(node) else id(node))
        if key in self.labels:
            return ("same", self.labels[key][0])
        tag, items, nodes = self.open(value, node)
        if not tag:
            return self.handle(value)
        label = len(self.labels)
        self.labels[key] = (label, value, items)
        self.spend(len(items))
        if self.depth >= MAX_DEPTH:
            raise ValueError(f"the value is nested more than {MAX_DEPTH} levels deep")
        if not SCALARS.issuperset(map(type, items)):
            self.depth += 1
            items = [self.value(item, nodes[i % len(nodes)]) for i, item in enumerate(items)]
            self.depth -= 1
        return (tag, label, items)

    def go_type(self, node: Any) -> str | None:
        """Returns the name of node's Go type, if an object can stand in for that type."""
        names = self.nodes[-1][1:] if self.nodes[-1][0] == "names" else ()
        pairs = zip(names[::2], names[1::2], strict=True)
        return next((name for index, name in pairs if self.nodes[index] is node), None)

    def is_natural(self, node: Any) -> bool:
        """Tells whether node asks for nothing more than ("any",) does."""
        return node[0] in ("any", "list", "map") and all(self.nodes[i] == _ANY for i in node[1:])

    def open(self, value: Any, node: Any) -> tuple[str, list[Any], list[Any]]:
        """Returns a container's tag, its items, and the nodes for them, which repeat."""
        want, nodes = node[0], self.nodes
        if want == "struct":
            return self.open_struct(value, node[1:])
        if isinstance(value, dict) or (want == "map" and isinstance(value, Mapping)):
            shape = [nodes[i] for i in node[1:]] if want == "map" else [_ANY]
            return "dict", [part for pair in value.items() for part in pair], shape
        if want == "map" and hasattr(type(value), "__dataclass_fields__"):
            from dataclasses import fields

            flat = [part for f in fields(value) for part in (f.name, getattr(value, f.name))]
            return "dict", flat, [nodes[i] for i in node[1:]]
        if isinstance(value, (list, tuple, set, frozenset)) or (
            want == "list" and isinstance(value, Iterable) and not isinstance(value, Mapping)
        ):
            shape = [nodes[i] for i in node[1:]] if want in ("list", "row") else [_ANY]
            return "list", list(islice(_ordered(value), self.budget + 1)), shape
        return "", [], []

    def open_struct(self, value: Any, fields: Any) -> tuple[str, list[Any], list[Any]]:
        items: list[Any] = []
        shape: list[Any] = []
        if isinstance(value, Mapping):
            known = {name: self.nodes[field[0]] for field in fields for name in field[1:]}
            for name, item in value.items():
                items += (name, item)
                shape += (_ANY, known.get(name, _ANY))
            return "dict", items, shape
        # The methods of a list or a namedtuple, such as count, are not its fields.
        for index, *names in fields:
            for name in names:
                item = getattr(value, name, _ABSENT)
                if item is not _ABSENT and getattr(item, "__self__", None) is not value:
                    items += (name, item)
                    shape += (_ANY, self.nodes[index])
                    break
        return "dict" if items else "", items, shape

    def handle(self, value: object) -> Any:
        number = self.lent.get(id(value))
        if number is None:
            number = self.lent[id(value)] = tables.lend(value)
        name = type(value).__name__
        if type(value) is Once or type(value) is FileForGo:
            name = "execbot.once" if type(value) is Once else "execbot.file"
        return ("object", number, name, callable(value))


def _simple(value: object) -> Any:
    """Encodes times and the relatives of scalars, and returns None for anything else."""
    if isinstance(value, (list, dict, tuple)):
        return None
    if isinstance(value, int):
        return int.__int__(value)
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, float):
        return float.__float__(value)
    if isinstance(value, (bytes, bytearray, memoryview)):
        return bytes(value)
    if isinstance(value, datetime):
        aware = value.replace(tzinfo=UTC) if value.utcoffset() is None else value
        return ("time", datetime.isoformat(aware))
    if isinstance(value, timedelta):
        return ("duration", value // _MICROSECOND * 1000)
    if isinstance(value, complex):
        return ("complex", value.real, value.imag)
    return None


def _parameter(value: Any) -> Any:
    """Gives the text of a query's parameter that has no Go type, and any other as it is."""
    kind = type(value)
    if kind is list or kind is tuple:  # as for IN; one level, since it may contain itself
        items = [item if isinstance(item, (list, tuple)) else _parameter(item) for item in value]
        return value if all(map(is_, items, value, strict=True)) else items
    if hasattr(kind, "_go_value_"):
        return value if (text := value._go_value_("string")) is NotImplemented else str(text)
    name = (kind.__module__, kind.__name__)  # importing those modules would be slow
    if name == ("decimal", "Decimal"):
        return format(value, "f")
    return str(value) if kind is date or name == ("uuid", "UUID") else value


def _ordered(items: Iterable[Any]) -> Iterable[Any]:
    """Sorts a set if it can, so that what Go gets does not depend on hashing."""
    if isinstance(items, (set, frozenset)):
        try:
            return sorted(items)
        except TypeError:
            pass
    return items


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, Handle) and not isinstance(copy := value.__deepcopy__({}), Handle):  # pyright: ignore
        return copy
    raise TypeError(f"a {type(value).__name__} cannot be converted to JSON")

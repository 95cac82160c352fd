"""Proxies of Go arrays, slices and maps."""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import (
    ItemsView,
    KeysView,
    Mapping,
    MutableMapping,
    MutableSequence,
    Sequence,
    ValuesView,
)
from contextlib import suppress
from itertools import islice
from operator import index

from . import link
from .decoding import ask, decode
from .encoding import SCALARS, operands
from .proxies import GoStruct, Proxy, walk

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

_MISSING = ("missing",)


class GoArray(Proxy, Sequence["Any"], kind="array"):
    """A Go array. A slice of it is a list."""

    __slots__ = ()

    def __len__(self) -> int:
        return ask("len", self._id)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, slice):
            return ask("item", self._id, index(key))
        wanted = range(*key.indices(len(self)))
        return list(self._run(wanted.start, wanted.step if len(wanted) > 1 else 1, len(wanted)))

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, slice):
            self._splice(*self._bounds(key), value)
        else:
            wire, _alive = operands(self, "item", "", (value,))
            ask("setitem", self._id, index(key), *wire)

    def __iter__(self) -> Iterator[Any]:
        return self._run(0, 1, 1 << 62)

    def __reversed__(self) -> Iterator[Any]:
        length = len(self)
        return self._run(length - 1, -1, length)

    def _run(self, start: int, step: int, total: int) -> Iterator[Any]:
        count = 16
        while total > 0 and (chunk := ask("items", self._id, start, min(count, total), step)):
            start += step * len(chunk)
            total -= len(chunk)
            count = min(4 * count, 1024)
            yield from chunk

    def _bounds(self, key: slice) -> tuple[int, int]:
        start, stop, step = key.indices(len(self))
        if step != 1:
            raise ValueError("a Go slice cannot be changed in steps")
        return start, stop

    def _splice(self, start: int | None, stop: int | None, items: Iterable[Any]) -> None:
        wire, _alive = operands(self, "item", "", list(items))
        ask("splice", self._id, start, stop, wire)

    def copy(self) -> list[Any]:
        """Returns a list of the same items."""
        return list(self)

    def __add__(self, other: Iterable[Any]) -> list[Any]:
        return [*self, *other] if isinstance(other, (list, GoArray)) else NotImplemented

    def __radd__(self, other: Iterable[Any]) -> list[Any]:
        return [*other, *self] if isinstance(other, list) else NotImplemented

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, (list, tuple, GoArray)):
            return NotImplemented
        return self is other or (len(self) == len(other) and list(self) == list(other))

    def __hash__(self) -> int:
        return hash(tuple(self))


class GoSlice(GoArray, MutableSequence["Any"], kind="slice"):
    """A Go slice, which works like a list. A slice of it is a list."""

    __slots__ = ()
    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __delitem__(self, key: Any) -> None:
        if isinstance(key, slice):
            self._splice(*self._bounds(key), ())
            return
        length = len(self)
        if not -length <= index(key) < length:
            raise IndexError(f"index out of range: the length is {length}")
        self._splice(index(key) % length, index(key) % length + 1, ())

    def insert(self, index: int, value: Any) -> None:
        self._splice(*self._bounds(slice(index, index)), (value,))

    def append(self, value: Any) -> None:
        self._splice(None, None, (value,))

    def extend(self, values: Iterable[Any]) -> None:
        self._splice(None, None, values)

    def clear(self) -> None:
        self._splice(0, None, ())

    def reverse(self) -> None:
        self._splice(0, None, reversed(self))

    def sort(self, *, key: Any = None, reverse: bool = False) -> None:
        self._splice(0, None, sorted(self, key=key, reverse=reverse))


def _call_site() -> tuple[int, int]:
    """Identifies the instruction that called the caller."""
    frame = sys._getframe(2)
    return id(frame), frame.f_lasti


# dict(m) and {**m} ask for the keys and then for each value, so they would fail at a key that the
# bot deletes in between. They are recognised by doing all that within one instruction, and get
# the values that were read with the keys. Those wait here, by proxy and instruction.
_merges: dict[tuple[int, tuple[int, int]], deque[tuple[Any, Any]]] = {}


class GoMap(Proxy, MutableMapping["Any", "Any"], kind="mapping"):
    """A Go map, which works like a dict whose keys are sorted."""

    __slots__ = ()
    _merges_at_once = True
    __hash__ = None  # pyright: ignore[reportAssignmentType]

    def __len__(self) -> int:
        return ask("len", self._id)

    def __getitem__(self, key: Any) -> Any:
        if _merges and (entries := _merges.get(merge := (self._id, _call_site()))):
            expected, value = entries.popleft()
            if not entries or expected is not key:
                del _merges[merge]
            if expected is key:
                return value
        if type(key) in SCALARS:
            reply = link.call("item", self._id, key)
        else:
            wire, _alive = operands(self, "item", "", (key,))
            reply = link.call("item", self._id, *wire)
        if type(reply) is not tuple:
            return reply
        if reply == _MISSING:
            raise KeyError(key)
        return decode(reply)

    def __contains__(self, key: object) -> bool:
        wire, _alive = operands(self, "item", "", (key,))
        return ask("contains", self._id, *wire)

    def __setitem__(self, key: Any, value: Any) -> None:
        wire, _alive = operands(self, "item", "", (key, value))
        ask("setitem", self._id, *wire)

    def __delitem__(self, key: Any) -> None:
        wire, _alive = operands(self, "item", "", (key,))
        if not ask("delitem", self._id, *wire):
            raise KeyError(key)

    def __iter__(self) -> Iterator[Any]:
        return walk(self, "keys")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return self is other or (len(self) == len(other) and self.copy() == dict(other.items()))

    def __or__(self, other: Mapping[Any, Any]) -> dict[Any, Any]:
        return self.copy() | dict(other.items()) if isinstance(other, Mapping) else NotImplemented

    def __ror__(self, other: Mapping[Any, Any]) -> dict[Any, Any]:
        return dict(other.items()) | self.copy() if isinstance(other, Mapping) else NotImplemented

    def __ior__(self, other: Mapping[Any, Any]) -> GoMap:
        self.update(other)
        return self

    def copy(self) -> dict[Any, Any]:
        """Returns a dict of the same items."""
        return dict(self.items())

    def keys(self) -> KeysView[Any]:
        return _Keys(self, _call_site() if self._merges_at_once else None)

    def values(self) -> ValuesView[Any]:
        return _Values(self)

    def items(self) -> ItemsView[Any, Any]:
        return _Items(self)

    def clear(self) -> None:
        ask("clear", self._id)

    def pop(self, key: Any, default: Any = _MISSING) -> Any:
        try:
            value = self[key]
        except KeyError:
            if default is _MISSING:
                raise
            return default
        with suppress(KeyError):  # the bot has deleted it meanwhile
            del self[key]
        return value


class _RecordedMap(GoMap, kind="map"):
    """A map in a version 1 recording, which has a call to Go for each value of dict(m)."""

    __slots__ = ()
    _merges_at_once = False


_RecordedMap.__name__ = _RecordedMap.__qualname__ = "GoMap"


class GoSyncMap(GoStruct, Mapping["Any", "Any"], kind="syncmap"):
    """A sync.Map, which reads like a dict whose keys are sorted. Its Go methods change it."""

    __slots__ = ()
    _merges_at_once = True
    __len__, __iter__ = GoMap.__len__, GoMap.__iter__
    __getitem__, __contains__ = GoMap.__getitem__, GoMap.__contains__
    keys, values, items, copy = GoMap.keys, GoMap.values, GoMap.items, GoMap.copy
    __hash__ = GoStruct.__hash__

    def __eq__(self, other: object) -> bool:
        if isinstance(other, GoSyncMap) or not isinstance(other, Mapping):
            return super().__eq__(other)
        return dict(self.items()) == dict(other.items())


class _View:
    __slots__ = ()
    _mapping: Any
    _part: str

    def __iter__(self) -> Iterator[Any]:
        return walk(self._mapping, self._part)

    def __repr__(self) -> str:
        shown = [repr(item) for item in islice(self, 100)]
        if (rest := len(self._mapping) - len(shown)) > 0:
            shown.append(f"... {rest} more")
        return f"{self._part}([{', '.join(shown)}])"


class _Keys(_View, KeysView["Any"]):
    __slots__ = ("_site",)
    _part = "keys"

    def __init__(self, mapping: Any, site: tuple[int, int] | None) -> None:
        super().__init__(mapping)
        self._site = site

    def __iter__(self) -> Iterator[Any]:
        if self._site is None or self._site != _call_site():
            return super().__iter__()
        entries = deque(walk(self._mapping, "items"))
        if len(_merges) >= 16:  # left by merges that failed
            del _merges[next(iter(_merges))]
        if entries:
            _merges[self._mapping._id, self._site] = entries
        return iter([key for key, _ in entries])


class _Values(_View, ValuesView["Any"]):
    __slots__ = ()
    _part = "values"


class _Items(_View, ItemsView["Any", "Any"]):
    __slots__ = ()
    _part = "items"

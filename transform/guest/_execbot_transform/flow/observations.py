"""Reads the running program without running any of its code, and lists what was read.

A decision rests on things such as "the variable `start` is this function". Repeating the list is a
quick way to tell whether the decision still applies the next time that the same call runs.
"""

from __future__ import annotations

from itertools import islice
from types import (
    BuiltinFunctionType,
    FrameType,
    FunctionType,
    MemberDescriptorType,
    ModuleType,
)
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable

MISSING: Any = object()
UNLISTED = -1  # as an index: what is read from this object is not listed, so it is not kept alive

type Getter = Callable[[Any, Any], Any]


class Known:
    """An object that exists. `index` is its place among the observations, if it has one."""

    __slots__ = ("index", "value")

    def __init__(self, value: Any, index: int | None = None) -> None:
        self.value = value
        self.index = index


class Observations:
    """What one search has read. The first entry stands for the frame that it started in."""

    def __init__(self) -> None:
        self._entries: list[tuple[Getter, int | None, Any, Any, Any]] = []
        self._indexes: dict[tuple[object, ...], int] = {}

    def read(self, getter: Getter, owner: Known, key: object = None) -> Known | None:
        """Returns `getter(owner.value, key)`, or None if that is MISSING."""
        value = getter(owner.value, key)
        if owner.index == UNLISTED:
            return None if value is MISSING else Known(value, UNLISTED)
        fixed = owner.value if owner.index is None else None
        count = len(self._entries) + 1
        index = self._indexes.setdefault((getter, owner.index, id(fixed), key), count)
        if index == count:
            self._entries.append((getter, owner.index, fixed, key, _signature(value)))
        return None if value is MISSING else Known(value, index)

    def without_holders(self) -> Observations:
        """A copy that applies to any object in place of those whose holders were looked for."""
        copy = Observations()
        copy._entries = [
            (_nothing, *entry[1:4], _signature(None)) if entry[0] is Holders else entry
            for entry in self._entries
        ]
        return copy

    def still_apply(self, frame: FrameType | None) -> bool:
        """Repeats the reads. Without a frame, it leaves out those that started from one."""
        values: list[object] = [frame or MISSING]
        for getter, index, fixed, key, signature in self._entries:
            value = fixed if index is None else values[index]
            if value is not MISSING and _signature(value := getter(value, key)) != signature:
                return False
            values.append(value)
        return True


def _nothing(*_: object) -> None:
    pass


def _signature(value: Any) -> object:
    """The part of a value that a decision can depend on."""
    kind = type(value)
    if kind is FunctionType:
        return id(value.__code__)
    if kind is FrameType:
        return id(value.f_code), value.f_lasti
    if kind is BuiltinFunctionType:
        return value.__name__
    if kind is Identity or kind is Holders:
        return value.number
    return id(value if kind is ModuleType or issubclass(kind, type) else kind), value is MISSING


class Identity:
    """Observing this makes a decision depend on which object a value is, not only on its type."""

    def __init__(self, value: object, _: object) -> None:
        self.number = id(value)


class Holders(Identity):
    """Observing this makes a decision depend on who else holds an object."""


def local_variable(frame: FrameType, name: str) -> Any:
    return frame.f_locals.get(name, MISSING)


def global_variable(namespace: dict[str, Any], name: str) -> Any:
    if name in namespace:
        return namespace[name]
    return __builtins__.get(name, MISSING)  # pyright: ignore


def free_variable(function: FunctionType, name: str) -> Any:
    try:
        cells = function.__closure__ or ()
        return cells[function.__code__.co_freevars.index(name)].cell_contents
    except ValueError:
        return MISSING


def context_value(variable: Any, _: object) -> Any:
    return variable.get(MISSING)


def element(collection: Any, key: Any) -> Any:
    """An item of a list, tuple or dict."""
    if type(collection) is dict:
        return collection.get(key, MISSING)
    fits = type(key) is int and -len(collection) <= key < len(collection)
    return collection[key] if fits else MISSING


def first_keys(collection: Any, count: int) -> list[Any]:
    """The first indexes or keys of a collection, without those whose hash is the program's code."""
    if type(collection) is not dict:
        return list(range(min(len(collection), count)))
    return [key for key in islice(collection, count) if type(key) in (str, int)]


def own_attribute(owner: Any, name: str) -> Any:
    """An attribute of an instance or module that does not come from its class."""
    kind = type(owner)
    member = class_attribute(kind.__mro__, name)
    try:
        if type(member) is MemberDescriptorType:
            return member.__get__(owner)
        if type(member).__name__ == "_tuplegetter":  # a field of a named tuple
            return member.__get__(owner)
        if type(class_attribute(kind.__mro__, "__dict__")) is property:
            return MISSING
        return object.__getattribute__(owner, "__dict__").get(name, MISSING)
    except AttributeError:
        return MISSING


def class_attribute(classes: tuple[type, ...], name: str) -> Any:
    for kind in classes:
        if name in (members := vars(kind)):
            return members[name]
    return MISSING

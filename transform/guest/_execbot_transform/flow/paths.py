"""A path says where in a value the coroutine is. The empty path is the coroutine itself.

For example, `(".jobs", ANY_ITEM)` means "an item of the attribute `jobs`". A step that is a string
is an attribute's name with a dot in front.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import Any, NamedTuple

from .graph import ANY, Variable

MAX_LENGTH = 10


class Item(NamedTuple):
    """A step into a collection."""

    keys: tuple[Any, ...] = ()  # the keys or indexes under which it is found; none means any
    named: bool = False  # It is a value of a dict, so iterating does not give it.

    def matches(self, key: Any) -> bool:
        return key is ANY or not self.keys or key in self.keys


class Via(Enum):
    """A step that is neither an item nor an attribute."""

    AWAIT = auto()  # the result of a coroutine
    FUTURE = auto()  # the result of a task or future, which is not auto-awaited
    CALL = auto()  # the result of calling the value
    SELF = auto()  # the object that a method is bound to
    FINAL = auto()  # what a generator returns at its end
    QUEUE = auto()  # an item of a queue
    NOWHERE = auto()  # No use can take this step.


class Sees(NamedTuple):
    """A step into a function that can see a variable with the coroutine, in each call of it."""

    variable: Variable


type Path = tuple[Item | Via | Sees | str, ...]

DROPPED = (Via.NOWHERE,)  # the path to a result that nobody gets
ANY_ATTRIBUTE = ".*"
COMPUTED_ATTRIBUTE = ".?"  # one whose name is not written out, as in `setattr(x, name, value)`
_UNNAMED = (ANY_ATTRIBUTE, COMPUTED_ATTRIBUTE)
ANY_ITEM = Item()
ANY_VALUE = Item(named=True)


def item(key: Any, named: bool = False) -> Item:
    return Item(() if key is ANY else (key,), named)


def is_attribute(path: Path, name: Any) -> bool:
    """Whether path may start with the attribute that has a name, or ANY."""
    step = path[0] if path else None
    return type(step) is str and (name is ANY or step in (f".{name}", *_UNNAMED))


def attribute(name: Any) -> str:
    return COMPUTED_ATTRIBUTE if name is ANY else f".{name}"


def as_attribute(step: Any) -> str:
    """The attribute that an Item of an object's `__dict__` is."""
    return attribute(step.keys[0] if step.keys else ANY)


def as_item(step: Any) -> Item:
    """The reverse of `as_attribute`."""
    return ANY_VALUE if step in _UNNAMED else item(step[1:], named=True)


def is_iterated(path: Path) -> bool:
    """Whether iterating over the value gives the part that path starts with."""
    return bool(path) and type(path[0]) is Item and not path[0].named


def is_named(path: Path) -> bool:
    """Whether path starts with a value of a dict."""
    return bool(path) and type(path[0]) is Item and path[0].named

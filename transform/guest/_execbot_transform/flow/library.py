"""What the standard library's functions do with a value, since the search does not read them.

They are recognised by name. A function that is not listed here is taken to only look at its
arguments. Arguments are counted from 0, and a method's object is argument 0.
"""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from .graph import ANY
from .paths import (
    ANY_ITEM,
    ANY_VALUE,
    Item,
    Path,
    Via,
    as_item,
    attribute,
    is_attribute,
    is_iterated,
    is_named,
    item,
)

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from .runs import Argument


class Result(NamedTuple):
    """The coroutine is in the call's result."""

    path: Path


class Stored(NamedTuple):
    """The coroutine is put into argument 0."""

    path: Path


class Callback(NamedTuple):
    """A function that calls one of its arguments with those that follow it."""

    function: int
    steps: Path | None = None  # where the callback's result is in the function's own
    # How it passes the items of the arguments, if it does not pass the arguments themselves.
    items: Literal["in order", "starred", "anywhere"] | None = None


# These ask what sort of thing a value is, so the code around them is ready for a coroutine.
TESTS = frozenset({"isawaitable", "iscoroutine", "isfuture", "isinstance", "hasattr", "callable"})
SHOWING = frozenset({"print", "pprint", "str", "repr", "format"})
# These work on a coroutine as on any other object.
NEUTRAL = frozenset({"type", "id", "getcoroutinestate"})

FUNCTION_CALLBACKS = {
    "partial": Callback(0, (Via.CALL,)),
    "call": Callback(0, ()),
    "to_thread": Callback(0, (Via.AWAIT,)),
    "map": Callback(0, (ANY_ITEM,), "in order"),
    "starmap": Callback(0, (ANY_ITEM,), "starred"),
    "reduce": Callback(0, (), "anywhere"),
    "accumulate": Callback(1, (ANY_ITEM,), "anywhere"),
    "iter": Callback(0, (ANY_ITEM,)),
}
# Those that take a function, a sequence of arguments for it and a dict of them. Each of the three
# is at a position, or has a keyword.
PACKED_CALLBACKS = {
    "Thread": ((1, "target"), (3, "args"), (4, "kwargs")),
    "Timer": ((1, "function"), (2, "args"), (3, "kwargs")),
    **dict.fromkeys(["enter", "enterabs"], ((3, "action"), (4, "argument"), (5, "kwargs"))),
}
METHOD_CALLBACKS = {
    **dict.fromkeys(["call_soon", "call_soon_threadsafe", "callback"], Callback(1)),
    **dict.fromkeys(["call_later", "call_at"], Callback(2)),
    "run_in_executor": Callback(2, (Via.FUTURE,)),
    "map": Callback(1, (ANY_ITEM,), "in order"),  # of an executor
    "submit": Callback(1, (Via.FUTURE,)),
    "run": Callback(1, ()),  # of a contextvars.Context
}


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


_RETURN_IT = _names("cast copy staticmethod classmethod nullcontext proxy MappingProxyType")
_SAME_ITEMS = _names(
    "list tuple set frozenset deque iter aiter reversed sorted filter islice chain cycle sample "
    "takewhile dropwhile filterfalse compress choices nlargest nsmallest merge accumulate "
    "UserList WeakSet as_completed"
)
_ONE_ITEM = _names("next min max choice heappop heappushpop heapreplace")
# Without a `key`, these compare or add the items, which no coroutine allows.
_COMPUTING = _names("sum min max sorted nlargest nsmallest merge")
_MAPPINGS = _names(
    "dict OrderedDict defaultdict ChainMap UserDict WeakKeyDictionary WeakValueDictionary"
)
_ADD_ITEM = _names("append appendleft add insert set")
_ADD_ITEMS = _names("extend extendleft update")
_REORDER = _names("insert appendleft extendleft pop popleft remove reverse rotate sort")
TAKE_ITEM = _names("pop popleft get setdefault send __getitem__ __next__")
# These give a value that was stored before.
TAKERS = TAKE_ITEM | _names("next heappop get_nowait result getattr getitem itemgetter attrgetter")


def needs_results(function: Any, carrier: Argument, arguments: Sequence[Argument]) -> bool:
    """Whether a function computes with the items of an argument, of which the coroutine is one."""
    return (
        function.__name__ in _COMPUTING
        and len(carrier.path or ()) == 1
        and not any(argument.named and argument.key == "key" for argument in arguments)
    )


def of_function(function: Any, carrier: Argument, constant: Any) -> Iterator[Result | Stored]:
    """Where a function or class puts the coroutine. constant is argument 1 if known, or ANY."""
    name, key, path = function.__name__, carrier.key, carrier.path or ()
    if issubclass(type(function), type):
        if fields := vars(function).get("_fields") or getattr(function, "_fields", None):
            for index, field in enumerate(fields):  # a named tuple
                if key in (ANY, index, field):
                    yield from (Result((item(index), *path)), Result((f".{field}", *path)))
            return
        names = [kind.__name__ for kind in function.__mro__]
        name = next((n for n in names if n in _SAME_ITEMS or n in _MAPPINGS), name)
    if name in _RETURN_IT or (name == "next" and key == 1):
        yield Result(path)
    elif name == "property" and path[:1] == (Via.CALL,):
        yield Result(path[1:])
    elif name == "defaultdict" and path[:1] == (Via.CALL,):
        yield Result((ANY_VALUE, *path[1:]))
    elif name == "repeat" and key == 0:
        yield Result((ANY_ITEM, *path))
    elif name == "getitem" and key == 0:
        yield from map(Result, _got("itemgetter", path, constant))
    elif name in ("SimpleNamespace", "replace") and carrier.named:
        yield Result((attribute(key), *path))
    elif name in _MAPPINGS:
        yield from map(Result, _as_mapping(carrier))
    elif name in ("heappush", "heappushpop", "heapreplace", "insort", "insort_left") and key == 1:
        yield from (Stored((ANY_ITEM, *path)), Result(path))
    elif name == "setattr" and key == 2:
        yield Stored((attribute(constant), *path))
    elif name == "getattr" and key == 0 and is_attribute(path, constant):
        yield Result(path[1:])
    elif name == "vars" and path and type(path[0]) is str:
        yield Result((as_item(path[0]), *path[1:]))
    elif is_iterated(path):
        yield from map(Result, _of_iterable(name, key, path[1:]))


def _of_iterable(name: str, key: Any, rest: Path) -> Iterator[Path]:
    if name in _SAME_ITEMS:
        yield (ANY_ITEM, *rest)
    elif name in _ONE_ITEM or name == "sum":
        yield rest
    elif name == "anext":
        yield (Via.AWAIT, *rest)
    elif name in ("zip", "zip_longest", "product", "enumerate"):
        yield (ANY_ITEM, item(1 if name == "enumerate" else key), *rest)
    elif name == "groupby":
        yield (ANY_ITEM, item(1), ANY_ITEM, *rest)
    elif name in ("batched", "tee", "pairwise", "permutations", "combinations"):
        yield (ANY_ITEM, ANY_ITEM, *rest)


def _as_mapping(carrier: Argument) -> Iterator[Path]:
    """Where `dict(argument)` puts the coroutine."""
    path = carrier.path or ()
    if carrier.named:
        yield (item(carrier.key, named=True), *path)
    elif is_named(path):
        yield path
    elif is_iterated(path) and len(path) > 1 and type(path[1]) is Item:  # pairs
        yield (ANY_VALUE if path[1].matches(1) else ANY_ITEM, *path[2:])


def of_method(
    name: str, kinds: list[type], carrier: Argument, constant: Any
) -> Iterator[Result | Stored]:
    """Like `of_function`. kinds are the classes that the method's object may have."""
    key, path = carrier.key, carrier.path or ()
    if name in ("attrgetter", "itemgetter"):  # With several keys, the result is a tuple.
        for rest in _got(name, path, constant):
            yield from (Result(rest), Result((ANY_ITEM, *rest)))
    elif key == 0 and not carrier.named:
        if name in _REORDER and is_iterated(path) and path[:1] != (ANY_ITEM,):
            yield Stored((ANY_ITEM, *path[1:]))
        if path:
            yield from map(Result, _taken_out(name, kinds, path[0], path[1:], constant))
    elif name in _ADD_ITEM:
        yield Stored((ANY_ITEM, *path))
    elif name == "update" and (
        carrier.named or is_named(path) or any(issubclass(k, dict) for k in kinds)
    ):
        yield from map(Stored, _as_mapping(carrier))
    elif name in _ADD_ITEMS and is_iterated(path):
        yield Stored((ANY_ITEM, *path[1:]))
    elif name in ("put", "put_nowait"):
        yield Stored((Via.QUEUE, *path))
    elif name == "set_result":
        yield Stored((Via.FUTURE, *path))
    elif name == "__setattr__":
        yield Stored((attribute(constant), *path))
    elif name == "_replace":
        yield from (Result((attribute(key), *path)), Result((ANY_ITEM, *path)))
    elif name == "_make" and is_iterated(path):
        yield from (Result((attribute(ANY), *path[1:])), Result(path))
    elif name in ("fromkeys", "union") and key == 1 and is_iterated(path):
        yield Result((ANY_ITEM, *path[1:]))
    elif name == "from_iterable" and is_iterated(path):
        yield Result(path[1:])
    elif name in TAKE_ITEM and key == 2:  # a default
        yield Result(path)
        if name == "setdefault":
            yield Stored((item(constant, named=True), *path))


def _got(getter: str, path: Path, key: Any) -> Iterator[Path]:
    """Where the coroutine is in what a getter of `operator` takes from a value."""
    if getter == "itemgetter":
        if path and type(path[0]) is Item and path[0].matches(key):
            yield path[1:]
        return
    names = key.split(".") if type(key) is str else [ANY]
    if all(is_attribute(path[index:], name) for index, name in enumerate(names)):
        yield path[len(names) :]


def _taken_out(name: str, kinds: list[type], step: Any, rest: Path, key: Any) -> Iterator[Path]:
    if step is Via.QUEUE and name in ("get", "get_nowait"):
        is_async = name == "get" and all(issubclass(kind, asyncio.Queue) for kind in kinds)
        yield (Via.AWAIT, *rest) if is_async else rest
    elif step is Via.FUTURE and name == "result":
        yield rest
    elif name == "_replace":
        yield (step, *rest)
    elif name == "_asdict" and type(step) is str:
        yield (as_item(step), *rest)
    elif type(step) is not Item:
        return
    elif name in TAKE_ITEM:
        if not step.named or step.matches(key):  # Popping moves the indexes of a list.
            yield rest
    elif name in ("copy", "union", "difference", "intersection"):
        yield (step, *rest)
    elif name == ("values" if step.named else "keys"):
        yield (ANY_ITEM, *rest)
    elif name in ("items", "popitem"):
        pair = (item(int(step.named)), *rest)
        yield (ANY_ITEM, *pair) if name == "items" else pair

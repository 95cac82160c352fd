"""Finds the functions that code may reach by name, and which of them mention a word.

A word is any name in a code object: its own, a global, an attribute or a variable of a closure.
"""

from __future__ import annotations

import sys
from functools import partial, partialmethod, singledispatchmethod
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import TYPE_CHECKING, Any

from .paths import Path, Via
from .runs import Global

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

NAMES_PER_SEARCH = 20  # A Reach serves one search, and one more for each this many names in it.
MIN_REUSED_NAMES = 100

# Library code is not read: `library` describes the functions in it that pass values on. These two
# modules are the exception, because their decorators come between the program's own functions.
_FOLLOWED_LIBRARIES = frozenset({"contextlib", "functools"})
_LIBRARIES = sys.stdlib_module_names | {"execbot", "discord"}

# By an object's identity, each run or namespace, variable and path that lead to it.
type Holdings = dict[int, list[tuple[Any, str, Path]]]

_words: dict[int, tuple[CodeType, dict[str, list[CodeType]]]] = {}  # by the identity of the code
_reaches: dict[tuple[int, int], Reach] = {}  # by the identities of the code and the namespace


def forget_reach() -> None:
    _words.clear()
    _reaches.clear()


def is_library(module: object) -> bool:
    """Whether a module's name is that of a part of Python or of execbot."""
    if type(module) is not str:
        return False
    package = module.partition(".")[0]
    return package in _LIBRARIES or package.startswith("_execbot")


def is_followed(namespace: dict[str, Any]) -> bool:
    """Whether the search goes into the functions of a module."""
    name = namespace.get("__name__")
    return not is_library(name) or name in _FOLLOWED_LIBRARIES


def nested_code(code: CodeType) -> list[CodeType]:
    """A code object, and all those within it."""
    found = [code]
    for outer in found:
        found += [constant for constant in outer.co_consts if type(constant) is CodeType]
    return found


def words_in(code: CodeType) -> dict[str, list[CodeType]]:
    """The words of code at any depth, each with those of its own code objects that have it."""
    for part in () if id(code) in _words else reversed(nested_code(code)):
        own = (part.co_name, *part.co_names, *part.co_freevars, *part.co_cellvars)
        words: dict[str, list[CodeType]] = {word: [] for word in own}
        for inner in part.co_consts:
            for word in _words[id(inner)][1] if type(inner) is CodeType else ():
                words.setdefault(word, []).append(inner)
        _words[id(part)] = (part, words)
    return _words[id(code)][1]


class Reach:
    """The functions that one code object may reach."""

    def __init__(self, code: CodeType, namespace: dict[str, Any]) -> None:
        self.code = code  # Its identity is a key, so it must stay alive.
        self.names, self.places = mentioned(names_in(code), namespace)
        self.modules = len(sys.modules)
        self.searches_left = len(self.names) // NAMES_PER_SEARCH
        self.closures = [function for function in self.places if function.__closure__]
        self.namespaces = {id(each.__globals__): each.__globals__ for each in self.places}
        self.holders: Holdings | None = None  # among the globals; `Program` fills it in
        self.by_word: dict[str, list[FunctionType]] = {}
        for function in self.places:
            for word in words_in(function.__code__):
                self.by_word.setdefault(word, []).append(function)


def reach_of(code: CodeType, namespace: dict[str, Any]) -> Reach:
    """What code may reach. For a long program the answer may be a few searches old.

    The functions that a command has defined since are not missed: they are found in its code.
    """
    key = (id(code), id(namespace))
    reach = _reaches.pop(key, None)
    if reach is None or reach.searches_left <= 0 or reach.modules != len(sys.modules):
        reach = Reach(code, namespace)
    reach.searches_left -= 1
    if len(reach.names) >= MIN_REUSED_NAMES:
        _reaches[key] = reach
    return reach


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that code mentions, at any depth."""
    return [name for part in nested_code(code) for name in part.co_names]


def mentioned(
    names: Iterable[str], namespace: dict[str, Any]
) -> tuple[dict[str, None], dict[FunctionType, Global]]:
    """The functions that code with these names may reach, and the names in all of it."""
    all_names = dict.fromkeys(names)
    functions: dict[FunctionType, Global] = {}
    pending = [(namespace, name) for name in all_names if name in namespace]
    seen: set[int] = set()
    for home, name in pending:
        for function, steps in _functions_in(home.get(name), all_names, seen):
            functions[function] = Global(home, name, steps)
            more = dict.fromkeys(names_in(function.__code__))
            all_names |= more
            pending += [(function.__globals__, n) for n in more if n in function.__globals__]
    return all_names, functions


def _functions_in(
    root: object, names: dict[str, None], seen: set[int]
) -> Iterator[tuple[FunctionType, Path]]:
    """The program's functions that a value is, wraps or has as attributes."""
    pending: list[tuple[Any, Path]] = [(root, ())]
    for value, steps in pending:
        kind = type(value)
        if id(value) in seen:
            continue
        seen.add(id(value))
        if kind is FunctionType:
            if not is_library(value.__globals__.get("__name__")):
                yield value, steps
            pending += [(inner, steps) for inner in closure_of(value).values()]
            pending += [(inner, steps) for inner in registered(value)]
        elif kind in (MethodType, staticmethod, classmethod):
            pending.append((value.__func__, steps))
        elif kind is singledispatchmethod:
            pending.append((value.dispatcher, steps))
        elif kind in (partial, partialmethod):
            pending.append((value.func, steps))
        elif kind is property:
            pending.append((value.fget, (*steps, Via.CALL)))
        elif kind is ModuleType:
            if not is_library(vars(value).get("__name__")):
                members = vars(value)
                pending += [(members[n], (*steps, "." + n)) for n in names if n in members]
        elif not issubclass(kind, type):
            pending.append((kind, steps))
        elif not is_library(vars(value).get("__module__", "builtins")):
            pending += [(member, (*steps, f".{n}")) for n, member in vars(value).items()]
            pending += [(base, steps) for base in value.__bases__]


def registered(function: object) -> list[object]:
    """The implementations of a function that `singledispatch` has made."""
    registry: Any = getattr(function, "registry", None)
    return list(registry.values()) if type(registry) is MappingProxyType else []


def closure_of(function: FunctionType) -> dict[str, object]:
    contents: dict[str, object] = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            contents[name] = cell.cell_contents
        except ValueError:  # The variable has no value yet.
            continue
    return contents

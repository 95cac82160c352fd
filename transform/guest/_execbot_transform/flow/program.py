"""Lists the code that may still run, to find out who else can see a variable or an object.

That is the code on the stack, the running commands and tasks, and the functions that these mention
by name. A function of an earlier command that nothing mentions does not count.
"""

from __future__ import annotations

import sys
from functools import cached_property, partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import TYPE_CHECKING, Any

from ..host import host
from .graph import Op, Variable
from .observations import UNLISTED, Known
from .paths import Path, Via
from .runs import Global, Ref, Run

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

    from .graph import Node
    from .observations import Observations

MAX_FRAMES = 30
MAX_TASKS_ALIKE = 4  # tasks that run the same code

# Library code is not read: `library` describes the functions in it that pass values on. These two
# modules are the exception, because their decorators come between the program's own functions.
_FOLLOWED_LIBRARIES = frozenset({"contextlib", "functools"})
_LIBRARIES = sys.stdlib_module_names | {"execbot", "discord"}

# The code and namespace of each command that is running, under any key.
running: dict[object, tuple[CodeType, dict[str, Any]]] = {}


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
            pending += [(inner, steps) for inner in _closure(value).values()]
        elif kind in (MethodType, staticmethod, classmethod):
            pending.append((value.__func__, steps))
        elif kind is partial:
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


def _closure(function: FunctionType) -> dict[str, object]:
    contents: dict[str, object] = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            contents[name] = cell.cell_contents
        except ValueError:  # The variable has no value yet.
            continue
    return contents


class Program:
    """The code that may still run, as seen by one search."""

    def __init__(self, origin: Run, observations: Observations) -> None:
        self._origin = origin
        self._observations = observations
        self.called: list[Run] = []  # the calls to come that the search has gone into
        self._nested: dict[Ref, Run] = {}
        self._using: dict[tuple[int, str], list[Run]] = {}

    @cached_property
    def _started(self) -> list[Run]:
        """The program's runs that have begun: on the stack, as commands and as tasks."""
        stack = [self._origin]
        while len(stack) < MAX_FRAMES and stack[-1].code.co_name != "<module>":
            if not (outer := stack[-1].outer(self._observations)):
                break
            stack.append(outer)
        runs = [run for run in stack if not is_library(run.namespace.get("__name__"))]
        runs += [Run(*each) for each in list(running.values()) if each[0] is not stack[-1].code]
        counts: dict[int, int] = {}
        for task in host.tasks():
            coroutine: Any = task.get_coro()
            key = id(getattr(coroutine, "cr_code", None))
            counts[key] = counts.get(key, 0) + 1
            while counts[key] <= MAX_TASKS_ALIKE and (
                frame := getattr(coroutine, "cr_frame", None)
            ):
                if not (coroutine.cr_running or is_library(frame.f_globals.get("__name__"))):
                    runs.append(Run.of_frame(Known(frame, UNLISTED)))
                coroutine = coroutine.cr_await
        return runs

    @cached_property
    def _runs(self) -> list[Run]:
        """The started runs, and one for each function that they mention."""
        runs = self._started.copy()
        for namespace in {id(run.namespace): run.namespace for run in runs}.values():
            names = [n for r in self._started if r.namespace is namespace for n in names_in(r.code)]
            for function, place in mentioned(names, namespace)[1].items():
                runs.append(run := Run(function.__code__, function.__globals__))
                run.function = Known(function, UNLISTED)
                run.found_in = place
        return runs

    def nested(self, run: Run, function: Node) -> Run:
        """A run, by any caller, of the function or class body that a FUNCTION node makes."""
        definition = Ref(run, function)
        if definition not in self._nested:
            self._nested[definition] = inner = Run(function.detail, run.namespace)
            inner.definition = definition
        return self._nested[definition]

    def _with_nested(self, run: Run, name: str, field: str) -> Iterator[Run]:
        """Those of run and the functions within it that have name in a field of their code."""
        pending = [run]
        for run in pending:
            if name in getattr(run.code, field):
                yield run
            inner = nested_code(run.code)[1:]
            if any(name in getattr(code, field) for code in inner):
                pending += [self.nested(run, function) for function in run.graph.all(Op.FUNCTION)]

    def modules(self, run: Run) -> list[Run]:
        """The running commands whose globals are those of run."""
        commands = [other for other in self._started if other.code.co_name == "<module>"]
        return [
            other for other in commands if other.namespace is run.namespace and other is not run
        ]

    def runs_of(self, code: CodeType, namespace: dict[str, Any]) -> Iterator[Run]:
        """The runs that stand for any call of a function's code."""
        pending = [run for run in self._runs if run.namespace is namespace]
        for run in pending:
            if run.code is code and not run.frame:
                yield run
            elif any(inner is code for inner in nested_code(run.code)[1:]):
                pending += [self.nested(run, function) for function in run.graph.all(Op.FUNCTION)]

    def methods_named(self, name: str) -> list[FunctionType | Ref]:
        """The methods of the program's classes that have a name, or the nodes that make them."""
        found: list[FunctionType | Ref] = []
        pending = self._runs.copy()
        for run in pending:
            owner, _, own_name = run.code.co_qualname.rpartition(".")
            if own_name == name and owner and not owner.endswith("<locals>"):
                if source := run.function.value if run.function else run.definition:
                    found.append(source)
            if any(code.co_name == name for code in nested_code(run.code)[1:]):
                pending += [self.nested(run, function) for function in run.graph.all(Op.FUNCTION)]
        return found

    def using_global(self, namespace: dict[str, Any], name: str) -> list[Run]:
        key = (id(namespace), name)
        if key not in self._using:
            runs = [run for run in self._runs if run.namespace is namespace]
            self._using[key] = [r for run in runs for r in self._with_nested(run, name, "co_names")]
        called = [r for r in self.called if r.namespace is namespace and name in r.code.co_names]
        return self._using[key] + called

    def sharing(self, run: Run, variable: Variable) -> Iterator[Run]:
        """The runs that can see a variable of run. It may be among them."""
        name = variable.name
        if variable.is_global:
            yield from self.using_global(run.namespace, name)
            return
        while name in run.code.co_freevars and run.definition:
            run = run.definition.run
        if name in run.code.co_cellvars:
            yield run
            yield from self._with_nested(run, name, "co_freevars")
        elif name in run.code.co_freevars:  # The call that made the closure is not known.
            for other in self._runs:
                if other.code.co_filename == run.code.co_filename:
                    yield from self._with_nested(other, name, "co_freevars")
                    yield from self._with_nested(other, name, "co_cellvars")

    def holding(self, target: object) -> Iterator[tuple[Run, Variable, Path]]:
        """The variables that hold an object now, or an instance of it, or its owner."""
        for run in self._runs:
            names = dict.fromkeys(names_in(run.code))
            held = [(Variable(n, True), run.namespace[n]) for n in names if n in run.namespace]
            if run.function:
                held += [(Variable(n, False), v) for n, v in _closure(run.function.value).items()]
            elif run.frame and run.code.co_name != "<module>":
                held += [(Variable(n, False), v) for n, v in run.frame.value.f_locals.items()]
            for variable, value in held:
                if value is target or any(base is target for base in type(value).__mro__):
                    yield run, variable, ()
                elif type(value) is not FunctionType:
                    for name, member in _attributes(value).items():
                        if member is target:
                            yield run, variable, (f".{name}",)


def _attributes(value: Any) -> Any:
    """The attributes of one of the program's own modules or objects."""
    kind = type(value)
    module = vars(value).get("__name__") if kind is ModuleType else vars(kind).get("__module__")
    if module is None or is_library(module):
        return {}
    return object.__getattribute__(value, "__dict__") if kind.__dictoffset__ else {}

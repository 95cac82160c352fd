"""Lists the code that may still run, to find out who else can see a variable or an object.

That is the code on the stack, the running commands and tasks, and the functions that these mention
by name. A function of an earlier command that nothing mentions does not count.
"""

from __future__ import annotations

from collections import deque
from functools import cached_property
from itertools import islice
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, Any

from ..host import host
from .graph import Op, Variable
from .observations import UNLISTED, Known
from .paths import ANY_ITEM, ANY_VALUE, Path, item
from .reach import Holdings, Reach, closure_of, is_library, reach_of, words_in
from .runs import Ref, Run

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .graph import Node
    from .observations import Observations

MAX_FRAMES = 30
MAX_TASKS_ALIKE = 4  # tasks that run the same code
# The limits of the look inside variables, for the holders of an object.
MAX_HOLDER_DEPTH = 5
MAX_HOLDER_PARTS = 50  # of one object or collection
MAX_HOLDERS = 500

_HOLD_NOTHING = frozenset({int, float, bool, str, bytes, type(None), FunctionType})

# The code and namespace of each command that is running, under any key.
running: dict[object, tuple[CodeType, dict[str, Any]]] = {}


class Program:
    """The code that may still run, as seen by one search."""

    def __init__(self, origin: Run, observations: Observations) -> None:
        self._origin = origin
        self._observations = observations
        # The calls to come that the search has gone into, by each global that they name.
        self.called: dict[str, list[Run]] = {}
        self._nested: dict[Ref, Run] = {}
        self._existing: dict[FunctionType, Run] = {}
        self._by_word: dict[str, list[Run]] = {}

    @cached_property
    def _started(self) -> list[Run]:
        """The program's runs that have begun: on the stack, as commands and as tasks."""
        stack = [self._origin]
        while len(stack) < MAX_FRAMES and not stack[-1].is_top_level:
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
    def _reaches(self) -> list[Reach]:
        """What the started runs may reach. That of a command mostly covers its functions'."""
        reaches: list[tuple[Run, Reach]] = []
        for run in sorted(self._started, key=lambda run: not run.is_top_level):
            names = (
                [name for name in words_in(run.code) if name in run.namespace] if reaches else ()
            )
            if not any(
                other.namespace is run.namespace and all(name in reach.names for name in names)
                for other, reach in reaches
            ):
                reaches.append((run, reach_of(run.code, run.namespace)))
        return [reach for _, reach in reaches]

    def _run_of(self, function: FunctionType, reach: Reach) -> Run:
        """A run, by any caller, of a function that exists."""
        if function not in self._existing:
            self._existing[function] = run = Run(function.__code__, function.__globals__)
            run.function, run.found_in = Known(function, UNLISTED), reach.places[function]
        return self._existing[function]

    def _mentioning(self, word: str) -> list[Run]:
        """The runs that have a word in their code, or in the code within that."""
        if word not in self._by_word:
            runs = [run for run in self._started if word in words_in(run.code)]
            for reach in self._reaches:
                runs += [self._run_of(each, reach) for each in reach.by_word.get(word, ())]
            self._by_word[word] = self._with_nested(list(dict.fromkeys(runs)), word)
        return self._by_word[word]

    def nested(self, run: Run, function: Node) -> Run:
        """A run, by any caller, of the function or class body that a FUNCTION node makes."""
        definition = Ref(run, function)
        if definition not in self._nested:
            self._nested[definition] = inner = Run(function.detail, run.namespace)
            inner.definition = definition
        return self._nested[definition]

    def _with_nested(self, runs: list[Run], word: str) -> list[Run]:
        """Adds to runs the functions within them that have a word."""
        for run in runs:
            for code in words_in(run.code).get(word, ()):
                runs += [self.nested(run, node) for node in run.graph.makers.get(id(code), ())]
        return runs

    def modules(self, run: Run) -> list[Run]:
        """The running commands whose globals are those of run."""
        commands = [other for other in self._started if other.is_top_level]
        return [
            other for other in commands if other.namespace is run.namespace and other is not run
        ]

    def runs_of(self, code: CodeType, namespace: dict[str, Any]) -> list[Run]:
        """The runs that stand for any call of a function's code."""
        runs = self._mentioning(code.co_name)
        return [r for r in runs if r.code is code and r.namespace is namespace and not r.frame]

    def methods_named(self, name: str) -> list[FunctionType | Ref]:
        """The methods of the program's classes that have a name, or the nodes that make them."""
        found: list[FunctionType | Ref] = []
        for run in self._mentioning(name):
            owner, _, own_name = run.code.co_qualname.rpartition(".")
            if own_name == name and owner and not owner.endswith("<locals>"):
                if source := run.function.value if run.function else run.definition:
                    found.append(source)
        return found

    def assigns(self, name: str) -> bool:
        """Whether any code assigns to an attribute by this name."""
        graphs = (run.graph for run in self._mentioning(name) if name in run.code.co_names)
        return any(node.detail == name for graph in graphs for node in graph.all(Op.SET_ATTRIBUTE))

    def using_global(self, namespace: dict[str, Any], name: str) -> list[Run]:
        runs = self._mentioning(name) + self.called.get(name, [])
        return [run for run in runs if run.namespace is namespace]

    def sharing(self, run: Run, variable: Variable) -> list[Run]:
        """The runs that may see a variable of run. It may be among them."""
        name = variable.name
        if variable.is_global:
            return self.using_global(run.namespace, name)
        while name in run.code.co_freevars and run.definition:
            run = run.definition.run
        if name in run.code.co_cellvars:
            nested = self._with_nested([run], name)
            return [each for each in nested if each is run or name in each.code.co_freevars]
        return [  # The call that made the closure is not known.
            other
            for other in self._mentioning(name)
            if other.code.co_filename == run.code.co_filename
            and name in (*other.code.co_freevars, *other.code.co_cellvars)
        ]

    def holding(self, target: object) -> Iterator[tuple[Run, Variable, Path]]:
        """The variables that hold an object now, or an instance of it, and where in them it is."""
        found = self._global_holders.get(id(target), ())
        names = {(id(home), name): (home, name) for home, name, _ in found if name in home}
        current = _holders_among([(home[name], home, name) for home, name in names.values()])
        for holder, name, steps in (
            *self._local_holders.get(id(target), ()),
            *current.get(id(target), ()),
        ):
            if type(holder) is Run:
                yield holder, Variable(name, False), steps
            elif holder is self._origin.namespace:  # One run is enough: the others share it.
                yield self._origin, Variable(name, True), steps
            elif runs := self.using_global(holder, name):
                yield runs[0], Variable(name, True), steps

    @cached_property
    def _local_holders(self) -> Holdings:
        scopes: list[tuple[Run, Any]] = [
            (self._run_of(each, reach), closure_of(each))
            for reach in self._reaches
            for each in reach.closures
        ]
        scopes += [
            (r, r.frame.value.f_locals) for r in self._started if r.frame and not r.is_top_level
        ]
        return _holders_among(
            [(v, run, name) for run, scope in scopes for name, v in scope.items()]
        )

    @cached_property
    def _global_holders(self) -> Holdings:
        """Is as old as the command's Reach. A newer holder is found through the command's code."""
        if not self._reaches:
            return {}
        first = self._reaches[0]
        if first.holders is None or len(self._reaches) > 1:
            homes = {id(run.namespace): run.namespace for run in self._started}
            names: dict[str, None] = {}
            for reach in self._reaches:
                homes |= reach.namespaces
                names |= reach.names
            first.holders = _holders_among(
                [
                    (home[name], home, name)
                    for home in homes.values()
                    for name in names
                    if name in home
                ]
            )
        return first.holders


def _holders_among(variables: list[tuple[Any, Any, str]]) -> Holdings:
    """Looks inside variables. Each is given as its value, its run or namespace, and its name."""
    pending: list[tuple[Any, Any, str, Path]] = [
        (*variable, ()) for variable in variables if type(variable[0]) not in _HOLD_NOTHING
    ]
    limit = len(pending) + MAX_HOLDERS
    holders: Holdings = {}
    for value, holder, name, steps in pending:
        for each in (value, *type(value).__mro__[:-1]):
            holders.setdefault(id(each), []).append((holder, name, steps))
        if len(steps) < MAX_HOLDER_DEPTH and len(pending) < limit:
            pending += [(part, holder, name, (*steps, step)) for step, part in _parts(value)]
    return holders


def _parts(value: Any) -> list[tuple[Any, object]]:
    """The first items of a collection, or attributes of one of the program's modules or objects."""
    kind = type(value)
    if issubclass(kind, dict):
        pairs = islice(dict.items(value), MAX_HOLDER_PARTS)
        return [
            (item(key, True) if type(key) in (int, str) else ANY_VALUE, part)
            for key, part in pairs
            if type(part) not in _HOLD_NOTHING
        ]
    if kind in (list, tuple, set, deque):
        parts = islice(value, MAX_HOLDER_PARTS)
        return [(ANY_ITEM, part) for part in parts if type(part) not in _HOLD_NOTHING]
    is_owner = kind is ModuleType or issubclass(kind, type)
    members = vars(value if is_owner else kind)
    module = members.get("__name__" if kind is ModuleType else "__module__")
    if kind is not SimpleNamespace and (module is None or is_library(module)):
        return []
    if not is_owner:
        members = object.__getattribute__(value, "__dict__") if kind.__dictoffset__ else {}
    return [
        (f".{name}", part)
        for name, part in islice(members.items(), MAX_HOLDER_PARTS)
        if type(part) not in _HOLD_NOTHING and not str(name).startswith("__")
    ]

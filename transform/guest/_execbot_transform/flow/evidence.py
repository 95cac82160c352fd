"""Weighs the uses that a search has found: does the program want the coroutine, or its result?"""

from __future__ import annotations

from enum import Enum, auto
from inspect import CO_COROUTINE
from types import CodeType, FunctionType
from typing import TYPE_CHECKING, Any

from .bytecode import graph_of
from .graph import Op
from .observations import class_attribute

if TYPE_CHECKING:
    from .graph import Graph, Node
    from .paths import Path
    from .runs import Run


class Use(Enum):
    AWAITED = auto()  # or used in another way that needs the awaitable
    SCHEDULED = auto()  # run beside other work, or under a time limit
    NEEDS_RESULT = auto()  # With the awaitable, this would raise an error.
    SHOWN = auto()  # This works on either, and means the result.
    LOOKED_AT = auto()  # compared, or given to unknown code: it probably means the result
    CACHED = auto()  # stored where it outlives the function
    TESTED = auto()  # The code asks whether it is awaitable.
    BUILT_ON = auto()  # The result is another awaitable like it, so the uses of that count.
    NEUTRAL = auto()


_READS = (Use.NEEDS_RESULT, Use.SHOWN, Use.LOOKED_AT, Use.CACHED)


class Objection(Enum):
    """Why a call is awaited at once, although the program awaits its value too.

    The program may be valid Python, so the value goes into a note. CERTAIN needs none.
    """

    CERTAIN = ""
    USED = "the code also uses its result"
    GUARDED = "it is within `try` or `with`"
    DROPPED = "its function does not always return it"
    OVERTAKEN = "its function goes on to wait"


class Fact:
    """In `run`, the value of `node` has the coroutine at `path`. It follows from `parent`.

    A backward fact says the same of every other reference to that value.
    """

    __slots__ = ("backward", "is_itself", "node", "objection", "parent", "path", "run")

    def __init__(
        self, run: Run, node: Node, path: Path, backward: bool, parent: Fact | None
    ) -> None:
        self.run = run
        self.node = node
        self.path = path
        self.backward = backward
        self.parent = parent
        # The value has not been in a collection, where it could be mistaken for its neighbours.
        self.is_itself: bool = parent is None or (parent.is_itself and not path)
        # A plain function on the way should have returned the result.
        self.objection: Objection | None = parent.objection if parent else None


type _Route = list[tuple[Run, Node, Path]]


class Evidence:
    """A use that wants the coroutine decides, unless the program also treats it as the result."""

    def __init__(self, as_task: bool) -> None:
        self.as_task = as_task
        self.keeps_order = False  # No other call of a plain function may overtake this one.
        self.is_reached = False  # A use wants the coroutine, whether or not it is overruled.
        self.reads: list[tuple[Use, Fact, Node]] = []
        self.tested: set[Run] = set()
        self.objections: list[Objection] = []  # one for each use that was overruled
        self._wanted: list[tuple[Fact, Node]] = []

    def add(self, use: Use, fact: Fact, user: Node) -> None:
        if use is Use.SCHEDULED or (use is Use.AWAITED and not self.as_task):
            self.is_reached = True
            self._wanted.append((fact, user))
        elif use is Use.TESTED:
            self.tested.add(fact.run)
        elif fact.is_itself and not fact.objection and use in _READS:
            self.reads.append((use, fact, user))

    def deciding_fact(self) -> Fact | None:
        """Judges the uses found since the last call. All reads must have been added before."""
        while self._wanted:
            fact, user = self._wanted.pop()
            wanted = _route(fact, user)
            against = {
                use for use, f, node in self.reads if self._overrules(use, _route(f, node), wanted)
            }
            objection = fact.objection
            if objection in (Objection.GUARDED, Objection.DROPPED):
                if any(run in self.tested and node.op is Op.RETURN for run, node, _ in wanted):
                    objection = None
            if Use.NEEDS_RESULT in against or Use.SHOWN in against:
                objection = Objection.CERTAIN
            if not (objection or against):
                return fact
            self.objections.append(objection or Objection.USED)
        return None

    def _overrules(self, use: Use, read: _Route, wanted: _Route) -> bool:
        """Whether a read shows that the code was written for the call's result."""
        shared = 0
        while shared < min(len(read), len(wanted)) - 1 and read[shared] == wanted[shared]:
            shared += 1
        (run, one, _), (other_run, other, _) = read[shared], wanted[shared]
        if run in self.tested or read[-1][0] in self.tested:
            return False
        if one.op is Op.ENTRY and other.op is Op.ENTRY:  # two guesses at what one call runs
            return False
        # A branch may be meant for a callee that is not async, but a call to Discord always is.
        # So is a global function, and a branch that needs its result cannot be meant for another.
        is_async = self.keeps_order or (use is Use.NEEDS_RESULT and _calls_global(wanted[0][1]))
        if run is other_run and not is_async:
            if run.graph.are_alternatives(one, other, read[shared - 1][1]):
                return False
        if self.as_task:
            return use is Use.NEEDS_RESULT or run.frame is not None
        if use is Use.NEEDS_RESULT:
            return wanted[-1][0] is not run
        if run.frame is None:
            return False
        if wanted[-1][0] is not run:
            if wanted[-1][0] in self.tested:  # That code takes a result as well.
                return True
            if other_run is not run and _is_reassigned(*wanted[shared - 1][:2]):
                return True  # The other function probably sees a later value of the variable.
        if use is Use.CACHED:
            run = read[-1][0]
        return not run.result_steps and any(
            each.code is run.code and node.op is Op.RETURN and not path
            for each, node, path in wanted[shared:]
        )


def _calls_global(start: Node) -> bool:
    """Whether a search starts at a call of a global name."""
    call = start.inputs[0] if start.op is Op.AUTO_AWAIT else start
    return call.op is Op.CALL and call.inputs[0].op is Op.LOAD and call.inputs[0].detail.is_global


def _is_reassigned(run: Run, store: Node) -> bool:
    accesses = run.graph.accesses[store.detail] if store.op is Op.STORE else ()
    return any(node.op is Op.STORE and node.offset > store.offset for node in accesses)


def _route(fact: Fact | None, user: Node) -> _Route:
    """The nodes that lead from the start of the search to a use."""
    route: _Route = [(fact.run, user, fact.path)] if fact else []
    while fact:
        if fact.node.op not in (Op.EVERY, Op.SHARED):
            route.append((fact.run, fact.node, fact.path))
        fact = fact.parent
    return route[::-1]


_OF_COROUTINES = frozenset({"send", "throw", "close", "__name__", "__qualname__", "__class__"})
_OF_FUTURES = frozenset(
    "add_done_callback cancel cancelled done exception result then catch finally_".split()
)


def use_of_attribute(kind: type, node: Node, graph: Graph) -> Use:
    """What it means that the program takes an attribute of an awaitable of this type."""
    name = node.detail
    if name == "__await__" or name.startswith("cr_") or _is_driven(node, graph):
        return Use.AWAITED
    if name in ("__enter__", "__exit__", "__aenter__", "__aexit__"):
        is_own = is_context_manager(kind)
    elif name == "__aiter__":
        is_own = is_iterable(kind)
    elif name in _OF_FUTURES and hasattr(kind, "add_done_callback"):
        is_own = True
    elif not hasattr(kind, "throw"):  # It is more than a coroutine, as in `query().limit(5)`.
        if node.inputs[0].op is not Op.LOAD and callable(getattr(kind, name, None)):
            return Use.AWAITED
        if _builds(kind, name):
            return Use.BUILT_ON
        init = _plain_method(kind, "__init__")
        return Use.NEUTRAL if init and name in init.co_names else Use.LOOKED_AT
    else:
        is_own = False
    if is_own:
        return Use.AWAITED
    return Use.NEUTRAL if name in _OF_COROUTINES else Use.NEEDS_RESULT


def use_of_operator(kind: type, *methods: str) -> Use:
    """What it means that the program applies an operator, which calls one of these methods."""
    is_own = any(_plain_method(kind, name) for name in methods)
    return Use.BUILT_ON if is_own else Use.NEEDS_RESULT


def _plain_method(kind: type, name: str) -> CodeType | None:
    method = class_attribute(kind.__mro__, name)
    is_plain = type(method) is FunctionType and not method.__code__.co_flags & CO_COROUTINE
    return method.__code__ if is_plain else None


def _builds(kind: type, name: str) -> bool:
    """Whether a method seems to return its object, or another of the same class."""
    if (code := _plain_method(kind, name)) is None:
        return False
    names = {"__class__", "type", "copy", *(base.__name__ for base in kind.__mro__)}
    returned = [node.inputs[0] for node in graph_of(code).all(Op.RETURN)]
    if any(node.op is Op.LOAD and node.detail.name in code.co_varnames[:1] for node in returned):
        return True
    return not names.isdisjoint(code.co_names) and any(n.op is not Op.CONSTANT for n in returned)


def _is_driven(attribute: Node, graph: Graph) -> bool:
    """Whether the attribute is called as in `c.throw(error)`, `c.send(None)` or a loop of sends."""
    if attribute.detail != "send":
        return attribute.detail == "throw"
    sent = [call.inputs[1] for call, _ in attribute.uses if len(call.inputs) == 2]
    if "StopIteration" in graph.code.co_names:  # The variable in such a loop starts as None.
        stores = [each for node in sent if node.op is Op.LOAD for each in graph.definitions(node)]
        sent += [part for store in stores for part in store.inputs]
    return any(node.op is Op.CONSTANT and node.detail is None for node in sent)


def is_context_manager(kind: type) -> bool:
    return hasattr(kind, "__aenter__") or hasattr(kind, "__enter__")


def is_iterable(kind: Any) -> bool:
    if hasattr(kind, "__aiter__"):
        return True
    # A future's `__iter__` is only the old spelling of `__await__`.
    return (
        hasattr(kind, "__iter__")
        and kind.__iter__ is not getattr(kind, "__await__", None)
        and not hasattr(kind, "add_done_callback")
    )

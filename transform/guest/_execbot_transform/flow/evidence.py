"""Weighs the uses that a search has found: does the program want the coroutine, or its result?"""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING, Any

from .graph import Op

if TYPE_CHECKING:
    from .graph import Node
    from .paths import Path
    from .runs import Run


class Use(Enum):
    AWAITED = auto()  # or used in another way that needs the awaitable
    SCHEDULED = auto()  # run beside other work, or under a time limit
    NEEDS_RESULT = auto()  # With the awaitable, this would raise an error.
    LOOKED_AT = auto()  # shown or compared: this works on either, and means the result
    TESTED = auto()  # The code asks whether it is awaitable.
    NEUTRAL = auto()


class Fact:
    """In `run`, the value of `node` has the coroutine at `path`. It follows from `parent`.

    A backward fact says the same of every other reference to that value.
    """

    __slots__ = ("backward", "is_itself", "node", "parent", "path", "run")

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


type _Route = list[tuple[Run, Node, Path]]


class Evidence:
    """A use that wants the coroutine decides, unless the program also treats it as the result."""

    def __init__(self, as_task: bool) -> None:
        self.as_task = as_task
        self._wanted: list[_Route] = []
        self._read: list[tuple[Use, _Route]] = []
        self._tested: set[Run] = set()

    def add(self, use: Use, fact: Fact, user: Node) -> None:
        if use is Use.SCHEDULED or (use is Use.AWAITED and not self.as_task):
            self._wanted.append(_route(fact, user))
        elif use is Use.TESTED:
            self._tested.add(fact.run)
        elif fact.is_itself and use in (Use.NEEDS_RESULT, Use.LOOKED_AT):
            self._read.append((use, _route(fact, user)))

    def is_wanted(self) -> bool:
        """Judges the uses found since the last call. All reads must have been added before."""
        while self._wanted:
            wanted = self._wanted.pop()
            if not any(self._overrules(use, read, wanted) for use, read in self._read):
                return True
        return False

    def _overrules(self, use: Use, read: _Route, wanted: _Route) -> bool:
        """Whether a read shows that the code was written for the call's result."""
        shared = 0
        while shared < min(len(read), len(wanted)) - 1 and read[shared] == wanted[shared]:
            shared += 1
        (run, one, _), (other_run, other, _) = read[shared], wanted[shared]
        if run in self._tested or read[-1][0] in self._tested:
            return False
        if one.op is Op.ENTRY and other.op is Op.ENTRY:  # two guesses at what one call runs
            return False
        if run is other_run and run.graph.are_alternatives(one, other):
            return False
        if self.as_task:
            return use is Use.NEEDS_RESULT or run.frame is not None
        if use is Use.NEEDS_RESULT:
            return wanted[-1][0] is not run
        if run.frame is None:
            return False
        if wanted[-1][0] is not run:
            if wanted[-1][0] in self._tested:  # That code takes a result as well.
                return True
            if other_run is not run and _is_reassigned(*wanted[shared - 1][:2]):
                return True  # The other function probably sees a later value of the variable.
        return not run.result_steps and any(
            each.code is run.code and node.op is Op.RETURN and not path
            for each, node, path in wanted[shared:]
        )


def _is_reassigned(run: Run, store: Node) -> bool:
    accesses = run.graph.accesses[store.detail] if store.op is Op.STORE else ()
    return any(node.op is Op.STORE and node.offset > store.offset for node in accesses)


def _route(fact: Fact | None, user: Node) -> _Route:
    """The nodes that lead from the start of the search to a use."""
    route: _Route = [(fact.run, user, fact.path)] if fact else []
    while fact:
        route.append((fact.run, fact.node, fact.path))
        fact = fact.parent
    return route[::-1]


_OF_COROUTINES = frozenset({"send", "throw", "close", "__name__", "__qualname__", "__class__"})
_OF_FUTURES = frozenset(
    "add_done_callback cancel cancelled done exception result then catch finally_".split()
)


def use_of_attribute(kind: type, node: Node) -> Use:
    """What it means that the program takes an attribute of an awaitable of this type."""
    name = node.detail
    if name == "__await__" or name.startswith("cr_") or _is_driven(node):
        return Use.AWAITED
    if name in ("__enter__", "__exit__", "__aenter__", "__aexit__"):
        is_own = is_context_manager(kind)
    elif name == "__aiter__":
        is_own = is_iterable(kind)
    elif name in _OF_FUTURES and hasattr(kind, "add_done_callback"):
        is_own = True
    else:  # a builder, as in `query().limit(5)`
        is_chained = node.inputs[0].op is not Op.LOAD and not hasattr(kind, "throw")
        is_own = is_chained and callable(getattr(kind, name, None))
    if is_own:
        return Use.AWAITED
    return Use.NEUTRAL if name in _OF_COROUTINES else Use.NEEDS_RESULT


def _is_driven(attribute: Node) -> bool:
    """Whether the attribute is called as in `c.throw(error)` or `c.send(None)`."""
    if attribute.detail != "send":
        return attribute.detail == "throw"
    return any(
        [(part.op, part.detail) for part in call.inputs[1:]] == [(Op.CONSTANT, None)]
        for call, _ in attribute.uses
    )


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

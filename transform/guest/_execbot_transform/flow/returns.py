"""Follows the coroutine out of a function that returns or yields it."""

from __future__ import annotations

import sys
import time
from functools import partial
from inspect import CO_COROUTINE
from itertools import islice
from typing import TYPE_CHECKING

from .evidence import Fact, Objection, Use
from .graph import ANY, Op
from .paths import ANY_ITEM, Item, Path, Via
from .reach import is_followed
from .references import to_function
from .runs import Ref, Run

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .facts import Facts
    from .graph import Node
    from .values import Values

MAX_SOURCES = 100  # nodes that are examined to find the expression that names a function
MAX_NESTING = 6  # of the calls that are examined to find a wait
MAX_CALLS = 50  # in a function whose every branch is examined to find a wait

_AWAITED_METHODS = frozenset({"__aenter__", "__aexit__", "__anext__"})
# The classes of the context managers that are not there for the work that a coroutine does.
_NEEDS_NO_WORK = frozenset({"lock", "Lock", "RLock", "_RLock", "Condition", "nullcontext"})
_END = sys.maxsize  # as an offset


def follow_return(facts: Facts, run: Run, user: Node, path: Path) -> None:
    """Follows a value that is returned or yielded."""
    steps, objection = run.result_steps, None
    if user.op is Op.RETURN:
        if run.frame and run.graph.is_rewritten and not (steps or path):  # a plain function
            if facts.evidence.as_task:  # This function is the task, and waits for its own calls.
                return
            objection = _objection(facts, run, user)
        if steps == (ANY_ITEM,):
            steps = (Via.FINAL,)
        if run.code.co_name in _AWAITED_METHODS and not (path or steps):
            facts.record(Use.AWAITED, user)
            return
        if steps == (Via.AWAIT,) and run.call and _is_with(run.call.node):
            steps = ()
    fact = facts.current
    facts.current = Fact(run, user, path, False, fact)
    facts.current.objection = fact.objection or objection
    if run.frame:
        _to_caller(facts, run, steps, path)
    elif run.call:
        facts.add(*run.call, (*run.call_steps, *steps, *path))
    else:
        to_function(facts, run, (Via.CALL, *steps, *path))
    facts.current = fact


def _to_caller(facts: Facts, run: Run, steps: Path, path: Path) -> None:
    """Follows the result of a run that is under way, into the frame below it."""
    outer = run.outer(facts.context.observations)
    if outer is None or (node := outer.current) is None:
        return
    if not is_followed(outer.namespace):  # It runs as a task or a thread: see who started it.
        for other in facts.context.program.runs_of(run.code, run.namespace):
            to_function(facts, other, (Via.CALL, *steps, *path))
    if steps == (Via.AWAIT,):
        if node.op is Op.AWAIT:
            facts.add(outer, node, path)
        return
    facts.values.link(run)
    if run.call and not steps:
        facts.add(*run.call, path)
        return
    if run.code.co_name == "__next__":
        steps = (ANY_ITEM,)
    if node.op is Op.ITEM and not steps:  # `__getitem__`, or the factory of a defaultdict
        facts.add(outer, node, path)
    elif function := _find_function(facts, run, Ref(outer, node)):
        facts.add(*function, (Via.CALL, *steps, *path))
    elif steps:  # an iterator of unknown origin, which the node is reading
        sources = _operands(outer, node)
        if node.op is Op.CALL and node.inputs[0].detail in ("send", "throw", "__next__"):
            sources = _operands(outer, node.inputs[0])
        for source in sources:
            facts.add(*source, (*steps, *path))
    elif _gives_result(facts, run, Ref(outer, node)):
        facts.add(outer, node, path)


def _find_function(facts: Facts, run: Run, user: Ref) -> Ref | None:
    """The expression that names run's function, when C code such as `map` has called it."""
    values = facts.values
    pending = _operands(*user)
    for source in pending:
        holder, node = source
        if len(pending) > MAX_SOURCES:
            break
        if node.op in (Op.FUNCTION, Op.LOAD, Op.ATTRIBUTE, Op.CALL):
            if any(t.code is run.code for t in values.targets(values.of(source), (), source)):
                return source
        earlier = [Ref(holder, part) for part in node.inputs]
        if node.op is Op.LOAD:
            earlier = [Ref(holder, part) for part in holder.graph.definitions(node)]
        elif node.op is Op.ENTRY:
            values.link(holder)
            earlier = [a.source for a, _ in values.given_for(holder, node.detail.name)]
        elif node.op is Op.CALL:
            earlier += [r for t in values.targets_of(source) for r in values.returned(t, source)]
        pending += [ref for ref in earlier if type(ref) is Ref and ref not in pending]
    return None


def _gives_result(facts: Facts, run: Run, user: Ref) -> bool:
    """Whether the value of user is what run returns, and not what C code makes of it."""
    if user.node.op is not Op.CALL:
        return user.node.op is Op.ATTRIBUTE or run.code.co_name.startswith("__")
    return run.code.co_name == "__new__" or all(
        target.code
        or target.name in ("next", "getattr")
        or getattr(target.function, "is_guess", False)
        for target in facts.values.targets_of(user)
    )


def _is_with(call: Node) -> bool:
    """Whether a `with` makes the call. The rewriter lets it run and await `__aenter__`."""
    return call.op is Op.CALL and call.inputs[0].detail == "__enter__"


def _objection(facts: Facts, run: Run, returning: Node) -> Objection | None:
    """Why a plain function that is under way should return the result, and not the coroutine."""
    fact = facts.current
    if _is_picked(fact):
        return Objection.DROPPED
    call = facts.start.node if facts.start.run is run else run.current  # that gives the coroutine
    if call is None:
        return None
    if not fact.is_itself:  # In an outer run, the call that made it would count as other work.
        return _waits_after(facts, run, call, returning) if facts.start.run is run else None
    guards = call.block.guards()
    kinds = [facts.values.kinds(Ref(run, each.manager)) if each.manager else [] for each in guards]
    if any(each and not all(hasattr(kind, "__enter__") for kind in each) for each in kinds):
        return Objection.CERTAIN  # Python has no `with` for an async context manager.
    if fact.node.op is not Op.AUTO_AWAIT and (
        objection := _waits_after(facts, run, call, returning)
    ):
        return objection
    is_free = all(each and _NEEDS_NO_WORK.issuperset(k.__name__ for k in each) for each in kinds)
    if guards and (facts.evidence.keeps_order or not is_free):
        is_timed = run.is_timed or "TimeoutError" in run.code.co_names
        return Objection.CERTAIN if is_timed else Objection.GUARDED
    return Objection.DROPPED if _may_be_dropped(fact) else None


def _route_in_run(fact: Fact) -> Iterator[Fact]:
    """A fact, and the earlier ones in its run that lead to it."""
    each: Fact | None = fact
    while each and each.run is fact.run:
        yield each
        each = each.parent


def _may_be_dropped(fact: Fact) -> bool:
    """Whether the coroutine is in a local variable that some branch or loop leaves unread."""
    return any(
        each.node.op is Op.STORE and each.run.graph.may_go_unread(each.node)
        for each in _route_in_run(fact)
        if each.is_itself
    )


def _is_picked(fact: Fact) -> bool:
    """Whether the function chose the coroutine from a collection, whose others would never run."""
    for each in _route_in_run(fact):
        if each.parent and each.parent.path:
            step, node = each.parent.path[0], each.node
            is_exact = node.op is Op.ITEM and node.detail is not ANY
            return type(step) is Item and not (is_exact and step.keys) and _has_siblings(each)
    return False


def _has_siblings(fact: Fact | None) -> bool:
    """Whether the coroutine comes from a call in a loop, or from a collection of several calls."""
    while fact:
        node = fact.node
        if node.op is Op.AUTO_AWAIT and node.block.is_in_loop():
            return True
        if node.op is Op.BUILD and sum(part.op is Op.AUTO_AWAIT for part in node.inputs) > 1:
            return True
        fact = fact.parent
    return False


def _waits_after(facts: Facts, run: Run, call: Node, returning: Node) -> Objection | None:
    """Objects if a plain function may wait after it has made the coroutine that it returns.

    Keeping the coroutine would then run the function's calls out of order.
    """
    later = partial(call.block.followers, call.block)
    # Branches and handlers may lie past the `return`. To read them at each call would be quadratic.
    end = _END if len(run.graph.all(Op.CALL)) <= MAX_CALLS else returning.offset
    if facts.evidence.keeps_order and facts.current.is_itself:
        for node in run.graph.between(Op.CALL, call.offset, end):
            if not _takes(facts, run, node) and node.block in later():
                return Objection.CERTAIN
    for node, is_python in _waits(facts, run, call.offset, end, MAX_NESTING):
        if not facts.has(run, node) and node.block in later():
            return Objection.OVERTAKEN if is_python else Objection.CERTAIN
    return None


def _takes(facts: Facts, run: Run, call: Node) -> bool:
    return any(facts.has(run, part) for part in call.inputs)


def _waits(facts: Facts, run: Run, start: int, end: int, depth: int) -> Iterator[tuple[Node, bool]]:
    """The nodes between two offsets at which a plain function waits, and whether Python would."""
    for node in run.graph.between(Op.AWAIT, start, end):
        yield node, False
    # The last goes first, since whether a call is kept depends on those after it.
    for node in reversed(run.graph.between(Op.AUTO_AWAIT, start, end)):
        call = Ref(run, node.inputs[0])
        if call.node.op is not Op.CALL:
            continue
        for target in facts.values.targets_of(call):
            if target.code and target.code.co_flags & CO_COROUTINE:
                if node.detail or not facts.is_kept(Ref(run, node)):
                    yield node, False
            elif target.object is time.sleep or target.object is input:
                yield node, True
            elif depth and (inner := facts.values.run_of(target, call)):
                facts.context.facts_left -= 1
                if not inner.result_steps and facts.context.facts_left > 0:
                    for _, is_python in islice(_waits(facts, inner, -1, _END, depth - 1), 1):
                        yield node, is_python


def returns_coroutine(values: Values, function: Ref) -> bool:
    """Whether a plain function may return what a call of an async function gave it."""
    targets = values.targets(values.of(function), (), function)
    pending = [source for target in targets for source in values.returned(target, function)]
    for source in pending:
        run, node = source
        earlier: list[Ref] = []
        if node.op is Op.CALL:
            for target in values.targets_of(source):
                if target.code and target.code.co_flags & CO_COROUTINE:
                    return True
                earlier += values.returned(target, source)
        elif node.op in (Op.LOAD, Op.STORE, Op.EITHER, Op.AUTO_AWAIT):
            inputs = run.graph.definitions(node) if node.op is Op.LOAD else node.inputs
            earlier = [Ref(run, part) for part in inputs]
        if len(pending) < MAX_SOURCES:
            pending += [ref for ref in earlier if ref not in pending]
    return False


def _operands(run: Run, node: Node) -> list[Ref]:
    inputs = node.inputs
    if node.op is Op.BUILD:  # It is being extended with its latest part.
        inputs = [part for part in inputs if run.has_passed(part)][-1:]
    return [Ref(run, part) for part in inputs]

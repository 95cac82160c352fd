"""Finds the other references to a variable or an object that has the coroutine in it.

After `self.jobs.append(coroutine)`, the search must go backward to where `self` came from, and
sideways to the other functions that can see it, before it can go forward again.
"""

from __future__ import annotations

from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_GENERATOR
from types import CoroutineType, ModuleType
from typing import TYPE_CHECKING, Any

from . import library
from .evidence import Use
from .graph import ANY, MANY_USES, Op, Variable
from .observations import Holders, Known
from .paths import ANY_ATTRIBUTE, Item, Path, Sees, Via, as_attribute, is_iterated, is_named, item
from .runs import Ref, Run
from .values import arguments_of
from .value_types import Instance, is_class

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .facts import Facts
    from .graph import Node


def share(facts: Facts, run: Run, variable: Variable, path: Path, backward: bool = False) -> None:
    if variable.is_global or variable.name in (*run.code.co_cellvars, *run.code.co_freevars):
        facts.add(run, run.graph.summary(Op.SHARED, variable), path, backward)


def to_other_code(
    facts: Facts, run: Run, variable: Variable, path: Path, backward: bool = False
) -> None:
    if not facts.is_new(facts.key(facts.current)):
        return
    is_any_call = variable.is_global and not (run.frame or run.call or run.is_top_level)
    for other in facts.context.program.sharing(run, variable):
        if other is not run or is_any_call:
            to_every_access(facts, other, variable, path, backward)


def _share_global(facts: Facts, namespace: dict[str, Any], name: str, path: Path) -> None:
    for run in facts.context.program.using_global(namespace, name):
        to_every_access(facts, run, Variable(name, True), path)


def to_every_access(
    facts: Facts, run: Run, variable: Variable, path: Path, backward: bool = False
) -> None:
    if variable not in run.graph.accesses:
        return
    facts.add(run, run.graph.summary(Op.EVERY, variable), path, backward)
    # What the function does with the value may depend on its arguments, so find its calls too.
    if run.code.co_argcount and not (run.frame or run.call):
        if not any(type(step) is Sees for step in path):  # Callers of callers would never end.
            to_function(facts, run, (Sees(variable), *path))


def to_function(facts: Facts, run: Run, path: Path) -> None:
    """Adds a fact about the function of a run that no known call starts."""
    if run.definition:
        facts.add(*run.definition, path)
    elif run.found_in:
        namespace, name, steps = run.found_in
        if steps[-1:] != (Via.CALL,):
            _share_global(facts, namespace, name, (*steps, *path))
        elif path[0] is Via.CALL:  # a property, which calls the function by itself
            _share_global(facts, namespace, name, (*steps[:-1], *path[1:]))


def record_if_lasting(facts: Facts, place: Ref, user: Node) -> None:
    """Records that a function stores the value where it outlives the call.

    A cache, for one, must get the result, even though the caller awaits what is returned.
    """
    run, node = place
    if not (run.frame and facts.current.is_itself) or run.is_top_level:
        return
    while node.op in (Op.ATTRIBUTE, Op.ITEM):
        node = node.inputs[0]
    if node.op is Op.STORE or (
        node.op is Op.LOAD and any(each.op is Op.ENTRY for each in run.graph.definitions(node))
    ):
        facts.record(Use.CACHED, user)


def into_parameter(facts: Facts, run: Run, name: str, path: Path) -> None:
    variable = Variable(name, False)
    facts.add(run, run.graph.entry(variable), path)
    share(facts, run, variable, path)


def follow_back(facts: Facts, run: Run, node: Node, path: Path) -> None:
    values = facts.values
    if node.op is Op.SHARED:
        to_other_code(facts, run, node.detail, path, backward=True)
        return
    if node.op is Op.LOAD and len(run.graph.accesses[node.detail]) > MANY_USES:
        # One answer may serve all the lines that each set an attribute or key of their own.
        if facts.kind is CoroutineType and (wider := _widened(path)):
            if not facts.is_kept(Ref(run, node), wider):
                return
    facts.add(run, node, path)
    match node.op:
        case Op.LOAD:
            _back_to(facts, run, run.graph.definitions(node), path)
            if node.detail.is_global:
                _to_holders(facts, Ref(run, node), path)
        case Op.ENTRY:
            share(facts, run, node.detail, path, backward=True)
            _to_holders(facts, Ref(run, node), path)
            if not node.detail.is_global:
                values.link(run)
                for argument, steps in values.given_for(run, node.detail.name):
                    store(facts, argument.source, path[len(steps) :])
        case Op.STORE | Op.EVERY | Op.EITHER | Op.AWAIT | Op.AUTO_AWAIT | Op.ITERATE | Op.SUPER:
            _back_to(facts, run, node.inputs, path)
        case Op.ATTRIBUTE:
            if node.detail == "__dict__" and is_named(path):
                _back_to(facts, run, node.inputs, (as_attribute(path[0]), *path[1:]))
            _back_to(facts, run, node.inputs, (f".{node.detail}", *path))
            _to_holders(facts, Ref(run, node), path)
        case Op.ITEM | Op.NEXT:
            _back_to_collection(facts, Ref(run, node.inputs[0]), node.detail, path)
            if node.op is Op.ITEM and node.detail is not ANY:
                _to_holders(facts, Ref(run, node), path)
        case Op.BUILD if path and type(step := path[0]) is Item and len(path) > 1:
            parts = [part for part in arguments_of(run, node) if step.matches(part.key)]
            _back_to(facts, run, [part.source.node for part in parts], path[1:])
        case Op.CALL:
            _back_into_call(facts, Ref(run, node), path)


def _back_into_call(facts: Facts, call: Ref, path: Path) -> None:
    values = facts.values
    callee = Ref(call.run, call.node.inputs[0])
    if any(map(values.is_caching, values.of(callee))):
        store(facts, callee, (Via.CALL, *path))
    if len(path) > 1 and type(path[0]) is str:
        classes = [each for each in values.of(callee) if is_class(each)]
        for source in values.given_by_init(classes, call, path[0][1:]):
            store(facts, source, path[1:])
    for target in values.targets_of(call):
        flags = target.code.co_flags if target.code else 0
        if target.code is None and target.name in (*library.TAKE_ITEM, "next", "anext"):
            _back_to_collection(facts, target.argument(0), target.literal(1), path)
            _to_holders(facts, call, path)
        elif target.object is globals and path and is_named(path):
            _share_global(facts, call.run.namespace, as_attribute(path[0])[1:], path[1:])
        elif flags & (CO_GENERATOR | CO_ASYNC_GENERATOR):
            for yielded in values.returned(target, call, Op.YIELD) if is_iterated(path) else ():
                store(facts, yielded, path[1:])
        elif path or not flags & CO_COROUTINE:
            for returned in values.returned(target, call):
                store(facts, returned, path)


def _widened(path: Path) -> Path | None:
    """A path that ends with any attribute or key, if path ends with one in particular."""
    step = path[-1] if path else None
    if type(step) is Item and step.keys:
        return (*path[:-1], Item((), step.named))
    return (*path[:-1], ANY_ATTRIBUTE) if type(step) is str and step is not ANY_ATTRIBUTE else None


def _back_to(facts: Facts, run: Run, nodes: Sequence[Node], path: Path) -> None:
    for node in nodes:
        facts.add(run, node, path, backward=True)


def _back_to_collection(facts: Facts, source: Any, key: Any, path: Path) -> None:
    for named in (False, True):
        store(facts, source, (item(ANY if key is None else key, named), *path))


def store(facts: Facts, source: Any, path: Path) -> None:
    """The value of source, a Ref or a Value, has the coroutine at path."""
    if type(source) is Ref:
        facts.add(*source, path, backward=True)
    elif type(source) is Instance:
        facts.add(*source.call, path)
    else:
        _to_holders(facts, source, path)


def _to_holders(facts: Facts, source: Any, path: Path) -> None:
    for value in facts.values.of(source):
        if type(value) is not Known or not path or not facts.is_new(id(value.value), path):
            continue
        facts.values.read(Holders, value)
        if type(value.value) is ModuleType and type(path[0]) is str:
            members = vars(value.value)
            for name in list(members) if path[0] is ANY_ATTRIBUTE else [path[0][1:]]:
                _share_global(facts, members, name, path[1:])
        for run, variable, steps in facts.context.program.holding(value.value):
            to_every_access(facts, run, variable, (*steps, *path))
            share(facts, run, variable, (*steps, *path))

"""Follows an awaitable forward from the call that made it, to see if the program awaits it.

The search works on facts of the form "in this run, this node's value has the coroutine at this
path". Each fact leads to more, through the uses of its node. The search ends at a use that awaits
or schedules the coroutine, or when no fact is left.
"""

from __future__ import annotations

from functools import partial
from inspect import CO_ITERABLE_COROUTINE
from types import CoroutineType
from typing import TYPE_CHECKING, Any

from .bytecode import is_class_body
from .calls import follow_call, invoke
from .evidence import Use, is_iterable, use_of_attribute
from .facts import Context, Facts
from .graph import ANY, Op
from .paths import ANY_ITEM, Item, Path, Via, is_iterated, is_named, item
from .references import follow_back, into_parameter, record_if_lasting, share
from .returns import follow_return
from .runs import Argument, Ref, Run
from .value_types import Bound, Descriptor, Value, is_read

if TYPE_CHECKING:
    from .graph import Node

MAX_NESTING = 6  # of side questions

_OPERATORS = (Op.COMBINE, Op.COMPUTE, Op.SET_ITEM)
_METHOD_OF = {
    symbol + suffix: f"__{prefix}{name}__"
    for symbol, name in {"+": "add", "|": "or", "&": "and", "<<": "lshift", ">>": "rshift"}.items()
    for suffix, prefix in (("", ""), ("=", "i"))
}
_SPECIAL_METHODS = {
    Op.AWAIT: ("__await__",),
    Op.ITEM: ("__getitem__",),
    Op.ITERATE: ("__iter__", "__aiter__"),
    Op.NEXT: ("__next__",),
}


def finds_use(
    context: Context,
    kind: type,
    start: Ref,
    path: Path = (),
    *,
    backward: bool = False,
    as_task: bool = False,
) -> bool:
    """Whether the program wants the awaitable at path in start as it is. kind is its type.

    With backward, the other references to start count too. With as_task, only the uses count for
    which a plain function must run as a task.
    """
    facts = Facts(context, kind, as_task, partial(_is_kept, context))
    facts.add(*start, path, backward)
    while (facts.itself or facts.others) and context.facts_left > 0:
        context.facts_left -= 1
        facts.current = fact = (facts.itself or facts.others).pop()
        (follow_back if fact.backward else _follow)(facts, fact.run, fact.node, fact.path)
        if not facts.itself and facts.evidence.is_wanted():
            return True
    return False


def _is_kept(context: Context, call: Ref) -> bool:
    if call not in context.kept:
        context.kept[call] = False  # for an answer that depends on itself
        if context.nesting < MAX_NESTING:
            context.nesting += 1
            context.kept[call] = finds_use(context, CoroutineType, call)
            context.nesting -= 1
    return context.kept[call]


def _follow(facts: Facts, run: Run, node: Node, path: Path) -> None:
    if node.op is Op.STORE:
        run.graph.entry(node.detail)
        share(facts, run, node.detail, path)
        if is_class_body(run.code) and run.definition and not node.detail.is_global:
            for call, _ in run.definition.node.uses:
                facts.add(run.definition.run, call, (f".{node.detail.name}", *path))
    elif node.op is Op.LOAD and path and type(path[0]) is str:
        # An object with an `__iter__` of the program's is a collection, wherever it goes.
        members = facts.values.members(Ref(run, node), "__iter__")
        invoke(facts, Ref(run, node), [m for m in members if _is_own_method(m)], (), path)
    for user, index in node.uses:
        if index == 1 and user.op in (Op.SET_ATTRIBUTE, Op.SET_ITEM):
            record_if_lasting(facts, Ref(run, user.inputs[0]), user)
        elif user.op is Op.STORE and user.detail.is_global:
            record_if_lasting(facts, Ref(run, user), user)
        if user.op in _OPERATORS and _as_method(facts, Ref(run, user), index, path):
            continue
        if user.op is Op.CALL:
            follow_call(facts, Ref(run, user), index, path)
        elif user.op in (Op.RETURN, Op.YIELD):
            follow_return(facts, run, user, path)
        elif not _move(facts, run, user, index, path):
            if path:
                _take_out(facts, run, user, path[0], path[1:])
            else:
                _use_itself(facts, run, user)


def _as_method(facts: Facts, operation: Ref, index: int, path: Path) -> bool:
    """Follows an operator that one of the program's classes defines. Returns whether it is one."""
    run, node = operation
    if index == 0 and (not path or type(path[0]) is not str):
        return False
    name = "__setitem__" if node.op is Op.SET_ITEM else _METHOD_OF.get(node.detail)
    members = facts.values.members(Ref(run, node.inputs[0]), name) if name else []
    members = [m for m in members if _is_own_method(m)]
    if members and index == 0:
        invoke(facts, operation, members, (), path)
    elif members:
        source = Ref(run, node.inputs[1])
        position = int(node.op is Op.SET_ITEM)  # after the key
        invoke(facts, operation, members, [Argument(position, source=source, path=path)])
    return bool(members)


def _is_own_method(member: Value) -> bool:
    return type(member) is Bound and is_read(member.function)


def _move(facts: Facts, run: Run, user: Node, index: int, path: Path) -> bool:
    """Follows the operations that treat all values alike. Returns whether user is one."""
    match user.op:
        case Op.LOAD | Op.STORE | Op.EITHER | Op.SUPER:
            facts.add(run, user, path)
        case Op.AUTO_AWAIT:
            if path[:1] == (Via.AWAIT,) and (user.detail or not facts.is_kept(Ref(run, user))):
                facts.add(run, user, path[1:])
            elif path or not user.detail:
                facts.add(run, user, path)
        case Op.BUILD:
            if (inner := _in_collection(user, index, path)) is not None:
                facts.add(run, user, inner)
        case Op.SET_ATTRIBUTE if index == 1:
            facts.add(run, user.inputs[0], (f".{user.detail}", *path), backward=True)
        case Op.SET_ITEM if index == 1:
            kinds = facts.values.kinds(Ref(run, user.inputs[0]))
            named = type(user.detail) is str or not any(issubclass(k, list) for k in kinds)
            for each in (named,) if kinds or type(user.detail) is str else (True, False):
                facts.add(run, user.inputs[0], (item(user.detail, each), *path), backward=True)
        case Op.FUNCTION:
            _as_default(facts, facts.context.program.nested(run, user), path)
        case _:
            return False
    return True


def _as_default(facts: Facts, run: Run, path: Path) -> None:
    if path and type(step := path[0]) is Item:
        key = step.keys[-1] if step.keys else ANY
        if type(key) is int:
            key += run.code.co_argcount
        for name, _ in run.parameters_for(Argument(key, step.named)):
            into_parameter(facts, run, name, path[1:])


def _use_itself(facts: Facts, run: Run, user: Node) -> None:
    kind, code = facts.kind, run.code
    match user.op:
        case Op.AWAIT:
            is_timed = "timeout" in code.co_names or "timeout_at" in code.co_names
            facts.record(Use.SCHEDULED if is_timed and not run.frame else Use.AWAITED, user)
        case Op.ATTRIBUTE:
            facts.record(use_of_attribute(kind, user), user)
        case Op.ITERATE | Op.YIELD_FROM:
            is_await = code.co_flags & CO_ITERABLE_COROUTINE or code.co_name == "__await__"
            is_own = is_iterable(kind) or (is_await and _is_delegated(user))
            facts.record(Use.AWAITED if is_own else Use.NEEDS_RESULT, user)
        case Op.LOOK:
            facts.record(Use.LOOKED_AT, user)
        case _:
            facts.record(Use.NEEDS_RESULT, user)


def _take_out(facts: Facts, run: Run, user: Node, step: Any, rest: Path) -> None:
    """Follows a use of a value that has the coroutine somewhere inside it."""
    path = (step, *rest)
    if type(step) is str and user.op in _SPECIAL_METHODS:
        for name in _SPECIAL_METHODS[user.op]:
            members = facts.values.members(Ref(run, user.inputs[0]), name)
            invoke(facts, Ref(run, user), members, (), path)
    match user.op:
        case Op.AWAIT:
            facts.add(run, user, rest if step in (Via.AWAIT, Via.FUTURE) else path)
        case Op.ATTRIBUTE:
            _attribute(facts, run, user, path)
        case Op.ITEM if type(step) is Item and step.matches(user.detail):
            if step.named or not _is_key(facts, Ref(run, user.inputs[0])):
                facts.add(run, user, rest)
        case Op.ITERATE if is_iterated(path):
            facts.add(run, user, path)
        case Op.NEXT if is_iterated(path):
            facts.add(run, user, rest)
        case Op.ITERATE if step is Via.FINAL:
            facts.add(run, user, path)
        case Op.YIELD_FROM if step is Via.FINAL:
            facts.add(run, user, rest)
        case Op.YIELD_FROM if is_iterated(path):
            follow_return(facts, run, user, rest)
        case Op.COMBINE if type(step) is Item and not _is_cut_off(step, user):
            facts.add(run, user, (step if step.named else ANY_ITEM, *rest))
            if user.detail in ("+=", "|="):
                facts.add(run, user.inputs[0], (step if step.named else ANY_ITEM, *rest), True)


def _is_key(facts: Facts, collection: Ref) -> bool:
    """Whether an item that iterating gives is the key of a dict, which indexing does not give."""
    kinds = facts.values.kinds(collection)
    return collection.node.op is not Op.ITERATE and bool(kinds) and all(k is dict for k in kinds)


def _is_cut_off(step: Item, combine: Node) -> bool:
    """Whether an item comes before the start of a slice, as in `label, *jobs = args`."""
    start, index = combine.detail, step.keys[0] if step.keys else None
    return type(start) is int and type(index) is int and 0 <= index < start


def _attribute(facts: Facts, run: Run, user: Node, path: Path) -> None:
    if path[0] == f".{user.detail}":
        facts.add(run, user, path[1:])
    elif path[0] is not Via.CALL:
        for member in facts.values.members(Ref(run, user.inputs[0]), user.detail):
            if type(member) is Descriptor:
                invoke(facts, Ref(run, user), member.functions, (), path)
            elif type(member) is Bound:
                facts.add(run, user, (Via.SELF, *path))


def _is_delegated(node: Node) -> bool:
    return node.op is Op.YIELD_FROM or any(user.op is Op.YIELD_FROM for user, _ in node.uses)


def _in_collection(build: Node, index: int, path: Path) -> Path | None:
    """Where a collection has the coroutine that one of its parts has at path."""
    entries = build.detail
    key, named, spread = entries[index]
    if spread:
        if named:
            return path if is_named(path) else None
        return (ANY_ITEM, *path[1:]) if is_iterated(path) else None
    if named or key is ANY:
        return (item(key, named), *path)
    is_whole = entries[-1].key is not ANY and not entries[-1].spread
    return (Item((key, key - len(entries))) if is_whole else ANY_ITEM, *path)

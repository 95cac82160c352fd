"""Follows an awaitable forward from the call that made it, to see if the program awaits it.

The search works on facts of the form "in this run, this node's value has the coroutine at this
path". Each fact leads to more, through the uses of its node. The search ends at a use that awaits
or schedules the coroutine, or when no fact is left. Either way it records the outcome of its facts,
so that no later search has to follow them again.
"""

from __future__ import annotations

from inspect import CO_ITERABLE_COROUTINE
from types import CoroutineType
from typing import TYPE_CHECKING, Any

from .bytecode import is_class_body
from .calls import follow_call, invoke
from .evidence import Fact, Use, is_iterable, use_of_attribute, use_of_operator
from .facts import Context, Facts, SideQuestionError
from .graph import ANY, MANY_USES, Op
from .paths import (
    ANY_ATTRIBUTE,
    ANY_ITEM,
    ANY_VALUE,
    COMPUTED_ATTRIBUTE,
    DROPPED,
    Item,
    Path,
    Via,
    as_item,
    is_attribute,
    is_iterated,
    is_named,
    item,
)
from .references import follow_back, into_parameter, record_if_lasting, share, to_other_code
from .returns import follow_return
from .runs import Argument, Ref, Run
from .value_types import Bound, Descriptor, Method, Value, is_read

if TYPE_CHECKING:
    from .graph import Node

_OPERATORS = (Op.COMBINE, Op.COMPUTE, Op.SET_ITEM)
_NAME_OF = dict[str, str](
    zip(
        "+ - * @ / // ** | & ^ << >>".split(),
        "add sub mul matmul truediv floordiv pow or and xor lshift rshift".split(),
        strict=True,
    )
)
# An object with such a method of the program's is a collection or an awaitable, wherever it goes.
# The steps lead from the object to the method's result.
_PROTOCOLS: dict[str, Path] = {"__iter__": (), "__getitem__": (ANY_VALUE,), "__await__": DROPPED}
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
    keeps_order: bool = False,
) -> bool:
    """Whether the program wants the awaitable at path in start as it is. kind is its type.

    With backward, the other references to start count too. With as_task, only the uses count for
    which a plain function must run as a task. With keeps_order, a plain function that makes another
    call before it returns the awaitable gets the result.
    """
    searches = [Facts(context, start, path, kind, as_task)]  # Each waits for the next one's answer.
    searches[0].evidence.keeps_order = keeps_order
    searches[0].add(*start, path, backward)
    while True:
        facts = searches[-1]
        try:
            is_found = _search(facts)
        except SideQuestionError as question:
            (facts.itself if facts.current.is_itself else facts.others).append(facts.current)
            value, inner = question.args
            searches.append(side := Facts(context, value, inner, CoroutineType))
            side.add(value.run, value.node, inner, backward=bool(inner))
            context.outcomes[side.key_of_answer] = False  # for an answer that depends on itself
            continue
        searches.pop()
        if not searches:
            context.objections = facts.evidence.objections
            return is_found
        context.outcomes[facts.key_of_answer] = is_found


def _search(facts: Facts) -> bool:
    """Follows facts until the answer is known. After a side question, it can be called again."""
    context, evidence = facts.context, facts.evidence
    while facts.itself or facts.others:
        if context.facts_left <= 0:
            return False
        facts.current = fact = (facts.itself or facts.others).pop()
        outcome = context.outcome(key := facts.key(fact))
        if outcome and not (evidence.reads or facts.spared or fact.objection):
            return _found(facts, fact)
        if outcome is not False or (fact.is_itself and evidence.is_reached):
            facts.followed.append(key)
            (follow_back if fact.backward else _follow)(facts, fact.run, fact.node, fact.path)
        elif fact.is_itself:
            facts.spared.append(fact)
        if evidence.is_reached:
            facts.itself += facts.spared
            facts.spared.clear()
            if not facts.itself and (deciding := evidence.deciding_fact()):
                return _found(facts, deciding)
        if fact.is_itself and not facts.itself:
            # The last in the code goes first, so that side questions can use each other's outcomes.
            facts.others.sort(key=lambda each: each.node.offset)
    if not evidence.is_reached:
        context.outcomes |= dict.fromkeys(facts.followed, False)
    return False


def _found(facts: Facts, fact: Fact | None) -> bool:
    """Records the route to a use, but for its start, where other uses may overrule it."""
    while fact and not fact.is_itself:
        facts.context.outcomes[facts.key(fact)] = True
        fact = fact.parent
    return True


def _uses(run: Run, node: Node, path: Path) -> list[tuple[Node, int]]:
    """The uses of a node, without the loads that only take or set some other attribute or key."""
    step = path[0] if path and len(node.uses) > MANY_USES else None
    keys = (step[1:],) if type(step) is str else step.keys if type(step) is Item else ()
    if not keys or step in (ANY_ATTRIBUTE, COMPUTED_ATTRIBUTE):
        return node.uses
    is_field = type(step) is str
    if (node, is_field) not in run.graph.keyed_uses:
        run.graph.keyed_uses[node, is_field] = _sort_uses(run, node, is_field)
    uses = run.graph.keyed_uses[node, is_field]
    return [use for key in (ANY, *keys) for use in uses.get(key, ())]


def _sort_uses(run: Run, node: Node, is_field: bool) -> dict[Any, list[tuple[Node, int]]]:
    get, put = (Op.ATTRIBUTE, Op.SET_ATTRIBUTE) if is_field else (Op.ITEM, Op.SET_ITEM)
    fields = {each.detail for each in run.graph.all(put)}  # Other attributes may be methods.
    uses = {ANY: node.uses[:1]}
    for use in node.uses[1:]:
        key = ANY
        if use[0].op is Op.LOAD and len(use[0].uses) == 1:
            user, index = use[0].uses[0]
            if user.op is put and index == 0:
                continue
            if user.op is get and user.detail in fields:
                key = user.detail
        uses.setdefault(key, []).append(use)
    return uses


def _follow(facts: Facts, run: Run, node: Node, path: Path) -> None:
    if node.op is Op.SHARED:
        to_other_code(facts, run, node.detail, path)
    elif node.op is Op.STORE:
        run.graph.entry(node.detail)
        share(facts, run, node.detail, path)
        if is_class_body(run.code) and not node.detail.is_global:
            for call in _class_makers(facts, run):
                facts.add(*call, (f".{node.detail.name}", *path))
    elif node.op in (Op.LOAD, Op.AUTO_AWAIT) and path and type(path[0]) is str:
        for name, steps in _PROTOCOLS.items():
            if name == run.code.co_name and run.call:  # Or each load of `self` would call it anew.
                continue
            members = facts.values.members(Ref(run, node), name)
            invoke(
                facts, Ref(run, node), [m for m in members if _is_own_method(m)], (), path, steps
            )
    for user, index in _uses(run, node, path):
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


def _class_makers(facts: Facts, body: Run) -> list[Ref]:
    """The calls that make a class from its body."""
    if body.definition:
        return [Ref(body.definition.run, call) for call, _ in body.definition.node.uses]
    outer = body.outer(facts.context.observations)
    return [Ref(outer, outer.current)] if outer and outer.current else []


def _method_names(operation: Node) -> list[str]:
    """The methods that an operation may call: those of its first operand, then a reflected one."""
    if operation.op in (Op.ITEM, Op.SET_ITEM):
        return ["__getitem__" if operation.op is Op.ITEM else "__setitem__"]
    name = (
        _NAME_OF.get(operation.detail.removesuffix("=")) if type(operation.detail) is str else None
    )
    if name is None:
        return ["__getitem__"] if operation.op is Op.COMBINE else []  # a slice
    return [f"__i{name}__"] * operation.detail.endswith("=") + [f"__{name}__", f"__r{name}__"]


def _as_method(facts: Facts, operation: Ref, index: int, path: Path) -> bool:
    """Follows an operator that one of the program's classes defines. Returns whether it is one."""
    run, node = operation
    for name in _method_names(node):
        owner = int(name.removeprefix("__r").removesuffix("__") in _NAME_OF.values())
        if index == owner and (not path or type(path[0]) is not str):
            continue
        receiver = Ref(run, node.inputs[owner])
        members = [m for m in facts.values.members(receiver, name) if _is_own_method(m)]
        if members and index == owner:
            invoke(facts, operation, members, (), path)
        elif members:
            position = int(node.op is Op.SET_ITEM)  # after the key
            argument = Argument(position, source=Ref(run, node.inputs[index]), path=path)
            invoke(facts, operation, members, [argument])
        if members:
            return True
    return False


def _is_own_method(member: Value) -> bool:
    return type(member) is Bound and is_read(member.function)


def _move(facts: Facts, run: Run, user: Node, index: int, path: Path) -> bool:
    """Follows the operations that treat all values alike. Returns whether user is one."""
    match user.op:
        case Op.LOAD | Op.STORE | Op.EITHER | Op.SUPER:
            facts.add(run, user, path)
        case Op.AUTO_AWAIT:
            if path[:1] == (Via.AWAIT,) and (user.detail or not facts.is_kept(Ref(run, user))):
                # Where that call's coroutine is not wanted, no other is either.
                if path[1:] or facts.kind is not CoroutineType:
                    facts.add(run, user, path[1:])
            elif path or not user.detail:
                facts.add(run, user, path)
        case Op.FIELD:
            names = facts.values.match_names(Ref(run, user.inputs[1]), user.detail)
            if any(is_attribute(path, name) for name in names):
                facts.add(run, user, path[1:])
            elif not names:  # It is the subject itself, as in `case list(jobs)`.
                facts.add(run, user, path)
        case Op.BUILD:
            if (inner := _in_collection(user, index, path)) is not None:
                facts.add(run, user, inner)
        case Op.SET_ATTRIBUTE if index == 1:
            facts.add(run, user.inputs[0], (f".{user.detail}", *path), backward=True)
            if setters := facts.values.setters(Ref(run, user.inputs[0]), user.detail):
                invoke(facts, Ref(run, user), setters, [Argument(0, path=path)])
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
            is_watched = not run.frame and (run.is_timed or user.block.is_tried())
            facts.record(Use.SCHEDULED if is_watched else Use.AWAITED, user)
        case Op.ATTRIBUTE:
            facts.record(use_of_attribute(kind, user, run.graph), user)
        case Op.ITERATE | Op.YIELD_FROM:
            is_await = code.co_flags & CO_ITERABLE_COROUTINE or code.co_name == "__await__"
            is_own = is_iterable(kind) or (is_await and _is_delegated(user))
            facts.record(Use.AWAITED if is_own else Use.NEEDS_RESULT, user)
        case Op.LOOK:
            facts.record(Use.SHOWN if user.detail else Use.LOOKED_AT, user)
        case Op.COMBINE | Op.COMPUTE | Op.ITEM:
            facts.record(use_of_operator(kind, *_method_names(user)), user)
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
        case Op.COMPUTE if user.detail in ("-", "&", "^") and is_iterated(path):  # of sets
            facts.add(run, user, path)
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
    if is_attribute(path, user.detail):
        if path[0] != COMPUTED_ATTRIBUTE or not facts.context.program.assigns(user.detail):
            facts.add(run, user, path[1:])
    elif user.detail == "__dict__" and type(path[0]) is str:
        facts.add(run, user, (as_item(path[0]), *path[1:]))
    if path[0] not in (Via.CALL, f".{user.detail}"):
        owner = Ref(run, user.inputs[0])
        members = facts.values.members(owner, user.detail)
        if members == [Bound(Method(user.detail, is_guess=True), owner)]:  # It has no such member.
            fallbacks = filter(_is_own_method, facts.values.members(owner, "__getattr__"))
            invoke(facts, Ref(run, user), list(fallbacks), (), path)
        for member in members:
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

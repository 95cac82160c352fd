"""Follows the coroutine into a call: of the program's own function, a scheduler or a library's."""

from __future__ import annotations

from types import AsyncGeneratorType, GeneratorType
from typing import TYPE_CHECKING

from .. import schedulers
from . import library
from .evidence import Use, is_context_manager, is_iterable, use_of_operator
from .graph import ANY, Op
from .observations import UNLISTED, Identity, Known
from .paths import DROPPED, Item, Path, Sees, Via, is_iterated, item
from .references import into_parameter, record_if_lasting, store, to_every_access
from .runs import Argument, Ref, Run
from .value_types import Method, Target, Value, is_callback, is_class
from .values import arguments_of

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .facts import Facts

_GENERATORS = {GeneratorType: "gi_frame", AsyncGeneratorType: "ag_frame"}


def follow_call(facts: Facts, call: Ref, index: int, path: Path) -> None:
    run, node = call
    if index == 0 and not path:
        facts.record(use_of_operator(facts.kind, "__call__"), node)
        return
    if index == 0 and path[0] in (".__call__", ".__init__"):
        path = path[1:] or path
    if index == 0 and path[0] is Via.CALL:
        facts.add(run, node, path[1:])
        return
    callees, arguments = facts.values.of(Ref(run, node.inputs[0])), arguments_of(run, node)
    if index > 0:
        if carrier := _carrier(arguments[index - 1], path):
            invoke(facts, call, callees, [*arguments, carrier])
        elif not path:
            facts.record(Use.NEEDS_RESULT, node)
    elif path[0] is Via.SELF:
        invoke(facts, call, callees, arguments, path[1:])
    elif type(path[0]) is Sees:
        invoke(facts, call, callees, arguments, path)
    elif type(path[0]) is str:  # a callable object, or a class whose instances will have it
        if not callees or any(map(is_class, callees)):
            facts.add(run, node, path)
        invoke(facts, call, callees, arguments, path)


def invoke(
    facts: Facts,
    call: Ref,
    callees: list[Value],
    arguments: Sequence[Argument],
    receiver_path: Path | None = None,
    steps: Path = (),
) -> None:
    """Follows the argument that has a path. The result is at steps in the value of call."""
    if receiver_path and type(sees := receiver_path[0]) is Sees:
        for target in facts.values.targets(callees, arguments, call):
            if run := facts.values.run_of(target, call, steps):
                to_every_access(facts, run, sees.variable, receiver_path[1:])
        return
    targets = list(facts.values.targets(callees, arguments, call, receiver_path))
    if not targets and not facts.current.path:
        facts.record(Use.LOOKED_AT, call.node)
    for target in targets:
        for carrier in target.arguments:
            if carrier.path is None:
                continue
            if scheduler := _scheduler(target):
                _schedule(facts, call, scheduler, target, carrier, steps)
            elif target.name == "enter_async_context" and not carrier.path and carrier.key:
                _library(facts, call, target, carrier, steps)
            elif run := facts.values.run_of(target, call, steps):
                for name, inner in run.parameters_for(carrier):
                    into_parameter(facts, run, name, (*inner, *carrier.path))
            elif not target.is_followed:
                _library(facts, call, target, carrier, steps)


def _schedule(
    facts: Facts,
    call: Ref,
    scheduler: schedulers.Scheduler,
    target: Target,
    carrier: Argument,
    steps: Path,
) -> None:
    path = carrier.path or ()
    if not scheduler.takes(None if carrier.key is ANY else carrier.key):
        return
    is_in_list = bool(path) and all(type(step) is Item for step in path)
    use = Use.SCHEDULED if scheduler.is_concurrent else Use.AWAITED
    if target.object is schedulers.noawait:
        if is_in_list or not path:
            facts.record(Use.AWAITED, call.node)
    elif scheduler.takes_collection:
        if is_in_list and len(path) == 1:
            facts.record(use, call.node)
        elif path[1:2] == (Via.AWAIT,):
            facts.add(*call, (*steps, *path))
    elif not path:
        facts.record(use, call.node)
    elif is_in_list and len(path) == 1 and scheduler.position is None:
        if sum(not argument.named for argument in target.arguments) == 2 and carrier.key == 0:
            facts.record(Use.AWAITED, call.node)  # A `*` is missing: let `gather` say so.
    elif path[0] in (Via.AWAIT, Via.FUTURE):
        gives = {"task": (Via.FUTURE,), "awaitable": (Via.AWAIT,), "result": ()}[scheduler.gives]
        position = (item(carrier.key),) if scheduler.position is None else ()
        facts.add(*call, (*steps, *gives, *position, *path[1:]))
    elif type(path[0]) is str:  # an awaitable object that wraps the coroutine
        members = facts.values.members(target.argument(carrier.key), "__await__")
        invoke(facts, call, members, (), path, DROPPED)


def _library(facts: Facts, call: Ref, target: Target, carrier: Argument, steps: Path) -> None:
    name = target.name
    is_method = target.is_method or type(target.function) is Method
    callbacks = library.METHOD_CALLBACKS if is_method else library.FUNCTION_CALLBACKS
    if _calls_later(facts, call, target, carrier, steps):
        return
    if callback := callbacks.get(name):
        _call_back(facts, call, callback, target, carrier, steps)
        if name not in ("accumulate", "iter"):  # These pass items on, too.
            return
    if _drives_generator(facts, call, target, carrier):
        return
    if is_method:
        kinds = facts.values.kinds(target.argument(0))
        effects = list(library.of_method(name, kinds, carrier, target.literal(1)))
    elif target.object is None or library.needs_results(target.object, carrier, target.arguments):
        effects = []
    else:
        effects = list(library.of_function(target.object, carrier, target.literal(1)))
    for effect in effects:
        if type(effect) is library.Result:
            facts.add(*call, (*steps, *effect.path))
        else:
            store(facts, owner := target.argument(0), effect.path)
            if type(owner) is Ref:
                record_if_lasting(facts, owner, call.node)
    if not effects and (callback := _guess_callback(facts, target, carrier)):
        _call_back(facts, call, callback, target, carrier, steps)
    if carrier.path or effects or name in library.NEUTRAL:
        return
    if name == "wait" and getattr(target.object, "__module__", "") == "execbot":
        facts.record(Use.AWAITED, call.node)
    elif name == "enter_async_context" and is_context_manager(facts.kind):
        facts.record(Use.AWAITED, call.node)
    elif name in ("aiter", "anext") and is_iterable(facts.kind):
        facts.record(Use.AWAITED, call.node)
    else:
        use = Use.SHOWN if name in library.SHOWING else Use.LOOKED_AT
        facts.record(Use.TESTED if name in library.TESTS else use, call.node)


def _guess_callback(facts: Facts, target: Target, carrier: Argument) -> library.Callback | None:
    """A library that gets a function, and arguments after it, is taken to call it with them."""
    if type(carrier.key) is not int:
        return None
    for index in range(target.is_method, carrier.key + bool(carrier.path)):
        if any(map(is_callback, facts.values.of(target.argument(index)))):
            return library.Callback(index)
    return None


def _calls_later(facts: Facts, call: Ref, target: Target, carrier: Argument, steps: Path) -> bool:
    """Follows a value into a thread, a timer or a `methodcaller`. Returns whether it is one."""
    values, name, path = facts.values, target.name, carrier.path or ()
    if name in library.PACKED_CALLBACKS:
        function, *packs = library.PACKED_CALLBACKS[name]
        functions = values.of(target.named(*function))
        spreads = (Argument(0, spread=True), Argument(ANY, named=True, spread=True))
        passed = [a._replace(source=target.named(*p)) for a, p in zip(spreads, packs, strict=True)]
        for pack, spread in zip(packs, spreads, strict=True):
            if carrier.key in pack and (inner := _carrier(spread, path)):
                invoke(facts, call, functions, [*passed, inner], None, DROPPED)
        if carrier.key in function and path:
            invoke(facts, call, functions, passed, path[path[0] is Via.SELF :], DROPPED)
    elif name == "start" and carrier.key == 0 and path:
        invoke(facts, call, values.members(target.argument(0), "run"), (), path, DROPPED)
    elif name == "methodcaller" and not target.is_method:
        methods = values.members(None, str(target.literal(0)))
        invoke(facts, call, methods, [carrier.shifted(-1)], None, (*steps, Via.CALL))
    else:
        return False
    return True


def _drives_generator(facts: Facts, call: Ref, target: Target, carrier: Argument) -> bool:
    """Follows a value that is sent to a generator, or that ends one. Returns whether it is one."""
    path = carrier.path or ()
    if target.name in ("next", "send", "__next__") and path[:1] == (Via.FINAL,):
        for node in call.run.graph.all(Op.ATTRIBUTE):
            if node.detail == "value":  # of the StopIteration
                facts.add(call.run, node, path[1:])
        return True
    if target.name not in ("send", "asend") or carrier.key != 1:
        return False
    values = facts.values.of(target.argument(0))
    generators = [v for v in values if type(v) is Known and type(v.value) in _GENERATORS]
    for generator in generators:
        facts.values.read(Identity, generator)
        if frame := getattr(generator.value, _GENERATORS[type(generator.value)]):
            run = facts.context.generators.setdefault(frame, Run.of_frame(Known(frame, UNLISTED)))
            for node in run.graph.all(Op.YIELD):
                facts.add(run, node, path)
    return bool(generators)


def _call_back(
    facts: Facts,
    call: Ref,
    callback: library.Callback,
    target: Target,
    carrier: Argument,
    steps: Path,
) -> None:
    first, path = callback.function + 1, carrier.path or ()
    steps = (*steps, *(callback.steps if callback.steps is not None else DROPPED))
    functions = facts.values.of(target.argument(callback.function))
    passed = [
        a.shifted(-first) for a in target.arguments if a.named or a.key is ANY or a.key >= first
    ]
    if callback.items:
        item_of = carrier.shifted(-first)._replace(path=path[1:])
        passed = [item_of] if is_iterated(path) and carrier.key != callback.function else []
    if callback.items == "starred":
        passed = [a for _ in passed if (a := _carrier(Argument(0, spread=True), path[1:]))]
    elif callback.items == "anywhere":
        passed = [a._replace(key=ANY) for a in passed]
    if carrier.named or carrier.key != callback.function:
        invoke(facts, call, functions, passed, None, steps)
    elif path[:1] == (Via.CALL,):
        facts.add(*call, (*steps, *path[1:]))
    elif path:
        invoke(facts, call, functions, passed, path[1:] if path[0] is Via.SELF else path, steps)


def _carrier(argument: Argument, path: Path) -> Argument | None:
    """The argument that has the coroutine, once `*` and `**` are expanded."""
    if not argument.spread:
        return Argument(argument.key, argument.named, path=path)
    if not path or type(step := path[0]) is not Item or step.named != argument.named:
        return None
    key = step.keys[0] if step.keys else ANY
    if not argument.named:
        is_known = type(key) is int and key >= 0 and argument.key is not ANY
        key = argument.key + key if is_known else ANY
    return Argument(key, argument.named, path=path[1:])


def _scheduler(target: Target) -> schedulers.Scheduler | None:
    if type(target.function) is Method:
        return schedulers.METHODS.get(target.function.name) if target.function.is_guess else None
    return schedulers.identify(target.object)

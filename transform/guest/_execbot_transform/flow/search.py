"""Follows an awaitable forward from the call that made it, to see if the program awaits it.

The search works on facts of the form "in this run, this node's value has the coroutine at this
path". Each fact leads to more, through the uses of its node. The search ends at a use that awaits
or schedules the coroutine, or when no fact is left. `verdict` weighs what was found.
"""

from __future__ import annotations

from inspect import CO_COROUTINE, CO_ITERABLE_COROUTINE
from types import CoroutineType
from typing import TYPE_CHECKING, Any

from .. import schedulers
from . import library
from .bytecode import is_class_body
from .evidence import Evidence, Fact, Use, is_context_manager, is_iterable, use_of_attribute
from .graph import ANY, Op, Variable
from .observations import Identity, Known, Observations
from .paths import ANY_ITEM, MAX_LENGTH, Item, Path, Sees, Via, is_iterated, is_named, item
from .program import Program
from .runs import Argument, Ref, Run
from .values import Bound, Collection, Descriptor, Instance, Method, Target, Value, Values, arguments_of

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from types import FrameType

    from .graph import Node

MAX_FACTS = 20_000  # After these the search gives up, and the value is awaited.
MAX_SOURCES = 100
MAX_NESTING = 6

_AWAITED_METHODS = frozenset({"__aenter__", "__aexit__", "__anext__"})


class Context:
    """What is shared by a search and by those that it starts for side questions."""

    def __init__(self, frame: FrameType) -> None:
        self.observations = Observations()
        self.origin = Run.of_frame(Known(frame, 0))
        self.program = Program(self.origin, self.observations)
        self.values = Values(self.observations, self.program)
        self.facts_left = MAX_FACTS
        self.nesting = 0
        self.is_kept: dict[Ref, bool] = {}
        # Answers "is it kept if it is put into this variable?" for the origin, from a cache.
        self.ask_about_variable: Callable[[Node, Path], bool] | None = None


class Search:
    """One question about an awaitable of the type `kind`.

    With `as_task`, only uses count for which a plain function must run as a task.
    """

    def __init__(self, context: Context, kind: type, as_task: bool = False) -> None:
        self._context = context
        self._values = context.values
        self._kind = kind
        self._evidence = Evidence(context.origin, as_task)
        self._seen: set[tuple[Run, Node, Path, bool]] = set()
        self._itself: list[Fact] = []  # facts about values that are surely the coroutine itself
        self._others: list[Fact] = []
        self._fact: Any = None  # the one being followed

    def finds_use(self, start: Ref, path: Path = (), backward: bool = False) -> bool:
        """Whether the program wants it unawaited. With backward, other references count too."""
        self._add(*start, path, backward)
        context = self._context
        while (self._itself or self._others) and context.facts_left > 0:
            context.facts_left -= 1
            self._fact = fact = (self._itself or self._others).pop()
            if fact.backward:
                self._follow_back(fact.run, fact.node, fact.path)
            else:
                self._follow(fact.run, fact.node, fact.path)
            if not self._itself and self._evidence.is_wanted():
                return True
        return False

    def _add(self, run: Run, node: Node, path: Path, backward: bool = False) -> None:
        key = (run, node, path, backward)
        if len(path) <= MAX_LENGTH and key not in self._seen:
            self._seen.add(key)
            fact = Fact(run, node, path, backward, self._fact)
            (self._itself if fact.is_itself else self._others).append(fact)

    def _record(self, use: Use, user: Node) -> None:
        self._evidence.add(use, self._fact, user)

    # Forward: from a value to its uses.

    def _follow(self, run: Run, node: Node, path: Path) -> None:
        if node.op is Op.STORE:
            run.graph.entry(node.detail)
            self._share(run, node.detail, path)
            if is_class_body(run.code) and run.definition and not node.detail.is_global:
                for call, _ in run.definition.node.uses:
                    self._add(run.definition.run, call, (f".{node.detail.name}", *path))
        for user, index in node.uses:
            if user.op is Op.CALL:
                self._call(Ref(run, user), index, path)
            elif user.op in (Op.RETURN, Op.YIELD):
                self._leave(run, user, path)
            elif not self._move(run, user, index, path):
                if path:
                    self._take_out(run, user, path[0], path[1:])
                else:
                    self._use_itself(run, user)

    def _move(self, run: Run, user: Node, index: int, path: Path) -> bool:
        """Follows the operations that treat all values alike. Returns whether user is one."""
        match user.op:
            case Op.LOAD | Op.STORE | Op.EITHER | Op.SUPER:
                self._add(run, user, path)
            case Op.AUTO_AWAIT:
                if path[:1] == (Via.AWAIT,) and (user.detail or not self._is_kept(Ref(run, user))):
                    self._add(run, user, path[1:])
                elif path or not user.detail:
                    self._add(run, user, path)
            case Op.BUILD:
                if (inner := _in_collection(user, index, path)) is not None:
                    self._add(run, user, inner)
            case Op.SET_ATTRIBUTE if index == 1:
                self._add(run, user.inputs[0], (f".{user.detail}", *path), backward=True)
            case Op.SET_ITEM if index == 1:
                kinds = self._kinds(Ref(run, user.inputs[0]))
                named = type(user.detail) is str or not any(issubclass(k, list) for k in kinds)
                for each in (named,) if kinds or type(user.detail) is str else (True, False):
                    self._add(run, user.inputs[0], (item(user.detail, each), *path), backward=True)
            case Op.FUNCTION:
                self._as_default(run.nested(user), path)
            case _:
                return False
        return True

    def _as_default(self, run: Run, path: Path) -> None:
        if path and type(step := path[0]) is Item:
            key = step.keys[-1] if step.keys else ANY
            if type(key) is int:
                key += run.code.co_argcount
            for name, _ in run.parameters_for(Argument(key, step.named)):
                self._into_parameter(run, name, path[1:])

    def _use_itself(self, run: Run, user: Node) -> None:
        kind, code = self._kind, run.code
        match user.op:
            case Op.AWAIT:
                is_timed = "timeout" in code.co_names or "timeout_at" in code.co_names
                self._record(Use.SCHEDULED if is_timed and not run.frame else Use.AWAITED, user)
            case Op.ATTRIBUTE:
                self._record(use_of_attribute(kind, user), user)
            case Op.ITERATE | Op.YIELD_FROM:
                is_await = code.co_flags & CO_ITERABLE_COROUTINE or code.co_name == "__await__"
                is_own = is_iterable(kind) or (is_await and _is_delegated(user))
                self._record(Use.AWAITED if is_own else Use.NEEDS_RESULT, user)
            case Op.LOOK:
                self._record(Use.LOOKED_AT, user)
            case _:
                self._record(Use.NEEDS_RESULT, user)

    def _take_out(self, run: Run, user: Node, step: Any, rest: Path) -> None:
        """Follows a use of a value that has the coroutine somewhere inside it."""
        path = (step, *rest)
        if type(step) is str and user.op in _SPECIAL_METHODS:
            for name in _SPECIAL_METHODS[user.op]:
                members = self._values.members(Ref(run, user.inputs[0]), name)
                self._invoke(Ref(run, user), members, (), path)
        match user.op:
            case Op.AWAIT:
                self._add(run, user, rest if step in (Via.AWAIT, Via.FUTURE) else path)
            case Op.ATTRIBUTE:
                self._attribute(run, user, path)
            case Op.ITEM if type(step) is Item and step.matches(user.detail):
                self._add(run, user, rest)
            case Op.ITERATE if is_iterated(path):
                self._add(run, user, path)
            case Op.NEXT if is_iterated(path):
                self._add(run, user, rest)
            case Op.YIELD_FROM if is_iterated(path):
                self._leave(run, user, rest)
            case Op.COMBINE if type(step) is Item:
                self._add(run, user, (step if step.named else ANY_ITEM, *rest))
                if user.detail in ("+=", "|="):
                    self._add(run, user.inputs[0], (step if step.named else ANY_ITEM, *rest), True)

    def _attribute(self, run: Run, user: Node, path: Path) -> None:
        if path[0] == f".{user.detail}":
            self._add(run, user, path[1:])
        elif type(path[0]) is str or user.detail in library.METHODS or path[0] is not Via.CALL:
            for member in self._values.members(Ref(run, user.inputs[0]), user.detail):
                if type(member) is Descriptor:
                    self._invoke(Ref(run, user), member.functions, (), path)
                elif type(member) is Bound:
                    self._add(run, user, (Via.SELF, *path))

    def _is_kept(self, call: Ref) -> bool:
        """The side question: will the coroutine of another call be left unawaited?"""
        context = self._context
        if call not in context.is_kept:
            context.is_kept[call] = False
            if context.nesting < MAX_NESTING:
                context.nesting += 1
                context.is_kept[call] = Search(context, CoroutineType).finds_use(call)
                context.nesting -= 1
        return context.is_kept[call]

    def _kinds(self, source: Any) -> list[type]:
        kinds: list[Any] = []
        for value in self._values.of(source):
            if type(value) is Known:
                kinds.append(type(value.value))
            elif type(value) is Instance and type(value.kind) is Known:
                kinds.append(value.kind.value)
            elif type(value) is Collection:
                kinds.append(value.kind)
        return kinds

    # Variables that other code can see.

    def _share(self, run: Run, variable: Variable, path: Path, backward: bool = False) -> None:
        for other in self._context.program.sharing(run, variable):
            if other is not run:
                self._to_every_access(other, variable, path, backward)

    def _share_global(self, namespace: dict[str, Any], name: str, path: Path) -> None:
        for run in self._context.program.using_global(namespace, name):
            self._to_every_access(run, Variable(name, True), path)

    def _to_every_access(
        self, run: Run, variable: Variable, path: Path, backward: bool = False
    ) -> None:
        accesses = run.graph.accesses.get(variable, ())
        for node in accesses:
            if node.op is Op.LOAD:
                self._add(run, node, path)
            elif backward:
                self._add(run, node.inputs[0], path, backward=True)
        # What the function does with the value may depend on its arguments, so find its calls too.
        if accesses and run.code.co_argcount and not (run.frame or run.call):
            self._to_function(run, (Sees(variable), *path))

    def _to_function(self, run: Run, path: Path) -> None:
        """Adds a fact about the function of a run that no known call starts."""
        if run.definition:
            self._add(*run.definition, path)
        elif run.found_in:
            namespace, name, steps = run.found_in
            if steps[-1:] != (Via.CALL,):
                self._share_global(namespace, name, (*steps, *path))
            elif path[0] is Via.CALL:  # a property, which calls the function by itself
                self._share_global(namespace, name, (*steps[:-1], *path[1:]))

    def _into_parameter(self, run: Run, name: str, path: Path) -> None:
        variable = Variable(name, False)
        self._add(run, run.graph.entry(variable), path)
        self._share(run, variable, path)

    # Backward: the coroutine was put into an object, so every reference to that object has it.

    def _follow_back(self, run: Run, node: Node, path: Path) -> None:
        context, values = self._context, self._values
        if node.op is Op.LOAD and run is context.origin and context.ask_about_variable and path:
            if not self._evidence.as_task:
                if context.ask_about_variable(node, path):
                    self._record(Use.AWAITED, node)
                return
        self._add(run, node, path)
        match node.op:
            case Op.LOAD:
                self._back_to(run, run.graph.definitions(node), path)
                if node.detail.is_global:
                    self._to_holders(Ref(run, node), path)
            case Op.ENTRY:
                self._share(run, node.detail, path, backward=True)
                self._to_holders(Ref(run, node), path)
                if not node.detail.is_global:
                    values.link(run)
                    for argument, steps in values.given_for(run, node.detail.name):
                        self._store(argument.source, path[len(steps) :])
            case Op.STORE | Op.EITHER | Op.AWAIT | Op.AUTO_AWAIT | Op.ITERATE | Op.SUPER:
                self._back_to(run, node.inputs, path)
            case Op.ATTRIBUTE:
                self._back_to(run, node.inputs, (f".{node.detail}", *path))
                self._to_holders(Ref(run, node), path)
            case Op.ITEM | Op.NEXT:
                self._back_to_collection(Ref(run, node.inputs[0]), node.detail, path)
            case Op.BUILD if path and type(step := path[0]) is Item and len(path) > 1:
                parts = [part for part in arguments_of(run, node) if step.matches(part.key)]
                self._back_to(run, [part.source.node for part in parts], path[1:])
            case Op.CALL:
                for target in values.targets_of(Ref(run, node)):
                    if _name(target) in library.TAKE_ITEM and target.code is None:
                        self._back_to_collection(target.argument(0), self._constant(target), path)
                    elif not (target.code and target.code.co_flags & CO_COROUTINE and not path):
                        for returned in values.returned(target, Ref(run, node)):
                            self._store(returned, path)

    def _back_to(self, run: Run, nodes: Sequence[Node], path: Path) -> None:
        for node in nodes:
            self._add(run, node, path, backward=True)

    def _back_to_collection(self, source: Any, key: Any, path: Path) -> None:
        for named in (False, True):
            self._store(source, (item(ANY if key is None else key, named), *path))

    def _store(self, source: Any, path: Path) -> None:
        """The value of source, a Ref or a Value, has the coroutine at path."""
        if type(source) is Ref:
            self._add(*source, path, backward=True)
        elif type(source) is Instance:
            self._add(*source.call, path)
        else:
            self._to_holders(source, path)

    def _to_holders(self, source: Any, path: Path) -> None:
        for value in self._values.of(source):
            if type(value) is not Known or not path:
                continue
            self._values.read(Identity, value)
            if type(value.value) is type(library) and type(path[0]) is str:  # a module
                self._share_global(vars(value.value), path[0][1:], path[1:])
            for run, variable, steps in self._context.program.holding(value.value):
                self._to_every_access(run, variable, (*steps, *path))
                self._share(run, variable, (*steps, *path))

    # Into calls.

    def _call(self, call: Ref, index: int, path: Path) -> None:
        run, node = call
        if index == 0 and not path:
            self._record(Use.NEEDS_RESULT, node)
            return
        if index == 0 and path[0] in (".__call__", ".__init__"):
            path = path[1:] or path
        if index == 0 and path[0] is Via.CALL:
            self._add(run, node, path[1:])
            return
        callees, arguments = self._values.of(Ref(run, node.inputs[0])), arguments_of(run, node)
        if index > 0:
            if carrier := _carrier(arguments[index - 1], path):
                self._invoke(call, callees, [*arguments, carrier])
            elif not path:
                self._record(Use.NEEDS_RESULT, node)
        elif path[0] is Via.SELF:
            self._invoke(call, callees, arguments, path[1:])
        elif type(path[0]) is Sees:
            self._invoke(call, callees, arguments, path)
        elif type(path[0]) is str:  # a callable object, or a class whose instances will have it
            self._add(run, node, path)
            self._invoke(call, callees, arguments, path)

    def _invoke(
        self,
        call: Ref,
        callees: list[Value],
        arguments: Sequence[Argument],
        receiver_path: Path | None = None,
        steps: Path = (),
    ) -> None:
        """Follows the argument that has a path. The result is at steps in the value of call."""
        if receiver_path and type(sees := receiver_path[0]) is Sees:
            for target in self._values.targets(callees, arguments, call):
                if run := self._values.run_of(target, call, steps):
                    self._to_every_access(run, sees.variable, receiver_path[1:])
            return
        targets = list(self._values.targets(callees, arguments, call, receiver_path))
        if not targets and not self._fact.path:
            self._record(Use.LOOKED_AT, call.node)
        for target in targets:
            for carrier in target.arguments:
                if carrier.path is None:
                    continue
                if scheduler := _scheduler(target):
                    self._schedule(call, scheduler, target, carrier, steps)
                elif run := self._values.run_of(target, call, steps):
                    for name, inner in run.parameters_for(carrier):
                        self._into_parameter(run, name, (*inner, *carrier.path))
                elif not target.is_followed:
                    self._library(call, target, carrier, steps)

    def _schedule(
        self,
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
                self._record(Use.AWAITED, call.node)
        elif scheduler.takes_collection:
            if is_in_list and len(path) == 1:
                self._record(use, call.node)
            elif path[1:2] == (Via.AWAIT,):
                self._add(*call, (*steps, *path))
        elif not path:
            self._record(use, call.node)
        elif is_in_list and len(path) == 1 and scheduler.index is None:
            if sum(not argument.named for argument in target.arguments) == 2 and carrier.key == 0:
                self._record(Use.AWAITED, call.node)  # A `*` is missing: let `gather` say so.
        elif path[0] in (Via.AWAIT, Via.FUTURE):
            gives = {"task": (Via.FUTURE,), "awaitable": (Via.AWAIT,), "result": ()}[scheduler.gives]
            position = (item(carrier.key),) if scheduler.index is None else ()
            self._add(*call, (*steps, *gives, *position, *path[1:]))

    def _library(self, call: Ref, target: Target, carrier: Argument, steps: Path) -> None:
        name = _name(target)
        is_method = target.is_method or type(target.function) is Method
        callbacks = library.METHOD_CALLBACKS if is_method else library.FUNCTION_CALLBACKS
        if name in callbacks:
            self._call_back(call, callbacks[name], target, carrier, steps)
            return
        if is_method:
            kinds = self._kinds(target.argument(0))
            effects = list(library.of_method(name, kinds, carrier, self._constant(target)))
        elif target.object is not None:
            effects = list(library.of_function(target.object, carrier, self._constant(target)))
        else:
            effects = []
        for effect in effects:
            if type(effect) is library.Result:
                self._add(*call, (*steps, *effect.path))
            else:
                self._store(target.argument(0), effect.path)
        if carrier.path or effects or name in library.NEUTRAL:
            return
        if name == "enter_async_context" and is_context_manager(self._kind):
            self._record(Use.AWAITED, call.node)
        elif name in ("aiter", "anext") and is_iterable(self._kind):
            self._record(Use.AWAITED, call.node)
        else:
            self._record(Use.TESTED if name in library.TESTS else Use.LOOKED_AT, call.node)

    def _call_back(
        self, call: Ref, callback: library.Callback, target: Target, carrier: Argument, steps: Path
    ) -> None:
        first, path = callback.function + 1, carrier.path or ()
        # A result that is dropped gets a step that no use can take.
        steps = (*steps, *(callback.steps if callback.steps is not None else (".",)))
        functions = self._values.of(target.argument(callback.function))
        passed = [
            a.shifted(-first) for a in target.arguments if a.named or a.key is ANY or a.key >= first
        ]
        if callback.with_items:
            passed = [a._replace(source=None, path=path[1:]) for a in passed if is_iterated(a.path or ())]
        if carrier.named or carrier.key != callback.function:
            self._invoke(call, functions, passed, None, steps)
        elif path[:1] == (Via.CALL,):
            self._add(*call, (*steps, *path[1:]))
        elif path:
            self._invoke(call, functions, passed, path[1:] if path[0] is Via.SELF else path, steps)

    def _constant(self, target: Target) -> Any:
        """Argument 1 of a call, if it is a literal key or name."""
        source = target.argument(1)
        is_literal = type(source) is Ref and source.node.op is Op.CONSTANT
        return source.node.detail if is_literal and type(source.node.detail) in (int, str) else ANY

    # Out of calls.

    def _leave(self, run: Run, user: Node, path: Path) -> None:
        """Follows a value that is returned or yielded."""
        steps = run.result_steps
        if user.op is Op.RETURN:
            if steps == (ANY_ITEM,) or self._waits_before(run, user):
                return
            if run.code.co_name in _AWAITED_METHODS and not (path or steps):
                self._record(Use.AWAITED, user)
        fact = self._fact
        self._fact = Fact(run, user, path, False, fact)
        if run.frame:
            self._to_caller(run, path)
        elif run.call:
            self._add(*run.call, (*run.call_steps, *steps, *path))
        else:
            self._to_function(run, (Via.CALL, *steps, *path))
        self._fact = fact

    def _to_caller(self, run: Run, path: Path) -> None:
        """Follows the result of a run that is under way, into the frame below it."""
        outer, steps = run.outer(self._context.observations), run.result_steps
        if outer is None or (node := outer.current) is None:
            return
        if steps == (Via.AWAIT,):
            if node.op is Op.AWAIT:
                self._add(outer, node, path)
            return
        self._values.link(run)
        if run.call and not steps:
            self._add(*run.call, path)
        elif function := self._find_function(run, Ref(outer, node)):
            self._add(*function, (Via.CALL, *steps, *path))
        elif steps:  # a generator of unknown origin, which the node is reading
            for source in _operands(outer, node):
                self._add(*source, (*steps, *path))
        elif self._gives_result(run, Ref(outer, node)):
            self._add(outer, node, path)

    def _find_function(self, run: Run, user: Ref) -> Ref | None:
        """The expression that names run's function, when C code such as `map` has called it."""
        values = self._values
        pending = _operands(*user)
        for source in pending:
            holder, node = source
            if len(pending) > MAX_SOURCES:
                break
            if node.op in (Op.FUNCTION, Op.LOAD, Op.ATTRIBUTE):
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

    def _gives_result(self, run: Run, user: Ref) -> bool:
        """Whether the value of user is what run returns, and not what C code makes of it."""
        if user.node.op is not Op.CALL:
            return user.node.op in (Op.ATTRIBUTE, Op.ITEM) or run.code.co_name.startswith("__")
        return all(
            _name(target) in ("next", "getattr") or getattr(target.function, "is_guess", False)
            for target in self._values.targets_of(user)
        )

    def _waits_before(self, run: Run, returning: Node) -> bool:
        """Whether a plain function, between making the coroutine and returning it, waits.

        Keeping the coroutine would then run the function's calls out of order.
        """
        fact = self._fact
        if not (run.frame and fact.is_itself and run.graph.is_rewritten and not run.result_steps):
            return False
        return fact.node.op is not Op.AUTO_AWAIT and any(
            not run.has_passed(node)
            and node.offset < returning.offset
            and (run, node, (), False) not in self._seen
            and not run.graph.are_alternatives(node, returning)
            for node in self._waits(run, MAX_NESTING)
        )

    def _waits(self, run: Run, depth: int) -> Iterator[Node]:
        """The nodes at which a plain function waits."""
        yield from run.graph.all(Op.AWAIT)
        for node in run.graph.all(Op.AUTO_AWAIT):
            call = Ref(run, node.inputs[0])
            if run.has_passed(node) or call.node.op is not Op.CALL:
                continue
            for target in self._values.targets_of(call):
                if target.code and target.code.co_flags & CO_COROUTINE:
                    if node.detail or not self._is_kept(Ref(run, node)):
                        yield node
                elif depth and (inner := self._values.run_of(target, call)):
                    self._context.facts_left -= 1
                    if not inner.result_steps and self._context.facts_left > 0:
                        if any(self._waits(inner, depth - 1)):
                            yield node


_SPECIAL_METHODS = {
    Op.AWAIT: ("__await__",),
    Op.ITEM: ("__getitem__",),
    Op.ITERATE: ("__iter__", "__aiter__"),
    Op.NEXT: ("__next__",),
}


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


def _operands(run: Run, node: Node) -> list[Ref]:
    inputs = node.inputs
    if node.op is Op.BUILD:  # It is being extended with its latest part.
        inputs = [part for part in inputs if run.has_passed(part)][-1:]
    return [Ref(run, part) for part in inputs]


def _name(target: Target) -> str:
    function = target.function
    return function.name if type(function) is Method else getattr(target.object, "__name__", "")


def _scheduler(target: Target) -> schedulers.Scheduler | None:
    if type(target.function) is Method:
        return schedulers.METHODS.get(target.function.name) if target.function.is_guess else None
    return schedulers.identify(target.object)

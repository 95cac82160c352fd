"""Works out what an expression may be, chiefly to learn which function a call will run.

Each answer is a list of the possible values. An empty list means "could be anything".
"""

from __future__ import annotations

import sys
from contextvars import ContextVar
from functools import lru_cache, partial, partialmethod, singledispatchmethod
from operator import attrgetter, itemgetter, methodcaller
from types import (
    BuiltinFunctionType,
    ClassMethodDescriptorType,
    FunctionType,
    MethodDescriptorType,
    MethodType,
    ModuleType,
    WrapperDescriptorType,
)
from typing import TYPE_CHECKING, Any

from . import observations as get
from .graph import ANY, DictEntries, Op, Variable
from .observations import MISSING, Known, Observations
from .reach import registered
from .runs import Argument, Ref, Run
from .value_types import (
    Bound,
    Class,
    Collection,
    Descriptor,
    Function,
    Instance,
    Method,
    Partial,
    Target,
    Value,
    is_class,
    is_function,
    is_python,
    is_read,
)

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from types import CodeType

    from .graph import Node
    from .paths import Path
    from .program import Program

_CACHED_FUNCTION = type(lru_cache(print))
_GETTERS = (attrgetter, itemgetter, methodcaller)

MAX_VALUES = 8  # that an expression is given, and items that are read from a collection
MAX_NESTING = 40  # of questions within questions
MAX_CALL_DEPTH = 24
MAX_RECURSION = 4  # Stacked decorators run the same code, so one level is not enough.


class Values:
    """Answers for one search, which it remembers."""

    def __init__(self, observations: Observations, program: Program) -> None:
        self.read = observations.read
        self._observations = observations
        self._program = program
        self._answers: dict[Ref, list[Value]] = {}
        self._runs: dict[tuple[object, ...], Run | None] = {}
        self._nesting = 0

    def of(self, source: Any) -> list[Value]:
        """What a Ref may be. Any other source is a value already."""
        if type(source) is not Ref:
            return [source] if source is not None else []
        if source not in self._answers:
            if self._nesting >= MAX_NESTING:
                return []
            self._answers[source] = []  # for a value that depends on itself
            self._nesting += 1
            self._answers[source] = self._work_out(*source)[:MAX_VALUES]
            self._nesting -= 1
        return self._answers[source]

    def kinds(self, source: Any) -> list[type]:
        """The classes that a value may have, as far as they exist already."""
        kinds: list[Any] = []
        for value in self.of(source):
            if type(value) is Known:
                kinds.append(type(value.value))
            elif type(value) is Instance and type(value.kind) is Known:
                kinds.append(value.kind.value)
            elif type(value) is Collection:
                kinds.append(value.kind)
        return kinds

    def _of_all(self, run: Run, nodes: Sequence[Node]) -> list[Value]:
        return [value for node in nodes[:MAX_VALUES] for value in self.of(Ref(run, node))]

    def _work_out(self, run: Run, node: Node) -> list[Value]:
        match node.op:
            case Op.CONSTANT:
                return [Known(node.detail)]
            case Op.IMPORT:
                return _listed(self.read(get.element, Known(sys.modules), node.detail))
            case Op.FUNCTION:
                return [Function(Ref(run, node))]
            case Op.LOAD:
                return self._variable(run, node.detail, run.graph.definitions(node))
            case Op.ENTRY:
                return self._variable(run, node.detail, [node])
            case Op.ATTRIBUTE:
                return self._attribute(run, node)
            case Op.ITEM | Op.NEXT:
                key = node.detail if node.op is Op.ITEM else ANY
                owners = self._of_all(run, node.inputs)
                if any(user.op is Op.CALL and index == 0 for user, index in node.uses):
                    if classes := [owner for owner in owners if is_class(owner)]:
                        return classes  # as in `Box[int](...)`
                parts = self._parts(owners, key)
                return [value for part in parts for value in self.of(part.source)]
            case Op.BUILD:
                return [
                    Collection(
                        arguments_of(run, node), dict if type(node.detail) is DictEntries else list
                    )
                ]
            case Op.CALL:
                return self._result(Ref(run, node))
            case Op.FIELD:
                names = self.match_names(Ref(run, node.inputs[1]), node.detail)
                subject = Ref(run, node.inputs[0])
                return [m for name in names for m in self.members(subject, name)] or self.of(
                    subject
                )
            case Op.EITHER | Op.AWAIT | Op.AUTO_AWAIT | Op.ITERATE | Op.COMBINE | Op.STORE:
                return self._of_all(run, node.inputs)
            case _:
                return []

    # Variables.

    def _variable(self, run: Run, variable: Variable, definitions: list[Node]) -> list[Value]:
        past = [node for node in definitions if node.op is Op.ENTRY or run.has_passed(node)]
        to_come = [
            node for node in definitions if not (node.op is Op.ENTRY or run.has_passed(node))
        ]
        values = self._of_all(run, to_come)
        if past and (existing := self.existing(run, variable)):
            return [existing, *values]
        for node in past[:MAX_VALUES]:
            values += (
                self._at_entry(run, variable) if node.op is Op.ENTRY else self.of(Ref(run, node))
            )
        return values

    def existing(self, run: Run, variable: Variable) -> Known | None:
        """The object that a variable holds now."""
        if variable.is_global:
            return self.read(get.global_variable, Known(run.namespace), variable.name)
        if run.frame:
            return self.read(get.local_variable, run.frame, variable.name)
        if run.function and variable.name in run.code.co_freevars:
            return self.read(get.free_variable, run.function, variable.name)
        return None

    def _at_entry(self, run: Run, variable: Variable) -> list[Value]:
        name = variable.name
        if variable.is_global:
            return [
                v for owner in self._program.modules(run) for v in self._stored(owner, variable)
            ]
        if name in run.code.co_freevars:
            if not run.definition:
                return []
            owner = run.definition.run
            entry = owner.graph.entry(variable)
            return self._variable(owner, variable, [entry, *_stores(owner, variable)])
        given = self.given_for(run, name)
        if given and given[0][1]:  # `*args` or `**kwargs`
            parts = [a.shifted(-run.code.co_argcount) for a, _ in given]
            return [Collection(parts, dict if parts[0].named else list)]
        return [value for a, _ in given for value in self.of(a.source)] or self._default(run, name)

    def _stored(self, run: Run, variable: Variable) -> list[Value]:
        return self._of_all(run, _stores(run, variable))

    def given_for(self, run: Run, parameter: str) -> list[tuple[Argument, Path]]:
        """The arguments that a parameter may receive, and where in it each of them is."""
        given: list[tuple[Argument, Path]] = []
        for argument in run.arguments:
            parts = [argument]
            if argument.spread:
                parts = self._parts(self.of(argument.source), ANY)
                if not argument.named:
                    start = argument.key
                    parts = [
                        p._replace(key=ANY) if start is ANY else p.shifted(start) for p in parts
                    ]
            for part in parts:
                if part.named == argument.named:
                    given += [
                        (part, s) for name, s in run.parameters_for(part) if name == parameter
                    ]
        return given

    def _default(self, run: Run, name: str) -> list[Value]:
        positional = run.code.co_varnames[: run.code.co_argcount]
        key = positional.index(name) - len(positional) if name in positional else name
        if run.definition:
            maker, function = run.definition
            defaults = self.of(Ref(maker, function.inputs[key is name]))
        else:
            field = "__kwdefaults__" if key is name else "__defaults__"
            defaults = _listed(run.function and self.read(getattr, run.function, field))
        return [value for part in self._parts(defaults, key) for value in self.of(part.source)]

    # Items and attributes.

    def _parts(self, collections: list[Value], key: Any) -> list[Argument]:
        """The parts of collections that may be under a key."""
        found: list[Argument] = []
        for collection in collections:
            if type(collection) is Collection:
                parts = collection.parts
                index = key + len(parts) if type(key) is int and key < 0 else key
                found += [
                    p for p in parts if not p.spread and (key is ANY or p.key in (ANY, index))
                ]
            elif type(collection) is Known and type(collection.value) in (list, tuple, dict):
                named = type(collection.value) is dict
                keys = [key]
                if key is ANY:
                    keys = get.first_keys(collection.value, MAX_VALUES)
                for each in keys:
                    if part := self.read(get.element, collection, each):
                        found.append(Argument(each, named, source=part))
        return found[:MAX_VALUES]

    def _attribute(self, run: Run, node: Node) -> list[Value]:
        values: list[Value] = []
        for member in self.members(Ref(run, node.inputs[0]), node.detail):
            if type(member) is Descriptor:
                for target in self.targets(member.functions, (), Ref(run, node)):
                    values += [v for r in self.returned(target, Ref(run, node)) for v in self.of(r)]
            else:
                values.append(member)
        return values

    def members(self, owner: Any, name: str) -> list[Value]:
        """What `owner.name` may be. A property is a Descriptor of its bound getter."""
        if type(owner) is Ref and owner.node.op is Op.SUPER:
            receiver, kind = (Ref(owner.run, node) for node in owner.node.inputs)
            found = [m for k in self.of(kind) for m in self._inherited(k, name, skip=1)]
            return _bind(found, receiver, on_class=False)
        members = [
            member for value in self.of(owner) for member in self._member(value, owner, name)
        ]
        if members:
            return members
        if name in ("__enter__", "__exit__") and self.of(owner):  # `with` takes either protocol.
            return self.members(owner, f"__a{name[2:]}")
        # Nothing is known of the object, so it may be of any of the program's classes.
        guesses = [] if self.of(owner) else self._program.methods_named(name)
        functions: list[Value] = [Known(f) if type(f) is not Ref else Function(f) for f in guesses]
        return [Bound(function, owner) for function in (Method(name, is_guess=True), *functions)]

    def setters(self, owner: Ref, name: str) -> list[Value]:
        """The bound setters of the properties that an assignment to `owner.name` may run."""
        members = [get.class_attribute(kind.__mro__, name) for kind in self.kinds(owner)]
        return [Bound(Known(each.fset), owner) for each in members if type(each) is property]

    def match_names(self, kind: Ref, index: int) -> list[str]:
        """The attributes that a positional part of a class pattern may take."""
        parts = self._parts(self.members(kind, "__match_args__"), index)
        names = [value for part in parts for value in self.of(part.source)]
        return [name.value for name in names if type(name) is Known and type(name.value) is str]

    def _member(self, value: Value, receiver: Any, name: str) -> list[Value]:
        if is_class(value):
            return _bind(self._inherited(value, name), receiver, on_class=True)
        if type(value) is Known:
            if own := self.read(get.own_attribute, value, name):
                return [own]
            return _bind(self._inherited(Known(type(value.value)), name), receiver, on_class=False)
        if type(value) is Instance:
            inherited = _bind(self._inherited(value.kind, name), receiver, on_class=False)
            return self._set_by_init(value, name) or inherited
        return [Bound(Method(name), receiver)] if type(value) is Collection else []

    def _inherited(self, kind: Value, name: str, skip: int = 0) -> list[Value]:
        if type(kind) is Class:
            own = [] if skip else self._stored(kind.body, Variable(name, False))
            return own or next(filter(None, (self._inherited(b, name) for b in kind.bases)), [])
        if type(kind) is not Known or not is_class(kind):
            return []
        member = get.class_attribute(kind.value.__mro__[skip:], name)
        if type(member) in (staticmethod, classmethod, property):
            function = member.fget if type(member) is property else member.__func__
            return [Descriptor(type(member), [Known(function)])]
        if type(member) is singledispatchmethod:
            return [Known(function) for function in registered(member.dispatcher)]
        if type(member) is partialmethod:
            given = self._parts([Known(member.args), Known(member.keywords)], ANY)
            return [Descriptor(partialmethod, [Known(member.func)], given)]
        if type(member) is ClassMethodDescriptorType:
            return [Descriptor(classmethod, [Method(name)])]
        return [] if member is MISSING else [Known(member)]

    def _set_by_init(self, instance: Instance, name: str) -> list[Value]:
        stored = self.given_by_init([instance.kind], instance.call, name)
        return [value for source in stored[:MAX_VALUES] for value in self.of(source)]

    def given_by_init(self, classes: list[Value], call: Ref, name: str) -> list[Ref]:
        """The values that the call of a class assigns to an attribute."""
        targets = self.targets(classes, arguments_of(*call), call)
        return [
            Ref(run, node.inputs[1])
            for target in targets
            if (run := self.run_of(target, call))
            for node in run.graph.all(Op.SET_ATTRIBUTE)
            if node.detail == name
        ]

    # Calls.

    def targets_of(self, call: Ref) -> Iterator[Target]:
        callees = self.of(Ref(call.run, call.node.inputs[0]))
        return self.targets(callees, arguments_of(*call), call)

    def targets(
        self,
        callees: list[Value],
        arguments: Sequence[Argument],
        call: Ref,
        receiver_path: Path | None = None,
    ) -> Iterator[Target]:
        """The functions that a call of callees comes down to. receiver_path goes with `self`."""
        pending = [Target(callee, arguments) for callee in callees]
        for target in pending:
            if len(pending) > MAX_NESTING:
                return
            function, given = self._unwrapped(target.function), target.arguments
            if type(function) is Bound:
                receiver = Argument(0, source=function.receiver, path=receiver_path)
                pending.append(Target(function.function, _joined([receiver], given), True))
            elif type(function) is Partial:
                pending += [
                    Target(f, _joined(function.arguments, given)) for f in function.functions
                ]
            elif is_class(function):
                makers = self._inherited(function, "__init__")
                if type(function) is Known:
                    makers += self._inherited(Known(type(function.value)), "__call__")
                inits = [f for f in makers if is_read(f)]
                pending += [Target(Bound(init, call), given) for init in inits]
                if not inits:
                    yield target
            elif (others := self._stands_for(function, given)) is not None:
                pending += others
            elif type(function) in (Function, Method) or is_function(function):
                yield target._replace(function=function)
            else:
                calls = self._member(function, function, "__call__")
                pending += [
                    Target(f, given) for f in calls if type(f) is Bound and is_python(f.function)
                ]

    def _stands_for(self, callee: Value, given: Sequence[Argument]) -> list[Target] | None:
        """What a call of a `singledispatch` function or an `operator` getter comes down to."""
        value = callee.value if type(callee) is Known else None
        if type(value) is FunctionType and (functions := registered(value)):
            return [Target(Known(each), given) for each in functions]
        if type(callee) is Known and type(value) in _GETTERS and self.read(get.Identity, callee):
            kind, keys = type(value), [Known(key) for key in value.__reduce__()[1]]
        elif type(callee) is Instance and (kind := self.kinds(callee)[:1]) and kind[0] in _GETTERS:
            kind, keys = kind[0], [argument.source for argument in arguments_of(*callee.call)]
        else:
            return None
        getters = [Target(Method(kind.__name__), [*given, Argument(1, source=key)]) for key in keys]
        if kind is not methodcaller or not getters:
            return getters
        methods = self.members(Target(callee, given).argument(0), str(getters[0].literal(1)))
        return [Target(each.function, given, True) for each in methods if type(each) is Bound]

    def is_caching(self, callee: Value) -> bool:
        """Whether the calls of a function or class may all give the same object."""
        if is_class(callee):
            return any(map(is_read, _bind(self._inherited(callee, "__new__"), None, on_class=True)))
        return type(callee) is Known and type(callee.value) is _CACHED_FUNCTION

    def _unwrapped(self, callee: Value) -> Any:
        """Describes an existing method or partial in the same way as one that is to come."""
        if type(callee) is not Known:
            return callee
        value = callee.value

        def field(name: str) -> Any:
            return self.read(getattr, callee, name)

        if type(value) is MethodType:
            return Bound(field("__func__"), field("__self__"))
        if type(value) is partial:
            return Partial([field("func")], self._parts([field("args"), field("keywords")], ANY))
        if type(value) is _CACHED_FUNCTION:
            return self.read(get.own_attribute, callee, "__wrapped__") or callee
        if type(value) in (MethodDescriptorType, WrapperDescriptorType):
            return Method(value.__name__)
        if type(value) is BuiltinFunctionType and type(value.__self__) is not ModuleType:
            return Bound(Method(value.__name__), field("__self__"))
        return callee

    def run_of(self, target: Target, call: Ref, steps: Path = ()) -> Run | None:
        """The run that a call starts, or None if the search does not go into that code."""
        function, code = target.function, target.code
        if code is None or not is_read(function):
            return None
        key = (call, steps, function if type(function) is Function else id(target.object))
        if key not in self._runs:
            callers: list[CodeType] = []
            caller: Ref | None = call
            while caller and not caller.run.frame:
                callers.append(caller.run.code)
                caller = caller.run.call
            if len(callers) >= MAX_CALL_DEPTH or sum(c is code for c in callers) >= MAX_RECURSION:
                return None
            if type(function) is Function:
                run = Run(code, function.definition.run.namespace)
                run.definition = function.definition
            else:
                run = Run(code, target.object.__globals__)
                run.function = Known(target.object, getattr(function, "index", None))
            run.call, run.call_steps = call, steps
            run.arguments = tuple(a for a in target.arguments if a.source is not None)
            self._runs[key] = run
            for name in code.co_names:
                self._program.called.setdefault(name, []).append(run)
        return self._runs[key]

    def returned(self, target: Target, call: Ref, op: Op = Op.RETURN) -> list[Ref]:
        """The values that a call may return or, with Op.YIELD, yield."""
        run = self.run_of(target, call)
        return [Ref(run, node.inputs[0]) for node in run.graph.all(op)] if run else []

    def _result(self, call: Ref) -> list[Value]:
        callees, arguments = self.of(Ref(call.run, call.node.inputs[0])), arguments_of(*call)
        first = arguments[0].source if arguments else None
        values: list[Value] = []
        for callee in callees:
            known = callee.value if type(callee) is Known else None
            if known is __build_class__ and type(first) is Ref:
                bases = [value for a in arguments[2:] if not a.named for value in self.of(a.source)]
                values.append(Class(self._program.nested(*first), bases))
            elif known is partial:
                values.append(Partial(self.of(first), [a.shifted(-1) for a in arguments[1:]]))
            elif known is staticmethod or known is classmethod or known is property:
                values.append(Descriptor(known, self.of(first)))
            elif known is getattr and len(arguments) > 1:
                for name in self._attribute_names(first, arguments[1].source):
                    values += self.members(first, name)
            elif variable := self._context_variable(callee):
                values += _listed(self.read(get.context_value, variable))
            elif is_class(callee):
                values.append(Instance(callee, call))
            else:
                for target in self.targets([callee], arguments, call):
                    values += [v for ref in self.returned(target, call) for v in self.of(ref)]
        if not values and len(arguments) == 1:  # perhaps a library's decorator
            return [value for value in self.of(first) if type(value) in (Function, Class)]
        return values

    def _context_variable(self, callee: Value) -> Known | None:
        """The ContextVar whose `get` a callee is."""
        if type(callee) is not Bound or type(callee.function) is not Known:
            return None
        owners = self.of(callee.receiver) if callee.function.value is ContextVar.get else ()
        return next((owner for owner in owners if type(owner) is Known), None)

    def _attribute_names(self, owner: Any, name: Any) -> list[str]:
        """What `getattr` may ask for: a name that is known, or else any method of the program's."""
        names = [v for v in self.of(name) if type(v) is Known and type(v.value) is str]
        if names and type(name) is Ref and name.node.op is not Op.COMBINE:
            return [each.value for each in names if self.read(get.Identity, each)]
        classes = [base for kind in self.kinds(owner) for base in kind.__mro__]
        members = [pair for kind in classes for pair in vars(kind).items()]
        return [n for n, member in members if n[:2] != "__" and is_read(Known(member))]

    def link(self, run: Run) -> None:
        """Finds the call and the arguments of a run that is under way, if Python code made it."""
        if run.is_linked or not run.frame:
            return
        run.is_linked = True
        outer = run.outer(self._observations)
        if outer and (node := outer.current) and node.op is Op.CALL:
            for target in self.targets_of(Ref(outer, node)):
                if target.code is run.code:
                    run.call, run.arguments = Ref(outer, node), tuple(target.arguments)
                    return


def arguments_of(run: Run, node: Node) -> list[Argument]:
    """The arguments of a CALL node, or the parts of a BUILD node."""
    inputs = node.inputs[1:] if node.op is Op.CALL else node.inputs
    return [
        Argument(*entry, source=Ref(run, part))
        for entry, part in zip(node.detail, inputs, strict=True)
    ]


def _joined(first: Sequence[Argument], rest: Sequence[Argument]) -> list[Argument]:
    count = sum(not argument.named for argument in first)
    return [*first, *(argument.shifted(count) for argument in rest)]


def _bind(members: list[Value], receiver: Any, on_class: bool) -> list[Value]:
    bound: list[Value] = []
    for member in members:
        if type(member) is not Descriptor:
            is_method = is_python(member) or (
                type(member) is Known
                and type(member.value) in (MethodDescriptorType, WrapperDescriptorType)
            )
            bound.append(Bound(member, receiver) if is_method and not on_class else member)
        elif member.kind is staticmethod:
            bound += member.functions
        else:
            methods: list[Value] = [Bound(function, receiver) for function in member.functions]
            if member.kind is partialmethod:
                bound.append(Partial(methods, member.arguments))
            else:
                bound += methods if member.kind is classmethod else [Descriptor(property, methods)]
    return bound


def _stores(run: Run, variable: Variable) -> list[Node]:
    return [node for node in run.graph.accesses.get(variable, ()) if node.op is Op.STORE]


def _listed(value: Known | None) -> list[Value]:
    return [value] if value else []

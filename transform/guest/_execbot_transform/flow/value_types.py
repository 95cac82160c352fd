"""What an expression may be.

An object that exists already is a `Known`. One that the program has yet to make is described by
one of the classes here.
"""

from __future__ import annotations

from functools import partial
from types import BuiltinFunctionType, FunctionType, MethodType
from typing import TYPE_CHECKING, Any, NamedTuple

from .graph import ANY, Op
from .observations import Known
from .reach import is_followed
from .runs import Argument, Ref, Run

if TYPE_CHECKING:
    from collections.abc import Sequence
    from types import CodeType


class Function(NamedTuple):
    definition: Ref


class Class(NamedTuple):
    body: Run
    bases: list[Value]


class Instance(NamedTuple):
    kind: Value
    call: Ref


class Collection(NamedTuple):
    parts: Sequence[Argument]
    kind: type


class Bound(NamedTuple):
    function: Value
    receiver: Any  # a Ref or a Value


class Method(NamedTuple):
    """A method that is known only by name: it is written in C, or its object is unknown."""

    name: str
    is_guess: bool = False


class Partial(NamedTuple):
    functions: list[Value]
    arguments: Sequence[Argument]


class Descriptor(NamedTuple):
    kind: type  # staticmethod, classmethod, property or partialmethod
    functions: list[Value]
    arguments: Sequence[Argument] = ()


type Value = (
    Known | Function | Class | Instance | Collection | Bound | Method | Partial | Descriptor
)


class Target(NamedTuple):
    """A function that a call may run, and its arguments, `self` included."""

    function: Value
    arguments: Sequence[Argument]
    is_method: bool = False

    @property
    def code(self) -> CodeType | None:
        if type(self.function) is Function:
            return self.function.definition.node.detail
        return self.object.__code__ if type(self.object) is FunctionType else None

    @property
    def object(self) -> Any:
        return self.function.value if type(self.function) is Known else None

    @property
    def is_followed(self) -> bool:
        """Whether the search reads its code."""
        return is_read(self.function)

    @property
    def name(self) -> str:
        function = self.function
        return function.name if type(function) is Method else getattr(self.object, "__name__", "")

    def literal(self, index: int) -> Any:
        """A positional argument that is written as a number or a string, or else ANY."""
        source = self.argument(index)
        value = source.value if type(source) is Known and source.index is None else ANY
        if type(source) is Ref and source.node.op is Op.CONSTANT:
            value = source.node.detail
        return value if type(value) in (int, str) else ANY

    def named(self, index: int, keyword: str) -> Any:
        """The source of an argument that is given by position or by keyword, or None."""
        sources = (a.source for a in self.arguments if a.named and a.key == keyword and a.source)
        return next(sources, None) or self.argument(index)

    def argument(self, index: int) -> Any:
        """The source of a positional argument, or None."""
        fitting = (a for a in self.arguments if a.key == index and not (a.named or a.spread))
        return next((argument.source for argument in fitting if argument.source), None)


def is_class(value: Value) -> bool:
    return type(value) is Class or (type(value) is Known and issubclass(type(value.value), type))


def is_function(value: Value) -> bool:
    return type(value) is Known and type(value.value) in (FunctionType, BuiltinFunctionType)


def is_python(value: Value) -> bool:
    return type(value) is Function or (type(value) is Known and type(value.value) is FunctionType)


def is_callback(value: Value) -> bool:
    """Whether a value is a function or method that may take a coroutine."""
    is_known = type(value) is Known and type(value.value) in (MethodType, partial, FunctionType)
    return is_known or type(value) in (Function, Bound, Partial)


def is_read(value: Value) -> bool:
    if type(value) is Known:
        return type(value.value) is FunctionType and is_followed(value.value.__globals__)
    return type(value) is Function

"""Builds and changes syntax nodes. Filling `__dict__` is several times faster than constructors."""

from __future__ import annotations

from ast import (
    AST,
    AsyncFunctionDef,
    Attribute,
    Call,
    ClassDef,
    Constant,
    FunctionDef,
    Load,
    expr,
    stmt,
)
from types import ModuleType
from typing import Any

# Rewritten code reaches its helpers through these constants, which `compiler` swaps for objects.
# The helpers therefore have no name that a program could see or shadow.
RUNTIME = "\0execbot runtime\0"
COMMAND = "\0execbot command\0"

type Position = tuple[int, int]

DEFINITIONS = (FunctionDef, AsyncFunctionDef, ClassDef)

_new = AST.__new__
_LOAD = Load()


class HelperOwner:
    """The base class of the object that `COMMAND` is swapped for."""

    __slots__ = ()


def is_helper_owner(constant: object) -> bool:
    """Whether a constant of compiled code is one of the two objects that have the helpers."""
    return isinstance(constant, (ModuleType, HelperOwner))


def start(node: Any) -> Position:
    return node.lineno, node.col_offset


def end(node: Any) -> Position:
    """Where node ends. This identifies a call: two calls can start together, but not end so."""
    return node.end_lineno, node.end_col_offset


def inner_blocks(statement: Any) -> list[list[Any]]:
    """The lists of statements, handlers and cases directly within a statement."""
    fields = ("body", "orelse", "finalbody", "handlers", "cases")
    return [block for field in fields if (block := getattr(statement, field, None))]


def located(kind: type[AST], where: Any, **fields: object) -> Any:
    """A new node with the position of `where`."""
    node = _new(kind)
    fields["lineno"], fields["col_offset"] = start(where)
    fields["end_lineno"], fields["end_col_offset"] = end(where)
    node.__dict__ = fields
    return node


def constant(value: object, where: Any) -> Constant:
    """A constant on the first line of `where`. On any other, a tracer would see a false step."""
    node = _new(Constant)
    node.__dict__ = {"value": value, "lineno": where.lineno, "col_offset": 0}
    return node


def helper(name: str, where: Any, args: list[expr], owner: str = RUNTIME) -> Call:
    """The call `owner.name(*args)`, which tracebacks place at `where`."""
    line = where.lineno
    func, placeholder = _new(Attribute), _new(Constant)
    placeholder.__dict__ = {"value": owner, "lineno": line, "col_offset": 0}
    func.__dict__ = {
        "value": placeholder,
        "attr": name,
        "ctx": _LOAD,
        "lineno": line,
        "col_offset": 0,
    }
    call = _new(Call)
    call.__dict__ = {
        "func": func,
        "args": args,
        "keywords": [],
        "lineno": line,
        "col_offset": where.col_offset,
        "end_lineno": where.end_lineno,
        "end_col_offset": where.end_col_offset,
    }
    return call


def moved[N: (expr, stmt)](node: N) -> N:
    """A shallow copy of node, for use inside what node is about to become."""
    copy = _new(type(node))
    copy.__dict__ = node.__dict__
    return copy


def become(node: AST, other: AST) -> None:
    """Turns node into other in place, so that a walk needs no links to parents."""
    node.__class__ = type(other)
    node.__dict__ = other.__dict__

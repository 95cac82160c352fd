"""Finds out what a call will call, without running any of the program's code."""

from __future__ import annotations

import ast
import asyncio
import builtins
import functools
from inspect import getattr_static
from types import MemberDescriptorType, ModuleType
from typing import TYPE_CHECKING, Any, NamedTuple

from .schedulers import METHODS, Scheduler, identify
from .call_sites import sites_of

if TYPE_CHECKING:
    from types import FrameType

    from .variables import Variables

UNKNOWN: Any = object()  # could be anything
_OTHER = object()  # is something, but nothing of asyncio's

_LOOP_GETTERS = frozenset({"get_event_loop", "get_running_loop", "new_event_loop", "get_loop"})
_MAX_STEPS = 12


class DottedName(NamedTuple):
    root: str
    is_global: bool
    attributes: tuple[str, ...]


def dotted_name(node: ast.expr, variables: Variables) -> DottedName | None:
    attributes: list[str] = []
    while type(node) is ast.Attribute:
        attributes.append(node.attr)
        node = node.value
    if type(node) is not ast.Name:
        return None
    return DottedName(node.id, variables.is_global(node), tuple(reversed(attributes)))


def attribute(owner: object, name: str) -> Any:
    """An attribute as it is stored, so a method is its plain function."""
    if owner is UNKNOWN or owner is _OTHER:
        return owner
    if type(owner) is ModuleType:
        return vars(owner).get(name, UNKNOWN)
    found = getattr_static(owner, name, _OTHER)
    if type(found) is staticmethod or type(found) is classmethod:
        return found.__func__
    if type(found) is MemberDescriptorType and not issubclass(type(owner), type):
        return getattr(owner, name, UNKNOWN)
    return UNKNOWN if type(found) is property else found


def look_up(name: DottedName | None, frame: FrameType) -> Any:
    """What a dotted name means now, seen from a running frame."""
    if name is None:
        return UNKNOWN
    found = _global(name.root, frame.f_globals) if name.is_global else _local(name.root, frame)
    for part in name.attributes:
        found = attribute(UNKNOWN if found is _OTHER else found, part)
    return found


def _global(name: str, namespace: dict[str, Any]) -> object:
    return namespace[name] if name in namespace else vars(builtins).get(name, UNKNOWN)


def _local(name: str, frame: FrameType | None) -> object:
    # A generator expression or lambda does not hold the variables of the call around it.
    for _ in range(_MAX_STEPS):
        if frame is None:
            break
        if sites_of(frame) and name in frame.f_locals:
            return frame.f_locals[name]
        frame = frame.f_back
    return UNKNOWN


def guess(callee: ast.expr, variables: Variables, namespace: dict[str, Any]) -> Scheduler | None:
    """The scheduler that callee is going to be, judged before the program has reached it."""
    found = _foresee(callee, variables, namespace, _MAX_STEPS)
    if found is UNKNOWN and type(callee) is ast.Attribute:
        return METHODS.get(callee.attr)
    return identify(found)


def _foresee(node: object, variables: Variables, namespace: dict[str, Any], steps: int) -> Any:
    """The value of an expression. A class stands for its instances too."""

    def follow(inner: object) -> Any:
        return _foresee(inner, variables, namespace, steps - 1) if steps else UNKNOWN

    match node:
        case ast.Name():
            if origin := variables.origin(node):
                return follow(origin)
            return _global(node.id, namespace) if variables.is_global(node) else UNKNOWN
        case ast.Attribute():
            owner = follow(node.value)
            if owner is UNKNOWN or type(owner) is ast.ClassDef:
                if origin := variables.origin(node):
                    return follow(origin)
                return UNKNOWN if owner is UNKNOWN else _OTHER
            return attribute(owner, node.attr)
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in _LOOP_GETTERS:
            return asyncio.BaseEventLoop
        case ast.Call():
            maker = follow(node.func)
            if maker is functools.partial and node.args:
                return follow(node.args[0])
            return maker if issubclass(type(maker), (type, ast.ClassDef)) else UNKNOWN
        case ast.ClassDef() | ast.FunctionDef() | ast.AsyncFunctionDef() | ast.Lambda():
            return node
        case str():
            return _imported(node)
        case _:
            return UNKNOWN


def _imported(path: str) -> object:
    package, *names = path.split(".")
    found = {"asyncio": asyncio, "functools": functools}.get(package, _OTHER)
    for name in names:
        found = attribute(found, name)
    return found

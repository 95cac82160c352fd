"""Tests and stand-ins for awaitable values. The tests look at types only, as `await` does."""

from __future__ import annotations

from collections import deque
from functools import partial
from inspect import CO_ITERABLE_COROUTINE, CORO_CREATED, getcoroutinestate, iscoroutinefunction
from types import CoroutineType, FunctionType, GeneratorType, MethodType
from typing import Any

_COLLECTIONS: tuple[type, ...] = (list, tuple, set, frozenset, deque, dict, type(vars().values()))


def is_awaitable(value: object) -> bool:
    if type(value) is CoroutineType:
        return True
    if type(value) is GeneratorType:
        return bool(value.gi_code.co_flags & CO_ITERABLE_COROUTINE)
    kind = type(value)
    if getattr(kind, "__await__", None) is None:
        return False
    # What a metaclass defines makes the class awaitable, not its instances.
    return type(kind) is type or any("__await__" in vars(base) for base in kind.__mro__)


def is_started(value: object) -> bool:
    """Whether value is a coroutine that something else is running, or has run."""
    return type(value) is CoroutineType and getcoroutinestate(value) != CORO_CREATED


def is_forgotten_work(value: Any) -> bool:
    """Whether value is an async function that was not called, or a collection of coroutines.

    To treat it as a finished result would run nothing, so it is refused as Python refuses it.
    """
    kind = type(value)
    if kind in _COLLECTIONS:
        return any(map(is_awaitable, value.values() if kind is dict else value))
    if kind in (FunctionType, MethodType, partial):
        return iscoroutinefunction(value)
    return callable(value) and kind is not type and iscoroutinefunction(kind.__call__)


async def resolved(value: Any) -> object:
    """A coroutine with the result of any value."""
    return await value if is_awaitable(value) else value


class _Nothing:
    """Awaits to None at once, without running any Python code."""

    __await__: Any = staticmethod(().__iter__)


NOTHING = _Nothing()

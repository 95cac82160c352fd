"""then, catch and finally_ for futures and tasks. Each returns a new task."""

from __future__ import annotations

from asyncio import Future
from collections.abc import Callable
from inspect import isawaitable
from typing import Any

from .execute import invoke
from .tasks import Task

type Callback = Callable[..., Any] | None


def then(self: Future[Any], on_result: Callback = None, on_error: Callback = None) -> Task:
    """Calls on_result with the result, or on_error with the exception."""
    return Task(_then(self, on_result, on_error))


def catch(self: Future[Any], on_error: Callback) -> Task:
    """Calls on_error with the exception, and lets a result through."""
    return Task(_then(self, None, on_error))


def finally_(self: Future[Any], on_end: Callable[[], Any]) -> Task:
    """Calls on_end either way, and lets the result or exception through."""
    return Task(_finally(self, on_end))


async def _call(callback: Callable[..., Any], *args: object) -> Any:
    result = invoke(callback, args)
    while isawaitable(result):
        result = await result
    return result


async def _then(source: Future[Any], on_result: Callback, on_error: Callback) -> Any:
    try:
        result = await source
    except Exception as error:
        if on_error is None:
            raise
        return await _call(on_error, error)
    return result if on_result is None else await _call(on_result, result)


async def _finally(source: Future[Any], on_end: Callable[[], Any]) -> Any:
    try:
        return await source
    finally:
        await _call(on_end)

"""The helpers that rewritten code calls. It holds this module as a constant."""

from __future__ import annotations

import builtins
from asyncio import isfuture
from collections.abc import Coroutine
from functools import partial
from inspect import iscoroutinefunction
from sys import _getframe
from types import CoroutineType, FrameType
from typing import TYPE_CHECKING, Any

from . import schedulers
from .awaitables import NOTHING, is_awaitable, is_started, resolved
from .callees import attribute
from .await_or_keep import call_keeping, is_kept
from .call_sites import take_verdict

if TYPE_CHECKING:
    from collections.abc import AsyncIterator, Awaitable, Callable, Generator, Iterable

# Set once, by install.
block: Any = None
emit: Any = None
check: Any = None

_USUAL_ITERABLES = frozenset({range, list, tuple, str, dict, set, enumerate, zip})


def install(
    *,
    block: Callable[[Any], Any],
    emit: Callable[[object], None],
    check_awaitable: Callable[[object], object],
    set_awaitable_handler: Callable[[Callable[[object], object]], None],
) -> None:
    """Connects the helpers to the host. Call it once, after asyncio has got its final form."""
    globals().update(block=block, emit=emit, check=check_awaitable)
    set_awaitable_handler(auto_await)
    schedulers.install()
    builtins.__dict__["noawait"] = schedulers.noawait


def auto_await(value: object) -> object:
    """Auto-await: `check` sends here each result of a call whose type has `__await__`."""
    frame = _getframe(1)
    return block(value) if _is_due(value, frame) and not is_kept(value, frame) else value


def result(value: object) -> object:
    """Auto-await for a call that is a top-level statement."""
    return block(value) if _is_due(value, _getframe(1)) else value


def emit_result(value: object) -> None:
    if value is not None:
        emit(block(value) if _is_due(value, _getframe(1)) else value)


def _is_due(value: object, frame: FrameType) -> bool:
    """Whether value, from the call that frame has just made, is the sort that is auto-awaited."""
    if not is_awaitable(value):
        return False
    due = take_verdict(frame, value)
    return not isfuture(value) and not is_started(value) if due is None else due


def wait(value: Any) -> object:
    """`await` in synchronous code."""
    return block(value) if is_awaitable(value) else value


def awaitable(value: Any) -> Awaitable[object]:
    """The operand of `await` in `async def`."""
    return value if type(value) is CoroutineType or is_awaitable(value) else resolved(value)


def statement(value: Any) -> Awaitable[object]:
    """What to await for a call that is a statement of its own in `async def`."""
    if value is None or not issubclass(type(value), Coroutine) or is_started(value):
        return NOTHING
    return NOTHING if take_verdict(_getframe(1), value) is False else value


def decorated(value: object) -> object:
    return block(value) if type(value) is CoroutineType and not is_started(value) else value


def blocking(function: Any) -> object:
    """A function that C code can call for its result, even if it is async."""
    if type(function) is type or not (
        iscoroutinefunction(function) or iscoroutinefunction(attribute(type(function), "__call__"))
    ):
        return function
    return lambda *args, **kwargs: wait(function(*args, **kwargs))


def mapper(function: Any) -> object:
    """Like `blocking`, unless the program wants the coroutines that `map` makes."""
    frame = _getframe(1)
    if type(function) is type or "map" in frame.f_globals:
        return function
    if callable(function) and is_kept(None, frame, 1):
        return partial(call_keeping, function)
    return blocking(function)


def show_yield(value: object, show: bool) -> None:
    if show:
        emit(value)


def show_each(values: Iterable[object], show: bool) -> object:
    """Top-level `yield from`."""
    iterator = iter(values)
    while True:
        try:
            value = next(iterator)
        except StopIteration as stop:
            return stop.value
        show_yield(value, show)


def iterable(value: Any) -> object:
    """The subject of `for`, which prefers the synchronous protocol."""
    kind = type(value)
    if kind in _USUAL_ITERABLES or getattr(kind, "__iter__", None) is not None:
        return value
    return async_iterable(value)


def async_iterable(value: Any) -> object:
    """The subject of `async for` in synchronous code."""
    return value if getattr(type(value), "__aiter__", None) is None else _Iterator(aiter(value))


def manager(value: object) -> object:
    """The subject of `with`, which prefers the synchronous protocol."""
    return value if hasattr(type(value), "__enter__") else async_manager(value)


def async_manager(value: object) -> object:
    """The subject of `async with` in synchronous code."""
    return _Manager(value) if hasattr(type(value), "__aenter__") else value


class _Iterator:
    __slots__ = ("_source",)

    def __init__(self, source: AsyncIterator[object]) -> None:
        self._source = source

    def __iter__(self) -> _Iterator:
        return self

    def __next__(self) -> object:
        try:
            return wait(anext(self._source))
        except StopAsyncIteration:
            raise StopIteration from None


class _Manager:
    __slots__ = ("_enter", "_exit")

    def __init__(self, source: Any) -> None:
        self._exit = source.__aexit__
        self._enter = source.__aenter__

    def __enter__(self) -> object:
        return wait(self._enter())

    def __exit__(self, *error: object) -> Any:
        return wait(self._exit(*error))


class EitherGenerator:
    """A generator expression with `await` or `async for`, outside `async def`.

    Python makes it an async generator, while `sum(await f(x) for x in xs)` needs a plain one.
    """

    __slots__ = ("_source",)

    def __init__(self, source: Generator[object, object]) -> None:
        self._source = source

    def __repr__(self) -> str:
        return repr(self._source)

    def __getattr__(self, name: str) -> object:
        return getattr(self._source, name)

    def __iter__(self) -> EitherGenerator:
        return self

    def __next__(self) -> object:
        return next(self._source)

    def __aiter__(self) -> EitherGenerator:
        return self

    def __anext__(self) -> Awaitable[object]:
        return self.asend(None)

    async def asend(self, value: object) -> object:
        try:
            return self._source.send(value)
        except StopIteration:
            raise StopAsyncIteration from None

    async def athrow(self, error: BaseException) -> object:
        return self._source.throw(error)

    async def aclose(self) -> None:
        self._source.close()

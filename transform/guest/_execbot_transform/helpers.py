"""The helpers that rewritten code calls. It has this module as a constant."""

from __future__ import annotations

from asyncio import isfuture
from collections.abc import Coroutine
from functools import partial
from inspect import CO_COROUTINE, iscoroutinefunction
from sys import _getframe, getrefcount
from types import CoroutineType, FrameType
from typing import TYPE_CHECKING, Any
from weakref import ref

from . import early_results, unused_coroutines
from .awaitables import NOTHING, is_awaitable, is_forgotten_work, is_started, resolved
from .flow.decisions import (
    hands_on_coroutine,
    is_kept,
    is_made_earlier,
    is_result_kept,
    is_result_scheduled,
    is_returned,
    is_used,
)
from .flow.observations import class_attribute
from .flow.reach import is_followed
from .host import host
from .schedulers import asked_for
from .started_calls import may_wait, start
from .verdicts import take_verdict

if TYPE_CHECKING:
    from collections.abc import AsyncIterator, Awaitable, Generator, Iterable

# A builtin, which `install` sets. It passes an awaitable to `auto_await`, and returns other values.
check: Any = None

_USUAL_ITERABLES = frozenset({range, list, tuple, str, dict, set, enumerate, zip})


def _count_references(value: object) -> int:
    return getrefcount(value)


# What a helper counts for an argument that nothing else refers to. With a higher count, the call
# returned a coroutine that the program has stored too, and may await from there.
_UNSHARED = _count_references(object())


class _LastKept:
    # The latest coroutine to be kept, and the identity of the frame that it may be returned to.
    returned: tuple[ref[object], int] | None = None


def _was_kept_by_callee(value: object, frame: FrameType) -> bool:
    """Whether frame only passes on what its callee kept. To search again would be quadratic."""
    last = _LastKept.returned
    return last is not None and last[0]() is value and last[1] == id(frame) and is_returned(frame)


def auto_await(value: object) -> object:
    """Auto-await for a call that is not a statement of the top level."""
    frame = _getframe(1)
    if not _is_due(value, frame):
        return value
    is_shared = getrefcount(value) > _UNSHARED + 1  # The builtin has a reference of its own.
    is_coroutine = type(value) is CoroutineType
    if _was_kept_by_callee(value, frame) or is_kept(frame, value, is_shared and is_coroutine):
        _LastKept.returned = (ref(value), id(frame.f_back)) if is_coroutine else None
        if is_coroutine:
            unused_coroutines.record(ref(value), frame)
        return value
    if not is_used(frame):
        if not is_coroutine and isfuture(value) and _is_called_by_async_def(frame):
            early_results.note_doubt(frame, "nothing keeps its future")
        return host.block(value)
    value = host.block(value)
    early_results.record_awaited(value, frame)
    return value


def _is_called_by_async_def(frame: FrameType) -> bool:
    outer = frame.f_back
    return bool(outer and outer.f_code.co_flags & CO_COROUTINE and is_followed(outer.f_globals))


def result(value: object) -> object:
    """Auto-await for a call that is the last statement."""
    if type(value) is CoroutineType and getrefcount(value) > _UNSHARED:
        return value  # The caller passes it to `run_for_echo`.
    return host.block(value) if _is_due(value, _getframe(1)) else value


def emit_result(value: object) -> None:
    """Auto-await and echo for any other call that is a top-level statement."""
    if value is None:
        return
    is_shared = getrefcount(value) > _UNSHARED
    if _is_due(value, frame := _getframe(1)) and not (is_shared and type(value) is CoroutineType):
        value = host.block(value)
    host.emit(run_for_echo(value, frame) if type(value) is CoroutineType else value)


def emit(value: object) -> None:
    host.emit(run_for_echo(value, _getframe(1)) if type(value) is CoroutineType else value)


def run_for_echo(value: object, frame: FrameType) -> object:
    """Runs a coroutine that is about to be shown, unless the program has a use for it."""
    while type(value) is CoroutineType and not (is_started(value) or value in asked_for):
        if is_kept(frame, value, is_shared=True):
            break
        value = host.block(value)
    return value


def _is_due(value: object, frame: FrameType) -> bool:
    """Whether value, from the call that frame has just made, is the sort that is auto-awaited."""
    if not is_awaitable(value):
        return False
    due = take_verdict(frame, value)
    return not isfuture(value) and not is_started(value) if due is None else due


def wait(value: Any) -> object:
    """`await` in synchronous code."""
    if is_awaitable(value):
        return host.block(value)
    if is_forgotten_work(value):
        raise TypeError(f"{type(value).__name__!r} object can't be awaited")
    _note_if_early(value)
    return value


def awaitable(value: Any) -> Awaitable[object]:
    """The operand of `await` in `async def`."""
    if type(value) is CoroutineType or is_awaitable(value) or is_forgotten_work(value):
        return value
    _note_if_early(value)
    return resolved(value)


def _note_if_early(value: object) -> None:
    if early_results.file_that_awaited(value):
        note_if_early("await", value, _getframe(2))


def note_if_early(waiter: str, value: object, frame: FrameType) -> None:
    """Adds a note if frame waits for a stored result, where it expects the work that made it.

    A command may wait for the result of an earlier command, which loses nothing.
    """
    file, code = early_results.file_that_awaited(value), frame.f_code
    if file and (code.co_name != "<module>" or code.co_filename == file):
        if not is_followed(frame.f_globals) or is_made_earlier(frame):
            early_results.note(waiter, value)


def statement(value: Any) -> Awaitable[object]:
    """What to await for a call that is a statement of its own in `async def`."""
    if value is None or not issubclass(type(value), Coroutine) or is_started(value):
        return NOTHING
    frame = _getframe(1)
    if take_verdict(frame, value) is False:
        return NOTHING
    if getrefcount(value) > _UNSHARED and is_kept(frame, value, is_shared=True):
        return NOTHING
    return value


def decorated(value: object) -> object:
    return host.block(value) if type(value) is CoroutineType and not is_started(value) else value


def blocking(function: Any) -> object:
    """A function that C code can call for its result, even if it is async."""
    call = class_attribute(type(function).__mro__, "__call__")
    if type(function) is type or not (iscoroutinefunction(function) or iscoroutinefunction(call)):
        return function
    return lambda *args, **kwargs: wait(function(*args, **kwargs))


def as_task(function: Any, frame: FrameType) -> object | None:
    """What to call in place of a plain function whose result goes to a scheduler, or else None."""
    if not (may_wait(function) and is_result_scheduled(frame)):
        return None
    # A function that returns a coroutine is valid Python, in which `time.sleep` blocks.
    return partial(start, function, hands_on_coroutine(frame))


def mapper(function: Any) -> object:
    """Like `blocking`, unless the program wants the coroutines that `map` makes."""
    frame = _getframe(1)
    if type(function) is type or "map" in frame.f_globals:
        return function
    if starter := as_task(function, frame):
        return starter
    waiting = blocking(function)
    return function if waiting is function or is_result_kept(frame) else waiting


def show_yield(value: object, show: bool) -> None:
    if show:
        host.emit(run_for_echo(value, _getframe(1)) if type(value) is CoroutineType else value)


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

"""Runs a call of a plain function as a task, for a scheduler that is going to get its result.

The function starts at once, on a fiber of its own, while its caller stands still. If it ends
without waiting, the caller gets its result or exception as from any call. At its first wait the
caller goes on, with a coroutine that stands for the rest of the call.
"""

from __future__ import annotations

import builtins
from asyncio import AbstractEventLoop, Future, Semaphore
from functools import partial
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_GENERATOR
from sys import _getframe
from traceback import walk_tb
from types import CoroutineType, FunctionType, MethodType
from typing import TYPE_CHECKING, Any

from . import early_results
from .awaitables import is_awaitable
from .host import host

if TYPE_CHECKING:
    from asyncio import Task
    from collections.abc import Callable
    from types import FrameType

_NOT_PLAIN = CO_COROUTINE | CO_GENERATOR | CO_ASYNC_GENERATOR
_NEVER_WAIT = ("asyncio", "_execbot_transform", "_execbot_bridge")
_INPUT = builtins.input

# Each waiting call needs a stack. Past the first limit, a call starts only when it is scheduled,
# and the second limits how many of those run at once.
MAX_WAITING, MAX_QUEUED_RUNNING = 200, 50

_waiting: set[Task[object]] = set()
_queue = Semaphore(MAX_QUEUED_RUNNING)


def may_wait(function: Any) -> bool:
    """Whether function is a plain one, whose call may wait before it returns."""
    if type(function) is partial:
        return may_wait(function.func)
    if type(function) is MethodType:
        is_asyncio = issubclass(type(function.__self__), (AbstractEventLoop, Future))
        return not is_asyncio and may_wait(function.__func__)
    if type(function) is not FunctionType:
        if function is _INPUT:
            return True
        members = (vars(kind).get("__call__") for kind in type(function).__mro__)
        function = next(filter(None, members), None)
        if type(function) is not FunctionType:
            return False
    module = str(function.__globals__.get("__name__"))
    return not (function.__code__.co_flags & _NOT_PLAIN or module.partition(".")[0] in _NEVER_WAIT)


class _Call:
    __slots__ = ("caller", "error", "function", "result")

    def __init__(self, function: Callable[..., object], caller: FrameType | None) -> None:
        self.function = function
        self.caller: FrameType | None = caller  # None once the caller has gone on
        self.result: object = None
        self.error: BaseException | None = None


def start(
    function: Callable[..., object], sleep_blocks: bool, /, *args: object, **kwargs: object
) -> object:
    """Calls function. Returns its result, or a coroutine if it has begun to wait."""
    name = function.__qualname__ if type(function) in (FunctionType, MethodType) else "call"
    call = _Call(function, None if len(_waiting) >= MAX_WAITING else _getframe(1))

    def begin() -> Task[object]:
        return host.start_task(_named(_run(call, args, kwargs), name), name, sleep_blocks)

    if call.caller is None:
        return _named(_queued(begin), name)
    try:
        task = begin()
    finally:
        call.caller = None
    if not task.done():
        _waiting.add(task)
        task.add_done_callback(_waiting.discard)
        return _named(_finish(task), name)
    task.result()
    for variable, value in task.get_context().items():
        if variable.get(call) is not value:
            variable.set(value)
    if call.error is not None:
        if _came_from_await(call.error):
            return _named(_fail(call.error), name)
        raise call.error
    early_results.record_immediate(call.result)
    return call.result


async def _run(call: _Call, args: tuple[object, ...], kwargs: dict[str, object]) -> object:
    try:
        result: Any = call.function(*args, **kwargs)
    except BaseException as error:
        if call.caller is None:
            raise
        call.error = error
        return None
    if call.caller is None:
        return await result if is_awaitable(result) else result
    call.result = result
    return None


def _came_from_await(error: BaseException) -> bool:
    """Whether work that the function awaited has failed. That counts as a wait, however short."""
    frames = walk_tb(error.__traceback__)
    return isinstance(error, Exception) and any(f.f_code.co_name == "auto_await" for f, _ in frames)


async def _fail(error: BaseException) -> object:
    raise error


def _named(coroutine: Any, name: str) -> Any:
    coroutine.__qualname__ = name
    return coroutine


async def _queued(begin: Callable[[], Task[object]]) -> object:
    async with _queue:
        return await begin()


async def _finish(task: Task[object]) -> object:
    return await task


def take_task(value: Any) -> Task[object] | None:
    """If value stands for the rest of a call, closes it and returns the call's task."""
    if type(value) is not CoroutineType or value.cr_code is not _finish.__code__:
        return None
    if value.cr_frame is None or value.cr_suspended:
        return None
    task = value.cr_frame.f_locals["task"]
    value.close()
    return task


def calling_frame(frame: FrameType) -> FrameType | None:
    """Like `frame.f_back`, but it also leads from a started call to the caller that it holds up."""
    outer = frame.f_back
    if outer is not None and outer.f_code is _run.__code__:
        return outer.f_locals["call"].caller or outer
    return outer

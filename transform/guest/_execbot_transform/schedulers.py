"""Recognises the functions that schedule coroutines, and makes them accept plain values too.

They are changed in asyncio itself, because a value that was awaited early can reach them by any
path, through `async def` and imported code as well.
"""

from __future__ import annotations

import asyncio
from functools import partial, wraps
from inspect import iscoroutinefunction, markcoroutinefunction
from sys import _getframe
from types import CoroutineType, MethodType
from typing import TYPE_CHECKING, Any, NamedTuple

from .awaitables import is_awaitable, resolved
from .call_sites import give_verdict

if TYPE_CHECKING:
    from collections.abc import Callable

type Parameter = int | str  # an argument's index or keyword


class Scheduler(NamedTuple):
    """Which of its arguments a function wants unawaited."""

    keyword: str = ""
    depths: tuple[int, ...] = (0,)  # 0 for an awaitable, 1 for a collection of them
    first_only: bool = False

    def wants(self, parameter: Parameter, depth: int) -> bool:
        if depth not in self.depths:
            return False
        return parameter == self.keyword if isinstance(parameter, str) else parameter == 0 or not self.first_only


TAKES_COROUTINE = Scheduler("coro")
# Names that, on an object which cannot be examined, are taken for a loop's or a task group's.
METHODS = {"create_task": TAKES_COROUTINE, "run_until_complete": Scheduler("future")}
NAMES = frozenset(
    {*METHODS, "gather", "shield", "ensure_future", "wait_for", "wait", "as_completed", "run"}
    | {"Task", "run_coroutine_threadsafe"}
)

_known: dict[int, Scheduler] = {}  # by identity; filled once, by install


def noawait[T](value: T, /) -> T:
    """Return the coroutine of a call, or a collection of them, instead of awaiting it."""
    give_verdict(_getframe(1), value, due=False)
    return value


def identify(callee: Any) -> Scheduler | None:
    """What kind of scheduler callee is, if any. Runs none of the program's code."""
    while type(callee) is MethodType or type(callee) is partial:
        callee = callee.__func__ if type(callee) is MethodType else callee.func
    if type(callee) is type and issubclass(callee, asyncio.Future):
        return TAKES_COROUTINE if hasattr(callee, "get_coro") else None
    return _known.get(id(callee))


def install() -> None:
    _known[id(noawait)] = Scheduler(depths=(0, 1, 2))
    _replace("gather", Scheduler(), _gather)
    _replace("shield", Scheduler("arg"), _shield)
    for name, scheduler, convert in (
        ("ensure_future", Scheduler("coro_or_future"), _as_awaitable),
        ("wait_for", Scheduler("fut", first_only=True), _as_awaitable),
        ("wait", Scheduler("fs", (1,)), _as_futures),
        ("as_completed", Scheduler("fs", (1,)), _as_awaitables),
        ("create_task", TAKES_COROUTINE, _as_coroutine),
        ("run", Scheduler("main"), _as_coroutine),
        ("run_coroutine_threadsafe", Scheduler("coro", first_only=True), _as_coroutine),
    ):
        _replace(name, scheduler, partial(_converting, 0, scheduler.keyword, convert))
    loops: list[type] = [asyncio.BaseEventLoop]
    for loop in loops:
        loops += loop.__subclasses__()
        _replace_method(loop, "create_task", TAKES_COROUTINE, _as_coroutine)
        _replace_method(loop, "run_until_complete", METHODS["run_until_complete"], _as_awaitable)
    _replace_method(asyncio.TaskGroup, "create_task", TAKES_COROUTINE, _as_coroutine)
    _replace_method(asyncio.Runner, "run", TAKES_COROUTINE, _as_coroutine)
    asyncio.Task.__init__ = _converting(1, "coro", _as_coroutine, asyncio.Task.__init__)


def _replace(name: str, scheduler: Scheduler, wrap: Callable[[Any], Any]) -> None:
    original = getattr(asyncio, name)
    lenient = wraps(original)(wrap(original))
    if iscoroutinefunction(original):
        markcoroutinefunction(lenient)
    _known[id(original)] = _known[id(lenient)] = scheduler
    for module in (asyncio, asyncio.tasks, asyncio.runners):
        if getattr(module, name, None) is original:
            setattr(module, name, lenient)


def _replace_method(owner: type, name: str, scheduler: Scheduler, convert: Any) -> None:
    if original := vars(owner).get(name):
        lenient = wraps(original)(_converting(1, scheduler.keyword, convert, original))
        _known[id(lenient)] = scheduler
        setattr(owner, name, lenient)


def _converting(index: int, keyword: str, convert: Callable[[Any], Any], original: Any) -> Any:
    """Wraps original so that one of its arguments is converted first."""

    def lenient(*args: Any, **kwargs: Any) -> object:
        if len(args) > index:
            if type(args[index]) is not CoroutineType:
                args = (*args[:index], convert(args[index]), *args[index + 1 :])
        elif keyword in kwargs:
            kwargs[keyword] = convert(kwargs[keyword])
        return original(*args, **kwargs)

    return lenient


def _gather(original: Any) -> Any:
    def gather(*awaitables: object, **options: object) -> object:
        future = original(*map(_as_awaitable, awaitables), **options)
        give_verdict(_getframe(1), future, due=True)
        return future

    return gather


def _shield(original: Any) -> Any:
    def shield(arg: object) -> object:
        future = original(_as_awaitable(arg))
        give_verdict(_getframe(1), future, due=True)
        return future

    return shield


def _as_coroutine(value: object) -> object:
    return value if asyncio.iscoroutine(value) else resolved(value)


def _as_awaitable(value: object) -> Any:
    if is_awaitable(value) or asyncio.isfuture(value):
        return value
    future = asyncio.get_event_loop().create_future()
    future.set_result(value)
    return future


def _as_awaitables(values: Any) -> Any:
    if is_awaitable(values):
        return values  # asyncio has the right words for this mistake.
    return [_as_awaitable(value) for value in (values if hasattr(values, "__iter__") else [values])]


def _as_futures(values: Any) -> Any:
    if is_awaitable(values):
        return values
    return [asyncio.ensure_future(value) for value in dict.fromkeys(_as_awaitables(values))]

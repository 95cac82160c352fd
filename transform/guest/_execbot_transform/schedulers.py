"""Recognises the functions that schedule coroutines, and makes them accept plain values too.

They are changed in asyncio itself, because a value that was awaited early can reach them by any
path, through `async def` and imported code as well.
"""

from __future__ import annotations

import asyncio
from functools import partial, wraps
from inspect import iscoroutinefunction, markcoroutinefunction
from sys import _getframe
from types import AsyncGeneratorType, CoroutineType, FunctionType, GeneratorType, MethodType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple
from weakref import WeakSet

from . import early_results
from .awaitables import is_awaitable, is_forgotten_work, resolved
from .started_calls import take_task
from .verdicts import give_verdict

if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType


class Scheduler(NamedTuple):
    """How a function takes coroutines."""

    position: int | None  # of the argument, counting `self`; None for all the positional ones
    keyword: str
    gives: Literal["task", "awaitable", "result"]
    takes_collection: bool = False

    @property
    def is_concurrent(self) -> bool:
        """Whether it runs the work beside other work, or under a time limit."""
        return self.gives != "result"

    def takes(self, key: int | str | None) -> bool:
        """Whether it schedules the argument at an index or keyword. None is any argument."""
        if isinstance(key, str):
            return key == self.keyword
        return key is None or self.position is None or key == self.position


_TASK_METHOD = Scheduler(1, "coro", "task")
# Names that, on an object which cannot be examined, are taken for a loop's or a task group's.
METHODS = {"create_task": _TASK_METHOD, "run_until_complete": Scheduler(1, "future", "result")}
# The names by which code runs work concurrently, or under a time limit.
CONCURRENT_NAMES = frozenset(
    "gather shield create_task ensure_future Task wait_for wait as_completed "
    "run_coroutine_threadsafe timeout timeout_at".split()
)

_known: dict[int, Scheduler] = {}  # by identity; filled once, by install

# The coroutines that `noawait` has returned, which echo leaves alone.
asked_for: WeakSet[object] = WeakSet()


def noawait[T](value: T, /) -> T:
    """Return the coroutine of a call, or a collection of them, instead of awaiting it."""
    give_verdict(_getframe(1), value, due=False)
    given: Any = value
    if type(given) is dict:
        given = list(given.values())
    for part in given if type(given) in (list, tuple, set) else (given,):
        if type(part) is CoroutineType:
            asked_for.add(part)
    return value


def identify(callee: Any) -> Scheduler | None:
    """What kind of scheduler a function or class is, if any. Runs none of the program's code."""
    if type(callee) is type and issubclass(callee, asyncio.Future):
        return Scheduler(0, "coro", "task") if hasattr(callee, "get_coro") else None
    return _known.get(id(callee))


def install(note_if_early: _Note) -> None:
    """Patches asyncio. note_if_early gets the results that are given to `run` and its like."""
    _known[id(noawait)] = Scheduler(0, "", "result")
    for name, scheduler, convert in (
        ("gather", Scheduler(None, "", "awaitable"), None),
        ("shield", Scheduler(0, "arg", "awaitable"), None),
        ("ensure_future", Scheduler(0, "coro_or_future", "task"), _as_awaitable),
        ("wait_for", Scheduler(0, "fut", "awaitable"), _as_awaitable),
        ("wait", Scheduler(0, "fs", "awaitable", takes_collection=True), _as_futures),
        ("as_completed", Scheduler(0, "fs", "awaitable", takes_collection=True), _as_awaitables),
        ("create_task", Scheduler(0, "coro", "task"), _as_coroutine),
        ("run", Scheduler(0, "main", "result"), _as_coroutine),
        ("run_coroutine_threadsafe", Scheduler(0, "coro", "task"), _as_coroutine),
    ):
        original = getattr(asyncio, name)
        if convert:
            lenient = _converting(original, scheduler, convert, note_if_early)
        else:
            lenient = _gather(original) if name == "gather" else _shield(original)
        if iscoroutinefunction(original):
            markcoroutinefunction(lenient)
        _known[id(original)] = _known[id(lenient)] = scheduler
        for module in (asyncio, asyncio.tasks, asyncio.runners):
            if getattr(module, name, None) is original:
                setattr(module, name, lenient)
    asyncio.BaseEventLoop.create_task = _reusing_tasks(asyncio.BaseEventLoop.create_task)
    replace = partial(_replace_method, note_if_early)
    loops: list[type] = [asyncio.BaseEventLoop]
    for loop in loops:
        loops += loop.__subclasses__()
        replace(loop, "create_task", _TASK_METHOD, _as_coroutine)
        replace(loop, "run_until_complete", METHODS["run_until_complete"], _as_awaitable)
    replace(asyncio.TaskGroup, "create_task", _TASK_METHOD, _as_coroutine)
    replace(asyncio.Runner, "run", Scheduler(1, "coro", "result"), _as_coroutine)
    replace(asyncio.Task, "__init__", _TASK_METHOD, _as_coroutine)


type _Convert = Callable[[Any, str | None], Any]
type _Note = Callable[[str, object, FrameType], None]


def _replace_method(
    note_if_early: _Note, owner: type, name: str, scheduler: Scheduler, convert: _Convert
) -> None:
    if original := vars(owner).get(name):
        lenient = _converting(original, scheduler, convert, note_if_early)
        _known[id(lenient)] = scheduler
        setattr(owner, name, lenient)


def _converting(
    original: Any, scheduler: Scheduler, convert: _Convert, note_if_early: _Note
) -> Any:
    """Wraps a scheduler so that its argument is converted first."""
    index, keyword = scheduler.position or 0, scheduler.keyword
    name = original.__name__.replace("__init__", "Task") if scheduler.is_concurrent else None

    @wraps(original)
    def lenient(*args: Any, **kwargs: Any) -> object:
        if len(args) > index:
            if type(args[index]) is not CoroutineType:
                if name is None and not is_awaitable(args[index]):
                    note_if_early(original.__name__, args[index], _getframe(1))
                args = (*args[:index], convert(args[index], name), *args[index + 1 :])
        elif keyword in kwargs:
            kwargs[keyword] = convert(kwargs[keyword], name)
        return original(*args, **kwargs)

    return lenient


def _reusing_tasks(original: Any) -> Any:
    """Makes a loop's `create_task` return the task of a started call, and not a second one."""

    @wraps(original)
    def create_task(self: object, coro: object, **options: Any) -> object:
        if (task := take_task(coro)) is None:
            return original(self, coro, **options)
        if options.get("name") is not None:
            task.set_name(options["name"])
        return task

    return create_task


def _gather(original: Any) -> Any:
    @wraps(original)
    def gather(*awaitables: object, **options: object) -> object:
        future = original(*[_as_awaitable(each, "gather") for each in awaitables], **options)
        give_verdict(_getframe(1), future, due=True)
        return future

    return gather


def _shield(original: Any) -> Any:
    @wraps(original)
    def shield(arg: object) -> object:
        future = original(_as_awaitable(arg, "shield"))
        give_verdict(_getframe(1), future, due=True)
        return future

    return shield


# The converters take the scheduler's name for a note, or None if a finished result loses nothing.


def _is_result(value: object, scheduler: str | None) -> bool:
    """Whether value counts as finished work. If not, asyncio gets it, to run or to refuse."""
    if is_awaitable(value) or asyncio.isfuture(value) or is_forgotten_work(value):
        return False
    if type(value) in (FunctionType, MethodType, partial, GeneratorType, AsyncGeneratorType, map):
        return False
    if scheduler:
        early_results.note(scheduler, value)
    return True


def _as_coroutine(value: object, scheduler: str | None) -> object:
    if asyncio.iscoroutine(value):
        return value
    return resolved(value) if is_awaitable(value) or _is_result(value, scheduler) else value


def _as_awaitable(value: object, scheduler: str | None) -> Any:
    if not _is_result(value, scheduler):
        return value
    future = asyncio.get_event_loop().create_future()
    future.set_result(value)
    return future


def _as_awaitables(values: Any, scheduler: str | None) -> Any:
    if is_awaitable(values):
        return values  # asyncio has the right words for this mistake.
    each = values if hasattr(values, "__iter__") else [values]
    return [_as_awaitable(value, scheduler) for value in each]


def _as_futures(values: Any, scheduler: str | None) -> Any:
    if is_awaitable(values):
        return values
    return [
        asyncio.ensure_future(each) for each in dict.fromkeys(_as_awaitables(values, scheduler))
    ]

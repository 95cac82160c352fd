"""Functions that run again and again. A loop ends with the limits of the command that starts it."""

from __future__ import annotations

import asyncio
from copy import copy
from datetime import UTC, datetime, time, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from .._model import Named, maybe_await

if TYPE_CHECKING:
    from collections.abc import Callable

    Function = Callable[..., Any]

__all__ = ["Loop", "loop"]

_LONGEST_BACKOFF = 64


class Loop(Named):
    """Calls a function at an interval, or at times of the day."""

    def __init__(self, coro: Function, count: int | None, reconnect: bool, **when: Any) -> None:
        if not callable(coro):
            raise TypeError(f"a loop needs a function, got {coro!r:.60}")
        if count is not None and count <= 0:
            raise ValueError("count must be greater than 0, or None")
        self.coro, self.count, self.reconnect = coro, count, reconnect
        self.current_loop = 0
        self._hooks: dict[str, Function] = {}
        self._retried: tuple[type[BaseException], ...] = ()
        self._instance: tuple[Any, ...] = ()  # the `self` of a method
        self._task: asyncio.Task[None] | None = None
        self._changed = asyncio.Event()
        # When the latest call was due.
        self._due: datetime | None = None
        self._stopping = self._failed = self._cancelled = False
        self.change_interval(**when)

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Loop:
        """As a method, each instance has a loop of its own."""
        if instance is None:
            return self
        own = copy(self)
        own._instance, own._changed, own._hooks = (instance,), asyncio.Event(), dict(self._hooks)
        setattr(instance, self._name, own)
        return own

    async def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return await maybe_await(self.coro(*self._instance, *args, **kwargs))

    def __repr__(self) -> str:
        return f"<Loop {getattr(self.coro, '__name__', '')} running={self.is_running()}>"

    def change_interval(
        self, *, seconds: float = 0, minutes: float = 0, hours: float = 0, time: Any = None
    ) -> None:
        """Takes an interval, or one or more times of the day. A time without a zone is in UTC."""
        interval = timedelta(seconds=seconds, minutes=minutes, hours=hours)
        if time is not None and interval:
            raise TypeError("give an interval or a time, but not both")
        if interval < timedelta():
            raise ValueError("the interval cannot be less than zero")
        self.time = None if time is None else _times(time)
        self.seconds, self.minutes, self.hours = float(seconds), float(minutes), float(hours)
        self._interval = interval
        self._changed.set()

    def _after(self, moment: datetime) -> datetime:
        if self.time is None:
            return moment + self._interval
        times = (
            datetime.combine(moment.astimezone(at.tzinfo).date() + timedelta(days), at)
            for at in self.time
            for days in (0, 1)
        )
        return min(when for when in times if when > moment)

    @property
    def next_iteration(self) -> datetime | None:
        if self._due is None or self._stopping or not self.is_running():
            return None
        return self._after(self._due)

    def start(self, *args: Any, **kwargs: Any) -> asyncio.Task[None]:
        if self.is_running():
            raise RuntimeError("this loop is already running")
        self._stopping = self._failed = False
        name = getattr(self.coro, "__name__", "loop")
        self._task = asyncio.create_task(self._run(partial(self, *args, **kwargs)), name=name)
        return self._task

    async def _run(self, function: Function) -> None:
        await self._hook("before")
        try:
            self._due = datetime.now(UTC)
            going = self.time is None or await self._sleep()
            while going:
                await self._persist(function)
                going = self.current_loop + 1 != self.count and await self._sleep()
                self.current_loop += 1
        except asyncio.CancelledError:
            self._cancelled = True
            raise
        except Exception as error:
            self._failed = True
            if "error" not in self._hooks:
                raise
            await self._hook("error", error)
        finally:
            await self._hook("after")
            self.current_loop, self._cancelled, self._due = 0, False, None

    async def _persist(self, function: Function) -> None:
        """Makes one call, and repeats it after an exception of a type that was added."""
        pause = 1
        while True:
            try:
                return await function()
            except self._retried:
                if not self.reconnect:
                    raise
            await asyncio.sleep(pause)
            pause = min(pause * 2, _LONGEST_BACKOFF)

    async def _sleep(self) -> bool:
        """Waits until the next call is due, and reports whether to make it."""
        await asyncio.sleep(0)
        while self._due is not None and not self._stopping:
            self._changed.clear()
            now = datetime.now(UTC)
            due = max(self._after(self._due), now)  # calls that were missed are not made up for
            try:
                await asyncio.wait_for(self._changed.wait(), (due - now).total_seconds())
            except TimeoutError:
                self._due = due
                return True
        return False

    async def _hook(self, name: str, *args: Any) -> None:
        if name in self._hooks:
            await maybe_await(self._hooks[name](*self._instance, *args))

    def stop(self) -> None:
        """Lets a call that is under way finish, and makes no more."""
        self._stopping = True
        self._changed.set()

    def cancel(self) -> None:
        if self._task is not None and not self._cancelled:
            self._task.cancel()

    def restart(self, *args: Any, **kwargs: Any) -> None:
        """Cancels a running loop, and starts it again once it has ended."""
        if self._task is not None and self.is_running():
            self._task.add_done_callback(lambda _: self.start(*args, **kwargs))
            self.cancel()

    def is_running(self) -> bool:
        return self._task is not None and not self._task.done()

    def is_being_cancelled(self) -> bool:
        return self._cancelled

    def failed(self) -> bool:
        return self._failed

    def get_task(self) -> asyncio.Task[None] | None:
        return self._task

    def add_exception_type(self, *exceptions: type[BaseException]) -> None:
        """Has a call that raises one of these tried again, after a pause that grows."""
        self._retried += exceptions

    def clear_exception_types(self) -> None:
        self._retried = ()

    def before_loop(self, function: Function) -> Function:
        self._hooks["before"] = function
        return function

    def after_loop(self, function: Function) -> Function:
        self._hooks["after"] = function
        return function

    def error(self, function: Function) -> Function:
        """Has the function get the exception that ends the loop, which is otherwise shown."""
        self._hooks["error"] = function
        return function


def _times(given: Any) -> list[time]:
    times = [given] if isinstance(given, time) else list(given)
    if not times or not all(isinstance(one, time) for one in times):
        raise TypeError(f"time takes a datetime.time or a list of them, got {given!r:.60}")
    return [one if one.tzinfo else one.replace(tzinfo=UTC) for one in times]


def loop(
    *, count: int | None = None, reconnect: bool = True, **when: Any
) -> Callable[[Function], Loop]:
    """Makes a function a Loop. Takes seconds, minutes and hours, or time."""
    return lambda function: Loop(function, count, reconnect, **when)

"""Blocking calls that would freeze a session, made to wait on a fiber."""

from __future__ import annotations

import asyncio
import operator
from collections import deque
from collections.abc import Callable
from typing import Any

from .eventloop import Loop, loop
from .execute import invoke
from .fibers import block, prepare_to_park, park_blocking
from .state import state
from .tasks import Task

# For each command. It is the most that Python's default executor has.
DEFAULT_WORKERS = 32


def sleep(seconds: Any, /) -> None:
    """Delays this command for a number of seconds."""
    if not isinstance(seconds, float):
        seconds = operator.index(seconds)
    if seconds != seconds:
        raise ValueError("Invalid value NaN (not a number)")
    if seconds < 0:
        raise ValueError("sleep length must be non-negative")
    task = asyncio.current_task()
    if task is not None and (task is state.job.main or _current_thread()):
        block(asyncio.sleep(seconds))
        return
    # In a task or a callback it blocks its program, as it does in Python.
    when = loop.time() + seconds
    timer = loop.call_at(when, prepare_to_park(blocking=True))
    try:
        park_blocking()
    finally:
        timer.cancel()


def run_in_executor(self: Loop, executor: Any, func: Callable[..., Any], *args: Any) -> Task:
    """Runs func on a fiber. Like a pool's threads, only so many run at once: each needs a stack."""
    pool = executor if hasattr(executor, "_max_workers") else state.job
    if "_workers" not in vars(pool):
        vars(pool)["_workers"] = asyncio.Semaphore(getattr(pool, "_max_workers", DEFAULT_WORKERS))
    task = Task(_thread(vars(pool)["_workers"], func, args), name="thread")
    task.threaded = True
    return task


async def _thread(workers: asyncio.Semaphore, func: Callable[..., Any], args: Any) -> Any:
    async with workers:
        return invoke(func, args)


class Lock:
    """threading.Lock. The real one would spin for ever on a holder that cannot run."""

    __slots__ = ("__weakref__", "_locked", "_waiters")

    def __init__(self) -> None:
        self._locked = False
        self._waiters: deque[asyncio.Future[None]] | None = None

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        if timeout != -1 and not blocking:
            raise ValueError("can't specify a timeout for a non-blocking call")
        if timeout < 0 and timeout != -1:
            raise ValueError("timeout value must be a non-negative number")
        if self._locked and blocking and timeout:
            block(self._wait(None if timeout < 0 else timeout))
        if self._locked:
            return False
        self._locked = True
        return True

    async def _wait(self, timeout: float | None) -> None:
        deadline = None if timeout is None else loop.time() + timeout
        if self._waiters is None:
            self._waiters = deque()
        while self._locked and timeout != 0:
            self._waiters.append(released := loop.create_future())
            try:
                await asyncio.wait([released], timeout=timeout)
            finally:
                released.cancel()
                if not self._locked:
                    self._wake_one()  # in case this waiter is being cancelled
            if deadline is not None:
                timeout = max(deadline - loop.time(), 0) if not released.cancelled() else 0

    def _wake_one(self) -> None:
        while self._waiters:
            waiter = self._waiters.popleft()
            if not waiter.done():
                waiter.set_result(None)
                return

    def release(self) -> None:
        if not self._locked:
            raise RuntimeError("release unlocked lock")
        self._locked = False
        self._wake_one()

    def locked(self) -> bool:
        return self._locked

    def __enter__(self) -> bool:
        return self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()

    def _at_fork_reinit(self) -> None:
        self._locked = False


class RLock:
    """threading.RLock. To the real one, all stand-ins for threads are the same thread."""

    __slots__ = ("__weakref__", "_count", "_lock", "_owner")

    def __init__(self) -> None:
        self._lock = Lock()
        self._owner: Task | None = None
        self._count = 0

    def acquire(self, blocking: bool = True, timeout: float = -1) -> bool:
        if not self._is_owned():
            if not self._lock.acquire(blocking, timeout):
                return False
            self._owner = _current_thread()
        self._count += 1
        return True

    def release(self) -> None:
        if not self._is_owned():
            raise RuntimeError("cannot release un-acquired lock")
        self._count -= 1
        if not self._count:
            self._release_save()

    def locked(self) -> bool:
        return self._count > 0

    __enter__ = acquire

    def __exit__(self, *_: object) -> None:
        self.release()

    # threading.Condition uses these three.

    def _is_owned(self) -> bool:
        return self._count > 0 and self._owner is _current_thread()

    def _release_save(self) -> int:
        count, self._count, self._owner = self._count, 0, None
        self._lock.release()
        return count

    def _acquire_restore(self, count: int) -> None:
        self.acquire()
        self._count = count


def _current_thread() -> Task | None:
    """None stands for the loop's own thread."""
    task: Any = asyncio.current_task(loop)
    return task if getattr(task, "threaded", False) else None

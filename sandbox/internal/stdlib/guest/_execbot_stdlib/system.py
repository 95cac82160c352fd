"""Replaces functions that the runtime's C library only pretends to have."""

from __future__ import annotations

import errno
import functools
import linecache
import logging
import os
import queue
import select
import selectors
import signal
import time
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NoReturn

# The host converts no larger time. See gmtime in machine/sys_time.go.
_MAX_SECONDS = 6e16

_c_select, _c_poll = select.select, select.poll
_python_getlines = linecache.getlines


def install() -> None:
    os.__dict__.update(times=times, getloadavg=getloadavg)
    select.__dict__.update(select=select_and_wait, poll=Poll)
    poll_selector: Any = selectors.PollSelector
    poll_selector._selector_cls = Poll
    signal.__dict__["pause"] = functools.wraps(signal.pause)(lambda: _wait(None))
    logging.__dict__["_startTime"] = _FirstRecordTime()
    for name in ("gmtime", "localtime", "ctime"):
        time.__dict__[name] = _refusing_huge_times(getattr(time, name))
    linecache.__dict__["getlines"] = getlines


@functools.wraps(linecache.getlines)
def getlines(filename: str, module_globals: Any = None) -> list[str]:
    """Also finds a command's source under the absolute path that rich makes of its name."""
    lines = _python_getlines(filename, module_globals)
    if lines or not isinstance(filename, str):
        return lines
    entry: Any = linecache.cache.get(filename.removeprefix("/tmp/"), ())
    return entry[2] if len(entry) == 4 and entry[1] is None else lines  # no file has its time


def adapt_sqlite(module: Any) -> None:
    """When a stop ends a wait for a lock, raises that stop in place of "database is locked"."""
    from _execbot.fibers import raise_if_interrupted

    def initialise(self: Exception, *args: object) -> None:
        raise_if_interrupted()
        Exception.__init__(self, *args)

    module.OperationalError.__init__ = initialise


class _FirstRecordTime:
    """What a log record's relativeCreated counts from. logging was imported long before."""

    start: int | None = None

    def __rsub__(self, now: int) -> int:
        if self.start is None:
            self.start = now
        return now - self.start


def _refusing_huge_times(convert: Callable[..., Any]) -> Callable[..., Any]:
    """Wraps a function that would give a wrong date for a huge time, such as a Discord ID."""

    @functools.wraps(convert)
    def checked(seconds: float | None = None, /) -> Any:
        converted = convert(seconds)
        if seconds is not None and abs(float(seconds)) > _MAX_SECONDS:
            raise OSError(errno.EOVERFLOW, os.strerror(errno.EOVERFLOW))
        return converted

    # Like the C function, it must not become a method: logging.Formatter.converter holds one.
    return staticmethod(checked)


@functools.wraps(os.times)
def times() -> os.times_result:
    return os.times_result((time.process_time(), 0.0, 0.0, 0.0, time.monotonic()))


@functools.wraps(os.getloadavg)
def getloadavg() -> NoReturn:
    raise OSError("the sandbox cannot see the load of the bot's machine")


# Every file is always ready, so a select or poll that finds nothing has only its time-out to wait
# for. The system call does not wait, because that would block the session's other commands.


@functools.wraps(_c_select)
def select_and_wait(read: Any, write: Any, error: Any, timeout: Any = None, /) -> Any:
    ready = _c_select(read, write, error, timeout)
    if not any(ready):
        _wait(timeout)
    return ready


class Poll:
    """A polling object, as select.poll returns."""

    def __init__(self) -> None:
        self._poll = poll = _c_poll()
        self.register, self.modify, self.unregister = poll.register, poll.modify, poll.unregister

    def poll(self, timeout: float | None = None, /) -> list[tuple[int, int]]:
        ready = self._poll.poll(timeout)
        if not ready:
            _wait(None if timeout is None or timeout < 0 else timeout / 1000)
        return ready


def _wait(seconds: float | None) -> None:
    while seconds is None:
        time.sleep(3600)
    if seconds:
        time.sleep(seconds)


def adapt_mmap(module: Any) -> None:
    base: Any = module.mmap

    class mmap(base):
        __doc__, __module__, __qualname__, __slots__ = base.__doc__, "mmap", "mmap", ()

        def flush(self, offset: int = 0, size: int | None = None, /) -> None:
            # The file always shows what the map holds, and the C library refuses an offset.
            if min(offset, size or 0) < 0 or offset + (size or 0) > len(self):
                raise ValueError("flush values out of range")

        def resize(self, size: int, /) -> NoReturn:
            raise OSError(
                errno.ENOSYS,
                "the sandbox cannot resize a map; close it, truncate the file and map it again",
            )

    module.mmap = mmap


def adapt_thread_pool(module: Any) -> None:
    """Makes ThreadPool wake its manager through a queue, as it cannot have a pipe."""

    def initialize(
        self: Any, processes: int | None = None, initializer: Any = None, initargs: Any = ()
    ) -> None:
        context = SimpleNamespace(SimpleQueue=queue.SimpleQueue)
        module.Pool.__init__(self, processes, initializer, initargs, context=context)

    def no_sentinels(self: Any) -> list[object]:
        return []

    def wait_for_updates(sentinels: object, notifier: queue.SimpleQueue[None]) -> None:
        notifier.get()

    module.ThreadPool.__init__ = initialize
    module.ThreadPool._get_sentinels = no_sentinels
    # The manager calls Pool's method even in a ThreadPool, and no other kind can start here.
    module.Pool._wait_for_updates = staticmethod(wait_for_updates)

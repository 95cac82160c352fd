"""Calls to Go, and what else the bridge needs from the loop."""

from __future__ import annotations

from asyncio import CancelledError, Future
from collections.abc import Callable
from itertools import count
from marshal import dumps, loads
from os import lseek, read, write
from typing import Any, NoReturn

from .channel import DESCRIPTOR, VERSION, send
from .eventloop import loop
from .events import awaited
from .fibers import block as block
from .interrupts import checkpoint
from .lifecycle import flush_released, handlers, released
from .state import state

RELEASE_BATCH = 256

on_dropped: Callable[[Any], object] | None = None
release = released.append
_numbers = count(1)
_release_batch = RELEASE_BATCH


def hurry_release() -> None:
    """Makes the next call to Go send the releases first, however few they are."""
    global _release_batch
    _release_batch = 0


def _flush_releases() -> None:
    global _release_batch
    _release_batch = RELEASE_BATCH
    flush_released()


def call(*request: Any) -> Any:
    """Calls Go and waits for it."""
    if state.interrupt_pending:
        checkpoint()
    if len(released) > _release_batch:
        _flush_releases()
    state.steps += 1
    # This is send, written out: it is the bridge's hottest path.
    size = write(DESCRIPTOR, dumps(("call", request), VERSION))
    if not size:
        _refused()
    try:
        data = read(DESCRIPTOR, size)
    except MemoryError:
        lseek(DESCRIPTOR, 0, 0)  # or the host would keep the reply for ever
        raise
    reply = loads(data)
    if state.fiber.interrupted:
        _dropped(reply)
        checkpoint()
    return reply


def tidy(*request: object) -> None:
    """Calls Go from a finalizer, where Python would swallow a cancellation."""
    send("call", request)


class Call(Future[Any]):
    """A Go call that is under way."""

    number = 0

    def cancel(self, msg: Any = None) -> bool:
        cancelled = super().cancel(msg)
        if cancelled:
            send("abandon", self.number)
        return cancelled


def start(*request: object) -> Future[Any]:
    """Calls Go, and returns the future reply."""
    if len(released) > _release_batch:
        _flush_releases()
    future = Call(loop=loop)
    future.number = number = next(_numbers)
    if send("start", number, request):
        _refused()
    awaited[number] = future
    return future


def _refused() -> NoReturn:
    checkpoint()
    if state.job.stopped:
        raise CancelledError
    raise RuntimeError("Go cannot be called here: this is a replay, or no job is running")


def handle(name: str, handler: Callable[..., Any]) -> None:
    handlers[name] = handler


def _dropped(reply: object) -> None:
    if on_dropped is not None:
        on_dropped(reply)


handle("dropped", _dropped)

"""Patches the standard library to work on one shared loop, with fibers for threads."""

from __future__ import annotations

import asyncio
import builtins
import gc
import queue
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

from . import (
    collector,
    debugging,
    executors,
    failures,
    interrupts,
    promises,
    runners,
    sleep,
    threads,
)
from .eventloop import Loop
from .state import state
from .tasks import Task


def install() -> None:
    _adapt_asyncio()
    _reserve_interrupt()
    _set(time, sleep=sleep.sleep)
    _set(sys.modules["_execbot_native"], pause=sleep.pause)
    threads.install()
    _set(ThreadPoolExecutor, submit=executors.submit, shutdown=executors.shutdown)
    _set(queue, SimpleQueue=vars(queue)["_PySimpleQueue"])  # the C one has a real lock
    _set(builtins, exit=exit, quit=exit)
    _set(sys, breakpointhook=debugging.breakpointhook)
    collector.install()


def _set(target: object, **attributes: object) -> None:
    for name, value in attributes.items():
        setattr(target, name, value)


def _adapt_asyncio() -> None:
    _set(Task, __module__="asyncio")
    _set(
        Loop,
        run_until_complete=runners.run_until_complete,
        run_forever=runners.run_forever,
        stop=runners.stop,
        run_in_executor=executors.run_in_executor,
        set_default_executor=executors.set_default_executor,
    )
    eager = asyncio.create_eager_task_factory(Task)
    replacements: dict[str, dict[str, object]] = {
        "tasks": {"Task": Task, "all_tasks": runners.all_tasks, "eager_task_factory": eager},
        "runners": {"run": runners.run, "Runner": runners.Runner},
        "events": {
            "new_event_loop": runners.new_event_loop,
            "set_event_loop": runners.set_event_loop,
        },
    }
    for module, names in replacements.items():
        _set(asyncio, **names)
        _set(getattr(asyncio, module), **names)
    _set(vars(asyncio.tasks)["_GatheringFuture"], set_exception=_fail_gathering)
    # Future is a C type, which takes new methods only behind its back.
    methods: dict[str, object] = gc.get_referents(vars(asyncio.Future))[0]
    methods.update(then=promises.then, catch=promises.catch, finally_=promises.finally_)
    sys._clear_internal_caches()


def _fail_gathering(self: asyncio.Future[Any], error: BaseException) -> None:
    """`gather` retrieves the exceptions of its tasks, so its own future has to be watched."""
    asyncio.Future.set_exception(self, error)
    failures.watch(state.job, self)


def _reserve_interrupt() -> None:
    """The host's interrupts arrive as SIGINT, so code may only pretend to handle it."""
    set_handler, get_handler = signal.signal, signal.getsignal
    set_handler(signal.SIGINT, interrupts.on_signal)
    pretended: list[Any] = [signal.default_int_handler]

    def getsignal(number: int, /) -> Any:
        return pretended[0] if number == signal.SIGINT else get_handler(number)

    def set_signal(number: int, handler: Any, /) -> Any:
        if number != signal.SIGINT:
            return set_handler(number, handler)
        previous, pretended[0] = pretended[0], handler
        return previous

    _set(signal, signal=set_signal, getsignal=getsignal)


def exit(code: object = None) -> NoReturn:
    """Ends the command. The session goes on."""
    raise SystemExit(code)

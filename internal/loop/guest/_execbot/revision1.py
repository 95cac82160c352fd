"""Makes a session behave as revision 1 did, so that a recording of one replays as it was.

A session's set-up names its revision, and is part of its recording. Revision 1 named none. It had
no threads, reported fewer failed tasks, had no `__file__`, and worded errors as the runtime does.
It ran no plain function as a task, and no loop gave back a name such as `channel`. It had neither
`table` nor `plot`, and no source for classes. A plain function's calls always kept their order.
"""

from __future__ import annotations

import _thread
import asyncio
import inspect
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NoReturn

from _execbot_stdlib import refusals
from _execbot_transform import compiler, helpers
from _execbot_transform.flow import decisions

from . import executors, failures, lifecycle, locks, threads, workdir
from .eventloop import Loop, loop
from .execute import invoke
from .jobs import MAIN_IDENT, Job
from .state import state
from .tasks import Task
from .variables import builtin_names


def restore() -> None:
    refusals.use_plain_errors()
    refusals.restore_system()
    lifecycle.after_success.append(_log_echoed_task)
    delattr(sys.modules["_execbot_native"], "pause")
    del builtin_names["table"], builtin_names["plot"]
    for owner, name, value in (
        (helpers, "may_wait", _do_nothing),
        (decisions, "must_keep_order", _always),
        (compiler, "mark_loops", _do_nothing),
        (inspect, "getfile", inspect.unwrap(inspect.getfile)),
        (failures, "watch", _watch),
        (workdir, "set_file", _do_nothing),
        (workdir, "make_importable", _do_nothing),
        (locks, "get_ident", _lock_owner),
        (threading, "_start_joinable_thread", _refuse_thread),
        (threads, "start_joinable_thread", _refuse_thread),
        (_thread, "start_joinable_thread", _refuse_thread),
        (ThreadPoolExecutor, "submit", executors.python_submit),
        (Loop, "run_in_executor", _run_in_executor),
    ):
        setattr(owner, name, value)


def _do_nothing(*_: object) -> None:
    pass


def _always(*_: object) -> bool:
    return True


def _watch(job: Job, future: asyncio.Future[Any]) -> None:
    if isinstance(future, Task) and future._log_traceback:
        loop.call_soon(_check, future)  # after whoever awaits it


def _check(task: Task) -> None:
    if task.job.reported:
        failures.log(task)
    elif task._log_traceback and isinstance(task._exception, (SystemExit, KeyboardInterrupt)):
        failures.escape(task.job, task._exception)
        task.exception()


def _log_echoed_task(job: Job) -> None:
    shown = builtin_names.get("_")
    if type(shown) is Task and shown.job is job:
        failures.log(shown)


def _refuse_thread(*_: object, **__: object) -> NoReturn:
    raise RuntimeError("can't start new thread")


def _run_in_executor(self: Loop, executor: Any, func: Callable[..., Any], *args: Any) -> Task:
    """Runs func in a task, which a cancellation interrupts."""
    pool = executor if hasattr(executor, "_max_workers") else state.job
    if "_workers" not in vars(pool):
        size = getattr(pool, "_max_workers", executors.DEFAULT_WORKERS)
        vars(pool)["_workers"] = asyncio.Semaphore(size)
    task = Task(_work(vars(pool)["_workers"], func, args), name="thread")
    task.threaded = True
    return task


async def _work(workers: asyncio.Semaphore, func: Callable[..., Any], args: Any) -> Any:
    async with workers:
        return invoke(func, args)


def _lock_owner() -> int:
    task = asyncio.current_task(loop)
    return id(task) if getattr(task, "threaded", False) else MAIN_IDENT

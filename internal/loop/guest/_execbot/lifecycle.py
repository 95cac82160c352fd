"""The life of a job: its main task, its report to the host, and the tasks that it leaves."""

from __future__ import annotations

from asyncio import CancelledError, sleep
from collections.abc import Callable
from contextvars import Context
from typing import Any

from . import errors, underscore
from .channel import give_up, send
from .contexts import session_context
from .eventloop import loop
from .fibers import interrupt
from .jobs import Command, Job, make_job
from .parking import Fiber
from .state import forget, retire_if_finished, state
from .tasks import Task, stop_task
from .variables import job_variables

# When a job's code ends with callbacks ready, the loop makes up to this many more passes before
# the job is reported, so that their output is part of its result.
FINAL_PASSES = 8

# What the host can ask for, by name.
handlers: dict[str, Callable[..., Any]] = {}
# Proxies that have been dropped, and that the host has yet to hear of.
released: list[object] = []


def start(id: int, caller: int, handler: tuple[Any, ...]) -> None:
    """Starts a job. A request sees the variables of its caller, or else the latest command's."""
    inherited = state.jobs[caller].variables if caller in state.jobs else job_variables.latest
    state.jobs[id] = job = make_job(id, state.no_job.variables, inherited)
    context = session_context.lend(job)
    running, state.job = state.job, job
    job.main = Task(_main(job, handler, context), context=context, name="command")
    state.job = running


async def _main(job: Job, handler: tuple[Any, ...], context: Context) -> None:
    job.started = True
    if job.stopped and type(job) is not Command:  # execute checks this for a command
        interrupt(state.fiber)
    underscore.begin(job.underscore, private=type(job) is Command)
    before = context.copy()
    value = failure = None
    try:
        value = handlers[handler[0]](*handler[1:])
        for _ in range(FINAL_PASSES):
            if job.queued <= 1:  # only this step
                break
            await sleep(0)
        if job.escaped is not None:
            raise job.escaped
        shown = job.underscore.shown
        if type(shown) is Task and shown.job is job:
            _log_unretrieved(shown)  # the echo alone may be keeping it
    except BaseException as error:
        if job.escaped is not None and isinstance(error, CancelledError):
            error = job.escaped
        failure = errors.describe(error)
    job.escaped = None
    underscore.end(job.underscore)
    session_context.take_back(job, before, context)
    try:
        _report(job, value, failure)
    except MemoryError:
        give_up()  # or the host would wait for the report until the time limit


def _report(job: Job, value: object, failure: errors.Failure | None) -> None:
    job.reported = True
    if job.main in job.tasks:
        del job.tasks[job.main]
    left = len(job.tasks) or len(job.parked)
    if job.stopped:
        for task in list(job.tasks):
            if not task.cancelling():
                stop_task(task)
    else:
        left = left or len(job.timers) or max(job.queued - 1, 0)
    if not left:
        forget(job)
    if released:
        flush_released()
    *texts, cause = failure or ("ok", "", "", "", "", None)
    send("done", job.id, left, *texts, value, cause)
    errors.keep_reserve()


def flush_released() -> None:
    batch = released[:]
    del released[: len(batch)]
    send("release", *batch)


def task_ended(task: Task) -> None:
    job = task.job
    if task in job.tasks:
        del job.tasks[task]
        if task is job.main:  # something cancelled it before its first step
            session_context.take_back(job, Context(), Context())
            _report(job, None, errors.describe(CancelledError()))
        elif task._log_traceback:
            loop.call_soon(_check_unretrieved, task)  # after whoever awaits it
        retire_if_finished(job)


def _check_unretrieved(task: Any) -> None:
    """Acts on a task's exception that nobody has retrieved."""
    if task.job.reported:
        _log_unretrieved(task)
    elif task._log_traceback and isinstance(task._exception, (SystemExit, KeyboardInterrupt)):
        escape(task.job, task.exception())


def _log_unretrieved(task: Any) -> None:
    """Shows a task's exception. asyncio would wait until the task is freed, which may be never."""
    if task._log_traceback:
        message = f"Unhandled error in background task {task.get_name()}"
        loop.call_exception_handler({"message": message, "exception": task.exception()})


def escape(job: Job, exit: BaseException) -> None:
    """Ends a job with an exit that was raised in one of its tasks or callbacks."""
    if job.main is not None and not job.reported:
        job.escaped = exit
        job.main.cancel()


def retire_soon(job: Job) -> None:
    """Retires a stopped job that had only timers and callbacks left."""
    loop.call_soon(retire_if_finished, job, context=Context())


def freeze() -> None:
    """Keeps every job where it is for good. Later commands get the latest one's variables."""
    state.no_job.variables = job_variables.latest
    for job in state.jobs.values():
        job.blocked_by = Fiber(0)
    session_context.detach()

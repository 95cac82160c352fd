"""The life of a job: its main task, its report to the host, and the tasks that it leaves."""

from __future__ import annotations

from asyncio import CancelledError, sleep
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from typing import Any

from . import debugging, errors, failures, underscore
from .channel import give_up, send
from .contexts import session_context
from .eventloop import loop
from .fibers import interrupt
from .jobs import Command, EmulatedThread, Job, make_job
from .parking import Fiber
from .state import forget, note_pool_failures, retire_if_finished, state
from .tasks import Task, stop_task
from .variables import job_variables

# When a job's code ends with callbacks ready, the loop makes up to this many more passes before
# the job is reported, so that their output is part of its result.
FINAL_PASSES = 8

# What the host can ask for, by name.
handlers: dict[str, Callable[..., Any]] = {}
# What else is done when a job's code has ended without an error. See revision1.py.
after_success: list[Callable[[Job], None]] = []
# Proxies that have been dropped, and that the host has yet to hear of.
released: list[object] = []


def start(id: int, caller: int, handler: tuple[Any, ...]) -> None:
    """Starts a job. A request sees the variables of its caller, or else the latest command's."""
    inherited = state.jobs[caller].variables if caller in state.jobs else job_variables.latest
    # Adding or removing a builtin undoes the specialised bytecode of every function that uses any.
    # So a command keeps the present variables and `_` in place, until it replaces their values.
    state.jobs[id] = job = make_job(id, job_variables.installed, inherited)
    job.underscore.shown = underscore.last_shown()
    context = session_context.lend(job)
    running = state.job, state.thread
    state.job, state.thread = job, _calling_thread(state.jobs.get(caller))
    job.main = Task(_main(job, handler, context), context=context, name="command")
    state.job, state.thread = running


def _calling_thread(caller: Job | None) -> EmulatedThread | None:
    """Gives a callback the identity of the thread that is inside Go, if there is just one."""
    inside_go: list[Any] = [f.wake for f in caller.parked if f.overtaken] if caller else []
    if len(inside_go) == 1 and inside_go[0].thread is not None:
        return EmulatedThread(inside_go[0].thread.ident)
    return None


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
        for step in after_success:
            step(job)
    except BaseException as error:
        if job.escaped is not None and isinstance(error, CancelledError):
            error = job.escaped
        failure = errors.describe(error)
        if type(job) is Command and not job.examining:
            debugging.keep_failure(error)
    job.escaped = None
    underscore.end(job.underscore)
    session_context.take_back(job, before, context)
    try:
        if job.failures is not None:
            with suppress(CancelledError):  # the report runs code that a stop can interrupt
                failures.log_all(job, failed=failure is not None)
        _report(job, value, failure)
    except MemoryError:
        give_up()  # or the host would wait for the report until the time limit


def _report(job: Job, value: object, failure: errors.Failure | None) -> None:
    job.reported = True
    if job.main in job.tasks:
        del job.tasks[job.main]
    if job.stopped:
        for task in job.tasks_to_stop():
            if not task.cancelling():
                stop_task(task)
    if failure is None:
        note_pool_failures(job)
    job.pool_failures = None
    left = job.leftovers(running=1)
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
        else:
            failures.watch(job, task)
        retire_if_finished(job)


def retire_soon(job: Job) -> None:
    """Retires a stopped job that had only timers and callbacks left."""
    loop.call_soon(retire_if_finished, job, context=Context())


def freeze() -> None:
    """Keeps every job where it is for good. Later commands get the latest one's variables."""
    state.no_job.variables = job_variables.latest
    for job in state.jobs.values():
        job.blocked_by, job.frozen = Fiber(0), True
    session_context.detach()

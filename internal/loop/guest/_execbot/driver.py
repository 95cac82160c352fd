"""Runs the loop's callbacks on whichever fiber has the turn."""

from __future__ import annotations

import sys
from asyncio import CancelledError
from typing import Any

from . import failures, lifecycle
from .channel import send
from .eventloop import loop
from .events import BETWEEN, WAITING, overtaken, poll
from .fibers import Backlog, Wake, prepare_to_park, unpark
from .parking import Fiber
from .state import enter, retire_if_finished, state
from .tasks import Task

# In place of an overtaken call's number: a replay is over.
FROZEN = -1


def drive(fiber: Fiber, call: int) -> None:
    """Returns when the fiber is no longer needed. call is the Go call that it overtakes."""
    ready = loop.ready
    _take_over(fiber, call)
    while True:
        if state.left_in_pass <= 0 or not ready:
            poll(BETWEEN if ready else WAITING)
            state.left_in_pass = len(ready)
            continue
        state.left_in_pass -= 1
        state.steps += 1
        handle = ready.popleft()
        if type(handle) is Backlog and (handle := _next_deferred(handle)) is None:
            continue
        callback, job, thread = handle._callback, handle.job, handle.thread
        owner = job if thread is None or job.frozen else thread
        if type(callback) is Wake:
            if not _wake(fiber, handle):
                return
        elif owner.blocked_by is not None:
            owner.deferred.append(handle)
        else:
            if callback is not None and not (job.stopped and job.retired):
                if job is not state.job:
                    enter(job)
                state.thread = thread
                _run(handle, callback)
                fiber.interrupted = False
            handle = callback = None  # first, so that their finalizers print to this job
            job.queued -= 1
            if job.reported:
                retire_if_finished(job)
        handle = callback = None  # or an idle session would keep them alive


def _next_deferred(backlog: Backlog) -> Any:
    owner = backlog.owner
    if owner.blocked_by is not None or not owner.deferred:
        return None
    loop.ready.appendleft(backlog)
    state.left_in_pass += 1
    return owner.deferred.popleft()


def _run(handle: Any, callback: Any) -> None:
    task = getattr(callback, "__self__", None)
    if handle.job.tracer is not None:
        sys.settrace(handle.job.tracer)
    try:
        try:
            handle._context.run(callback, *handle._args)
        except RuntimeError as error:
            if not _is_context_in_use(error):
                raise
            handle._context.copy().run(callback, *handle._args)
    except (SystemExit, KeyboardInterrupt) as exit:
        if not isinstance(task, Task):  # a task keeps it for whoever awaits it
            failures.escape(handle.job, exit)
    except BaseException as error:
        if not (handle.job.stopped and isinstance(error, CancelledError)):
            message = f"Exception in callback {handle!r}"
            loop.call_exception_handler({"message": message, "exception": error, "handle": handle})
    if isinstance(task, Task) and task.done():
        lifecycle.task_ended(task)
    # A task's traceback keeps this frame alive, and these names would then keep the task alive.
    del handle, callback, task


def _is_context_in_use(error: RuntimeError) -> bool:
    """A parked fiber stays inside its context, which another callback may have been given too."""
    trace = error.__traceback__
    return trace is not None and trace.tb_next is None and "is already entered" in str(error)


def _wake(me: Fiber, handle: Any) -> bool:
    """Resumes a parked fiber. Returns whether this one is to go on driving afterwards."""
    wake: Wake = handle._callback
    fiber = wake.fiber
    job, is_due = wake.job, fiber.wake is wake
    owner = job if wake.thread is None or job.frozen else wake.thread
    if is_due and owner.blocked_by not in (None, fiber):
        owner.deferred.append(handle)
        return True
    handle.job.queued -= 1
    retire_if_finished(handle.job)
    if not is_due:  # something else has resumed it already
        return True
    handle._args = None
    unpark(fiber, job, wake.thread)
    if job is not state.job:
        enter(job)
    call = send("resume", fiber.id)
    if call is None:
        return False
    _take_over(me, call)
    return True


def _take_over(fiber: Fiber, call: int) -> None:
    if call == FROZEN:
        lifecycle.freeze()
    elif call:
        overtaken[call] = prepare_to_park(blocking=True)
        state.fiber.overtaken = True
    state.fiber = fiber

"""Reports the tasks and futures that fail while nobody is looking.

asyncio reports one only when it is freed, and a variable may keep it for as long as the session.
Here a job's failures are reported when its own code ends, and later ones as they happen.
"""

from __future__ import annotations

from asyncio import CancelledError, Future, Task
from contextvars import Context
from typing import Any
from weakref import WeakKeyDictionary

from .eventloop import loop
from .jobs import Job, owning_job

# How many passes of the loop may go by before code retrieves an exception that it was waiting
# for. It takes more than one through `asyncio.wait`, `as_completed` and the like.
RETRIEVAL_PASSES = 4


def watch(job: Job, future: Future[Any]) -> None:
    """Is called when a task or a future of the job is done."""
    if not future._log_traceback:
        return
    if job.reported or isinstance(future._exception, (SystemExit, KeyboardInterrupt)):
        _check_soon(job, future)
        return
    # The job may yet await it. If it is freed first, asyncio reports it. No callback is queued,
    # since that would count as a running task of a job that now ends with this very exception.
    if job.failures is None:
        job.failures = WeakKeyDictionary()
    job.failures[future] = None


def _check_soon(job: Job, future: Future[Any]) -> None:
    context = Context()
    context.run(owning_job.set, job)
    loop.call_soon(_check, job, future, RETRIEVAL_PASSES, context, context=context)


def _check(job: Job, future: Any, passes: int, context: Context) -> None:
    if not future._log_traceback:
        return
    if not job.reported:
        escape(job, future.exception())
    elif passes and job.queued > 1:
        loop.call_soon(_check, job, future, passes - 1, context, context=context)
    else:
        log(future)


def log_all(job: Job, failed: bool) -> None:
    """Is called when the job's own code has ended."""
    futures, job.failures = list(job.failures or ()), None
    # Code that failed had no final passes, so a ready callback may be about to retrieve one.
    later = failed and job.queued > 1
    for future in futures:
        if not later:
            log(future)
        elif future._log_traceback:
            _check_soon(job, future)


def log(future: Any) -> None:
    if future._log_traceback and not isinstance(error := future.exception(), CancelledError):
        name = f"background task {future.get_name()}" if isinstance(future, Task) else "a future"
        loop.call_exception_handler({"message": f"Unhandled error in {name}", "exception": error})


def escape(job: Job, exit: BaseException) -> None:
    """Ends a job with an exit that was raised in one of its tasks or callbacks."""
    if job.main is not None and not job.reported:
        job.escaped = exit
        job.main.cancel()

"""How a thread waits to be woken, and what becomes of a daemon thread meanwhile.

A daemon thread that waits with no time-out is idle: it can do nothing until other code wakes it,
so it does not keep its job live. If that job has retired by then, the job that wakes the thread
adopts it. A worker that reads from a queue thus prints to the command that gave it work, and runs
under that command's limits.
"""

from __future__ import annotations

from asyncio import Future, current_task
from contextvars import Context
from typing import Any

from .eventloop import loop
from .fibers import block
from .jobs import Job
from .state import retire_if_finished, state
from .tasks import Task

# No limit ends an idle thread, and each has a stack. Past this many, a waiting daemon thread
# stays an ordinary task of its job.
MAX_IDLE_THREADS = 64

_idle: set[Task] = set()


class Waiter(Future[None]):
    """One wait of synchronous code."""

    _idle_task: Task | None = None

    def wait(self, timed: bool = False) -> None:
        """Parks until `wake` is called. `timed` says that a timer is set to call it."""
        task, job = current_task(), state.job
        if type(task) is Task and task.daemon and not timed and len(_idle) < MAX_IDLE_THREADS:
            self._idle_task = task
            _idle.add(task)
            job.idle_threads += (task,)
            if job.reported:
                loop.call_soon(retire_if_finished, job, context=Context())
        try:
            block(self)
        finally:
            self._end_idleness()

    def wake(self) -> None:
        if not self.done():
            self._end_idleness()
            self.set_result(None)

    def cancel(self, msg: Any = None) -> bool:
        self._end_idleness()
        return super().cancel(msg)

    def _end_idleness(self) -> None:
        if (task := self._idle_task) is not None:
            self._idle_task = None
            _idle.discard(task)
            job = task.job
            job.idle_threads = tuple(other for other in job.idle_threads if other is not task)
            if job.retired and job is not state.job:
                _adopt(task, state.job)


def _adopt(task: Task, job: Job) -> None:
    if (fiber := task.fiber) is not None:
        wake: Any = fiber.wake
        job.tasks[task] = task.job.tasks.pop(task)
        job.parked[fiber] = task.job.parked.pop(fiber)
        job.queued += 1  # the task's step, which end_adoption takes off
        task.job = wake.job = job
        task.adopted = True


def end_adoption(task: Task) -> None:
    """Is called by a thread as it ends. The driver counts its step against its first job."""
    if task.adopted:
        task.job.queued -= 1

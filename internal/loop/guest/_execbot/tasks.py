"""Tasks that belong to a job, and how they are stopped."""

from __future__ import annotations

import asyncio
from contextvars import ContextVar, copy_context
from itertools import count
from typing import Any

from .eventloop import loop as shared_loop
from .fibers import interrupt
from .jobs import EmulatedThread, Job, owning_job, owning_thread
from .parking import ParkableTask
from .state import state

# The asyncio.run call that a task was started under.
runner: ContextVar[object] = ContextVar("runner", default=None)
_numbers = count(1)


class Task(ParkableTask):
    """asyncio.Task. It belongs to the job that was running when it was made."""

    # It runs a call of a plain function, so `time.sleep` in it does not block the job.
    stands_for_call = False

    def __init__(
        self,
        coro: Any,
        *,
        loop: Any = None,
        context: Any = None,
        thread: EmulatedThread | None = None,
        **options: Any,
    ) -> None:
        self.job = job = state.job
        self.number = next(_numbers)
        if state.thread is not None and owning_thread.get(None) is not state.thread:
            owning_thread.set(state.thread)  # for the callbacks that will wait for this task
        if context is None:
            context = copy_context()
        thread = thread or state.thread
        try:
            if context.get(owning_job) is not job:
                context.run(owning_job.set, job)
            if context.get(owning_thread) is not thread:
                context.run(owning_thread.set, thread)
        except RuntimeError:  # the context is in use, and keeps the job and thread that it has
            pass
        job.tasks[self] = None
        try:
            super().__init__(coro, loop=loop or shared_loop, context=context, **options)
        except BaseException:
            del job.tasks[self]
            raise
        if self.done():  # it started eagerly
            del job.tasks[self]


def stop_task(task: ParkableTask) -> None:
    """Cancels a task, even if it is busy or in blocking code."""
    fiber = task.fiber
    if fiber is None and asyncio.current_task() is task:
        fiber = state.fiber
    if fiber is None or fiber.future is not None:
        task.cancel()
    else:
        task.count_cancellation()
        interrupt(fiber)


def stop_job(job: Job) -> None:
    """Raises CancelledError in everything that a job has running."""
    job.stopped = True
    if not job.started:
        return  # its first step checks for this
    for task in job.tasks_to_stop():
        if not task.done():
            stop_task(task)
    for fiber in list(job.parked):
        if fiber.task is None and (fiber.future is None or not fiber.future.cancel()):
            interrupt(fiber)

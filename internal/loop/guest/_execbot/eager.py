"""Starts a task at once, for the rewriter, which runs calls of plain functions this way."""

from __future__ import annotations

from collections.abc import Coroutine
from typing import Any

from .eventloop import loop
from .fibers import park_blocking, prepare_to_park
from .state import state
from .tasks import Task


def start_task(coroutine: Coroutine[Any, Any, Any], name: str, sleep_blocks: bool) -> Task:
    """Returns when the new task has ended or reached its first wait. Nothing else runs meanwhile.

    asyncio's eager tasks run on the caller's stack, so a wait in synchronous code would park the
    caller too. Here the caller parks first, and another fiber takes the task's first step.
    """
    task = Task(coroutine, name=name)
    task.stands_for_call = not sleep_blocks
    loop.call_soon(prepare_to_park())
    loop.ready.rotate(2)  # The step and the caller's resumption go to the front, in that order.
    state.left_in_pass = max(state.left_in_pass, 0) + 2
    try:
        park_blocking()
    except BaseException:
        task.cancel()
        raise
    return task


def job_id() -> int:
    return state.job.id


def has_other_tasks() -> bool:
    """Whether the running job has unfinished tasks besides its main one."""
    job = state.job
    return any(task is not job.main and not task.done() for task in job.tasks)


def live_tasks() -> list[Any]:
    """The tasks of all jobs."""
    return [task for job in state.jobs.values() for task in job.tasks]

"""Which job, thread and fiber are running, and the switch from one job to another."""

from __future__ import annotations

import sys
from typing import Any

from . import underscore
from .channel import send
from .jobs import MAIN_IDENT, EmulatedThread, Job
from .notes import note
from .parking import Fiber
from .variables import job_variables


class State:
    def __init__(self) -> None:
        # Stands in when no job is running.
        self.no_job = Job(0, {})
        self.no_job.retired = True
        self.job = self.no_job
        self.thread: EmulatedThread | None = None
        # The live jobs, by ID.
        self.jobs: dict[int, Job] = {}
        self.fiber = Fiber(0)
        # How many callbacks the loop runs before it next asks the host for events.
        self.left_in_pass = 0
        # Counts the loop's callbacks and the calls to Go. The discord package reads this to tell
        # whether either has happened. Recordings keep a copy of that package, so the name stays.
        self.steps = 0
        # An interrupt came at an unsafe moment, and waits for the next safe one.
        self.interrupt_pending = False
        # sys.stdout and sys.stderr, for jobs that have not replaced them.
        self.streams: tuple[Any, Any] = (sys.stdout, sys.stderr)
        # The garbage collector's threshold, as the collector module last set it.
        self.collect_after = 0


state = State()


def get_ident() -> int:
    """Returns a number that identifies the running thread."""
    thread = state.thread
    return MAIN_IDENT if thread is None else thread.ident


def enter(job: Job) -> None:
    """Makes job the running one, and puts its streams and variables in place."""
    previous, usual = state.job, state.streams
    underscore.save(previous.underscore)
    if sys.stdout is not usual[0] or sys.stderr is not usual[1]:
        previous.streams = (sys.stdout, sys.stderr)
        sys.stdout, sys.stderr = usual
    if job.streams is not None:
        sys.stdout, sys.stderr = job.streams
        job.streams = None
    state.job = job
    send("enter", job.id)
    underscore.install(job.underscore)
    if job.variables is not job_variables.installed:
        job_variables.install(job.variables)


def retire_if_finished(job: Job) -> None:
    """Tells the host when the last of a job's tasks and callbacks has gone."""
    if job.reported and not job.retired and not job.leftovers():
        note_pool_failures(job)
        forget(job)
        send("retire", job.id)


def note_pool_failures(job: Job) -> None:
    """Python is silent when a call in a thread pool fails and nobody asks for its result."""
    failures, job.pool_failures = job.pool_failures, None
    if failures and not job.stopped and job is state.job:
        calls = "A call" if len(failures) == 1 else f"{len(failures)} calls"
        first = next(iter(failures.values()))
        note(f"{calls} in a thread pool failed unseen: `{first}`. A future's `result()` raises it.")


def forget(job: Job) -> None:
    job.retired = True
    job.main = job.executor = None
    job.variables = state.no_job.variables
    job.underscore = underscore.Underscore()  # a finished task may keep the job for long
    del state.jobs[job.id]
    for timer in list(job.timers.values()):
        timer.cancel()

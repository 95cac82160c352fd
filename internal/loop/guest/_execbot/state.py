"""Which job and which fiber are running, and the switch from one job to another."""

from __future__ import annotations

import sys
from typing import Any

from . import underscore
from .channel import send
from .jobs import Job
from .parking import Fiber
from .variables import job_variables


class State:
    def __init__(self) -> None:
        # Stands in when no job is running.
        self.no_job = Job(0, {})
        self.no_job.retired = True
        self.job = self.no_job
        # The live jobs, by ID.
        self.jobs: dict[int, Job] = {}
        self.fiber = Fiber(0)
        # How many callbacks the loop runs before it next asks the host for events.
        self.left_in_pass = 0
        # An interrupt came at an unsafe moment, and waits for the next safe one.
        self.interrupt_pending = False
        # sys.stdout and sys.stderr, for jobs that have not replaced them.
        self.streams: tuple[Any, Any] = (sys.stdout, sys.stderr)
        # The garbage collector's threshold, as the collector module last set it.
        self.collect_after = 0


state = State()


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
    if not job.reported or job.retired or job.tasks or job.parked:
        return
    if job.stopped or not (job.queued or job.timers):
        forget(job)
        send("retire", job.id)


def forget(job: Job) -> None:
    job.retired = True
    job.main = None
    job.variables = state.no_job.variables
    job.underscore = underscore.Underscore()  # a finished task may keep the job for long
    del state.jobs[job.id]
    for timer in list(job.timers.values()):
        timer.cancel()

"""Jobs: the commands that users run, and the requests that Go makes."""

from __future__ import annotations

from asyncio import Future, Handle, TimerHandle
from collections import deque
from contextvars import ContextVar
from typing import Any

from .parking import Fiber, ParkableTask
from .underscore import Underscore


class Job:
    """Some code that the host has started, with its tasks and callbacks.

    Output, CPU time and calls to Go are counted against the job that is running.
    """

    # Defaults live on the class, so that the usual job costs little to make.

    # The task that runs the job's own code.
    main: ParkableTask | None = None
    # The fiber that is parked in blocking code. Until it resumes, the job's other callbacks are
    # deferred, as they would be in an ordinary asyncio program.
    blocked_by: Fiber | None = None
    started = False
    # Its code is being compiled, and later commands must not run before it.
    preparing = False
    # It has been interrupted once since then. At the next interrupt it lets other jobs run.
    had_interrupt = False
    # The host has cancelled it.
    stopped = False
    # The host knows that its own code has ended.
    reported = False
    # Its tasks and callbacks have ended too.
    retired = False
    # How many of its callbacks are ready or deferred.
    queued = 0
    # A SystemExit from a task that nobody awaited, which ends the job.
    escaped: BaseException | None = None
    # Its own sys.stdout and sys.stderr, if it has replaced them and is not running.
    streams: tuple[Any, Any] | None = None
    # What loop.run_forever waits for.
    loop_stopped: Future[None] | None = None
    # The length to which echo shortens a repr, 0 for no limit, or None while echo is off.
    max_repr: int | None = 0
    # Its echoes are for people.
    display = False

    def __init__(self, id: int, variables: dict[str, Any]) -> None:
        self.id = id
        self.variables = variables
        self.underscore = Underscore()
        self.tasks: dict[ParkableTask, None] = {}
        self.timers: dict[int, TimerHandle] = {}
        self.deferred: deque[Handle] = deque()
        self.parked: dict[Fiber, None] = {}


class Command(Job):
    """Code that a user runs."""


class Request(Job):
    """Anything else that Go asks for, such as a call of a Python function."""


def make_job(id: int, variables: dict[str, Any], request_variables: dict[str, Any]) -> Job:
    """In messages, commands count up from 1 and requests down from -1."""
    return Command(id, variables) if id > 0 else Request(id, request_variables)


# The job that a context's callbacks run for.
owning_job: ContextVar[Job] = ContextVar("job")

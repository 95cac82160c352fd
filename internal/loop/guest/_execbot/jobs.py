"""Jobs: the commands that users run, and the requests that Go makes."""

from __future__ import annotations

import _thread
from asyncio import Future, Handle, TimerHandle
from collections import deque
from contextvars import ContextVar
from typing import Any
from weakref import WeakKeyDictionary

from .parking import Fiber, ParkableTask
from .underscore import Underscore

MAIN_IDENT = _thread.get_ident()


class Blockable:
    """What blocking code delays: the callbacks of one thread, or of a job's main thread."""

    # The fiber that is parked in blocking code. Until it resumes, the callbacks are deferred, as
    # they would be in an ordinary asyncio program.
    blocked_by: Fiber | None = None

    def __init__(self) -> None:
        self.deferred: deque[Handle] = deque()


class EmulatedThread(Blockable):
    """What Python code takes for a thread. Where one is expected, None is the main thread."""

    def __init__(self, ident: int) -> None:
        super().__init__()
        self.ident = ident


class Job(Blockable):
    """Some code that the host has started, with its tasks and callbacks.

    Output, CPU time and calls to Go are counted against the job that is running.
    """

    # Defaults live on the class, so that the usual job costs little to make.

    # The task that runs the job's own code.
    main: ParkableTask | None = None
    started = False
    # Its code is being compiled, and later commands must not run before it.
    preparing = False
    # It has been interrupted once since then. At the next interrupt it lets other jobs run.
    had_interrupt = False
    # The host has cancelled it.
    stopped = False
    # Its own code has ended, though it may yet wait for its threads.
    code_ended = False
    # What its threads wait on when they join the main thread. See threads.py.
    main_handle: Any = None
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
    # loop.stop was called, and loop.run_forever has yet to be.
    loop_stopped = False
    # Its default executor, once it has used one.
    executor: Any = None
    # The tasks of its daemon threads that wait to be woken. See waiters.py.
    idle_threads: tuple[ParkableTask, ...] = ()
    # Its tasks and futures whose exceptions nobody has retrieved. See failures.py.
    failures: WeakKeyDictionary[Future[Any], None] | None = None
    # The same for calls in thread pools, as texts. See executors.py.
    pool_failures: dict[object, str] | None = None
    # It has found no memory for another fiber, and has collected garbage for that.
    lacked_a_stack = False
    # A replay has ended in the middle of it, so none of its threads runs again.
    frozen = False
    # The trace function of the debugger that is stepping through it.
    tracer: Any = None
    # What its debuggers share, once it has one.
    debuggers: Any = None
    # It examines the last failure, which a failure of its own must not replace.
    examining = False
    # The length to which echo shortens a repr, 0 for no limit, or None while echo is off.
    max_repr: int | None = 0
    # Its echoes are for people.
    display = False

    def __init__(self, id: int, variables: dict[str, Any]) -> None:
        super().__init__()
        self.id = id
        self.variables = variables
        self.underscore = Underscore()
        self.tasks: dict[ParkableTask, None] = {}
        self.timers: dict[int, TimerHandle] = {}
        self.parked: dict[Fiber, None] = {}

    def leftovers(self, running: int = 0) -> int:
        """Counts what keeps the job live, apart from `running` callbacks that are about to end.

        That is its tasks. If it has none, it is its parked callbacks, timers or ready callbacks.
        """
        idle = len(self.idle_threads)  # each is a task, a parked fiber and a running callback
        waiting = len(self.tasks) - idle or len(self.parked) - idle
        if waiting or self.stopped:
            return waiting
        return len(self.timers) or max(self.queued - idle - running, 0)

    def tasks_to_stop(self) -> list[ParkableTask]:
        """All but the idle threads that an earlier job started."""
        return [task for task in self.tasks if not (task.adopted and task in self.idle_threads)]


class Command(Job):
    """Code that a user runs."""


class Request(Job):
    """Anything else that Go asks for, such as a call of a Python function."""


def make_job(id: int, variables: dict[str, Any], request_variables: dict[str, Any]) -> Job:
    """In messages, commands count up from 1 and requests down from -1."""
    return Command(id, variables) if id > 0 else Request(id, request_variables)


# The job and the thread that a context's callbacks run in.
owning_job: ContextVar[Job] = ContextVar("job")
owning_thread: ContextVar[EmulatedThread | None] = ContextVar("thread")

"""What is running, and on whose behalf."""

from __future__ import annotations

import builtins
import sys
from collections import deque
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from .channel import send

if TYPE_CHECKING:
    from asyncio import Future

    from .handles import Handle, TimerHandle
    from .tasks import Task


class Command:
    """A command, and the tasks and callbacks that it has started."""

    # Defaults live on the class, so that the usual command costs little to make.
    main: Task | None = None
    # While set, only this fiber may run the command's code; the rest is deferred.
    holder: Fiber | None = None
    started = False
    # Its code is being compiled. Later commands must not overtake it yet.
    preparing = False
    # It has had a whole slice for its own code, and so may be asked to give way.
    warned = False
    stopped = False
    reported = False
    retired = False
    # Callbacks that are ready or deferred.
    queued = 0
    # An exit from a task that nobody awaited.
    escaped: BaseException | None = None
    # Its own sys.stdout and sys.stderr, if it has replaced them.
    streams: tuple[Any, Any] | None = None
    # What loop.run_forever waits for.
    loop_stopped: Future[None] | None = None
    # None while echo is switched off.
    max_repr: int | None = 0
    echoed = False

    def __init__(self, id: int, variables: dict[str, Any]) -> None:
        self.id = id
        self.variables = variables
        self.tasks: dict[Task, None] = {}
        self.timers: dict[int, TimerHandle] = {}
        self.deferred: deque[Handle] = deque()
        self.parked: dict[Fiber, None] = {}


class Fiber:
    """A thread of Python that can wait at any depth."""

    # These describe its wait, while it is parked.
    command: Command | None = None
    task: Task | None = None
    future: Future[Any] | None = None
    wake: Wake | None = None
    # Raise CancelledError as soon as it runs again.
    interrupted = False
    # It is inside a Go call, and cannot be resumed before that returns.
    overtaken = False

    def __init__(self, id: int) -> None:
        self.id = id


class Wake:
    """A callback that resumes a fiber, once. The driver acts on it in place of calling it."""

    __slots__ = ("fiber",)

    def __init__(self, fiber: Fiber) -> None:
        self.fiber = fiber

    def __call__(self, *_: object) -> None:
        raise RuntimeError("only the loop can resume a fiber")


class Backlog:
    """Stands in the ready queue for a command's deferred callbacks.

    They stay where they are, since the first of them may hold the command again.
    """

    __slots__ = ("command",)

    def __init__(self, command: Command) -> None:
        self.command = command


class State:
    """The session's one set of moving parts."""

    def __init__(self) -> None:
        # Stands in when no command is running.
        self.nobody = Command(0, {})
        self.nobody.retired = True
        self.command = self.nobody
        self.commands: dict[int, Command] = {}
        self.fiber = Fiber(0)
        # Callbacks left in this pass of the loop.
        self.todo = 0
        # An interrupt came at a bad moment, and awaits the next safe one.
        self.attention = False
        self.streams: tuple[Any, Any] = (sys.stdout, sys.stderr)
        self.variables: dict[str, Any] = {}
        # The latest command's, for the callbacks that Go makes between commands.
        self.latest_variables: dict[str, Any] = {}
        # The builtins that those variables replace, and the ones that stand in the namespace.
        self.hidden: dict[str, Any] = {}
        self.lent: set[str] = set()
        # The garbage collector's threshold, as the collector module last set it.
        self.collect_after = 0


state = State()
owner: ContextVar[Command] = ContextVar("command")
builtin_names = builtins.__dict__
namespace: dict[str, Any] = vars(sys.modules["__main__"])
# Every module relies on these, so a variable such as `id` or `type` must not replace them.
NEEDED_BUILTINS = frozenset(builtin_names) - {"input"}


def enter(command: Command) -> None:
    """Makes command the one that output, time and calls are put down to."""
    usual = state.streams
    if sys.stdout is not usual[0] or sys.stderr is not usual[1]:
        state.command.streams = (sys.stdout, sys.stderr)
        sys.stdout, sys.stderr = usual
    if command.streams is not None:
        sys.stdout, sys.stderr = command.streams
        command.streams = None
    state.command = command
    send("enter", command.id)
    if command.variables is not state.variables:
        expose(command.variables)


def expose(variables: dict[str, Any]) -> None:
    """Puts a command's variables among the builtins, where the user's own hide them."""
    hidden, lent = state.hidden, state.lent
    for name, value in state.variables.items():
        if name in lent:
            if namespace.get(name, state) is value:
                del namespace[name]
        elif name in variables or name in NEEDED_BUILTINS:
            continue
        elif name in hidden:
            builtin_names[name] = hidden.pop(name)
        else:
            builtin_names.pop(name, None)
    lent.clear()
    for name, value in variables.items():
        if name not in NEEDED_BUILTINS:
            if name in builtin_names and name not in state.variables:
                hidden[name] = builtin_names[name]
            builtin_names[name] = value
        elif name not in namespace:
            namespace[name] = value
            lent.add(name)
    state.variables = variables


def retire_if_finished(command: Command) -> None:
    """Tells the host when the last of a command's tasks and callbacks has gone."""
    if not command.reported or command.retired or command.tasks or command.parked:
        return
    if command.stopped or not (command.queued or command.timers):
        forget(command)
        send("retire", command.id)


def forget(command: Command) -> None:
    command.retired = True
    command.main = None
    command.variables = state.nobody.variables
    del state.commands[command.id]
    for timer in list(command.timers.values()):
        timer.cancel()

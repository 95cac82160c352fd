"""The life of a command: its main task, its report to the host, its leftovers."""

from __future__ import annotations

from asyncio import CancelledError, sleep
from collections.abc import Callable
from contextvars import Context, ContextVar
from typing import Any

from . import errors
from .channel import give_up, send
from .eventloop import loop
from .state import Command, Fiber, builtin_names, forget, owner, retire_if_finished, state
from .tasks import Task

# Passes of the loop that a finished command allows its last callbacks, so that
# their output is part of its result.
SETTLING_PASSES = 8

# What the host can ask for, by name.
jobs: dict[str, Callable[..., Any]] = {}
# Proxies that have been dropped, for the host to hear of.
released: list[object] = []


class Inheritance:
    """Hands context variables on from command to command.

    A command that is alone gets the session's own context, so that tokens stay
    valid too. One that overlaps it gets a copy, and its changes are kept.
    """

    def __init__(self) -> None:
        self.context = Context()
        self.user: Command | None = None
        self.changes: dict[ContextVar[Any], Any] = {}

    def lend(self, command: Command) -> Context:
        exclusive = self.user is None and command.id > 0
        context = self.context if exclusive else self.context.copy()
        for variable, value in self.changes.items():
            context.run(variable.set, value)
        if exclusive:
            self.user = command
            self.changes.clear()
        return context

    def take_back(self, command: Command, before: Context, after: Context) -> None:
        if self.user is command:
            self.user = None
        elif command.id > 0:
            for variable, value in after.items():
                if variable is not owner and before.get(variable, before) is not value:
                    self.changes[variable] = value


inheritance = Inheritance()


def start(id: int, parent: int, job: tuple[Any, ...]) -> None:
    variables = state.nobody.variables if id > 0 else state.latest_variables
    if parent in state.commands:
        variables = state.commands[parent].variables
    state.commands[id] = command = Command(id, variables)
    context = inheritance.lend(command)
    running, state.command = state.command, command
    command.main = Task(_main(command, job, context), context=context, name="command")
    state.command = running


async def _main(command: Command, job: tuple[Any, ...], context: Context) -> None:
    command.started = True
    before = context.copy()
    value = failure = None
    try:
        value = jobs[job[0]](*job[1:])
        for _ in range(SETTLING_PASSES):
            if command.queued <= 1:  # this very step
                break
            await sleep(0)
        if command.escaped is not None:
            raise command.escaped
        shown = builtin_names.get("_")
        if type(shown) is Task and shown.command is command:
            _tell_unheard(shown)  # the echo alone may be keeping it
    except BaseException as error:
        if command.escaped is not None and isinstance(error, CancelledError):
            error = command.escaped
        failure = errors.describe(error)
    command.escaped = None
    inheritance.take_back(command, before, context)
    try:
        _report(command, value, failure)
    except MemoryError:
        give_up()  # or the host would wait for the report until the time limit


def _report(command: Command, value: object, failure: errors.Failure | None) -> None:
    command.reported = True
    if command.main in command.tasks:
        del command.tasks[command.main]
    left = len(command.tasks) or len(command.parked)
    if command.stopped:
        for task in list(command.tasks):
            if not task.cancelling():
                task.stop()
    else:
        left = left or len(command.timers) or max(command.queued - 1, 0)
    if not left:
        forget(command)
    if released:
        flush_released()
    *texts, cause = failure or ("ok", "", "", "", "", None)
    send("done", command.id, left, *texts, value, cause)
    errors.keep_reserve()


def flush_released() -> None:
    batch = released[:]
    del released[: len(batch)]
    send("release", *batch)


def task_ended(task: Task) -> None:
    command = task.command
    if task in command.tasks:
        del command.tasks[task]
        if task is command.main:  # something cancelled it before its first step
            inheritance.take_back(command, Context(), Context())
            _report(command, None, errors.describe(CancelledError()))
        elif task._log_traceback:
            loop.call_soon(_check_unheard, task)  # after whoever awaits it
        retire_if_finished(command)


def _check_unheard(task: Any) -> None:
    """Acts on a task's exception that nobody has retrieved."""
    if task.command.reported:
        _tell_unheard(task)
    elif task._log_traceback and isinstance(task._exception, (SystemExit, KeyboardInterrupt)):
        escape(task.command, task.exception())


def _tell_unheard(task: Any) -> None:
    """asyncio would wait for the task to be freed, which a variable may prevent."""
    if task._log_traceback:
        message = f"Unhandled error in background task {task.get_name()}"
        loop.call_exception_handler({"message": message, "exception": task.exception()})


def escape(command: Command, exit: BaseException) -> None:
    """Ends a command with an exit that was raised in one of its tasks or callbacks."""
    if command.main is not None and not command.reported:
        command.escaped = exit
        command.main.cancel()


def retire_soon(command: Command) -> None:
    """Retires a stopped command that had only timers and callbacks left."""
    loop.call_soon(retire_if_finished, command, context=Context())


def freeze() -> None:
    """Holds every command where it is, and lends the latest one's variables to those to come."""
    state.nobody.variables = state.latest_variables
    for command in state.commands.values():
        command.holder = Fiber(0)
    inheritance.context = inheritance.context.copy()
    inheritance.user = None

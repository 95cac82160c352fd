"""Runs the loop's callbacks on whichever fiber has the turn."""

from __future__ import annotations

from asyncio import CancelledError
from typing import Any

from . import commands
from .channel import send
from .eventloop import loop
from .events import BETWEEN, WAITING, overtaken, poll
from .fibers import prepare, restore
from .state import Backlog, Command, Fiber, Wake, enter, retire_if_finished, state
from .tasks import Task

# In place of an overtaken call's number: a replay is over.
FROZEN = -1


def drive(fiber: Fiber, call: int) -> None:
    """Returns when the fiber is no longer needed. call is the Go call that it overtakes."""
    ready = loop.ready
    _take_over(fiber, call)
    while True:
        if state.todo <= 0 or not ready:
            poll(BETWEEN if ready else WAITING)
            state.todo = len(ready)
            continue
        state.todo -= 1
        handle = ready.popleft()
        if type(handle) is Backlog and (handle := _next_deferred(handle)) is None:
            continue
        callback, command = handle._callback, handle.command
        if type(callback) is Wake:
            if not _wake(fiber, handle):
                return
        elif command.holder is not None:
            command.deferred.append(handle)
        else:
            if callback is not None and not (command.stopped and command.retired):
                if command is not state.command:
                    enter(command)
                _run(handle, callback)
                fiber.interrupted = False
            handle = callback = None  # first, so that what their finalizers print has a command
            command.queued -= 1
            if command.reported:
                retire_if_finished(command)
        handle = callback = None  # or an idle session would keep them alive


def _next_deferred(backlog: Backlog) -> Any:
    command = backlog.command
    if command.holder is not None or not command.deferred:
        return None
    loop.ready.appendleft(backlog)
    state.todo += 1
    return command.deferred.popleft()


def _run(handle: Any, callback: Any) -> None:
    task = getattr(callback, "__self__", None)
    try:
        try:
            handle._context.run(callback, *handle._args)
        except RuntimeError as error:
            if not _is_context_in_use(error):
                raise
            handle._context.copy().run(callback, *handle._args)
    except (SystemExit, KeyboardInterrupt) as exit:
        if not isinstance(task, Task):  # a task keeps it for whoever awaits it
            commands.escape(handle.command, exit)
    except BaseException as error:
        if not (handle.command.stopped and isinstance(error, CancelledError)):
            message = f"Exception in callback {handle!r}"
            loop.call_exception_handler({"message": message, "exception": error, "handle": handle})
    if isinstance(task, Task) and task.done():
        commands.task_ended(task)
    # A task's traceback keeps this frame. Only a task that is freed tells of an unheard error.
    del handle, callback, task


def _is_context_in_use(error: RuntimeError) -> bool:
    """A fiber stays inside its context while it waits, and others may have been given the same."""
    trace = error.__traceback__
    return trace is not None and trace.tb_next is None and "is already entered" in str(error)


def _wake(me: Fiber, handle: Any) -> bool:
    """Resumes a parked fiber. Returns whether this one is to go on driving afterwards."""
    wake: Wake = handle._callback
    fiber = wake.fiber
    command: Command | None = fiber.command if fiber.wake is wake else None
    if command is not None and command.holder not in (None, fiber):
        command.deferred.append(handle)
        return True
    handle.command.queued -= 1
    retire_if_finished(handle.command)
    if command is None:  # something else has resumed it already
        return True
    handle._args = None
    restore(fiber, command)
    if command is not state.command:
        enter(command)
    call = send("resume", fiber.id)
    if call is None:
        return False
    _take_over(me, call)
    return True


def _take_over(fiber: Fiber, call: int) -> None:
    if call == FROZEN:
        commands.freeze()
    elif call:
        overtaken[call] = prepare(hold=True)
        state.fiber.overtaken = True
    state.fiber = fiber

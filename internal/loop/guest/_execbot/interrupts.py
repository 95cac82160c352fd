"""What busy code does when the host interrupts it: stop, let others run, or go on."""

from __future__ import annotations

import sys
from asyncio import current_task
from types import FrameType
from typing import Any

from .channel import send
from .eventloop import loop
from .events import BUSY, poll
from .fibers import Backlog, Wake, park_blocking, prepare_to_park, raise_if_interrupted
from .jobs import Blockable
from .state import state

# The loop's own code. No exception is raised in the middle of it, and no other fiber runs there.
CRITICAL = ("/lib/execbot/_execbot/", "/lib/execbot/_execbot_bridge/", "/lib/python3.14/asyncio/")
# The exceptions: these files only run the user's code.
OPEN = ("/execute.py", "/inspection.py")
IMPORTING = "<frozen importlib"


def on_signal(_: int, frame: FrameType | None) -> None:
    if _is_safe(frame):
        checkpoint()
    else:
        state.interrupt_pending = True


def _is_safe(frame: FrameType | None) -> bool:
    """Library code is as safe to interrupt as whatever called it."""
    while frame is not None:
        code = frame.f_code
        file = code.co_filename
        if file.startswith(CRITICAL):
            return file.endswith(OPEN)
        if not file.startswith(("/lib/", "<frozen")) or code.co_name == "<module>":
            return True
        frame = frame.f_back
    return False


def _is_importing() -> bool:
    frame = sys._getframe()
    while frame is not None:
        if frame.f_code.co_filename.startswith(IMPORTING):
            return True
        frame = frame.f_back
    return False


def checkpoint() -> None:
    """Takes the host's events. Raises CancelledError if they stop this job."""
    state.interrupt_pending = False
    job, fiber = state.job, state.fiber
    if job.retired or fiber.wake is not None:
        return
    raise_if_interrupted()
    task, was_stopped = current_task(), job.stopped
    poll(BUSY)
    if task is None and job.stopped and not was_stopped:
        fiber.interrupted = True
    raise_if_interrupted()
    running = state.thread or job
    if all(_owner_of(entry) is running for entry in loop.ready):
        return  # as in Python, busy code does not give way to the tasks of its own thread
    # All commands are the main thread, so the import lock would not keep them apart.
    if job.preparing or _is_importing():
        job.had_interrupt = False
    elif job.had_interrupt:
        _give_way()
    else:
        job.had_interrupt = True


def _owner_of(entry: Any) -> Blockable:
    """The thread, or the job for a main thread, in which an entry of the ready queue will run."""
    if type(entry) is Backlog:
        return entry.owner
    if type(entry._callback) is Wake:
        entry = entry._callback
    return entry.thread or entry.job


def _give_way() -> None:
    send("preempted", state.job.id)
    loop.call_soon(prepare_to_park(blocking=True))
    try:
        park_blocking()
    except MemoryError:
        pass  # no fiber to give way to

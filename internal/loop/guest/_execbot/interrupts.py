"""What busy code does when the host interrupts it: stop, give way, or go on."""

from __future__ import annotations

import sys
from asyncio import current_task
from types import FrameType

from .channel import send
from .eventloop import loop
from .events import BUSY, poll
from .fibers import prepare, raise_if_interrupted, stand_aside
from .state import state

# Bookkeeping, which no exception and no other fiber may come into the middle of.
CRITICAL = ("/lib/execbot/_execbot/", "/lib/execbot/_execbot_bridge/", "/lib/python3.14/asyncio/")
# Our code that does nothing but run the user's.
OPEN = ("/execute.py", "/inspection.py")
IMPORTING = "<frozen importlib"


def on_signal(_: int, frame: FrameType | None) -> None:
    if _is_safe(frame):
        checkpoint()
    else:
        state.attention = True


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
    """Takes the host's events. Raises CancelledError if they stop this command."""
    state.attention = False
    command, fiber = state.command, state.fiber
    if command.retired or fiber.wake is not None:
        return
    raise_if_interrupted()
    task, was_stopped = current_task(), command.stopped
    poll(BUSY)
    if task is None and command.stopped and not was_stopped:
        fiber.interrupted = True
    raise_if_interrupted()
    threaded = getattr(task, "threaded", False)
    if not any(threaded or handle.command is not command for handle in loop.ready):
        return
    # All fibers share a thread ID, so the import lock would not keep them apart.
    if command.preparing or _is_importing():
        command.warned = False
    elif command.warned:
        _give_way(hold=not threaded)
    else:
        command.warned = True


def _give_way(hold: bool) -> None:
    send("preempted", state.command.id)
    loop.call_soon(prepare(hold))
    try:
        stand_aside()
    except MemoryError:
        pass  # no fiber to give way to

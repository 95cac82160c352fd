"""Adds a note to the reply when a call was kept for a later `await` that never took it.

The search in `flow` cannot know which branch will run, or always tell the items of a collection
apart. Python warns of such a coroutine only when it is freed, which a variable can prevent.
"""

from __future__ import annotations

from inspect import CORO_CREATED, getcoroutinestate
from typing import TYPE_CHECKING, Any
from weakref import ref

from .host import host
from .schedulers import asked_for

if TYPE_CHECKING:
    from types import FrameType

MAX_PER_LINE = 32  # Past this, only the latest coroutine of a line is added to its first ones.
MAX_NAMED = 5  # lines in one note

type _Kept = dict[int, list[ref[Any]]]  # by line

_kept: dict[int, _Kept] = {}  # by the ID of the running command


def start_command() -> bool:
    """Starts to remember. Returns False within a command that has, as at a debugger's prompt."""
    fresh: _Kept = {}
    return _kept.setdefault(host.command_id(), fresh) is fresh


def record(coroutine: ref[Any], frame: FrameType) -> None:
    if (lines := _kept.get(host.command_id())) is not None:
        lines.setdefault(frame.f_lineno, [])[MAX_PER_LINE:] = (coroutine,)


def end_command(succeeded: bool) -> None:
    lines = _kept.pop(host.command_id())
    if not (succeeded and lines) or host.has_other_tasks():  # A task may yet take the coroutine.
        return
    unused = {
        f"`{coroutine.__qualname__}` (line {line})": None
        for line, kept in lines.items()
        for each in kept
        if (coroutine := each()) is not None
        and getcoroutinestate(coroutine) == CORO_CREATED
        and coroutine not in asked_for
    }
    if unused:
        host.note(
            f"Not awaited yet: {', '.join(list(unused)[:MAX_NAMED])}. A call is left to the code "
            "that seems to await it later. To run it in its place, write `await` before it."
        )

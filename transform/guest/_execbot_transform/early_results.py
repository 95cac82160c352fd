"""Adds a note when a scheduler or `await` gets a result in place of the work that makes it.

To name the line that awaited the work, the latest auto-awaited results are remembered. Only their
identities are, so that they are not kept alive.
"""

from __future__ import annotations

from sys import _getframe
from typing import TYPE_CHECKING

from .host import host

if TYPE_CHECKING:
    from types import FrameType

MAX_REMEMBERED = 1000

type _Identity = tuple[int, int]

_awaited: dict[_Identity, tuple[str, int | None]] = {}  # the file and line of each result
# The results of plain functions that did not wait, so that no work was done too early.
_immediate: set[_Identity] = set()
_noted: set[tuple[str, int | None]] = set()  # the lines that have a note


def _identity(value: object) -> _Identity:
    return id(value), id(type(value))


def record_awaited(result: object, frame: FrameType) -> None:
    if len(_awaited) >= MAX_REMEMBERED:
        _awaited.clear()
    _awaited[_identity(result)] = (frame.f_code.co_filename, frame.f_lineno)


def file_that_awaited(result: object) -> str | None:
    place = _awaited.get(_identity(result))
    return place and place[0]


def record_immediate(result: object) -> None:
    if len(_immediate) >= 100 * MAX_REMEMBERED:
        _immediate.clear()
    _immediate.add(_identity(result))


def start_command() -> None:
    _immediate.clear()
    _noted.clear()


def forget_results() -> None:
    """Forgets the results of all commands so far."""
    _awaited.clear()


def note_doubt(frame: FrameType, reason: str) -> None:
    """Tells the user that frame's call is awaited at once, which Python would not do."""
    code = frame.f_code
    if (code.co_filename, -code.co_firstlineno) not in _noted:  # once for each function
        _noted.add((code.co_filename, -code.co_firstlineno))
        host.note(
            f"The call on line {frame.f_lineno} was awaited at once, because {reason}. Python "
            "would leave it for later: to do the same, wrap it in `noawait(...)`. To keep it as "
            "it is, without this note, write `await` before it."
        )


def note(scheduler: str, value: object) -> None:
    """Tells the user that a scheduler, or `await`, got value, which is not awaitable."""
    if _identity(value) in _immediate:
        return
    frame = _getframe()
    while frame.f_back and frame.f_code.co_filename.startswith("/lib/"):
        frame = frame.f_back
    file, line = frame.f_code.co_filename, frame.f_lineno
    if (file, line) in _noted:
        return
    _noted.add((file, line))
    where = "" if file.startswith("/lib/") else f" on line {line}"
    call = "the call that made it"
    if place := _awaited.get(_identity(value)):
        call = f"the call on line {place[1]}" + ("" if place[0] == file else f" of `{place[0]}`")
    host.note(
        f"`{scheduler}`{where} got a finished result, so it could not time or overlap that work. "
        f"To keep the work from being awaited too early, wrap {call} in `noawait(...)`."
    )

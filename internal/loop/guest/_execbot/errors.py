"""Exceptions, as they are reported to the host and shown to the user."""

from __future__ import annotations

import errno
import gc
import traceback
from asyncio import CancelledError
from collections.abc import Iterable
from types import FrameType
from typing import Any

from _execbot_bridge import cause
from _execbot_stdlib import add_hints

# Tracebacks leave out the frames of files that start with these. EXECBOT_DEBUG empties the list.
hidden_files = ["/lib/execbot/", "/lib/extension/"]
ASYNCIO = "/lib/python3.14/asyncio/"
RESERVE_SIZE = 1 << 20
WORKING_ROOM = 2048
MAX_TEXT = 60_000
# Formatting cannot be interrupted, so a deeper traceback loses its middle first.
MAX_FRAMES = 4000

# status, type, message, traceback, limit, Go cause
type Failure = tuple[str, str, str, str, str, Any]

# Given up at a MemoryError, so that there is room to report it and to run `del`.
# An object of the snapshot is never freed, but a bytearray's buffer can be.
_reserve = bytearray(RESERVE_SIZE)


def is_hidden(frame: FrameType) -> bool:
    return frame.f_code.co_filename.startswith(tuple(hidden_files))


def describe(error: BaseException) -> Failure:
    limit = ""
    if isinstance(error, MemoryError):
        _reserve.clear()
        limit = "memory"
    elif isinstance(error, OSError):
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            limit = "scratch"
        elif error.errno == errno.EMFILE:
            limit = "open_files"
    name = type(error).__name__
    try:
        message = _shorten(str(error))
    except BaseException:
        message = "<exception str() failed>"
    if isinstance(error, SystemExit):
        return "exit", name, "" if error.code is None else message, "", "", None
    try:
        if isinstance(error, CancelledError) and hidden_files:
            _drop_waiting_frames(error)
        add_hints(error)
        dropped = _drop_middle_frames(error)
        text = _shorten("".join(traceback.format_exception(error)))
        if dropped:
            text = f"[{dropped} frames left out]\n{text}"
        behind = cause(error)
    except BaseException:
        text, behind = "", None
    return "error", name, message, text, limit, behind


def _drop_waiting_frames(error: BaseException) -> None:
    """Ends a traceback where the user's code was, without the frames in which asyncio waited."""
    last = entry = error.__traceback__
    while entry is not None:
        if not entry.tb_frame.f_code.co_filename.startswith((*hidden_files, ASYNCIO)):
            last = entry
        entry = entry.tb_next
    if last is not None:
        last.tb_next = None


def _drop_middle_frames(error: BaseException) -> int:
    first: Any = error.__traceback__
    excess = -MAX_FRAMES
    entry = first
    while entry is not None:
        entry, excess = entry.tb_next, excess + 1
    if excess <= 0:
        return 0
    for _ in range(MAX_FRAMES // 2):
        first = first.tb_next
    entry = first.tb_next
    for _ in range(excess):
        entry = entry.tb_next
    first.tb_next = entry
    return excess


def _shorten(text: str) -> str:
    if len(text) <= MAX_TEXT:
        return str.__str__(text)
    half = MAX_TEXT // 2
    return f"{text[:half]}\n[{len(text) - 2 * half} characters left out]\n{text[-half:]}"


def make_room() -> None:
    """Gives up the reserve if code has filled the memory, whether or not it caught the error."""
    try:
        bytes(WORKING_ROOM)
    except MemoryError:
        _reserve.clear()


def keep_reserve() -> None:
    """Takes the reserve back once there is plenty of room."""
    if not _reserve:
        try:
            gc.collect()  # Python does not try this when it runs out
            bytes(4 * RESERVE_SIZE)
            _reserve.resize(RESERVE_SIZE)
        except MemoryError:
            pass


def hide_own_frames() -> None:
    """Keeps this runtime and its extension out of tracebacks, those that users print too."""
    summary: Any = traceback.StackSummary
    extract = summary._extract_from_extended_frame_gen.__func__

    def visible(cls: type, frames: Iterable[Any], **options: Any) -> Any:
        shown = (item for item in frames if not is_hidden(item[0]))
        return extract(cls, shown, **options)

    summary._extract_from_extended_frame_gen = classmethod(visible)

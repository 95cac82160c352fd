"""Lets a function tell the check around its call whether to await its result.

`gather` and `shield` ask for their future to be awaited, although futures are not otherwise.
`noawait` asks for the opposite.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from types import FrameType

_CALL_SIZE = 8  # bytes of the longest call instruction, with its caches
_MAX_UNREAD = 1000  # A call in `async def` has no check to take its verdict.

_verdicts: dict[int, tuple[int, int, bool]] = {}  # by the identity of the calling frame


def give_verdict(caller: FrameType, value: object, due: bool) -> None:
    if len(_verdicts) >= _MAX_UNREAD:
        _verdicts.clear()
    _verdicts[id(caller)] = (id(value), caller.f_lasti, due)


def take_verdict(frame: FrameType, value: object) -> bool | None:
    """The verdict on value, if the call that frame has just made gave one."""
    if id(frame) not in _verdicts:
        return None
    identity, offset, due = _verdicts.pop(id(frame))
    return due if identity == id(value) and 0 < frame.f_lasti - offset <= _CALL_SIZE else None

"""Leads from a running frame of rewritten code to what is known about its current call."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from types import FrameType

    from .nodes import Position

_CALL_SIZE = 8  # bytes of the longest call instruction, with its caches


class Analysis:
    """What all code objects of one command share."""

    __slots__ = ("callees", "python", "sites")

    def __init__(self, python: str, callees: dict[Position, Any]) -> None:
        self.python = python
        self.callees = callees
        self.sites: dict[Position, Any] | None = None  # found on first need


class Sites:
    """The last constant of each rewritten code object."""

    __slots__ = ("analysis", "by_offset", "verdicts")

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.by_offset: dict[int, Any] | None = None  # found on first need
        self.verdicts: dict[int, tuple[int, int, bool]] = {}  # by the frame's identity


def sites_of(frame: FrameType) -> Sites | None:
    """The Sites of a frame, or None if its code was not rewritten."""
    constants = frame.f_code.co_consts
    return constants[-1] if constants and type(constants[-1]) is Sites else None


def give_verdict(caller: FrameType, value: object, due: bool) -> None:
    """Lets a function tell the check around its call whether its result is due to be awaited."""
    if sites := sites_of(caller):
        sites.verdicts[id(caller)] = (id(value), caller.f_lasti, due)


def take_verdict(frame: FrameType, value: object) -> bool | None:
    """The verdict on value, if the call that frame has just made gave one."""
    sites = sites_of(frame)
    if sites is None or id(frame) not in sites.verdicts:
        return None
    identity, offset, due = sites.verdicts.pop(id(frame))
    return due if identity == id(value) and 0 < frame.f_lasti - offset <= _CALL_SIZE else None

"""The helpers of rewritten code that belong to one command."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from . import helpers
from .callees import attribute
from .schedulers import Scheduler, identify

if TYPE_CHECKING:
    from .nodes import Position

type Mention = Callable[[str, int], object]


class Command:
    """The state of one command, which its code objects have as a constant.

    It must not refer to those code objects: the garbage collector does not look into code objects,
    so it could never free such a cycle.
    """

    __slots__ = ("_leaving", "callees", "mention", "value")

    def __init__(self, mention: Mention | None) -> None:
        self.mention = mention
        self.value: object = None
        self.callees: dict[Position, Scheduler | None] = {}
        self._leaving: set[int] = set()

    def keep_last(self, value: object) -> None:
        self.value = value

    def show_last(self, value: object) -> None:
        self.value = value
        helpers.emit(value)

    def leave(self, value: object, show: bool, loops: tuple[int, ...]) -> None:
        helpers.show_yield(value, show)
        self.value = value
        self._leaving.update(loops)

    def stay(self, loop: int) -> None:
        self._leaving.discard(loop)

    def is_leaving(self, loop: int) -> bool:
        return loop in self._leaving

    def record_callee[T](self, callee: T, call: Position) -> T:
        """Remembers whether the callee of a call is a scheduler, for the sake of its arguments."""
        self.callees[call] = identify(callee)
        return callee

    def record_method[T](self, owner: T, call: Position, name: str) -> T:
        self.record_callee(attribute(owner, name), call)
        return owner

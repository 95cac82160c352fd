"""The helpers of rewritten code that belong to one command."""

from __future__ import annotations

from collections.abc import Callable
from sys import _getframe
from types import CoroutineType
from typing import TYPE_CHECKING, Any

from _typing import _idfunc  # pyright: ignore

from .helpers import as_task, run_for_echo
from .host import host
from .nodes import HelperOwner

if TYPE_CHECKING:
    from .own_names import OwnNames

# Gives the object that a mention or a custom emoji stands for.
type Lookup = Callable[..., object]

# A call whose result went to no scheduler this many times in a row is not examined again.
MAX_ORDINARY_CALLS = 32


class Command(HelperOwner):
    """The state of one command, which its code objects have as a constant.

    It must not refer to those code objects: the garbage collector does not look into code objects,
    so it could never free such a cycle.
    """

    __slots__ = ("_leaving", "callees", "emoji", "mention", "own_names", "value")

    def __init__(self, mention: Lookup | None, emoji: Lookup | None) -> None:
        self.mention = mention
        self.emoji = emoji
        self.value: object = None
        self.own_names: OwnNames | None = None
        # For each call that may have to run as a task, the function that its callee goes through.
        self.callees: list[Callable[[Any], Any]] = []
        self._leaving: set[int] = set()

    def add_callees(self, count: int) -> None:
        self.callees += [_Callee(self.callees, index).examine for index in range(count)]

    def keep_last(self, value: object) -> None:
        self.value = run_for_echo(value, _getframe(1)) if type(value) is CoroutineType else value

    def show_last(self, value: object) -> None:
        if type(value) is CoroutineType:
            value = run_for_echo(value, _getframe(1))
        self.value = value
        host.emit(value)

    def leave(self, value: object, show: bool, loops: tuple[int, ...]) -> None:
        if type(value) is CoroutineType:
            value = run_for_echo(value, _getframe(1))
        if show:
            host.emit(value)
        self.value = value
        self._leaving.update(loops)

    def stay(self, loop: int) -> None:
        self._leaving.discard(loop)

    def is_leaving(self, loop: int) -> bool:
        return loop in self._leaving


class _Callee:
    """Decides for one call whether it runs as a task."""

    __slots__ = ("_callees", "_index", "_ordinary")

    def __init__(self, callees: list[Callable[[Any], Any]], index: int) -> None:
        self._callees = callees
        self._index = index
        self._ordinary = 0

    def examine(self, function: Any) -> object:
        if starter := as_task(function, _getframe(1)):
            self._ordinary = 0
            return starter
        self._ordinary += 1
        if self._ordinary >= MAX_ORDINARY_CALLS:
            self._callees[self._index] = _idfunc  # the quickest way to do nothing
        return function

"""Go's errors as exceptions."""

from __future__ import annotations

import builtins
import sys
from importlib import import_module

from _execbot_stdlib.refusals import settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The attribute in which an exception keeps the proxy of its Go error.
ORIGIN = "_go_error"


class GoError(Exception):
    """An error that Go code returned. The error's fields and methods are its attributes."""

    __module__ = "execbot"

    def __getattr__(self, name: str) -> Any:
        origin = vars(self).get(ORIGIN)
        if origin is None or name.startswith("_"):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(origin, name)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.args


class GoPanic(GoError):
    """A panic in Go code. The host's log has the stack."""

    __module__ = "execbot"


def find_class(name: str) -> type[BaseException]:
    module, _, attribute = name.rpartition(".")
    try:
        found = getattr(import_module(module) if module else builtins, attribute)
    except ImportError, AttributeError, TypeError:
        return GoError
    return found if isinstance(found, type) and issubclass(found, BaseException) else GoError


def build(name: str, message: str, origin: object, attributes: list[Any]) -> BaseException:
    cls = find_class(name) if name else GoError
    try:
        error = cls(message)
    except TypeError:  # its constructor wants other arguments
        error = cls.__new__(cls)
        error.args = (message,)
    for key, value in zip(attributes[::2], attributes[1::2], strict=True):
        setattr(error, key, value)
    vars(error)[ORIGIN] = origin
    return error


def refusal(wire: tuple[str, ...], callee: object = None) -> BaseException:
    """Builds the exception for something that the bridge would not do."""
    name, function, message = wire[1], wire[2], wire[-1 if settings.plain_errors else 3]
    if function:
        message = f"{name_of(callee) or function}(): {message}"
    error = find_class(name)(message)
    if isinstance(error, AttributeError):
        error.name = None  # the message has its suggestion already
    return error


def name_of(value: object) -> str | None:
    """Finds the name under which the user knows a Go function or other value."""
    if value is None:
        return None
    if name := getattr(value, "_name", None):
        return name
    for scope in (vars(sys.modules["__main__"]), vars(builtins)):
        for key, other in scope.items():
            if other is value and key != "_":
                return key
    return None


def origins(error: BaseException) -> list[object]:
    """Lists the Go errors behind an exception, its causes and its group's members."""
    found: list[object] = []
    seen: set[int] = set()
    queue = [error]
    for each in queue:
        if id(each) in seen or len(found) >= 100:
            continue
        seen.add(id(each))
        if (origin := vars(each).get(ORIGIN)) is not None:
            found.append(origin)
        if each.__cause__ is not None:
            queue.append(each.__cause__)
        if isinstance(each, BaseExceptionGroup):
            queue.extend(each.exceptions)
    return found

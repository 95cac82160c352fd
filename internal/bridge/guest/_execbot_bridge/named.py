"""Values of Go's named basic types: plain ints, floats, strs and bytes, plus their methods."""

from __future__ import annotations

from _execbot_stdlib.refusals import settings

from . import link, tables

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_classes: dict[str, Any] = {}


class _LikeBasic(type):
    """Makes `type(level) == int` true.

    The hash stays the class's own, so tables of the types that marshal takes do not match.
    """

    def __eq__(cls, other: object) -> bool:
        return cls is other or other is cls.__bases__[-1]

    __hash__ = type.__hash__


class Named:
    """The base of a class for each named type. Its other base is the basic type."""

    __slots__ = ()
    _label: str
    _basic: Any

    def _plain(self) -> Any:
        return self._basic.__getnewargs__(self)[0]

    def _proxy(self) -> Any:
        reply = link.call("bind", tables.NO_PROXY, self._label, self._plain())
        if reply[0] != "ref":
            raise AttributeError(reply[-1])
        return tables.proxy(reply)

    def __getattr__(self, name: str) -> Any:
        if name[:1] != "_":
            try:
                return getattr(self._proxy(), name)
            except AttributeError:
                if not settings.plain_errors:
                    raise
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def __dir__(self) -> list[str]:
        return list({*dir(self._basic), *(name for name in dir(self._proxy()) if name[0] != "_")})

    def __reduce__(self) -> tuple[Any, ...]:
        return self._basic, (self._plain(),)

    def _display_(self) -> str | None:
        return self._proxy()._display_()


def make_named(label: str, value: object) -> Any:
    if label not in _classes:
        # The class has the basic type's name, so that errors and type() read as they do for that.
        basic = type(value)
        members: dict[str, Any]
        members = {"__slots__": (), "__module__": "builtins", "_label": label, "_basic": basic}
        members["__doc__"] = basic.__doc__
        _classes[label] = _LikeBasic(basic.__name__, (Named, basic), members)
    return _classes[label](value)

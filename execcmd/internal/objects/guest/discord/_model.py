"""What all the objects share: the way to Go, identity, and fields over Discord's JSON."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from _execbot.notes import note
from _execbot.state import state
from execbot import wait

import discord

from ._hooks import current, session

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from datetime import datetime

    Data = dict[str, Any]

# Stands for an argument that was not given, where None means "remove".
MISSING: Any = ...

_PACKAGES = ("discord", "discord.ui", "discord.ext")

_OLD_NAMES = {
    "avatar_url": "display_avatar",
    "icon_url": "icon",
    "logs_from": "get_channel(id).history",
    "server": "guild",
    "servers": "guilds",
    "get_server": "get_guild",
    "timestamp": "created_at",
}


def cached(kind: str, id: object = "", key: object = "") -> Any:
    return read("Cached", kind, str(id), str(key))


def read(method: str, *args: str) -> Any:
    """Calls a method of the host that changes nothing, and so leaves the memo valid."""
    results = memo()
    value = getattr(current().host, method)(*args)
    if session.memo[1] is results:
        session.memo = (state.steps, results)
    return value


def memo() -> dict[Any, Any]:
    """Returns a dictionary for results from the cache. It lasts until code waits or calls Go.

    A loop over many members thus reads each role once, but sees whatever it has caused or awaited.
    """
    step, results = session.memo
    if step != state.steps:
        results = {}
        session.memo = (state.steps, results)
    return results


async def request(route: str, /, *args: object, reason: object = None, **fields: Any) -> Any:
    """Makes a request such as "PATCH /channels/{}", with an argument for each pair of braces.

    The fields that are not MISSING are the query of a GET, and else the JSON body.
    """
    given = {key: value for key, value in fields.items() if value is not MISSING}
    if route.startswith("GET "):
        return await call(route, *args, query=given)
    has_body = bool(fields) or route.startswith("PATCH ")
    return await call(route, *args, body=given if has_body else None, reason=reason)


async def call(
    route: str,
    /,
    *args: object,
    query: Data | None = None,
    body: Any = None,
    files: list[Data] | None = None,
    form: dict[str, str] | None = None,
    reason: object = None,
) -> Any:
    """Like request, with each part given by itself. A file has a Name, Data and perhaps a Field."""
    method, _, path = route.partition(" ")
    if args:
        path = path.format(*map(path_segment, args))
    parts = {"Query": query, "Body": body, "Files": files, "Form": form}
    why = "" if reason is None else str(reason)
    return await current().host.Request(method, path, {**parts, "Reason": why})


def path_segment(value: object) -> str:
    """Escapes what would end a segment of a path. Go escapes the rest."""
    return str(value).replace("%", "%25").replace("/", "%2F").replace("?", "%3F")


async def maybe_await(value: Any) -> Any:
    """The result of a callback that may be async."""
    return await value if hasattr(type(value), "__await__") else value


def to_id(thing: Any) -> int:
    """The ID of an object, or an ID given as a number or as digits."""
    value = getattr(thing, "id", thing)
    is_number = isinstance(value, int) and not isinstance(value, bool)
    if is_number or (isinstance(value, str) and value.isascii() and value.isdigit()):
        return int(value)
    raise TypeError(f"expected a Discord object or ID, got {thing!r:.60}")


def parse_time(text: str) -> datetime:
    from datetime import datetime

    return datetime.fromisoformat(text)


def missing(owner: str, name: str, names: Iterable[str]) -> AttributeError:
    """The error for a name that does not exist, with the nearest that do."""
    text = f"{owner} has no attribute {name!r}"
    if not name.startswith("_"):
        from difflib import get_close_matches

        public = [known for known in names if not known.startswith("_")]
        near = get_close_matches(name, public)
        renamed = _OLD_NAMES.get(name, "")
        if renamed.partition("(")[0] in public:
            near = [renamed]
        if near:
            text += f". Did you mean: {', '.join(map(repr, near))}?"
    # With the name set, a traceback adds no second suggestion.
    return AttributeError(text, name=name)


class Named:
    """Suggests near matches for the attributes that it lacks."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if hasattr(type(self), name):  # a property failed: let its own error through
                return object.__getattribute__(self, name)
            raise missing(f"{type(self).__name__!r} object", name, dir(self))


class _LoadsExtras(type):
    """Loads a class's less used attributes when a name is first missed.

    A snapshot has them all. A session without one, such as a replay, starts sooner this way.
    The class's `_extras` names the module that has them, which adds them with `extend`.
    """

    def _load_extras(cls) -> bool:
        module = getattr(cls, "_extras", "")
        return bool(module) and module not in sys.modules and bool(__import__(module))

    if not TYPE_CHECKING:

        def __getattr__(cls, name: str) -> Any:
            if name[:1] != "_" and cls._load_extras():
                return getattr(cls, name)
            raise AttributeError(f"type object {cls.__name__!r} has no attribute {name!r}")

    def __dir__(cls) -> Iterable[str]:
        cls._load_extras()
        return super().__dir__()


class Extensible(Named, metaclass=_LoadsExtras):
    """A class that may have `_extras`."""

    def __dir__(self) -> Iterable[str]:
        type(self)._load_extras()
        return super().__dir__()


def extend[T: type](extras: T) -> T:
    """Adds a class's attributes to its base. The class itself only tells a type checker of them."""
    for name, value in vars(extras).items():
        if not name.startswith("__"):
            setattr(extras.__bases__[0], name, value)
    return extras


class ReadOnly(Named):
    """Shows something on Discord, so only this package may assign its public attributes.

    Code may keep values of its own on it, under other names, and assign anything on a copy.
    """

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            if name[0] != "_" and sys._getframe(1).f_globals.get("__package__") not in _PACKAGES:
                self._check_assignment(name)
            object.__setattr__(self, name, value)

    def __copy__(self) -> Any:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _copied=True)
        return twin

    def _check_assignment(self, name: str) -> None:
        editable, own = hasattr(type(self), "edit"), vars(self).get("_own", frozenset())
        if name in own:
            return
        keywords = getattr(getattr(type(self), "edit", None), "__kwdefaults__", None) or ()
        is_keyword = name in keywords and name != "reason"  # such as a member's mute
        is_discords = is_keyword or hasattr(type(self), name) or name in vars(self)
        if not is_discords or "_copied" in vars(self):
            vars(self)["_own"] = own | {name}
            if is_discords:
                vars(self)["_altered"] = name
            elif editable:  # it may be a misspelt attribute, or one that only edit() has
                where = f"`{type(self).__name__}.{name}`"
                note(f"{where} is kept only on this Python object. To change Discord, use `edit`.")
            return
        how = f"edit({name}=...)" if editable else "a method such as edit()"
        text = f"assigning {type(self).__name__}.{name} would change nothing on Discord; use {how}"
        raise AttributeError(text, name=name)


class _Field:
    def __init__(self, key: str, default: Any, convert: Callable[[Any], Any] | None) -> None:
        self.key, self.default, self.convert = key, default, convert

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is None:
            return self
        value = instance._data.get(self.key)
        if value is None or value == "":
            return self.default
        return value if self.convert is None else self.convert(value)


def field(key: str, default: Any = None, convert: Callable[[Any], Any] | None = None) -> Any:
    """An attribute that is read from the object's data."""
    return _Field(key, default, convert)


class Object(Named):
    """Anything with an ID. Stands in for the real thing where only that is needed."""

    # Objects are equal when their IDs are, unless they are of different kinds:
    # a guild and its default role share an ID.
    _kind = ""

    def __init__(self, id: int | str, *, type: Any = None) -> None:
        self.id = to_id(id)
        if self.__class__ is Object:
            vars(self)["type"] = type or Object

    @property
    def created_at(self) -> datetime:
        return discord.utils.snowflake_time(self.id)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Object):
            return NotImplemented
        return self.id == other.id and (
            self._kind == other._kind or "" in (self._kind, other._kind)
        )

    def __hash__(self) -> int:
        return hash(self.id)

    def _go_value_(self, go_type: str) -> Any:
        from ._go_values import stand_in

        return stand_in(self, go_type)

    def __repr__(self) -> str:
        return f"<Object id={self.id}>"


class Entity(Object, ReadOnly, Extensible):
    """An object with data, from the cache or, when first needed, from Discord."""

    # The attributes in its repr.
    _shown: tuple[str, ...] = ("name",)
    # Set on the "before" of an event, which must not follow the cache.
    _frozen = False

    if TYPE_CHECKING:
        _known: Data | None
        _epoch: int

    def __init__(self, id: int | str, data: Data | None = None) -> None:
        # This is quicker than __setattr__, and lists make many objects.
        vars(self).update(id=int(id), _known=data, _epoch=session.epoch)

    @property
    def _data(self) -> Data:
        known = self._known
        if known is None or (self._epoch != session.epoch and not self._frozen):
            known = self._cached() or known or wait(self._fetch())
            self._update(known)
        return known

    def _update(self, data: Data) -> None:
        vars(self).update(_known=data, _epoch=session.epoch)

    def _cached(self) -> Data | None:
        return None

    async def _fetch(self) -> Data:
        raise NotImplementedError

    def _field_names_(self) -> list[str]:
        """The columns that table shows by default."""
        return ["id", *self._shown]

    def __repr__(self) -> str:
        try:
            details = "".join(f" {name}={getattr(self, name)!r}" for name in self._shown)
        except discord.DiscordException:
            details = ""
        return f"<{type(self).__name__} id={self.id}{details}>"

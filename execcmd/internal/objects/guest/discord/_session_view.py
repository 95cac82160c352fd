"""discordgo's own REST and status methods. session_view.go says how they are made safe."""

from __future__ import annotations

import io
import re
from functools import cache
from typing import TYPE_CHECKING, Any

import discord

from ._hooks import current
from ._model import Object, missing

if TYPE_CHECKING:
    from collections.abc import Callable


@cache
def _methods() -> dict[str, tuple[str, str]]:
    """Each method's Go name and parameters, by its name in snake case."""
    word_start = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
    signatures = current().host.ViewMethods()
    return {word_start.sub("_", name).lower(): (name, signatures[name]) for name in signatures}


def _for_go(value: Any) -> Any:
    """Turns objects into discordgo's IDs, and bytes and files into its readers."""
    if isinstance(value, Object):
        return str(value.id)
    if isinstance(value, (bytes, bytearray)):
        return io.BytesIO(value)
    if isinstance(value, discord.File):
        return {"Name": value.filename, "Reader": _for_go(value._read())}
    if isinstance(value, discord.Embed):
        return value.to_dict()
    if type(value) in (list, tuple):
        return [_for_go(item) for item in value]
    if type(value) is dict:
        return {key: _for_go(item) for key, item in value.items()}
    return value


class SessionView:
    """The REST and status methods of a discordgo session, under Go's names or in snake case."""

    __slots__ = ("_global",)

    def __init__(self, global_name: str = "") -> None:
        self._global = global_name

    def __repr__(self) -> str:
        return "<discordgo session: its REST and status methods>"

    def _go_value_(self, go_type: str) -> Any:
        wanted = go_type == "discordgo.Session"
        return current().host.Session(self._global) if wanted else NotImplemented

    def __dir__(self) -> list[str]:
        return list(_methods())

    def __getattr__(self, name: str) -> Callable[..., Any]:
        methods = {} if name.startswith("_") else _methods()
        found = methods.get(name) or next((m for m in methods.values() if m[0] == name), None)
        if found is None:
            raise missing("the view of a discordgo session", name, methods)
        go_name, parameters = found

        async def method(*args: Any, reason: object = None, **fields: Any) -> Any:
            why = "" if reason is None else str(reason)
            function = current().host.ViewMethod(self._global, go_name, why)
            try:
                return await function(*_for_go(args), **_for_go(fields))
            except TypeError as error:  # the function that Go made has no name
                raise TypeError(str(error).replace("func()", f"{name}()", 1)) from None

        method.__name__ = method.__qualname__ = name
        method.__doc__ = f"discordgo's Session.{go_name}{parameters}"
        return method

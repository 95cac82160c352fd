"""discordgo's own REST and status methods. session_view.go says how they are made safe."""

from __future__ import annotations

import io
import re
from functools import cache
from typing import TYPE_CHECKING, Any

import discord

from ._hooks import current
from ._model import missing

if TYPE_CHECKING:
    from collections.abc import Callable

    from ._model import Data

_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")


def _snake_case(name: str) -> str:
    return _WORD_START.sub("_", name).lower()


@cache
def _methods() -> dict[str, tuple[str, dict[str, str]]]:
    """Each method's Go name and its parameters' Go types, all by their names in snake case."""
    return {
        _snake_case(method): (method, {_snake_case(name): kind for name, kind in parameters})
        for method, parameters in current().host.ViewMethods().items()
    }


def _for_go(value: Any) -> Any:
    """Converts the values that the bridge does not: bytes, files, flags and the like."""
    if isinstance(value, (bytes, bytearray)):
        return io.BytesIO(value)
    if isinstance(value, discord.File):
        return {"Name": value.filename, "Reader": _for_go(value._read())}
    if isinstance(value, (discord.AllowedMentions, discord.MessageReference)):
        return {key: item for key, item in value.to_dict().items() if key != "fail_if_not_exists"}
    if isinstance(value, (discord.Permissions, discord.Colour)):
        return value.value
    if type(value) in (list, tuple):
        return [_for_go(item) for item in value]
    if type(value) is dict:
        return {key: _for_go(item) for key, item in value.items()}
    return value


def _bind(parameters: dict[str, str], args: tuple[Any, ...], keywords: Data) -> list[Any]:
    """Puts the arguments in order. Keywords that name no parameter fill a last struct."""
    names, values = list(parameters), list(args)
    if len(values) > len(names):
        raise TypeError(f"got {len(values)} arguments")
    for name in names[len(values) :]:
        if name in keywords:
            values.append(keywords.pop(name))
        elif name == names[-1] and keywords and _is_struct(parameters[name]):
            values, keywords = [*values, keywords], {}
        else:
            raise TypeError(f"{name} is missing")
    for name in keywords:
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    for name, value in zip(names, values, strict=True):
        if value is None and _is_struct(parameters[name]):  # discordgo would panic
            raise TypeError(f"{name} cannot be None")
    return values


def _is_struct(go_type: str) -> bool:
    return go_type.lstrip("*").startswith("discordgo.") and not go_type.endswith("Type")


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

        signature = f"{name}({', '.join(f'{key}: {kind}' for key, kind in parameters.items())})"

        async def method(*args: Any, **keywords: Any) -> Any:
            reason = None if "reason" in parameters else keywords.pop("reason", None)
            why = "" if reason is None else str(reason)
            function = current().host.ViewMethod(self._global, go_name, why)
            try:
                return await function(*_for_go(_bind(parameters, args, keywords)))
            except TypeError as error:  # the function that Go made has no name
                raise TypeError(f"{signature}: {str(error).removeprefix('func(): ')}") from None

        method.__name__ = method.__qualname__ = name
        method.__doc__ = f"{signature}\n\nThis is discordgo's Session.{go_name}."
        return method

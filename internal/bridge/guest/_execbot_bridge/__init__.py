"""The Python half of the Go bridge. The Go package's documentation lists the messages."""

from __future__ import annotations

from asyncio import isfuture
from collections.abc import Awaitable
from types import ModuleType

from . import containers, errors, link, rows, tables
from .decoding import decode, discard
from .encoding import encode
from .proxies import GoFunc, GoStruct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

__all__ = ["cause", "containers", "decode", "encode", "install", "make_module", "rows"]


def install(host: Any) -> None:
    """Connects the bridge to the host, once."""
    link.call, link.start = host.call, host.start
    link.release, link.block = host.release, host.block
    link.tidy, link.hurry_release = host.tidy, host.hurry_release
    host.on_dropped = discard
    host.handle("drop", tables.drop)
    host.handle("invoke", _invoke)
    host.handle("getattr", lambda target, name, mode: encode(getattr(decode(target), name), mode))
    host.handle("setattr", lambda *args: setattr(*decode(list(args))))
    host.handle("convert", lambda target, mode: encode(decode(target), mode))
    __import__("execbot")  # so that the snapshot has it


def _invoke(
    target: Any, args: list[Any], keywords: list[Any], mode: Any, number: int, results: int = 0
) -> Any:
    """Calls an object for Go. results counts those of a Go func whose last one is an error."""
    try:
        function, args, keywords = decode([target, args, keywords])
        result = function(*args, **dict(zip(keywords[::2], keywords[1::2], strict=True)))
        if isinstance(result, Awaitable) and not isfuture(result):
            result = link.block(result)
        if results and (failure := _failure(result, results)) is not None:
            return ("failure", encode(failure))
        return encode(result, mode)
    except Exception as error:
        tables.lend(error, number)  # in case Go passes the failure back
        raise


def _failure(result: object, results: int) -> object:
    """Returns the Go value that may be a callback's error, or raises the one that it returned."""
    if type(result) is tuple and len(result) == results:
        result = result[-1]
    if isinstance(result, Exception):
        if (origin := vars(result).get(errors.ORIGIN)) is None:
            raise result
        return origin
    return result if results == 1 and isinstance(result, GoStruct) else None


def cause(error: BaseException) -> Any:
    """Returns what the host's Cause needs to find the Go errors behind error, or None."""
    found = errors.origins(error)
    return encode(found) if found else None


def make_module(name: str, members: Any) -> ModuleType:
    """Makes a module from a list of (name, wire value)."""
    module = ModuleType(name, "Values from the bot's Go code.")
    for key, wire in members:
        member = vars(module)[key] = decode(wire)
        if isinstance(member, GoFunc):
            object.__setattr__(member, "_name", key)
    return module

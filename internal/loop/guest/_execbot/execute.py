"""Runs a command's code and shows its values. Anything here may be interrupted."""

from __future__ import annotations

import linecache
import sys
from asyncio import CancelledError
from collections.abc import Callable
from types import CoroutineType
from typing import Any

from _execbot_bridge import decode, encode
from _execbot_transform import compile_command

from . import inspection
from .errors import make_room
from .fibers import block
from .state import builtin_names, expose, namespace, state
from .streams import write

# The functions of the session's extension, by name.
hooks: dict[str, Callable[..., Any]] = {}

# The sources that are kept for tracebacks, by file name. Code that defines
# nothing cannot appear in a later one, unless an exception was saved.
_passing: dict[str, str] = {}
_lasting: dict[str, str] = {}
MAX_PASSING, MAX_LASTING = 300, 2000


def invoke(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """Calls a user's function from our bookkeeping, so that it can be interrupted."""
    try:
        return function(*args)
    finally:
        make_room()


def execute(source: str, settings: list[tuple[str, Any]]) -> object:
    options = dict(settings)
    command = state.command
    command.preparing = True
    variables = {name: decode(value) for name, value in options.get("vars", ())}
    if command.stopped:
        raise CancelledError
    if "variables" in hooks:
        variables = hooks["variables"](variables)
    if variables:
        command.variables = variables
        expose(variables)
    state.latest_variables = command.variables
    for name, data in options.get("files", ()):
        with open("/tmp/" + name, "wb") as file:
            file.write(data)

    mode = options.get("mode", "run")
    command.max_repr = options.get("max_repr", 0) if mode == "run" else None
    filename = _unused(options["filename"], source)
    _remember(filename, source)
    compiled = compile_command(
        source,
        filename,
        echo=options.get("echo", "all") if mode == "run" else "none",
        semicolon=options.get("semicolon", True),
        rewrite=options.get("rewrite", True),
        mention=hooks.get("mention"),
    )
    if compiled.source != source:
        _show_in_tracebacks(filename, compiled.source)
    command.preparing = False
    try:
        if mode == "time":
            value = inspection.measure(lambda: compiled.run(namespace))
        else:
            value = compiled.run(namespace)
    finally:
        make_room()
        # These belong to the fiber, which goes on to run other commands.
        if sys.gettrace() or sys.getprofile():
            sys.settrace(None)
            sys.setprofile(None)
        # A loop's throwaway `_` must not hide the last value from later commands.
        if command.echoed and "_" in namespace and not callable(namespace["_"]):
            del namespace["_"]
    if mode == "inspect":
        write("echo", inspection.describe(value))
        builtin_names["_"] = value
    return encode(value, options["into"]) if "into" in options else None


def _unused(filename: str, source: str) -> str:
    """Keeps a reused file name from changing the lines of earlier functions."""
    name, copy = filename, 1
    while _lasting.get(name, source) != source:
        copy += 1
        name = f"{filename} ({copy})"
    return name


def _remember(filename: str, source: str) -> None:
    defines = "def" in source or "lambda" in source or "class" in source or "for" in source
    kept, most = (_lasting, MAX_LASTING) if defines else (_passing, MAX_PASSING)
    _passing.pop(filename, None)
    kept[filename] = source
    if len(kept) > most:
        oldest = next(iter(kept))
        del kept[oldest]
        linecache.cache.pop(oldest, None)
    _show_in_tracebacks(filename, source)


def forget_sources() -> None:
    _passing.clear()
    _lasting.clear()


def _show_in_tracebacks(filename: str, source: str) -> None:
    lines = [line + "\n" for line in source.split("\n")]
    linecache.cache[filename] = (len(source), None, lines, filename)


def emit(value: object) -> None:
    """Shows the value of a top-level expression."""
    command = state.command
    longest = command.max_repr
    if value is None or longest is None:
        return
    if "display" not in hooks or not _displayed(value):
        if isinstance(value, str) and type(value).__repr__ is str.__repr__ and value.strip():
            text = str.__str__(value)
        else:
            text = inspection.shorten(repr(value), longest)
        write("echo", text + "\n")
    builtin_names["_"] = value
    command.echoed = True


def _displayed(value: object) -> bool:
    shown = hooks["display"](value)
    return block(shown) if type(shown) is CoroutineType else shown

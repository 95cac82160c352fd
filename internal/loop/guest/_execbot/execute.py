"""Runs a command's code and shows its values. Anything here may be interrupted."""

from __future__ import annotations

import sys
from asyncio import CancelledError
from collections.abc import Callable
from types import CoroutineType
from typing import Any

from _execbot_bridge import decode, encode
from _execbot_stdlib import caveats
from _execbot_transform import compile_command

from . import debugging, inspection, sources, underscore, workdir
from .echo import echo
from .errors import make_room
from .fibers import block
from .notes import note
from .state import state
from .streams import wrappers, write
from .variables import job_variables, namespace

# The functions of the session's extension, by name.
hooks: dict[str, Callable[..., Any]] = {}


def invoke(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """Calls a user's function from the loop's own code, so that it can be interrupted."""
    try:
        return function(*args)
    finally:
        make_room()


def execute(source: str, settings: list[tuple[str, Any]]) -> object:
    options = dict(settings)
    job = state.job
    job.preparing = True
    variables = {name: decode(value) for name, value in options.get("vars", ())}
    if job.stopped:
        raise CancelledError
    if "variables" in hooks:
        variables = hooks["variables"](variables)
    job.variables = variables or state.no_job.variables
    if job.variables is not job_variables.installed:
        job_variables.install(job.variables)
    job_variables.latest = job.variables
    for name, data in options.get("files", ()):
        workdir.add_file(name, data)

    mode = options.get("mode", "run")
    job.max_repr = options.get("max_repr", 0) if mode == "run" else None
    if "display" in options:
        job.display = True
    if mode == "debug":
        job.preparing, job.examining = False, True
        return debugging.examine_last_failure()
    filename = sources.unused_filename(options["filename"], source)
    sources.remember(filename, source)
    workdir.set_file(namespace, options["filename"])
    compiled = compile_command(
        source,
        filename,
        echo=options.get("echo", "all") if mode == "run" else "none",
        semicolon=options.get("semicolon", True),
        rewrite=options.get("rewrite", True),
        mention=hooks.get("mention"),
        emoji=hooks.get("custom_emoji"),
        variables=variables,
    )
    if compiled.source != source:
        sources.show_in_tracebacks(filename, compiled.source)
    for caveat in caveats(source):
        note(caveat)
    job.preparing = False
    try:
        if mode == "time":
            value = inspection.measure(lambda: compiled.run(namespace))
        else:
            value = compiled.run(namespace)
    finally:
        make_room()
        wrappers.flush_at_end()
        # These belong to the fiber, which goes on to run other commands.
        if sys.gettrace() or sys.getprofile():
            sys.settrace(None)
            sys.setprofile(None)
    if mode == "inspect":
        write("echo", inspection.describe(value))
        underscore.show(job.underscore, value)
    return encode(value, options["into"]) if "into" in options else None


def emit(value: object) -> None:
    """Shows the value of a top-level expression."""
    job = state.job
    longest = job.max_repr
    if value is None or longest is None:
        return
    wrappers.flush()
    if "display" not in hooks or not _displayed(value):
        echo(value, longest, job.display)
    underscore.show(job.underscore, value)


def _displayed(value: object) -> bool:
    shown = hooks["display"](value)
    return block(shown) if type(shown) is CoroutineType else shown

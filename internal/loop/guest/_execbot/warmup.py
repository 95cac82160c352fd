"""Made-up commands, run without a host while the snapshot is prepared.

Before the snapshot they leave bytecode specialised and caches filled, so that no session has
to write to those pages. After it they show which pages a first command does write to.
"""

from __future__ import annotations

import json
import linecache
import sys
from collections.abc import Callable
from marshal import dumps, loads

from . import channel, sources, underscore
from .contexts import session_context
from .state import enter, state
from .variables import job_variables, namespace

TYPICAL = "x = 1234\nx + 1\nlen(str(x))"
# The first echo adds the builtin `_`, and so undoes what has been specialised for the builtins.
# This command shows nothing, so what it specialises stays valid in the snapshot.
SILENT = "x = 1234\nx + 1 and None\n[].append(len(str(x)))"
VARIED = (
    TYPICAL,
    "def f(a, b=2):\n    return [a.upper(), {b: 1.5}]\nfor i in (1, 2):\n    print(f(f'{i}'))",
    "async def g():\n    return 1\ng(), await g()",
    "{}['key']",
    "nmae",
)


# No real proxy has this ID.
_PROXY = ("ref", -1, "struct", "made up")


class Sample:
    """An extension, and plain values like those that the host gives each of its commands.

    The value None stands for a proxy, which the commands must not use.
    """

    def __init__(self, module: str, variables: dict[str, object]) -> None:
        self.session_settings = [("extension", module)]
        given = [
            (name, _PROXY if value is None else ("json", json.dumps(value)))
            for name, value in variables.items()
        ]
        self.command_settings = [("display", True), ("vars", given)]


class Over(BaseException):
    """The made-up host has no more events."""


def run_without_host(
    serve: Callable[[], None], commands: tuple[str, ...], sample: Sample | None
) -> None:
    """Runs serve on commands, and then removes every trace of them."""
    settings = sample.command_settings if sample else []
    batches: list[list[object]] = [
        [("run", number, 0, ("exec", source, [("filename", f"<exec {number}>"), *settings]))]
        for number, source in enumerate(commands, 1)
    ]
    setup = [("revision", 2), ("seed", bytes(16)), ("globals", []), ("path", [])]
    batches[0].insert(0, ("notify", ("setup", setup + (sample.session_settings if sample else []))))
    replies: list[bytes] = []

    def write(_: int, message: bytes) -> int:
        tag, *details = loads(message)
        if tag != "poll" or details[0] != "waiting":
            return 0
        if not batches:
            raise Over
        replies.append(dumps(batches.pop(0), channel.VERSION))
        return len(replies[-1])

    real = {"write": channel.write, "read": channel.read}
    path, hooks = sys.path[:], sys.path_hooks[:]
    names, sources_known = dict(namespace), dict(linecache.cache)
    channel.__dict__.update(write=write, read=lambda *_: replies.pop())
    try:
        serve()
    except Over:
        # The names of a command's variables stay among the builtins, for the first real command.
        state.no_job.variables = dict.fromkeys(job_variables.installed)
        enter(state.no_job)
        state.no_job.variables = {}
    finally:
        channel.__dict__.update(real)
    for table, before in ((namespace, names), (linecache.cache, sources_known)):
        for key in table.keys() - before.keys():
            del table[key]
    sys.path[:], sys.path_hooks[:] = path, hooks
    sources.forget_all()
    underscore.reset()
    job_variables.latest = {}
    session_context.__init__()

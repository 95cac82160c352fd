"""Made-up commands, run without a host while the snapshot is prepared.

Before the snapshot they leave bytecode specialised and caches filled, so that no session has
to write to those pages. After it they show which pages a first command does write to.
"""

from __future__ import annotations

import linecache
import sys
from collections.abc import Callable
from marshal import dumps, loads

from . import channel, sources, underscore
from .contexts import session_context
from .state import enter, state
from .variables import namespace

TYPICAL = "x = 1234\nx + 1\nlen(str(x))"
VARIED = (
    TYPICAL,
    "def f(a, b=2):\n    return [a.upper(), {b: 1.5}]\nfor i in (1, 2):\n    print(f(f'{i}'))",
    "async def g():\n    return 1\ng(), await g()",
    "{}['key']",
    "nmae",
)


class Over(BaseException):
    """The made-up host has no more events."""


def run_without_host(serve: Callable[[], None], commands: tuple[str, ...]) -> None:
    """Runs serve on commands, and then removes every trace of them."""
    batches: list[list[object]] = [
        [("run", number, 0, ("exec", source, [("filename", f"<exec {number}>")]))]
        for number, source in enumerate(commands, 1)
    ]
    batches[0].insert(
        0, ("notify", ("setup", [("seed", bytes(16)), ("globals", []), ("path", [])]))
    )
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
        enter(state.no_job)
    finally:
        channel.__dict__.update(real)
    for table, before in ((namespace, names), (linecache.cache, sources_known)):
        for key in table.keys() - before.keys():
            del table[key]
    sys.path[:], sys.path_hooks[:] = path, hooks
    sources.forget_all()
    underscore.reset()
    session_context.__init__()

"""The rewriter: turns the text of a command into code that awaits by itself and shows its values.

`compiler` is the way in. It calls `parsing`, which repairs pasted text, and then `rewrite`, which
wraps every call in a check of its result and decides nothing. The rewritten code calls `helpers`
and `command_helpers`. When a check meets an awaitable, the package `flow` decides whether to await
it or to leave it to the program. docs/architecture.md has an overview.
"""

from __future__ import annotations

import builtins
from typing import TYPE_CHECKING, Any

from . import class_source, helpers, schedulers
from .compiler import Compiled, check, compile_command, find_imports, show
from .completion import complete
from .early_results import forget_results
from .host import host

if TYPE_CHECKING:
    from collections.abc import Callable

__all__ = [
    "Compiled",
    "check",
    "compile_command",
    "complete",
    "find_imports",
    "forget_results",
    "install",
    "show",
]


def install(
    *,
    check_awaitable: Callable[[object], object],
    set_awaitable_handler: Callable[[Callable[[object], object]], None],
    **services: Any,
) -> None:
    """Connects the rewriter to the loop. services are the attributes of `host.Host`.

    Call it once, after asyncio has got its final form.
    """
    vars(host).update(services)
    helpers.check = check_awaitable
    set_awaitable_handler(helpers.auto_await)
    schedulers.install(helpers.note_if_early)
    class_source.install()
    builtins.__dict__["noawait"] = schedulers.noawait

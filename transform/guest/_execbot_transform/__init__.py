"""Turns the text of a command into code that awaits by itself and shows its values.

`compiler` is the way in. It calls `parsing`, which repairs pasted text, and then `rewrite`, which
wraps every call in a check of the result. The rewritten code calls `helpers`. When a check meets
an awaitable, `await_or_keep` decides whether to await it, from the uses that `find_uses` found.
"""

from .compiler import Compiled, check, compile_command, find_imports, show
from .completion import complete
from .helpers import install

__all__ = ["Compiled", "check", "compile_command", "complete", "find_imports", "install", "show"]

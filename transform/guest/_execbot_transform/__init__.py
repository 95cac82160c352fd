"""Turns the text of a command into code that awaits by itself and shows its values.

Compiling is kept cheap: `rewrite` wraps every call in one check and decides nothing. Only when a
call really returns an awaitable does `keep` ask whether the program wants it as it is, using an
analysis of the source (`demand`) that is made at that moment, once per command.
"""

from .compiler import Compiled, check, compile_command, find_imports, show
from .completion import complete
from .runtime import install

__all__ = ["Compiled", "check", "compile_command", "complete", "find_imports", "install", "show"]

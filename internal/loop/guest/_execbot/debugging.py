"""The ways into the debugger. The debugger itself is `_execbot_stdlib.debugger`."""

from __future__ import annotations

import sys
from typing import Any

_LAST_FAILURE = ("last_exc", "last_type", "last_value", "last_traceback")


class Settings:
    # Whether the session has a standard input that a person can type into.
    has_input = False
    # Keeping a failure keeps its frames' variables, and so delays their finalizers. That would
    # change the replay of a recording from a release that kept none, whose set-up lacks this.
    keep_failures = False


settings = Settings()


def breakpointhook(*args: Any, **options: Any) -> Any:
    if settings.has_input:
        return sys.__breakpointhook__(*args, **options)
    print("breakpoint() does nothing here: there is no debugger", file=sys.stderr)
    return None


def keep_failure(error: BaseException) -> None:
    """Sets sys.last_exc, as Python's prompt does."""
    if isinstance(error, MemoryError):  # the frames of either failure may hold the memory
        for name in _LAST_FAILURE:
            sys.__dict__.pop(name, None)
    elif settings.keep_failures and not isinstance(error, SystemExit):
        values = (error, type(error), error, error.__traceback__)
        sys.__dict__.update(zip(_LAST_FAILURE, values, strict=True))


def examine_last_failure() -> None:
    error = getattr(sys, "last_exc", None)
    if not isinstance(error, BaseException):
        print("There is no failure to examine.")
        return
    import pdb

    debugger: Any = pdb.Pdb()
    debugger.examine(error)

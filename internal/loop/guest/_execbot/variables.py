"""The session's namespace, and the variables that the host gives to one job alone."""

from __future__ import annotations

import builtins
import sys
from typing import Any

builtin_names = builtins.__dict__
namespace: dict[str, Any] = vars(sys.modules["__main__"])
# Every module relies on these, so a variable such as `id` or `type` must not replace them.
NEEDED_BUILTINS = frozenset(builtin_names) - {"input"}


class JobVariables:
    """Keeps the running job's variables among the builtins, where the user's own hide them.

    A variable with the name of a needed builtin goes into the namespace instead, unless the
    user has one of that name.
    """

    def __init__(self) -> None:
        self.installed: dict[str, Any] = {}
        # The latest command's, for the callbacks that Go makes between commands.
        self.latest: dict[str, Any] = {}
        # The names of the installed variables that went into the namespace.
        self.in_namespace: set[str] = set()
        self._replaced_builtins: dict[str, Any] = {}

    def install(self, variables: dict[str, Any]) -> None:
        replaced, in_namespace = self._replaced_builtins, self.in_namespace
        for name, value in self.installed.items():
            if name in in_namespace:
                if namespace.get(name, self) is value:
                    del namespace[name]
            elif name in variables or name in NEEDED_BUILTINS:
                continue
            elif name in replaced:
                builtin_names[name] = replaced.pop(name)
            else:
                builtin_names.pop(name, None)
        in_namespace.clear()
        for name, value in variables.items():
            if name not in NEEDED_BUILTINS:
                if name in builtin_names and name not in self.installed:
                    replaced[name] = builtin_names[name]
                builtin_names[name] = value
            elif name not in namespace:
                namespace[name] = value
                in_namespace.add(name)
        self.installed = variables


job_variables = JobVariables()

"""Picks the calls that may have to run as tasks, while a command is compiled.

Such a call must be caught before it starts, which costs time at every run of it. So only the
calls whose result is passed on or stored are picked, and only in a command that may schedule.
"""

from __future__ import annotations

import ast
import re
from types import MethodType
from typing import Any

from .flow.decisions import awaits_in_try
from .flow.reach import is_library, mentioned
from .schedulers import CONCURRENT_NAMES, identify

_WORD = re.compile(r"\w+")
_PLAIN_DATA = frozenset({int, float, bool, str, bytes, list, tuple, dict, set})
_AWAITS_VARIABLE = re.compile(r"\bawait[ \t]+\w+\b(?![.(])")
_IMPORTED = re.compile(r"\b(?:import|from)[ \t]+(\w+)")
_BUILTINS = frozenset(
    "super len str int float bool range list tuple dict set sum min max abs sorted type isinstance "
    "enumerate zip map filter print repr round locals globals vars".split()
)

# The fields of each node whose value the program keeps or passes on.
_PASSING: dict[type, tuple[str, ...]] = {
    **dict.fromkeys([ast.Assign, ast.AnnAssign, ast.NamedExpr, ast.keyword], ("value",)),
    **dict.fromkeys([ast.Yield, ast.DictComp], ("value",)),
    **dict.fromkeys([ast.List, ast.Tuple, ast.Set], ("elts",)),
    **dict.fromkeys([ast.ListComp, ast.SetComp, ast.GeneratorExp], ("elt",)),
    ast.Dict: ("keys", "values"),
    ast.BoolOp: ("values",),
    ast.IfExp: ("body", "orelse"),
    ast.Call: ("args",),
}


def may_schedule(text: str, namespace: dict[str, Any]) -> bool:
    """Whether a command, or a function that it mentions, may schedule work or await it in `try`."""
    words = _WORD.findall(text)
    if not CONCURRENT_NAMES.isdisjoint(words):
        return True
    if "try" in words and "await" in words and _AWAITS_VARIABLE.search(text):
        return True
    if "import" in words and not all(map(is_library, _IMPORTED.findall(text))):
        return True
    if {type(namespace[word]) for word in words if word in namespace} <= _PLAIN_DATA:
        return False
    names, functions = mentioned(words, namespace)
    if any(awaits_in_try(function.__code__) for function in functions):
        return True
    return not CONCURRENT_NAMES.isdisjoint(names) or any(
        identify(value.__func__ if type(value) is MethodType else value)
        for value in map(namespace.get, names)
    )


def find_task_calls(tree: ast.Module) -> set[ast.Call]:
    found: set[ast.Call] = set()
    for node in ast.walk(tree):
        for field in _PASSING.get(type(node), ()):
            value = getattr(node, field)
            for child in value if type(value) is list else (value,):
                if type(child) is ast.Call and getattr(child.func, "id", "") not in _BUILTINS:
                    found.add(child)
    return found

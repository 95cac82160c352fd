"""Looks after a command's own names, such as `channel`, which a user's variable can hide.

After `for channel in guild.text_channels`, a later `channel.purge()` would empty the wrong channel.
So a loop that runs to its end gives the name back when the command ends. In every other case the
variable stays the user's, and replies say so.
"""

from __future__ import annotations

import ast
from typing import TYPE_CHECKING, Any

from .flow.bytecode import graph_of
from .flow.graph import Variable
from .flow.observations import MISSING, own_attribute
from .flow.reach import mentioned, names_in, nested_code
from .host import host
from .nodes import COMMAND, DEFINITIONS, constant, helper, inner_blocks, located

if TYPE_CHECKING:
    from collections.abc import Mapping
    from types import CodeType


class OwnNames:
    """Tracks, while one command runs, which of its own names a finished loop has set."""

    def __init__(self, variables: Mapping[str, object], namespace: dict[str, Any]) -> None:
        self._variables = variables
        self._namespace = namespace
        self._before: dict[int, dict[str, object]] = {}  # by loop: the values when it started
        self._finished: dict[str, tuple[object, object]] = {}  # the values before and after

    def loop_starts(self, loop: int, names: tuple[str, ...]) -> None:
        before = self._before[loop] = {}
        for name in names:
            now = self._namespace.get(name, MISSING)
            earlier, left = self._finished.pop(name, (now, now))
            before[name] = earlier if left is now else now

    def loop_ended(self, loop: int) -> None:
        for name, earlier in self._before.pop(loop).items():
            self._finished[name] = (earlier, self._namespace.get(name, MISSING))

    def assigned(self, names: tuple[str, ...]) -> None:
        for name in names:
            self._finished.pop(name, None)

    def finish(self, code: CodeType) -> None:
        """Gives the loops' names back, and adds a note for each hidden name that code uses."""
        namespace = self._namespace
        given_back: list[str] = []
        for name, (earlier, left) in self._finished.items():
            if namespace.get(name, MISSING) is left:
                given_back.append(name)
                namespace[name] = earlier
                if earlier is MISSING:
                    del namespace[name]
        self._finished.clear()
        hidden = [n for n, own in self._variables.items() if namespace.get(n, own) is not own]
        if given_back and not host.has_other_tasks():
            given_back.clear()
        if not (hidden or given_back):
            return
        functions = mentioned(names_in(code), namespace)[1]
        codes = [code, *(f.__code__ for f in functions if f.__globals__ is namespace)]
        parts = [part for each in codes for part in nested_code(each)]
        for name in hidden:
            if _is_used(name, parts):
                host.note(
                    f"`{name}` is your own variable ({_describe(namespace[name])}). "
                    f"`del {name}` restores the command's."
                )
        for name in given_back:
            if _is_used(name, parts[1:]):
                host.note(
                    f"The loop has given `{name}` back, so a task that is still running does not "
                    "see the loop's value in it. Pass the value to the task as an argument."
                )


def _is_used(name: str, codes: list[CodeType]) -> bool:
    variable = Variable(name, True)
    return any(name in code.co_names and variable in graph_of(code).accesses for code in codes)


def _describe(value: Any) -> str:
    """Says what a value is, without `repr`, which could call Go or run the user's code."""
    kind = type(value)
    if kind in (str, bool, float, type(None)) or (kind is int and abs(value) < 10**30):
        return f"`{_brief(repr(value[:50] if kind is str else value))}`"
    fields = own_attribute(value, "_known")  # what a Discord object last read of itself
    if type(fields) is dict:
        label = fields.get("name") or fields.get("content") or fields.get("id")
        if type(label) is str:
            return f"the {kind.__name__} `{_brief(label)}`"
    return f"of type `{kind.__name__}`"


def _brief(text: str) -> str:
    text = text.replace("`", "'")
    return text if len(text) <= 40 else text[:39] + "…"


def mark_loops(tree: ast.Module, own: Mapping[str, object]) -> None:
    """Adds the calls of `OwnNames` around each top-level loop and assignment that sets a name."""
    blocks: list[list[Any]] = [tree.body]
    loops = 0
    for block in blocks:
        marked: list[Any] = []
        for node in block:
            if not isinstance(node, DEFINITIONS):
                blocks += inner_blocks(node)
            marked.append(node)
            if isinstance(node, ast.For) and (names := _own_targets([node.target], own)):
                marked.insert(-1, _report("loop_starts", node, loops, names))
                node.orelse.insert(0, _report("loop_ended", node, loops))
                loops += 1
            elif isinstance(node, ast.Assign) and (names := _own_targets(node.targets, own)):
                marked.append(_report("assigned", node, names))
        block[:] = marked


def _own_targets(targets: list[ast.expr], own: Mapping[str, object]) -> tuple[str, ...]:
    return tuple(
        node.id
        for target in targets
        for node in ast.walk(target)
        if type(node) is ast.Name and type(node.ctx) is ast.Store and node.id in own
    )


def _report(method: str, where: ast.stmt, *args: object) -> ast.stmt:
    call = helper("own_names", where, [constant(arg, where) for arg in args], COMMAND)
    call.func = located(ast.Attribute, where, value=call.func, attr=method, ctx=ast.Load())
    return located(ast.Expr, where, value=call)

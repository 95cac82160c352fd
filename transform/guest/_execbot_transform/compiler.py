"""From text to runnable code, and the questions that can be answered without running it."""

from __future__ import annotations

import __future__

import ast
import traceback
from types import CodeType
from typing import TYPE_CHECKING, Any

from . import early_results, helpers, unused_coroutines
from .command_helpers import Command, Lookup
from .flow import program
from .flow.bytecode import forget_graph
from .flow.decisions import forget_answers
from .flow.reach import nested_code
from .host import host
from .language_tags import drop_tags
from .nodes import COMMAND, RUNTIME
from .own_names import OwnNames, mark_loops
from .parsing import Parsed, SilencedWarnings, is_incomplete, parse
from .rewrite import Rewriter
from .task_calls import find_task_calls, may_schedule

if TYPE_CHECKING:
    from collections.abc import Mapping

_FILENAME = "<exec>"
_SHOWN_AS = {RUNTIME: "execbot", COMMAND: "command"}


class _Session:
    # The compiler's flags for the `__future__` imports that commands have run.
    future_flags = 0


class Compiled:
    """A command that is ready to run, one run at a time. `source` is its text after repairs."""

    __slots__ = ("_code", "_command", "source")

    def __init__(self, source: str, code: CodeType, command: Command) -> None:
        self.source = source
        self._code = code
        self._command = command

    def run(self, namespace: dict[str, Any]) -> object:
        """Runs at module level, and returns what `return` or a final expression gave."""
        code, command = self._code, self._command
        _Session.future_flags |= code.co_flags & __future__.annotations.compiler_flag
        program.running[self] = (code, namespace)
        forget_answers()
        early_results.start_command()
        is_outermost, succeeded = unused_coroutines.start_command(), False
        try:
            exec(code, namespace)
            succeeded = True
            return command.value
        finally:
            command.value = None
            del program.running[self]
            forget_answers()
            if is_outermost:
                unused_coroutines.end_command(succeeded)
            if command.own_names:
                command.own_names.finish(code)
            forget_graph(code)


def compile_command(
    source: str,
    filename: str,
    *,
    echo: str,
    semicolon: bool,
    rewrite: bool = True,
    mention: Lookup | None = None,
    emoji: Lookup | None = None,
    variables: Mapping[str, object] | None = None,
) -> Compiled:
    """Compiles a command, or raises SyntaxError.

    In code that does not parse, a Discord mention becomes `mention(kind, id)` and a custom emoji
    `emoji(name, id, animated)`. `variables` are the command's own names, such as `channel`.
    """
    command = Command(mention, emoji)
    if not rewrite:
        code = compile(source, filename, "exec", _Session.future_flags, True)
        return Compiled(source, code, command)
    source = drop_tags(source, host.namespace)
    parsed = parse(source, filename, mentions=mention is not None, emoji=emoji is not None)
    rewriter = _rewriter(parsed, echo, semicolon)
    try:
        code = _compile(rewriter, filename, variables)
    except RecursionError:
        code = None
    if code is None:
        rewriter = Rewriter(parsed.read(filename), echo, semicolon, shallow=True)
        code = _compile(rewriter, filename, variables)
    if rewriter.callee_count:
        command.add_callees(rewriter.callee_count)
    if variables:
        command.own_names = OwnNames(variables, host.namespace)
    return Compiled(parsed.text, _link(code, {RUNTIME: helpers, COMMAND: command}), command)


def _rewriter(parsed: Parsed, echo: str, semicolon: bool) -> Rewriter:
    rewriter = Rewriter(parsed, echo, semicolon)
    if may_schedule(parsed.text, host.namespace):
        rewriter.task_calls = find_task_calls(parsed.tree)
    return rewriter


def _compile(rewriter: Rewriter, filename: str, variables: Mapping[str, object] | None) -> CodeType:
    rewriter.run()
    tree, flags = rewriter.parsed.tree, _Session.future_flags
    if variables and "for" in rewriter.parsed.text:
        mark_loops(tree, variables)
    try:
        if not rewriter.returns:
            return compile(tree, filename, "exec", flags, True)
        # Python would warn of a `break` that the user never wrote.
        with SilencedWarnings("'break' in a 'finally' block"):
            return compile(tree, filename, "exec", flags, True)
    except SyntaxError as error:
        rewriter.parsed.quote(error)
        raise


def _link(code: CodeType, objects: Mapping[str, object]) -> CodeType:
    """Swaps the placeholders among the constants for the objects that have the helpers."""
    linked: dict[int, CodeType] = {}
    for inner in reversed(nested_code(code)):
        constants = [
            objects.get(item, item) if type(item) is str else linked.get(id(item), item)
            for item in inner.co_consts
        ]
        linked[id(inner)] = inner.replace(co_consts=tuple(constants))
    return linked[id(code)]


def check(source: str) -> tuple[str, str]:
    """Returns "complete", "incomplete" or "invalid", and for the last the formatted error."""
    with SilencedWarnings():
        try:
            compile_command(source, _FILENAME, echo="none", semicolon=False)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            if isinstance(error, SyntaxError) and is_incomplete(source):
                return "incomplete", ""
            return "invalid", "".join(traceback.format_exception_only(error))
    return "complete", ""


def find_imports(source: str) -> list[str]:
    """The sorted top-level names of the modules that source imports; none if it does not parse."""
    try:
        with SilencedWarnings():
            tree = parse(source, _FILENAME).tree
    except SyntaxError:
        return []
    modules: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            modules.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            modules.add(node.module)
    return sorted({name.partition(".")[0] for name in modules})


def show(source: str, *, echo: str, semicolon: bool) -> str:
    """The rewritten source, with the nameless helpers written as `execbot` and `command`."""
    with SilencedWarnings():
        parsed = parse(drop_tags(source, host.namespace), _FILENAME)
    _rewriter(parsed, echo, semicolon).run()
    for node in ast.walk(parsed.tree):
        match node:
            case ast.Attribute(value=ast.Constant(value=str(owner))) if owner in _SHOWN_AS:
                node.value = ast.Name(_SHOWN_AS[owner])
    return ast.unparse(parsed.tree)

"""From text to runnable code, and the questions that can be answered without running it."""

from __future__ import annotations

import ast
import traceback
from types import CodeType
from typing import TYPE_CHECKING, Any

from . import helpers
from .command_helpers import Command, Mention
from .nodes import COMMAND, RUNTIME
from .rewrite import Rewriter
from .call_sites import Analysis, Sites
from .parsing import SilencedWarnings, is_incomplete, parse

if TYPE_CHECKING:
    from collections.abc import Mapping

_FILENAME = "<exec>"
_SHOWN_AS = {RUNTIME: "execbot", COMMAND: "command"}


class Compiled:
    """A command that is ready to run, one run at a time. `source` is its text after repairs."""

    __slots__ = ("_code", "_command", "source")

    def __init__(self, source: str, code: CodeType, command: Command) -> None:
        self.source = source
        self._code = code
        self._command = command

    def run(self, namespace: dict[str, Any]) -> object:
        """Runs at module level, and returns what `return` or a final expression gave."""
        command = self._command
        try:
            exec(self._code, namespace)
            return command.value
        finally:
            command.value = None


def compile_command(
    source: str,
    filename: str,
    *,
    echo: str,
    semicolon: bool,
    rewrite: bool = True,
    mention: Mention | None = None,
) -> Compiled:
    """Compiles a command, or raises SyntaxError.

    With `mention`, Discord mentions in code that does not parse become `mention(kind, id)`.
    """
    command = Command(mention)
    if not rewrite:
        return Compiled(source, compile(source, filename, "exec", dont_inherit=True), command)
    parsed = parse(source, filename, mentions=mention is not None)
    try:
        code = _compile(Rewriter(parsed, echo, semicolon), filename)
    except RecursionError:
        code = None
    if code is None:
        code = _compile(Rewriter(parsed.read(filename), echo, semicolon, shallow=True), filename)
    code = _link(
        code, {RUNTIME: helpers, COMMAND: command}, Analysis(parsed.python, command.callees)
    )
    return Compiled(parsed.text, code, command)


def _compile(rewriter: Rewriter, filename: str) -> CodeType:
    rewriter.run()
    tree = rewriter.parsed.tree
    try:
        if not rewriter.returns:
            return compile(tree, filename, "exec", 0, True)
        # Python would warn of a `break` that the user never wrote.
        with SilencedWarnings("'break' in a 'finally' block"):
            return compile(tree, filename, "exec", 0, True)
    except SyntaxError as error:
        rewriter.parsed.quote(error)
        raise


def _link(code: CodeType, objects: Mapping[str, object], analysis: Analysis) -> CodeType:
    """Swaps placeholders for objects, and ends the constants of each code object with its Sites."""
    nested = [code]
    for outer in nested:
        for item in outer.co_consts:
            if type(item) is CodeType:
                nested.append(item)
    linked: dict[int, CodeType] = {}
    for inner in reversed(nested):
        constants: list[object] = [
            objects.get(item, item) if type(item) is str else linked.get(id(item), item)
            for item in inner.co_consts
        ]
        linked[id(inner)] = inner.replace(co_consts=(*constants, Sites(analysis)))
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
            tree = parse(source, _FILENAME, mentions=True).tree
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
        parsed = parse(source, _FILENAME, mentions=True)
    Rewriter(parsed, echo, semicolon).run()
    for node in ast.walk(parsed.tree):
        match node:
            case ast.Attribute(value=ast.Constant(value=str(owner))) if owner in _SHOWN_AS:
                node.value = ast.Name(_SHOWN_AS[owner])
    return ast.unparse(parsed.tree)

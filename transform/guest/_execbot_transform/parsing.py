"""Parses a command, repairing what chat clients and pasting do to code only if that fails."""

from __future__ import annotations

import ast
import re
import warnings
from codeop import PyCF_ALLOW_INCOMPLETE_INPUT, PyCF_DONT_IMPLY_DEDENT  # pyright: ignore
from typing import TYPE_CHECKING, Any

from .line_repairs import dedent, remove_prompts
from .lexer import Lexer

if TYPE_CHECKING:
    from .nodes import Position

_MENTION_KINDS = {"@": "user", "@!": "user", "@&": "role", "#": "channel"}


class SilencedWarnings:
    """Hides syntax warnings within a `with` block.

    `warnings.catch_warnings` would also make Python forget which warnings it has already shown.
    """

    def __init__(self, message: str = "") -> None:
        pattern = re.compile(message) if message else None
        self._filter = ("ignore", pattern, SyntaxWarning, None, 0)
        self._filters: Any = warnings.filters

    def __enter__(self) -> None:
        self._filters.insert(0, self._filter)

    def __exit__(self, *_: object) -> None:
        if self._filter in self._filters:
            self._filters.remove(self._filter)


class Parsed:
    """A command's source and syntax tree.

    `text` is the source after repairs. `python` is what was parsed: the same text, with each
    Discord mention replaced by a call of the same length, so that columns stay right.
    """

    __slots__ = ("_async_words", "mentions", "python", "text", "tree")

    tree: ast.Module

    def __init__(self, text: str) -> None:
        self.text = self.python = text
        self.mentions: dict[Position, tuple[str, tuple[object, ...]]] = {}  # by where they end
        self._async_words: bool | None = None

    def has_async_words(self) -> bool:
        if self._async_words is None:
            self._async_words = "await" in self.text or "async " in self.text
        return self._async_words

    def read(self, filename: str) -> Parsed:
        self.tree = compile(self.python, filename, "exec", ast.PyCF_ONLY_AST, True)  # pyright: ignore
        return self

    def quote(self, error: SyntaxError) -> None:
        """Gives error its line of text, which Python only knows how to find in a file."""
        lines = self.text.split("\n")
        if error.lineno and error.lineno <= len(lines) and (not error.text or self.mentions):
            error.text = lines[error.lineno - 1] + "\n"

    def replace_mentions(self, mentions: bool, emoji: bool) -> None:
        pieces: list[str] = []
        done, line, column = 0, 1, 0
        for found in Lexer(self.text).mentions:
            if not (mentions if found["sigil"] in _MENTION_KINDS else emoji):
                continue
            before = self.text[done : found.start()]
            pieces += (before, "_(".ljust(len(found[0]) - 1) + ")")
            if "\n" in before:
                line, column = line + before.count("\n"), 0
            column += len(before.rpartition("\n")[2].encode()) + len(found[0])
            self.mentions[line, column] = _mention(found["sigil"], int(found["id"]))
            done = found.end()
        self.python = "".join(pieces) + self.text[done:]


def _mention(sigil: str, id: int) -> tuple[str, tuple[object, ...]]:
    """The helper that gives the object for a mention or a custom emoji, and its arguments."""
    if sigil in _MENTION_KINDS:
        return "mention", (_MENTION_KINDS[sigil], id)
    animated, name, _ = sigil.split(":")
    return "emoji", (name, id, bool(animated))


def parse(source: str, filename: str, mentions: bool = True, emoji: bool = True) -> Parsed:
    source = _unix_newlines(source)
    try:
        return Parsed(source).read(filename)
    except SyntaxError as error:
        failure = error
    with SilencedWarnings():
        parsed = Parsed(_repair(source))
        if mentions or emoji:
            parsed.replace_mentions(mentions, emoji)
        if parsed.python == source:
            raise failure
        try:
            return parsed.read(filename)
        except SyntaxError as error:  # This one is about the code, not about how it was pasted.
            parsed.quote(error)
            raise


def is_incomplete(source: str) -> bool:
    """Whether source, which does not compile, only lacks its end."""
    flags = ast.PyCF_ONLY_AST | PyCF_ALLOW_INCOMPLETE_INPUT | PyCF_DONT_IMPLY_DEDENT
    text = _repair(_unix_newlines(source))
    try:
        compile(text if text.endswith(("\\", "\n")) else text + "\n", "", "exec", flags, True)
    except SyntaxError as error:
        return error.msg == "incomplete input"
    return False


def _unix_newlines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _repair(source: str) -> str:
    return dedent(remove_prompts(Lexer(source).repaired))

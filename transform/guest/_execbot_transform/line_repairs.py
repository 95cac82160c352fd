"""Repairs of whole lines: indentation and the prompts of a pasted console session."""

from __future__ import annotations

import ast
import re
from os.path import commonprefix

from .lexer import Lexer

_PROMPT = re.compile(r"[ \t]*>>>(?: |(?!>))")
_CONTINUATION = re.compile(r"[ \t]*\.\.\.(?: |$|(?=\t))")


def dedent(text: str) -> str:
    """Removes the indentation that all statements share, but not from within literals."""
    lexer = Lexer(text)
    lines = text.split("\n")
    margin = commonprefix(
        [
            line[: len(line) - len(code)]
            for number, line in enumerate(lines)
            if (code := line.lstrip(" \t"))
            and not code.startswith("#")
            and number not in lexer.continued_lines
        ]
    )
    if not margin and re.match(r" \S", text):
        return text[1:]  # The space after the command's name, or after the opening fence.
    return "\n".join(
        line if number in lexer.literal_lines else line.removeprefix(margin)
        for number, line in enumerate(lines)
    )


def remove_prompts(text: str) -> str:
    """Keeps what was typed at `>>>` and `...`, and blanks the lines that were output."""
    if ">>>" not in text:
        return text
    lines = text.split("\n")
    in_literal = Lexer(text).literal_lines
    prompts = [n for n, line in enumerate(lines) if _PROMPT.match(line) and n not in in_literal]
    if not prompts:
        return text
    kept = lines[: prompts[0]]
    for first, stop in zip(prompts, [*prompts[1:], len(lines)], strict=True):
        kept += _entry(lines[first:stop])
    return "\n".join(kept)


def _entry(lines: list[str]) -> list[str]:
    """The code in the lines from one `>>>` up to the next."""
    typed = [_PROMPT.sub("", lines[0], count=1)]
    for line in lines[1:]:
        if not (prompt := _CONTINUATION.match(line)):
            break
        typed.append(line[prompt.end() :])
    rest = lines[len(typed) :]
    if rest and (rest[0].lstrip().startswith("Traceback (") or _may_print("\n".join(typed))):
        rest = [""] * len(rest)
    return typed + rest


def _may_print(code: str) -> bool:
    """Whether the lines after code can be its output, and not more code."""
    try:
        tree = ast.parse(code.lstrip())
    except SyntaxError:
        return False
    return any(isinstance(node, (ast.Expr, ast.Call)) for node in ast.walk(tree))

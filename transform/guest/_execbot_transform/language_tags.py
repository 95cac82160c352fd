"""Drops the language tag of a fence, such as `text`, unless it is one of the user's variables.

Go removes Python's own tags. Any other could be a line of code, and only the session can tell.
"""

from __future__ import annotations

import builtins
import re
from typing import Any

from .lexer import Lexer

_TAGS = frozenset(
    """
    ansi apache asciidoc autohotkey bash bat c c# c++ cmd code coffeescript console cpp cs csharp
    css csv dart diff elixir elm fix glsl go golang haskell hs html http ini java javascript js
    json jsx julia kotlin kt less log lua makefile markdown md ml nim none output perl php plain
    plaintext powershell prolog properties ps ps1 r rb rs ruby rust scala scss sh shell sql swift
    tex text toml ts tsx txt typescript xl xml yaml yml zsh
    """.split()
)
_FIRST_LINE = re.compile(r"([A-Za-z][\w+#]{0,15})[ \t]*\n\s*\S")


def drop_tags(source: str, namespace: dict[str, Any]) -> str:
    """Blanks the tag's line, and its repeats from joined blocks, so that line numbers stay."""
    found = _FIRST_LINE.match(source)
    tag = found[1] if found else ""
    if tag.lower() not in _TAGS or tag in namespace or tag in vars(builtins):
        return source
    lines = source.split("\n")
    lexer = Lexer(source)
    tagged = {n for n, line in enumerate(lines[:-1]) if line.rstrip() == tag}
    tagged -= lexer.continued_lines
    rest = "\n".join(line for n, line in enumerate(lines) if n not in tagged)
    if re.search(rf"\b{re.escape(tag)}\b", rest):  # The code may set it before it shows it.
        tagged = {0}
    return "\n".join("" if n in tagged else line for n, line in enumerate(lines))

"""A forgiving scan of text that is almost Python, which tells code from literals and comments."""

from __future__ import annotations

import re
from enum import Enum, auto

_DOUBLE = '"\u201c\u201d\u201e\u201f\u00ab\u00bb\u2033\uff02'
_SINGLE = "'\u2018\u2019\u201a\u201b\u2032\uff07"
_SPACES = "\u00a0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_INVISIBLE = "\u00ad\u061c\u180e\ufeff" + "".join(
    map(chr, [*range(0x200B, 0x2010), *range(0x202A, 0x202F), *range(0x2060, 0x2070)])
)
_REPAIRS = str.maketrans(
    {
        **dict.fromkeys(_SPACES, " "),
        **dict.fromkeys(_INVISIBLE, ""),
        **dict.fromkeys("\u2010\u2011\u2013\u2212", "-"),
        "\u2014": "--",
        "\u2026": "...",
    }
)

_IN_CODE = re.compile(
    r"<(?P<sigil>@[!&]?|#|a?:[A-Za-z0-9_~]{2,32}:)(?P<id>[0-9]{1,20})>|#.*|\\\n|[][(){}:\n]"
    rf"|(?P<prefix>(?<!\w)[a-zA-Z]{{1,2}})?(?P<quote>[{_DOUBLE}{_SINGLE}])"
)
_IN_LITERAL = re.compile(rf"\\N\{{[-\w ]*\}}|\\[^{{}}]|[{{}}\n{_DOUBLE}{_SINGLE}]")
_IN_FORMAT = re.compile(r"[{}\n]")
_FORMATTING = frozenset({"f", "t", "fr", "rf", "tr", "rt"})


class _Open(Enum):
    BRACKET = auto()
    FIELD = auto()  # the code between the braces of an f-string
    FORMAT = auto()  # a field's format, after its colon


class _Literal:
    def __init__(self, family: str, width: int, formatting: bool, closers: str) -> None:
        self.family = family  # the straight quote, and those that stand for it
        self.width = width
        self.formatting = formatting
        self.closers = closers


class Lexer:
    """Scans text once. Lines are counted from 0, and repairs keep their number."""

    def __init__(self, text: str) -> None:
        self.mentions: list[re.Match[str]] = []
        self.literal_lines: set[int] = set()  # those that start inside a literal
        self.continued_lines: set[int] = set()  # those that start inside a statement
        self._text = text
        self._at = self._line = 0
        self._pieces: list[str] = []
        self._open: list[_Open | _Literal] = []
        self._absent_until: dict[str, int] = {}
        while self._at < len(text):
            inner = self._open[-1] if self._open else None
            if isinstance(inner, _Literal):
                self._scan_literal(inner)
            elif inner is _Open.FORMAT:
                self._scan_format()
            else:
                self._scan_code(inner)
        self.repaired = "".join(self._pieces)

    def _advance(self, pattern: re.Pattern[str], repair: bool = False) -> re.Match[str] | None:
        """Copies text up to and including the next match, which becomes the last piece."""
        found = pattern.search(self._text, self._at)
        skipped = self._text[self._at : found.start() if found else None]
        self._pieces += (
            skipped.translate(_REPAIRS) if repair else skipped,
            found[0] if found else "",
        )
        self._at = found.end() if found else len(self._text)
        if found and found[0][-1] == "\n":
            self._line += 1
        return found

    def _scan_code(self, inner: _Open | None) -> None:
        found = self._advance(_IN_CODE, repair=True)
        if found is None:
            return
        token = found[0]
        if found["quote"]:
            self._open_literal(found["prefix"] or "", found["quote"])
        elif found["id"]:
            self.mentions.append(found)
        elif token in "([{":
            self._open.append(_Open.BRACKET)
        elif token in ")]}":
            if inner is _Open.BRACKET or (inner and token == "}"):
                self._open.pop()
        elif token == ":" and inner is _Open.FIELD:
            self._open[-1] = _Open.FORMAT
        elif token == "\\\n" or (token == "\n" and inner):
            self.continued_lines.add(self._line)

    def _scan_format(self) -> None:
        found = self._advance(_IN_FORMAT)
        if found and found[0] == "{":
            self._open.append(_Open.FIELD)
        elif found:
            self._open.pop()

    def _open_literal(self, prefix: str, quote: str) -> None:
        family = _DOUBLE if quote in _DOUBLE else _SINGLE
        straight, curly = family[0], family[1:]
        width = 3 if self._is_run(self._at, 2, straight if quote == straight else family) else 1
        self._at += width - 1
        self._pieces[-1] = prefix + straight * width
        # A literal ends with the sort of quote that it began with, if there is one in reach.
        if width == 3:
            closers = straight if quote == straight else family
        else:
            own = straight if quote == straight else curly
            closers = own if self._is_on_line(own) else family
        self._open.append(_Literal(family, width, prefix.lower() in _FORMATTING, closers))

    def _is_run(self, at: int, length: int, quotes: str) -> bool:
        run = self._text[at : at + length]
        return len(run) == length and not run.strip(quotes)

    def _is_on_line(self, quotes: str) -> bool:
        if self._at <= self._absent_until.get(quotes, -1):
            return False
        found = re.compile(rf"[{quotes}]|(?<!\\)\n|\Z").search(self._text, self._at)
        if found and not found[0].strip():
            self._absent_until[quotes] = found.start()
            return False
        return True

    def _scan_literal(self, literal: _Literal) -> None:
        found = self._advance(_IN_LITERAL)
        if found is None:
            return
        token, straight = found[0], literal.family[0]
        if token == "\n" and literal.width == 1:
            self._open.pop()
        elif token[-1] == "\n":
            self.literal_lines.add(self._line)
            self.continued_lines.add(self._line)
        elif token == "{" and literal.formatting:
            if self._text.startswith("{", self._at):
                self._pieces.append("{")
                self._at += 1
            else:
                self._open.append(_Open.FIELD)
        elif len(token) == 1 and self._closes(literal, found.start()):
            self._pieces[-1] = straight * literal.width
            self._at += literal.width - 1
            self._open.pop()
        elif token == straight and literal.width == 1:
            self._pieces[-1] = "\\" + straight

    def _closes(self, literal: _Literal, at: int) -> bool:
        if not self._is_run(at, literal.width, literal.closers):
            return False
        is_apostrophe = (
            self._text[at] == "\u2019"
            and self._text[at - 1].isalnum()
            and self._text[at + 1 : at + 2].isalpha()
        )
        return not is_apostrophe

"""time.strftime with glibc's flags, widths and conversions. datetime and logging call it too.

The runtime's C library lacks some of them, and then gives an empty string for the whole format.
"""

from __future__ import annotations

import functools
import re
import time
from typing import Any

_c_strftime = time.strftime

# Formats for which the C library gives what glibc would, in the years 1000 to 9999.
_PORTABLE = re.compile(r"(?:[^%]|%[aAbBcCdDeFgGhHIjmMnprRStTuUVwWxXyY%])*+")
_DIRECTIVE = re.compile(r"%([-_0^#]*)([0-9]*)([EO]?)([\x01-\x7f]?)")

# The digits and the padding of each conversion that gives a number.
_NUMBERS = {
    **dict.fromkeys("CdgHImMSUVWy", (2, "0")),
    **dict.fromkeys("ekl", (2, "_")),
    **dict.fromkeys("uw", (1, "0")),
    **dict.fromkeys("GY", (4, "0")),
    "j": (3, "0"),
}
_COMPOUNDS = {
    "c": "%a %b %e %H:%M:%S %Y",
    "D": "%m/%d/%y",
    "F": "%Y-%m-%d",
    "r": "%I:%M:%S %p",
    "R": "%H:%M",
    "T": "%H:%M:%S",
    "x": "%m/%d/%y",
    "X": "%H:%M:%S",
}
_CHARACTERS = {"n": "\n", "t": "\t", "%": "%"}
# The conversions that may follow each modifier. In the C locale a modifier changes nothing.
_MODIFIED = {"E": "cCnpPrRstTuxXyYzZ%", "O": "bBCdegGhHIjklmMnpPrRsStTuUVwWyzZ%"}


def install() -> None:
    time.__dict__["strftime"] = strftime


@functools.wraps(_c_strftime)
def strftime(format: str, *given: Any) -> str:
    if not isinstance(format, str) or len(given) > 1:
        return _c_strftime(format, *given)  # raises the usual TypeError
    when = given[0] if given else time.localtime()
    if _PORTABLE.fullmatch(format):
        text = _c_strftime(format, when)
        if 1000 <= when[0] <= 9999:
            return text
    _c_strftime("", when)  # checks the fields
    return _expand(format, when)


def _expand(format: str, when: Any) -> str:
    return _DIRECTIVE.sub(lambda directive: _convert(directive, when), format)


def _convert(directive: re.Match[str], when: Any) -> str:
    flags, digits, modifier, code = directive.groups()
    width = int(digits or 0)
    padding = flags.replace("^", "").replace("#", "")[-1:]
    upper, lower = "^" in flags, False
    if modifier and code not in _MODIFIED[modifier]:
        text = directive[0]
    elif code in _NUMBERS:
        least, usual = _NUMBERS[code]
        text = _pad_number(_number(code, when), max(least, width), padding or usual)
    elif code == "z":
        minutes = int((getattr(when, "tm_gmtoff", None) or 0) / 60)
        hours_and_minutes = abs(minutes) // 60 * 100 + abs(minutes) % 60
        text = "+-"[minutes < 0] + _pad_number(hours_and_minutes, 4, padding or "0")
        text = text if when[8] >= 0 else ""
    elif code == "s":
        text = str(int(time.mktime(when)))
    elif code in _COMPOUNDS:
        text = _expand(_COMPOUNDS[code], when)
    elif code in ("a", "A", "b", "B", "h"):
        text, upper = _c_strftime("%" + code, when), upper or "#" in flags
    elif code in ("p", "P"):
        text, lower = _c_strftime("%p", when), code == "P" or "#" in flags
    elif code == "Z":
        text = getattr(when, "tm_zone", None) or ("UTC" if when[8] >= 0 else "")
        lower = "#" in flags
    else:
        text = _CHARACTERS.get(code, directive[0])
    text = text.lower() if lower else text.upper() if upper else text
    return text.rjust(width, "0" if padding == "0" else " ")


def _number(code: str, when: Any) -> int:
    match code:
        case "Y":
            return when[0]
        case "C":
            return when[0] // 100
        case _:
            return int(_c_strftime("%" + {"k": "H", "l": "I"}.get(code, code), when))


def _pad_number(number: int, digits: int, padding: str) -> str:
    text = str(number)
    return text.zfill(digits) if padding == "0" else text.rjust(digits) if padding == "_" else text

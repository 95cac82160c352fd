"""Gives the locale module the numbers and currency of en_US, which pasted scripts often ask for.

The C library accepts any locale's name, and goes on formatting as the C locale does. caveats.py
says so under the reply.
"""

from __future__ import annotations

import _locale
import locale
from typing import Any


def install() -> None:
    locale.__dict__["_localeconv"] = localeconv


def localeconv() -> dict[str, Any]:
    conventions: dict[str, Any] = dict(_locale.localeconv())
    if _locale.setlocale(locale.LC_NUMERIC).startswith("en_US"):
        conventions.update(grouping=[3, 3, 0], thousands_sep=",")
    if _locale.setlocale(locale.LC_MONETARY).startswith("en_US"):
        conventions.update(currency_symbol="$", int_curr_symbol="USD ", negative_sign="-")
        conventions.update(mon_decimal_point=".", mon_grouping=[3, 3, 0], mon_thousands_sep=",")
        conventions.update(frac_digits=2, int_frac_digits=2)
        conventions.update(p_cs_precedes=1, p_sep_by_space=0, p_sign_posn=1)
        conventions.update(n_cs_precedes=1, n_sep_by_space=0, n_sign_posn=1)
    return conventions

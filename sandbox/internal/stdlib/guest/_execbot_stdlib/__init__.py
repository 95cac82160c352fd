"""Fills the gaps in the runtime's standard library, and explains what cannot work in a sandbox.

A replacement must read the clock and draw random bytes exactly as the function that it replaces
did, or older recordings would no longer replay.
"""

from __future__ import annotations

import sys

from . import locales, refusals, strftime, system
from .caveats import caveats
from .hints import add_hints
from .late import LateAdapter

__all__ = ["add_hints", "caveats", "install"]


def install() -> None:
    """Adapts the modules that are in the snapshot, and arranges for the others to be adapted."""
    strftime.install()
    refusals.install()
    system.install()
    locales.install()
    sys.meta_path.insert(0, LateAdapter())

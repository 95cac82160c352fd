"""Adds the sandbox's reason, and the way out, to errors that Python itself words."""

from __future__ import annotations

import os
import sys
from types import ModuleType

from .refusals import NO_NETWORK, NO_PROCESSES, settings

_MAX_ERRORS = 100  # of one chain or group

_NO_C = "the sandbox cannot load C code; use a pure-Python package or one of the bot's Go functions"
_NO_SCREEN = "the sandbox has no screen; write a file to /out to show it"
_MISSING = (
    "the sandbox has no pip; put a pure-Python wheel in the bot's packages folder "
    "(the packages setting), or a module in the working directory"
)
_32_BITS = (
    "this Python is 32-bit, so len(), indexes and counts end at sys.maxsize (2,147,483,647); "
    "for a larger range, use its start and stop, or random.randrange"
)
_32_BIT_LONG = "this Python is 32-bit, and so is a C long; use the code 'q' or 'Q' for 64 bits"

# Modules that no packages folder could supply.
_IMPOSSIBLE = {
    name: hint
    for names, hint in {
        "_cffi_backend _ctypes cffi cryptography ctypes cv2 lxml matplotlib numpy orjson pandas "
        "PIL psutil scipy sklearn tensorflow torch": _NO_C,
        "aiohttp httpx requests urllib3 websockets": NO_NETWORK,
        "_multiprocessing _posixshmem": NO_PROCESSES,
        "discord": "discord exists only in an admin's session in chat; try it with `execbot chat`",
        "_curses _tkinter curses js pygame tkinter turtle": _NO_SCREEN,
    }.items()
    for name in names.split()
}

_ABSENT = {
    ("signal", "alarm"): "the sandbox has no timer signals; use asyncio.timeout",
    ("signal", "setitimer"): "the sandbox has no timer signals; use asyncio.timeout",
    ("time", "tzset"): "local time in the sandbox is always UTC; use zoneinfo.ZoneInfo",
}


def add_hints(error: BaseException) -> None:
    """Adds a hint to error, and to its causes and members, wherever one applies."""
    if settings.plain_errors:
        return
    pending: list[BaseException | None] = [error]
    for _ in range(_MAX_ERRORS):
        if not pending:
            return
        if (current := pending.pop()) is None:
            continue
        if (hint := _hint(current)) and f"Hint: {hint}" not in getattr(current, "__notes__", ()):
            current.add_note(f"Hint: {hint}")
        pending.append(current.__cause__ or current.__context__)
        if isinstance(current, BaseExceptionGroup):
            pending += current.exceptions


def _hint(error: BaseException) -> str | None:
    if isinstance(error, ModuleNotFoundError):
        return _missing_module(error.name) if error.name else None
    if isinstance(error, ImportError):
        imported = f"{error.name}.{getattr(error, 'name_from', '')}"
        return _NO_C if (error.path or "").endswith(".so") or _is_compiled(imported) else None
    if isinstance(error, AttributeError):
        if type(error.obj) is ModuleType:
            return _ABSENT.get((error.obj.__name__, error.name or ""))
        return None
    text = error.args[0] if error.args and isinstance(error.args[0], str) else ""
    if isinstance(error, (OverflowError, ValueError)):
        if any(words in text for words in ("C ssize_t", "index-sized", "<= sys.maxsize")):
            return _32_BITS
    if isinstance(error, OverflowError) or type(error).__module__ == "struct":
        if text.startswith(("'l' format", "'L' format")) or text.endswith("unsigned long"):
            return _32_BIT_LONG
        if text.endswith("C long"):
            return "this Python is 32-bit, and so is a C long; in array, the code 'q' has 64 bits"
    return None


def _missing_module(name: str) -> str | None:
    if _is_compiled(name):
        return _NO_C
    if name in _IMPOSSIBLE:
        return _IMPOSSIBLE[name]
    if name in sys.stdlib_module_names:
        return "this part of the standard library is not in the sandbox"
    return None if "." in name else _MISSING


def _is_compiled(name: str) -> bool:
    """Reports whether sys.path has a module of this name that was compiled for some machine."""
    *packages, last = name.split(".")
    for root in sys.path:
        try:
            files = os.listdir(os.path.join(root or ".", *packages))
        except OSError, TypeError, ValueError:
            continue
        if any(file.startswith(last + ".") and file.endswith((".so", ".pyd")) for file in files):
            return True
    return False

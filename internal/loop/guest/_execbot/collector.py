"""Fits the garbage collector and finalizers to a session."""

from __future__ import annotations

import gc
import sys
import warnings
from asyncio import CancelledError
from typing import Any

from .errors import HIDDEN
from .fibers import interrupt
from .state import state

# About as many objects as the snapshot has.
LARGE_HEAP = 20_000

# By file, so that a loop gives its warning once.
_warned: dict[str, Any] = {}


def install() -> None:
    gc.callbacks.append(_thaw_if_large)
    sys.unraisablehook = _on_unraisable
    vars(warnings)["_warn_unawaited_coroutine"] = _warn_unawaited


def _thaw_if_large(phase: str, _: object) -> None:
    """Lets the collector see the snapshot's objects again.

    Frozen, they stay shared between sessions. But the collector paces itself by what it reaches
    from them, and without that it walks the whole heap for every few thousand new objects.
    """
    try:
        if phase == "stop" and len(gc.get_objects()) > LARGE_HEAP and gc.get_freeze_count():
            gc.unfreeze()
            gc.callbacks.remove(_thaw_if_large)
    except MemoryError:
        pass


def _on_unraisable(unraisable: Any) -> None:
    """Python drops what a finalizer raises, so a stop that lands in one is raised again."""
    if unraisable.exc_type is CancelledError and state.command.stopped:
        interrupt(state.fiber)
    else:
        sys.__unraisablehook__(unraisable)


def _warn_unawaited(coroutine: Any) -> None:
    """Names the code that dropped a coroutine or, if that is ours, the coroutine's function."""
    frame, code = sys._getframe().f_back, coroutine.cr_code
    file, line = code.co_filename, code.co_firstlineno
    if frame is not None and not frame.f_code.co_filename.startswith(HIDDEN):
        file, line = frame.f_code.co_filename, frame.f_lineno
    text = f"coroutine '{coroutine.__qualname__}' was never awaited"
    registry = _warned.setdefault(file, {})
    warnings.warn_explicit(text, RuntimeWarning, file, line, registry=registry)

"""Fits the garbage collector and finalizers to a session."""

from __future__ import annotations

import gc
import sys
import warnings
from asyncio import CancelledError
from typing import Any

from .errors import is_hidden
from .fibers import interrupt
from .state import state

USUAL_THRESHOLD = gc.get_threshold()[0]

# By file, so that a loop gives its warning once.
_warned: dict[str, Any] = {}


def install() -> None:
    state.collect_after = USUAL_THRESHOLD
    gc.callbacks.append(_pace)
    sys.unraisablehook = _on_unraisable
    warnings.__dict__.update(_warn_unawaited_coroutine=_warn_unawaited)


def _pace(phase: str, _: object) -> None:
    """Makes collections rarer as the heap grows, unless code has set a threshold of its own.

    Python paces them by what it reaches from the modules, but it does not look into the
    snapshot's objects. Left alone, it walks the whole heap for every few thousand new objects.
    """
    if phase == "stop" and gc.get_threshold()[0] == state.collect_after:
        try:
            state.collect_after = max(len(gc.get_objects()) // 4, USUAL_THRESHOLD)
        except MemoryError:
            return
        gc.set_threshold(state.collect_after)


def _on_unraisable(unraisable: Any) -> None:
    """Python drops what a finalizer raises, so a stop that lands in one is raised again."""
    if unraisable.exc_type is CancelledError and state.job.stopped:
        interrupt(state.fiber)
    elif unraisable.exc_type is not MemoryError:  # these come by the thousand
        sys.__unraisablehook__(unraisable)


def _warn_unawaited(coroutine: Any) -> None:
    """Names the code that dropped a coroutine or, if that is ours, the coroutine's function."""
    frame, code = sys._getframe().f_back, coroutine.cr_code
    file, line = code.co_filename, code.co_firstlineno
    if frame is not None and not is_hidden(frame):
        file, line = frame.f_code.co_filename, frame.f_lineno or frame.f_code.co_firstlineno
    text = f"coroutine '{coroutine.__qualname__}' was never awaited"
    registry = _warned.setdefault(file, {})
    warnings.warn_explicit(text, RuntimeWarning, file, line, registry=registry)

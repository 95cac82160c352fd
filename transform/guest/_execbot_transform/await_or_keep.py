"""Decides, at the moment a call returns an awaitable, whether the program wants it as it is."""

from __future__ import annotations

from inspect import CO_GENERATOR, CO_ITERABLE_COROUTINE
from opcode import opmap
from types import BuiltinFunctionType, FunctionType, MethodDescriptorType, MethodType
from typing import TYPE_CHECKING, Any

from .callees import UNKNOWN, look_up
from .find_uses import Argument, Method, Returned, Use, find_sites
from .schedulers import identify
from .call_sites import Sites, sites_of

if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType

    from .find_uses import Need, Site

_CACHE, _GET_AWAITABLE = opmap["CACHE"], opmap["GET_AWAITABLE"]


def call_keeping(function: Callable[..., object], *args: object) -> object:
    """Calls function on behalf of code that wants the coroutine it may return."""
    return function(*args)


def is_kept(value: object, frame: FrameType, depth: int = 0) -> bool:
    """Whether the result of frame's current call, or at depth 1 its items, must stay unawaited.

    A result that is returned at once is judged by what the caller does with it.
    """
    callee: FrameType | None = None
    while sites := sites_of(frame):
        site = _current_site(sites, frame)
        if site is None or (callee and not _calls_directly(site, frame, callee)):
            return False
        returned = None
        for need, need_depth in site.needs:
            if need_depth == depth:
                if type(need) is Returned:
                    returned = need
                elif _applies(need, value, frame, sites):
                    return True
        if returned is None or frame.f_back is None or frame.f_code.co_flags & CO_GENERATOR:
            return False
        callee, frame, depth = frame, frame.f_back, returned.depth
    return depth == 0 and (frame.f_code is call_keeping.__code__ or _awaits_next(frame))


def _current_site(sites: Sites, frame: FrameType) -> Site | None:
    if sites.by_offset is None:
        analysis = sites.analysis
        if analysis.sites is None:
            analysis.sites = find_sites(analysis.python, frame.f_globals)
        found: dict[Any, Site] = analysis.sites
        sites.by_offset = {
            2 * index: found[line, column]
            for index, (_, line, _, column) in enumerate(frame.f_code.co_positions())
            if (line, column) in found
        }
    return sites.by_offset.get(frame.f_lasti)


def _applies(need: Need, value: object, frame: FrameType, sites: Sites) -> bool:
    if type(need) is Argument:
        callees = sites.analysis.callees
        if need.call in callees:
            scheduler = callees[need.call]
        else:
            callee = look_up(need.callee, frame)
            scheduler = need.guess if callee is UNKNOWN else identify(callee)
        return scheduler is not None and scheduler.wants(need.parameter, need.depth)
    kind = type(value)
    match need:
        case Use.ENTERED:
            return hasattr(kind, "__aenter__") or hasattr(kind, "__enter__")
        case Use.ITERATED:
            return _is_iterable(kind)
        case Use.DELEGATED:
            return bool(frame.f_code.co_flags & CO_ITERABLE_COROUTINE) or _is_iterable(kind)
        case Method(name):
            return not hasattr(kind, "throw") and callable(getattr(kind, name, None))
        case Use.AS_FUTURE:
            return hasattr(kind, "add_done_callback")
        case _:
            return True


def _is_iterable(kind: Any) -> bool:
    if hasattr(kind, "__aiter__"):
        return True
    # A future's `__iter__` is only the old spelling of `__await__`.
    return (
        hasattr(kind, "__iter__")
        and kind.__iter__ is not getattr(kind, "__await__", None)
        and not hasattr(kind, "add_done_callback")
    )


def _calls_directly(site: Site, frame: FrameType, callee: FrameType) -> bool:
    """Whether callee's result is that of the call, and not a value for C code such as `sorted`."""
    function = look_up(site.callee, frame)
    if type(function) is MethodType:
        function = function.__func__
    if type(function) is FunctionType:
        return function.__code__ is callee.f_code
    return not issubclass(type(function), (type, BuiltinFunctionType, MethodDescriptorType))


def _awaits_next(frame: FrameType) -> bool:
    """Whether code that was not rewritten is about to await the result of its current call."""
    following = frame.f_code.co_code[frame.f_lasti + 2 : frame.f_lasti + 32 : 2]
    return next((op for op in following if op != _CACHE), None) == _GET_AWAITABLE

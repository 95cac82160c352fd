"""The host's services, which install() fills in."""

from __future__ import annotations

TYPE_CHECKING = False
if TYPE_CHECKING:
    from asyncio import Future
    from collections.abc import Awaitable, Callable
    from typing import Any

call: Callable[..., Any]
tidy: Callable[..., Any]  # call, for finalizers: it never raises the command's stop
start: Callable[..., Future[Any]]
release: Callable[[Any], None]
hurry_release: Callable[[], None]  # makes the next call send the releases first
block: Callable[[Awaitable[Any]], Any]

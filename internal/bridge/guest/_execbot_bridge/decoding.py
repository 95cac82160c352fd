"""Wire values to Python values."""

from __future__ import annotations

import json
from asyncio import CancelledError
from contextlib import suppress
from datetime import datetime, timedelta

from . import errors, link, tables
from .named import make_named

TYPE_CHECKING = False
if TYPE_CHECKING:
    from asyncio import Future
    from collections.abc import Sequence
    from typing import Any

    from .encoding import Encoder

# Values that were taken from a channel just as their receiver was cancelled.
unread: dict[Any, list[Any]] = {}
_scan_json = vars(json.JSONDecoder())["scan_once"]


class Hidden:
    """Stands for a Go value that Python may never reach."""

    __slots__ = ("_label",)

    def __init__(self, label: str) -> None:
        self._label = label

    def __repr__(self) -> str:
        return f"<hidden {self._label}>"


def decode(wire: Any) -> Any:
    """Returns the value that the host sent, or raises the exception that it sent."""
    kind = type(wire)
    if kind is tuple:
        return tables.proxy(wire) if wire[0] == "ref" else _record(wire, {})
    return _items(wire, {}) if kind is list else wire


def _items(items: Any, labels: dict[int, Any]) -> list[Any]:
    return [
        _record(item, labels)
        if (kind := type(item)) is tuple
        else _items(item, labels)
        if kind is list
        else item
        for item in items
    ]


def _record(wire: Any, labels: dict[int, Any]) -> Any:
    match wire[0]:
        case "ref":
            return tables.proxy(wire)
        case "tuple":
            return tuple(_items(wire[1:], labels))
        case "dict":
            mapping = labels[wire[1]] = {}
            flat = _items(wire[2], labels)
            mapping.update(zip(flat[::2], flat[1::2], strict=True))
            return mapping
        case "list":
            sequence = labels[wire[1]] = []
            sequence += _items(wire[2], labels)
            return sequence
        case "same":
            return labels[wire[1]]
        case "named":
            return make_named(*_items(wire[1:], labels))
        case "time":
            return datetime.fromisoformat(wire[1])
        case "duration":
            return timedelta(microseconds=wire[1] // 1000 if wire[1] > 0 else -(-wire[1] // 1000))
        case "object":
            return tables.borrowed(wire[1])
        case "value":
            return _items(wire[1:], labels)[0]
        case "json":
            return _parse_json(wire[1])
        case "complex":
            return complex(wire[1], wire[2])
        case "hidden":
            return Hidden(wire[1])
        case "coroutine":
            return result_of(tables.proxy(wire[1]))
        case "filled":  # of a call that was cancelled, or whose arguments cannot change
            _items(wire[2:], labels)
            return _items(wire[1:2], labels)[0]
        case "noted":
            from _execbot.notes import note

            note(wire[2])
            return _items(wire[1:2], labels)[0]
        case "received":
            return _items(wire[1:], labels)[1]
        case "error":
            return _exception(wire, labels)
        case "raise":
            raise _exception(wire[1], labels)
        case "refuse":
            raise errors.refusal(wire)
        case tag:
            raise SystemError(f"the host sent a value with the unknown tag {tag!r}")


def _parse_json(text: str) -> Any:
    """Like json.loads, which is slower for a short text because it looks for white space."""
    try:
        value, end = _scan_json(text, 0)
    except StopIteration:
        return json.loads(text)
    return value if end == len(text) else json.loads(text)


def _exception(wire: Any, labels: dict[int, Any]) -> BaseException:
    _, name, message, origin, attributes, earlier = wire
    error = errors.build(name, message, tables.proxy(origin), _items(attributes, labels))
    if earlier is not None:  # it began as the exception of a callback
        number, unchanged = earlier
        with suppress(ReferenceError):
            error.__cause__ = tables.borrowed(number)
        if unchanged and error.__cause__ is not None:
            return error.__cause__
    return error


def ask(op: str, *args: Any) -> Any:
    return decode(link.call(op, *args))


def result(reply: Any, callee: object, args: Sequence[Any], encoder: Encoder | None) -> Any:
    """Decodes the reply to a call, after showing in its arguments what Go changed in them."""
    if type(reply) is tuple and reply[0] == "filled":
        containers = list(encoder.labels.values()) if encoder else []
        try:
            for change in decode(reply[2]):
                _fill(change, args, containers)
        except BaseException:
            discard(reply[1])
            raise
        reply = reply[1]
    if type(reply) is tuple and reply[0] == "refuse":
        raise errors.refusal(reply, callee)
    return decode(reply)


def _fill(change: Any, args: Sequence[Any], containers: list[Any]) -> None:
    match change:
        case "bytes", position, data:
            target = args[position]
            if isinstance(target, bytearray):
                target[:] = data
            elif isinstance(target, memoryview) and not target.readonly:
                target.cast("B")[:] = data
        case "dict", label, entries, removed if isinstance(target := containers[label][1], dict):
            for key in removed:
                target.pop(key, None)
            for key, value in zip(entries[::2], entries[1::2], strict=True):
                target[key] = value
        case "list", label, length, moves, values if isinstance(containers[label][1], list):
            _, target, old = containers[label]
            new = old[:length] + [None] * (length - len(old))
            for index, source in zip(moves[::2], moves[1::2], strict=True):
                new[index] = old[source]
            for index, value in zip(values[::2], values[1::2], strict=True):
                new[index] = value
            target[:] = new


async def answer(
    future: Future[Any],
    callee: object = None,
    args: Sequence[Any] = (),
    encoder: Encoder | None = None,
) -> Any:
    """Waits for the reply to link.start and decodes it."""
    try:
        reply = await future
    except CancelledError:
        if future.done() and not future.cancelled():
            discard(future.result())
        raise
    return result(reply, callee, args, encoder)


async def result_of(future: tables.Handle) -> Any:
    return await answer(link.start("await", future._id))


def discard(reply: Any) -> None:
    """Gives back the handles in a reply that nobody waits for any more."""
    if type(reply) is tuple and reply[0] == "received":
        channel, value = _items(reply[1:], {})
        unread.setdefault(channel._id, [channel]).append(value)
        return
    with suppress(Exception, CancelledError):
        decode(reply)

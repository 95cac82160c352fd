"""The two handle tables: Go values that Python holds, and Python objects that Go holds."""

from __future__ import annotations

import weakref
from itertools import count

from . import link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

# The ID in an operation that is not about a proxy.
NO_PROXY = 0


class GoType:
    """What the host has said about a Go type so far."""

    __slots__ = ("label", "methods", "shapes")

    def __init__(self, label: str) -> None:
        self.label = label
        self.methods: dict[str, Callable[..., Any]] = {}
        self.shapes: dict[tuple[str, str], list[Any]] = {}


class Handle:
    """Keeps a Go value alive."""

    __slots__ = ("__weakref__", "_id", "_type")
    _id: int
    _type: GoType


class Receipt(weakref.ref[Handle]):
    """Counts how often the host has sent a handle, to give back as many when it dies."""

    __slots__ = ("count", "id")
    count: int
    id: int


kinds: dict[str, type[Handle]] = {}
receipts: dict[int, Receipt] = {}
_types: dict[str, GoType] = {}
# Proxies send attribute assignments to Go, so their slots are set directly.
_set_id = vars(Handle)["_id"].__set__
_set_type = vars(Handle)["_type"].__set__


def proxy(wire: tuple[Any, ...]) -> Any:
    number = wire[1]
    receipt = receipts.get(number)
    if receipt is not None and (handle := receipt()) is not None:
        receipt.count += 1
        return handle
    handle = object.__new__(kinds[wire[2]])
    label = wire[3]
    _set_id(handle, number)
    _set_type(handle, _types.get(label) or _types.setdefault(label, GoType(label)))
    if len(wire) == 4:
        receipt = Receipt(handle, _give_back)
    else:
        receipt = Receipt(handle, _drop_transaction if wire[4] == "transaction" else _give_back_now)
    receipt.id = number
    receipt.count = 1
    receipts[number] = receipt
    return handle


def _give_back(receipt: Any) -> None:
    if receipts.get(receipt.id) is receipt:
        del receipts[receipt.id]
    link.release([receipt.id, receipt.count])


def _give_back_now(receipt: Any) -> None:
    """Gives back a handle that occupies a database connection, which the next call may need."""
    _give_back(receipt)
    link.hurry_release()


def _drop_transaction(receipt: Any) -> None:
    """Gives back a handle that keeps a transaction open, for the command's end to check on."""
    from _execbot.lifecycle import after_success

    _give_back_now(receipt)
    if _note_rollback not in after_success:
        after_success.append(_note_rollback)


def _note_rollback(job: object) -> None:
    from _execbot.jobs import Command
    from _execbot.lifecycle import after_success
    from _execbot.notes import note

    if type(job) is Command:  # a callback or a request has no reply to put a note under
        after_success.remove(_note_rollback)
        if link.call("rolled_back", NO_PROXY):
            note("A transaction was dropped without `commit()`, so it was rolled back.")


class _Loan:
    """An object that Go holds. It stays until each mention that Go sent has arrived."""

    __slots__ = ("dropped", "expected", "value")

    def __init__(self, value: object) -> None:
        self.value = value
        self.expected = 0
        self.dropped = False


_loans: dict[int, _Loan] = {}
_numbers = count(1)


def lend(value: object, number: int = 0) -> int:
    number = number or next(_numbers)
    _loans[number] = _Loan(value)
    return number


def borrowed(number: int) -> Any:
    """Returns the object that Go mentions."""
    loan = _loans.get(number)
    if loan is None:
        raise ReferenceError("Go has released the object")
    loan.expected -= 1
    if loan.dropped and not loan.expected:
        del _loans[number]
    return loan.value


def drop(*pairs: int) -> None:
    """Takes a number and how often Go mentioned it, for each object that Go has let go of."""
    for number, mentions in zip(pairs[::2], pairs[1::2], strict=True):
        if (loan := _loans.get(number)) is not None:
            loan.expected += mentions
            loan.dropped = True
            if not loan.expected:
                del _loans[number]

"""Proxies of Go structs, functions, iterators, channels and futures."""

from __future__ import annotations

from types import MethodType

from . import errors, link, tables
from .decoding import answer, ask, decode, result, result_of, unread
from .encoding import SCALARS, operands
from .tables import Handle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import AsyncIterator, Callable, Generator, Iterator
    from typing import Any, NoReturn


class _Doc:
    """Gives each proxy the description of its own Go type as __doc__."""

    def __init__(self, text: str | None) -> None:
        self._text = text

    def __get__(self, proxy: Handle | None, _: object = None) -> str | None:
        if proxy is None:
            return self._text
        text = ask("doc", proxy._id)
        if isinstance(proxy, GoFunc) and (name := errors.name_of(proxy)):
            return text.replace("func(", name + "(", 1) if "func(" in text[:11] else text
        return text


class Proxy(Handle):
    """A live view of a Go value, with its fields and methods as attributes."""

    __slots__ = ()

    def __init_subclass__(cls, kind: str) -> None:
        tables.kinds[kind] = cls
        cls.__doc__ = _Doc(cls.__doc__)  # pyright: ignore[reportAttributeAccessIssue]
        cls.__module__ = "execbot"

    def __new__(cls, *_: object) -> Any:
        raise TypeError(f"only Go can make a {cls.__name__}")

    def __getattr__(self, name: str) -> Any:
        methods = self._type.methods
        if name in methods:
            return MethodType(methods[name], self)
        if name[:1] == "_":
            raise AttributeError(f"Go {self._type.label} has no attribute {name!r}")
        reply = link.call("get", self._id, name)
        if type(reply) is not tuple:
            return reply
        if reply[0] != "method":
            return decode(reply)
        method = methods[name] = _async_method(reply[1]) if reply[2] else _method(reply[1])
        method.__name__ = name
        method.__qualname__ = f"{self._type.label.lstrip('*')}.{name}"
        method.__module__ = "Go"
        method.__doc__ = reply[3]
        return MethodType(method, self)

    def __setattr__(self, name: str, value: object) -> None:
        wire, _alive = operands(self, "field", name, (value,))
        ask("set", self._id, name, *wire)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"the attributes of a Go {self._type.label} cannot be deleted")

    def __dir__(self) -> list[str]:
        return list({*object.__dir__(self), *ask("dir", self._id)} - {"_id", "_type"})

    def __repr__(self) -> str:
        return ask("repr", self._id)

    def __str__(self) -> str:
        return ask("str", self._id)

    def _display_(self) -> object:
        return display_of(self, kept=errors.name_of(self) is not None)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Proxy):
            return NotImplemented
        return self is other or (self._type is other._type and ask("equal", self._id, other._id))

    def __hash__(self) -> int:
        return ask("hash", self._id)

    def __deepcopy__(self, _: object) -> Any:
        return ask("copy", self._id)

    def __reduce_ex__(self, _: object) -> NoReturn:
        raise TypeError(f"a Go {self._type.label} is live: take execbot.copy() of it first")


class Verbatim(str):
    """A display that is not laid out."""

    __slots__ = ()


def display_of(proxy: Proxy, *, kept: bool) -> str | None:
    """Returns the text that people see for a Go value, or None if that is its repr."""
    text, verbatim = ask("display", proxy._id, kept) or (None, False)
    return Verbatim(text) if verbatim else text


def _method(name: str) -> Callable[..., Any]:
    def method(self: Handle, /, *args: Any, **kwargs: Any) -> Any:
        for arg in args:
            if type(arg) not in SCALARS:
                break
        else:
            if not kwargs:
                reply = link.call("call", self._id, name, *args)
                return decode(reply) if type(reply) is tuple else reply
        wire, encoder = operands(self, "call", name, args, kwargs)
        return result(link.call("call", self._id, name, *wire), None, args, encoder)

    return method


def _async_method(name: str) -> Callable[..., Any]:
    async def method(self: Handle, /, *args: Any, **kwargs: Any) -> Any:
        wire, encoder = operands(self, "call", name, args, kwargs)
        return await answer(link.start("call", self._id, name, *wire), None, args, encoder)

    return method


class GoStruct(Proxy, kind="struct"):
    """A Go struct, or a pointer to one."""

    __slots__ = ()

    def _field_names_(self) -> list[str]:
        return ask("fields", self._id)


class GoFunc(Proxy, kind="func"):
    """A Go function."""

    __slots__ = ("_name",)

    @property
    def __name__(self) -> str:
        return errors.name_of(self) or "func"

    def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        plain = not kwargs
        for arg in args:  # quicker than any builtin, for so few
            if type(arg) not in SCALARS:
                plain = False
        encoder = None
        if plain:
            reply = link.call("call", self._id, "", *args)
        else:
            wire, encoder = operands(self, "call", "", args, kwargs)
            reply = link.call("call", self._id, "", *wire)
        return result(reply, self, args, encoder) if type(reply) is tuple else reply


class GoAsyncFunc(GoFunc, kind="async"):
    """A Go function that takes a context. Calling it gives a coroutine."""

    __slots__ = ()

    async def __call__(self, /, *args: Any, **kwargs: Any) -> Any:
        wire, encoder = operands(self, "call", "", args, kwargs)
        return await answer(link.start("call", self._id, "", *wire), self, args, encoder)


class GoIterator(GoFunc, kind="seq"):
    """A Go iter.Seq or iter.Seq2. Each loop over it runs it afresh."""

    __slots__ = ()

    def __iter__(self) -> Iterator[Any]:
        return walk(self, "items")


def walk(source: Handle, part: str) -> Iterator[Any]:
    cursor = ask("iter", source._id, part)
    try:
        while chunk := ask("next", cursor._id):
            yield from chunk
    except BaseException:
        # The cycle collector has released the cursor by now. No call may depend
        # on when that runs, or a recording would not replay.
        if cursor._id in tables.receipts:
            link.tidy("close", cursor._id)
        raise


class GoChannel(Proxy, kind="chan"):
    """A Go channel. A loop over it receives until it is closed."""

    __slots__ = ()

    async def receive(self) -> Any:
        """Waits for the next value. Raises EOFError once the channel is closed and empty."""
        if (left := unread.get(self._id)) is not None:
            if len(left) == 2:
                del unread[self._id]
            return left.pop(1)
        return await answer(link.start("receive", self._id))

    async def send(self, value: object) -> None:
        """Waits until the channel has taken value. The channel must be writable."""
        wire, _alive = operands(self, "item", "", (value,))
        await answer(link.start("send", self._id, *wire))

    def __aiter__(self) -> AsyncIterator[Any]:
        return self

    async def __anext__(self) -> Any:
        try:
            return await self.receive()
        except EOFError:
            raise StopAsyncIteration from None

    def __iter__(self) -> Iterator[Any]:
        while True:
            try:
                value = link.block(self.receive())
            except EOFError:
                return
            yield value

    def __len__(self) -> int:
        return ask("len", self._id)

    def __bool__(self) -> bool:
        return True


class GoFuture(Handle):
    """A result that Go supplies later."""

    __slots__ = ()
    __module__ = "execbot"

    def __await__(self) -> Generator[Any, None, Any]:
        return result_of(self).__await__()

    def __repr__(self) -> str:
        return f"<{self._type.label}>"


tables.kinds.update(future=GoFuture, cursor=Handle)

"""What permissions and Discord's other sets of flags have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar, Self

from ._model import Named, missing

if TYPE_CHECKING:
    from collections.abc import Iterator


class Flags(Named):
    """A set of flags, each a true or false attribute. Iterating gives (name, value).

    A subclass lists its `names` in the order of their bits. A dash skips a bit, and a number
    says which bit comes next. An alias stands for one or more other names.
    """

    VALID_FLAGS: ClassVar[dict[str, int]] = {}
    _BITS: ClassVar[dict[str, int]] = {}
    _ALL = 0

    def __init_subclass__(cls, names: str = "", **aliases: str) -> None:
        if not names:
            return
        bits: dict[str, int] = {}
        bit = 0
        for name in names.split():
            if name.isidentifier():
                bits[name] = 1 << bit
            bit = int(name) if name.isdigit() else bit + 1
        cls._BITS, cls._ALL = bits, sum(bits.values())
        cls.VALID_FLAGS = bits | {alias: cls._mask(meant) for alias, meant in aliases.items()}
        for name, mask in cls.VALID_FLAGS.items():
            setattr(cls, name, _flag(mask))

    @classmethod
    def _mask(cls, names: str) -> int:
        return sum(cls._BITS[name] for name in names.split())

    @classmethod
    def _check_name(cls, name: str) -> None:
        if name not in cls.VALID_FLAGS:
            raise TypeError(str(missing(cls.__name__, name, cls.VALID_FLAGS)))

    def __init__(self, value: int = 0, **flags: bool) -> None:
        if not isinstance(value, int):
            raise TypeError(f"{type(self).__name__}() takes an int, got {value!r:.60}")
        self.value = value
        for name, on in flags.items():
            self._check_name(name)
            setattr(self, name, on)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> bool: ...

    else:

        def __setattr__(self, name: str, value: Any) -> None:
            if name != "value" and name not in self.VALID_FLAGS:  # a misspelt flag
                raise missing(f"{type(self).__name__!r} object", name, self.VALID_FLAGS)
            object.__setattr__(self, name, value)

    def __iter__(self) -> Iterator[tuple[str, bool]]:
        return ((name, bool(self.value & bit)) for name, bit in self._BITS.items())

    def __int__(self) -> int:
        return self.value

    def __bool__(self) -> bool:
        return self.value != 0

    def __or__(self, other: Self) -> Self:
        return type(self)(self.value | other.value)

    def __and__(self, other: Self) -> Self:
        return type(self)(self.value & other.value)

    def __xor__(self, other: Self) -> Self:
        return type(self)(self.value ^ other.value)

    def __invert__(self) -> Self:
        return type(self)(~self.value & self._ALL)

    def __eq__(self, other: object) -> bool:
        return self.value == other.value if isinstance(other, type(self)) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.value)

    def __repr__(self) -> str:
        every = self.value & self._ALL == self._ALL
        shown = "all" if every else " ".join(name for name, on in self if on)
        return f"<{type(self).__name__} {shown or 'none'}>"


def _flag(mask: int) -> property:
    def put(flags: Flags, on: bool) -> None:
        flags.value = flags.value | mask if on else flags.value & ~mask

    return property(lambda flags: flags.value & mask == mask, put)

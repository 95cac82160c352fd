"""Colours."""

from __future__ import annotations

from typing import Any

from ._model import Named, missing

_PALETTE = {
    "default": 0x000000,
    "teal": 0x1ABC9C,
    "dark_teal": 0x11806A,
    "brand_green": 0x57F287,
    "green": 0x2ECC71,
    "dark_green": 0x1F8B4C,
    "blue": 0x3498DB,
    "dark_blue": 0x206694,
    "purple": 0x9B59B6,
    "dark_purple": 0x71368A,
    "magenta": 0xE91E63,
    "dark_magenta": 0xAD1457,
    "gold": 0xF1C40F,
    "dark_gold": 0xC27C0E,
    "orange": 0xE67E22,
    "dark_orange": 0xA84300,
    "brand_red": 0xED4245,
    "red": 0xE74C3C,
    "dark_red": 0x992D22,
    "lighter_grey": 0x95A5A6,
    "light_grey": 0x979C9F,
    "dark_grey": 0x607D8B,
    "darker_grey": 0x546E7A,
    "og_blurple": 0x7289DA,
    "blurple": 0x5865F2,
    "greyple": 0x99AAB5,
    "fuchsia": 0xEB459E,
    "yellow": 0xFEE75C,
    "pink": 0xEB459F,
    "dark_theme": 0x1A1A1E,
    "dark_embed": 0x242429,
    "light_embed": 0xFFFFFF,
}


class _Palette(type):
    def __getattr__(cls, name: str) -> Any:
        raise missing(f"type object {cls.__name__!r}", name, dir(cls))


class Colour(Named, metaclass=_Palette):
    """A colour as 0xRRGGBB. The named ones are class methods, such as Colour.blurple()."""

    def __init__(self, value: int) -> None:
        if not isinstance(value, int):
            raise TypeError(f"Colour() takes an int, got {value!r:.60}")
        self.value = value

    @classmethod
    def from_rgb(cls, r: int, g: int, b: int) -> Colour:
        return cls(r << 16 | g << 8 | b)

    @classmethod
    def from_hsv(cls, h: float, s: float, v: float) -> Colour:
        from colorsys import hsv_to_rgb

        return cls.from_rgb(*(int(part * 255) for part in hsv_to_rgb(h, s, v)))

    @classmethod
    def from_str(cls, text: str) -> Colour:
        """Reads #rgb, #rrggbb, 0xrrggbb or rgb(r, g, b)."""
        value = text.strip().lower()
        try:
            if value.startswith("rgb(") and value.endswith(")"):
                return cls.from_rgb(*bytes(map(int, value[4:-1].split(","))))
            digits = value.removeprefix("0x").removeprefix("#")
            if len(digits) == 3:
                digits = "".join(digit * 2 for digit in digits)
            return cls.from_rgb(*bytes.fromhex(digits))
        except TypeError, ValueError:
            raise ValueError(f"{text!r} is not a colour like '#5865f2' or 'rgb(1, 2, 3)'") from None

    @classmethod
    def random(cls, *, seed: Any = None) -> Colour:
        from random import Random, random

        return cls.from_hsv(random() if seed is None else Random(seed).random(), 1, 1)

    @property
    def r(self) -> int:
        return self.value >> 16 & 255

    @property
    def g(self) -> int:
        return self.value >> 8 & 255

    @property
    def b(self) -> int:
        return self.value & 255

    def to_rgb(self) -> tuple[int, int, int]:
        return self.r, self.g, self.b

    def __int__(self) -> int:
        return self.value

    def __str__(self) -> str:
        return f"#{self.value:06x}"

    def __repr__(self) -> str:
        return f"<Colour {self}>"

    def __eq__(self, other: object) -> bool:
        return self.value == other.value if isinstance(other, Colour) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.value)


def _named(value: int) -> Any:
    def make(cls: Any) -> Colour:
        return cls(value)

    return classmethod(make)


for _name, _value in _PALETTE.items():
    setattr(Colour, _name, _named(_value))
    setattr(Colour, _name.replace("_grey", "_gray"), _named(_value))

Color = Colour

"""Decides how people are shown an echoed value. Anything here may be interrupted.

A type chooses its own display with `_display_(self)`, which returns what to show in its place: a
str, which is laid out like a repr, a table or a chart. None means the usual display.
"""

from __future__ import annotations

import os
import sys
from binascii import a2b_base64
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from _execbot_bridge.display import display_of_container
from _execbot_bridge.proxies import Verbatim

from .charts import Chart
from .tables import Table

PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
# As many files as a message can carry.
MAX_ATTACHED = 9
# Looking through all of a long list for images would cost as much as laying it out.
MAX_SEARCHED = 1000


class Echo(NamedTuple):
    """An echoed value as text. Neither text ends with a line break."""

    # What programs read.
    plain: str
    # How the host treats the text that people see: "repr" is laid out, "table" starts with two
    # lines of header, and "text" is left alone.
    kind: str
    # What people see, if that is not the plain text.
    shown: str | None = None


def for_people(value: Any) -> Echo:
    """Returns the echo of a value, and attaches its images or its CSV file."""
    if isinstance(value, Table):
        return Echo(_show_table(value), "table")
    plain = _repr_with_huge_ints(value)
    if hasattr(type(value), "_display_") and (chosen := value._display_()) is not None:
        if isinstance(chosen, Table):
            return Echo(plain, "table", _show_table(chosen))
        if isinstance(chosen, str):
            return Echo(
                plain, "text" if isinstance(chosen, Verbatim) else "repr", str.__str__(chosen)
            )
        value = chosen
    items = value.values() if type(value) is dict else value
    items = items if type(value) in (list, tuple, dict) else (value,)
    kinds = set(map(type, islice(items, MAX_SEARCHED)))
    if Table in kinds and len(items) <= MAX_ATTACHED:
        return Echo(plain, "text", _one_under_another(value))
    if pictured := {kind for kind in kinds if hasattr(kind, "_repr_png_")}:
        captions = _attach_images([item for item in items if type(item) in pictured])
        if captions:
            return Echo(plain, "text", "\n".join([display_of_container(value) or plain, *captions]))
    return Echo(plain, "repr", display_of_container(value))


def _one_under_another(container: Any) -> str:
    """Shows each item by itself, since a table's lines make no sense between brackets."""
    is_dict = type(container) is dict
    parts: list[str] = []
    for key, item in list(container.items() if is_dict else enumerate(container)):
        # Going into a nested container could go round in a circle.
        echo = Echo(repr(item), "text") if type(item) in (list, tuple, dict) else for_people(item)
        parts.append((f"{key!r}:\n" if is_dict else "") + (echo.shown or echo.plain))
    return "\n\n".join(parts)


def _repr_with_huge_ints(value: object) -> str:
    """Lifts Python's limit on the digits of an int if need be. The command's own limits remain."""
    try:
        return str.__str__(repr(value))
    except ValueError as error:
        if "for integer string conversion" not in str(error):
            raise
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        return str.__str__(repr(value))
    finally:
        if limit:  # otherwise an overlapping command lifted it, and restores it
            sys.set_int_max_str_digits(limit)


def _show_table(table: Table) -> str:
    text, complete = table._preview()
    if complete:
        return text
    try:
        where = "in " + _attach("table", ".csv", table.to_csv().encode("utf-8-sig", "replace"))
    except OSError as error:
        where = f"not attached: {error.strerror}"
    return f"{text}\n(the whole table is {where})"


def _attach_images(values: list[Any]) -> list[str]:
    """Attaches the values' images, and returns the texts that have to go with them."""
    if len(values) > MAX_ATTACHED:
        return [f"(no images: there are {len(values):,}, and one value may have {MAX_ATTACHED})"]
    return [caption for value in values if (caption := _attach_image(value, len(values) > 1))]


def _attach_image(value: Any, one_of_several: bool) -> str:
    if isinstance(value, Chart):
        png, key = value._draw()
        name = _attach("chart", ".png", png)
        return f"{name}:\n{key}" if key and one_of_several else key
    # The value has a repr, so the command need not fail for want of its image.
    try:
        png = value._repr_png_()
        if type(png) is tuple:  # IPython's form with metadata
            png = png[0]
        if png is not None:
            png = a2b_base64(png) if isinstance(png, str) else memoryview(png).tobytes()
            if not png.startswith(PNG_SIGNATURE):
                raise ValueError("_repr_png_ did not return a PNG")
            _attach("image", ".png", png)
    except Exception as error:
        return f"(no image: {type(error).__name__}: {error})"
    return ""


def _attach(stem: str, extension: str, data: bytes) -> str:
    """Writes a file to /out under a name that is not taken, and returns that name."""
    name, copy = stem + extension, 1
    while True:
        try:
            with open("/out/" + name, "xb") as file:
                file.write(data)
            return name
        except FileExistsError:
            copy += 1
            name = f"{stem}_{copy:02}{extension}"  # files are attached in the order of their names
        except BaseException:
            with suppress(FileNotFoundError):
                os.remove("/out/" + name)  # a part of a file would pass for the whole
            raise

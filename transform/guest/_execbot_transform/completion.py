"""Completes names. None of the program's code runs: no property, `__getattr__` or `__dir__`."""

from __future__ import annotations

import builtins
import keyword
import re
from contextlib import suppress
from os.path import dirname
from types import FunctionType, GetSetDescriptorType
from typing import Any

from .callees import UNKNOWN, attribute

_OWN_FOLDER = dirname(dirname(__file__)) + "/"
_REVERSED_NAME = re.compile(r"[\w.]*")


def complete(text: str, namespace: dict[str, Any]) -> list[str]:
    """The sorted dotted names that the one at the end of text could become."""
    found = _REVERSED_NAME.match(text[::-1])
    *path, prefix = (found[0][::-1] if found else "").split(".")
    visible = vars(builtins) | namespace
    if path:
        owner = visible.get(path[0], UNKNOWN)
        for name in path[1:]:
            owner = attribute(owner, name)
        names = _attribute_names(owner)
    else:
        names = {*visible, *keyword.kwlist}
    hidden = {"": "_", "_": "__"}.get(prefix)
    return sorted(
        ".".join([*path, name])
        for name in names
        if type(name) is str
        and name.startswith(prefix)
        and not (hidden and name.startswith(hidden))
    )


def _attribute_names(owner: Any) -> set[object]:
    kind = type(owner)
    if kind is object or kind is GetSetDescriptorType:
        return set()  # It could not be looked up.
    lister = attribute(kind, "__dir__")
    if type(lister) is FunctionType and lister.__code__.co_filename.startswith(_OWN_FOLDER):
        return set(lister(owner))  # A proxy of the host's, which has no dictionary to read.
    bases = (owner if issubclass(kind, type) else kind).__mro__
    names: set[object] = {name for base in bases for name in vars(base)}
    if attribute(kind, "__dict__") is not UNKNOWN:
        with suppress(AttributeError):
            names.update(object.__getattribute__(owner, "__dict__"))
    return names

"""Completes names. None of the program's code runs: no property, `__getattr__` or `__dir__`."""

from __future__ import annotations

import builtins
import keyword
import re
from contextlib import suppress
from inspect import getattr_static
from os.path import dirname
from types import FunctionType, GetSetDescriptorType, MemberDescriptorType, ModuleType
from typing import Any

_OWN_FOLDER = dirname(dirname(__file__)) + "/"
_UNKNOWN: Any = object()
_REVERSED_NAME = re.compile(r"[\w.]*")


def complete(text: str, namespace: dict[str, Any]) -> list[str]:
    """The sorted dotted names that the one at the end of text could become."""
    found = _REVERSED_NAME.match(text[::-1])
    *path, prefix = (found[0][::-1] if found else "").split(".")
    visible = vars(builtins) | namespace
    if path:
        owner = visible.get(path[0], _UNKNOWN)
        for name in path[1:]:
            owner = _attribute(owner, name)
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


def _attribute(owner: object, name: str) -> Any:
    """An attribute as it is stored, so a method is its plain function."""
    if type(owner) is ModuleType:
        return vars(owner).get(name, _UNKNOWN)
    found = _UNKNOWN if owner is _UNKNOWN else getattr_static(owner, name, _UNKNOWN)
    if type(found) is staticmethod or type(found) is classmethod:
        return found.__func__
    if type(found) is MemberDescriptorType and not issubclass(type(owner), type):
        return getattr(owner, name, _UNKNOWN)
    return _UNKNOWN if type(found) is property else found


def _attribute_names(owner: Any) -> set[object]:
    kind = type(owner)
    if kind is object or kind is GetSetDescriptorType:
        return set()  # It could not be looked up.
    lister = _attribute(kind, "__dir__")
    if type(lister) is FunctionType and lister.__code__.co_filename.startswith(_OWN_FOLDER):
        return set(lister(owner))  # A proxy of the host's, which has no dictionary to read.
    bases = (owner if issubclass(kind, type) else kind).__mro__
    names: set[object] = {name for base in bases for name in vars(base)}
    if _attribute(kind, "__dict__") is not _UNKNOWN:
        with suppress(AttributeError):
            names.update(object.__getattribute__(owner, "__dict__"))
    return names

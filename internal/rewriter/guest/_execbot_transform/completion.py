"""Completes names. It reads dictionaries only, so no property or `__getattr__` runs."""

from __future__ import annotations

import builtins
import keyword
import re
from types import GetSetDescriptorType
from typing import Any

from .callees import UNKNOWN, attribute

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
        if type(name) is str and name.startswith(prefix) and not (hidden and name.startswith(hidden))
    )


def _attribute_names(owner: Any) -> set[object]:
    if type(owner) is object or type(owner) is GetSetDescriptorType:
        return set()  # It could not be looked up.
    names: set[object] = set()
    for kind in (owner if issubclass(type(owner), type) else type(owner)).__mro__:
        names.update(vars(kind))
    if attribute(type(owner), "__dict__") is not UNKNOWN:
        try:
            names.update(object.__getattribute__(owner, "__dict__"))
        except AttributeError:
            pass
    return names

"""Lets `inspect.getsource` find a class that a command defined.

`inspect` looks for a class in its module's file, but each command is a file of its own.
"""

from __future__ import annotations

import inspect
import linecache
import re
from functools import wraps
from itertools import islice
from types import FunctionType
from typing import Any


def install() -> None:
    original = inspect.getfile

    @wraps(original)
    def getfile(object: Any) -> str:
        if inspect.isclass(object) and getattr(object, "__module__", "") == "__main__":
            return _file_of(object) or original(object)
        return original(object)

    inspect.getfile = getfile


def _file_of(kind: type) -> str | None:
    """The file of one of the class's methods, or else the latest, that defines it at its line."""
    first = vars(kind).get("__firstlineno__")
    if type(first) is not int or first < 1:
        return None
    files = [m.__code__.co_filename for m in vars(kind).values() if type(m) is FunctionType]
    files += [name for name in reversed(linecache.cache) if not name.startswith("/lib/")]
    for file in files:
        lines = list(islice(linecache.getlines(file), first - 1, None))
        if lines and lines[0].lstrip().startswith(("@", "class")):
            found = re.search(r"^\s*(?:class|def)\s+(\w+)", "".join(lines), re.MULTILINE)
            if found and found[1] == kind.__name__:
                return file
    return None

"""The working directory: the files that come with a command, and importing from there."""

from __future__ import annotations

import linecache
import sys
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from importlib.machinery import FileFinder, ModuleSpec, SourceFileLoader
from types import ModuleType
from typing import Any

DIRECTORY = "/tmp/"


def set_file(namespace: dict[str, Any], filename: str) -> None:
    """Sets a command's `__file__`, so that paths relative to it lead to the command's files."""
    namespace["__file__"] = DIRECTORY + filename.replace("\\", "/").rpartition("/")[2]


def add_file(name: str, data: bytes) -> None:
    path = DIRECTORY + name
    if name.endswith(".py") and name.removesuffix(".py") in sys.modules and _read(path) != data:
        _forget_modules()
    with open(path, "wb") as file:
        file.write(data)


def _read(path: str) -> bytes | None:
    try:
        with open(path, "rb") as file:
            return file.read()
    except OSError:
        return None


def _forget_modules() -> None:
    """Makes `import` read the user's modules again, because one of them has been replaced.

    The others go too, since they may have imported it.
    """
    for name, module in list(sys.modules.items()):
        loader = vars(module).get("__loader__") if type(module) is ModuleType else None
        if type(loader) is Loader and loader.path.startswith(DIRECTORY):
            del sys.modules[name]
            linecache.cache.pop(loader.path, None)


class Loader(SourceFileLoader):
    """Also reads a module that an editor has saved as UTF-16."""

    def get_data(self, path: str) -> bytes:
        data = super().get_data(path)
        if path.endswith(".py") and data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
            return data.decode("utf-16").encode()
        return data


class Finder(FileFinder):
    """Lists its folder at every import.

    Python's lists it again only when the folder's time has changed, and under a virtual clock
    that may not happen.
    """

    def find_spec(self, fullname: str, target: Any = None) -> ModuleSpec | None:
        self.invalidate_caches()
        return super().find_spec(fullname, target)


_make_finder = Finder.path_hook((Loader, [".py"]))


def _find_in_writable_folder(path: str) -> Any:
    if path.startswith("/lib/"):
        raise ImportError("the next hook takes the folders that never change")
    return _make_finder(path)


def make_importable() -> None:
    """Puts the current directory first on the path, and then the one that files arrive in."""
    sys.path[:0] = "", DIRECTORY.rstrip("/")
    sys.path_hooks.insert(0, _find_in_writable_folder)

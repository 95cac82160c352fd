"""Adapts the modules that are not in the snapshot, each when it is first imported."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from importlib.machinery import BuiltinImporter, ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# For each standard module, the module of this package and the function in it that adapts it.
ADAPTERS = {
    "code": ("stdin", "adapt_code"),
    "getpass": ("stdin", "adapt_getpass"),
    "pdb": ("debugger", "adapt_pdb"),
    "hashlib": ("kdf", "adapt_hashlib"),
    "mmap": ("system", "adapt_mmap"),
    "sqlite3": ("system", "adapt_sqlite"),
    "multiprocessing": ("refusals", "adapt_multiprocessing"),
    "multiprocessing.pool": ("system", "adapt_thread_pool"),
    "concurrent.futures.process": ("refusals", "adapt_process_pool"),
}


class LateAdapter:
    """A finder for sys.meta_path. It leaves alone a user's module that has a standard name."""

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in ADAPTERS:
            return None
        spec: Any = BuiltinImporter.find_spec(name) or PathFinder.find_spec(name, path)
        if spec is None or (spec.has_location and "/lib/python3.14/" not in spec.origin):
            return None
        spec.loader = _AdaptingLoader(spec.loader)
        return spec


class _AdaptingLoader:
    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        source, function = ADAPTERS[module.__spec__.name]
        getattr(importlib.import_module(f"{__package__}.{source}"), function)(module)

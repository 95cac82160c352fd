"""What the host calls to build a snapshot. Each function takes bytes and returns bytes."""

from __future__ import annotations

import _imp
import gc
import marshal
import os
import sys
from _frozen_importlib_external import MAGIC_NUMBER  # pyright: ignore

# Marks bytecode as valid without a look at its source, in place of flags and a source hash.
_UNCHECKED = b"\x01" + bytes(11)


def prepare(_: bytes) -> bytes:
    """Finish the interpreter that both the compiler and the snapshot start from."""
    for name in [name for name in os.environ if name.startswith("PYTHON")]:
        del os.environ[name]

    create_builtin = _imp.create_builtin

    def create_known_builtin(spec):
        if (module := create_builtin(spec)) is None:
            raise ModuleNotFoundError(f"No module named {spec.name!r}", name=spec.name)
        return module

    _imp.create_builtin = create_known_builtin
    return compile_module(b"\0pass")


def compile_module(request: bytes) -> bytes:
    """Turn a path, a zero byte and source into a .pyc file, or nothing if it does not compile."""
    path, _, source = request.partition(b"\0")
    try:
        code = compile(source, os.fsdecode(path), "exec", dont_inherit=True)
        return MAGIC_NUMBER + _UNCHECKED + marshal.dumps(code)
    except Exception:
        return b""


def load(entry: bytes) -> bytes:
    """Import the entry module, and return the address of its main function."""
    global _entry, _main
    sys.path_importer_cache.clear()
    __import__(entry.decode())
    _entry = sys.modules[entry.decode()]
    _main = _entry.main
    gc.collect()
    gc.freeze()
    return id(_main).to_bytes(4, "little")


def warm_up(_: bytes) -> bytes:
    """Do what a first command would, so that the host can see which pages change."""
    if hasattr(_entry, "warm_up"):
        _entry.warm_up()
    return b""


def describe(error: BaseException) -> bytes:
    """Format an exception that reached the host."""
    import traceback

    return "".join(traceback.format_exception(error)).rstrip().encode(errors="backslashreplace")

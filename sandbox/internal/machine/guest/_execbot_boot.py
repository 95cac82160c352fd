"""What the host calls to build a snapshot. Each function has one argument and returns bytes."""

from __future__ import annotations

import _imp
import gc
import marshal
import os
import sys
from _frozen_importlib_external import MAGIC_NUMBER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType

# Marks bytecode as valid without a look at its source, in place of flags and a source hash.
_UNCHECKED = b"\x01" + bytes(11)

_entry_points: list[object] = []


def prepare(_: bytes) -> bytes:
    """Finish the interpreter that both the compiler and the snapshot start from."""
    for name in [name for name in os.environ if name.startswith("PYTHON")]:
        del os.environ[name]

    create_builtin = _imp.create_builtin

    def create_known_builtin(spec: ModuleSpec) -> ModuleType:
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
    """Import the entry module, and return the addresses of its main and warm_up functions."""
    sys.path_importer_cache.clear()
    __import__(entry.decode())
    module = sys.modules[entry.decode()]
    _entry_points.extend([module.main, getattr(module, "warm_up", tuple)])
    gc.collect()
    gc.freeze()
    return b"".join([id(function).to_bytes(4, "little") for function in _entry_points])


def describe(error: BaseException) -> bytes:
    """Format an exception that reached the host."""
    import traceback

    return "".join(traceback.format_exception(error)).rstrip().encode(errors="backslashreplace")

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
    from typing import Any

# Marks bytecode as valid without a look at its source, in place of flags and a source hash.
_UNCHECKED = b"\x01" + bytes(11)

# The headers of a bytes object and of its block.
_BYTES_OVERHEAD = 21
_LARGER_THAN_ANY_HOLE = 2 << 20

_entry_points: list[object] = []
_kept: list[object] = []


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
    return b"".join([id(function).to_bytes(4, "little") for function in _entry_points])


def list_objects(_: bytes) -> bytes:
    """Return the address of every object, and keep them all alive."""
    gc.collect()
    pending: list[Any] = gc.get_objects()
    seen = bytearray(1 << 20)  # a bit for every 16 bytes, as no two objects start closer
    while pending:
        item = pending.pop()
        byte, bit = id(item) >> 7 & 0xFFFFF, 1 << (id(item) >> 4 & 7)
        if not seen[byte] & bit:
            seen[byte] |= bit
            _kept.append(item)
            pending += gc.get_referents(item)
            if type(item) is dict:
                pending += item  # the collector passes over keys that are strings
            elif type(item) is type(list_objects.__code__):
                pending += (item.co_consts, item.co_names, item.co_name, item.co_qualname)
    addresses = bytearray()
    for item in _kept:
        addresses += id(item).to_bytes(4, "little")
    return bytes(addresses)


def plug_holes(_: bytes) -> bytes:
    """Fill the gaps between objects, so that new ones lie side by side at the top of the heap."""
    # The plugs go into _kept, whose objects are immortal by now. A new list would move as it grew.
    indexes = iter(range(len(_kept)))
    gc.collect()
    top = id(bytes(_LARGER_THAN_ANY_HOLE))
    for size in (1 << 16, 4096, 512, *range(256, 23, -8), 0):
        for index in indexes:
            plug = bytes(size - _BYTES_OVERHEAD) if size else object()
            if id(plug) >= top:
                break
            _kept[index] = plug
    gc.freeze()
    return b""


def describe(error: BaseException) -> bytes:
    """Format an exception that reached the host."""
    import traceback

    return "".join(traceback.format_exception(error)).rstrip().encode(errors="backslashreplace")

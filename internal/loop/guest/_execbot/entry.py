"""Imported once, before the snapshot is taken. Each fiber then runs main."""

from __future__ import annotations

import asyncio
import gc
import importlib
import sys
import traceback
from importlib.util import find_spec
from typing import Any

import _execbot_bridge
import _execbot_display
import _execbot_stdlib
import _execbot_transform

from . import go_calls, lifecycle, patches, requests, runners, streams
from .channel import send
from .driver import drive
from .eager import has_other_tasks, job_id, live_tasks, start_task
from .eventloop import loop
from .execute import emit
from .fibers import block
from .notes import note
from .parking import Fiber
from .variables import namespace
from .warmup import SILENT, TYPICAL, VARIED, Sample, run_without_host

# What commands and tracebacks are likely to want. In the snapshot it costs a session nothing.
PRELOADED = """
    _suggestions ast base64 collections contextlib copy dataclasses datetime difflib enum functools
    itertools json math operator pathlib pprint re string textwrap typing unicodedata urllib.parse
""".split()

# Set in the snapshot of an extension.
_sample: Sample | None = None


def main() -> None:
    try:
        _serve(*send("hello"))
    except MemoryError:
        send("fatal", "memory")
    except BaseException as error:
        send("fatal", "".join(traceback.format_exception_only(error)).strip())


def _serve(id: int = 0, overtaken: int = 0) -> None:
    # These two belong to the thread state, and each fiber has its own.
    asyncio._set_running_loop(loop)
    sys.set_asyncgen_hooks(runners.on_first_iteration, runners.on_abandoned)
    drive(Fiber(id), overtaken)


def warm_up() -> None:
    """Does what a session's first command would."""
    run_without_host(_serve, (TYPICAL,), _sample)


def preload(request: bytes) -> None:
    """Imports an extension before the snapshot is taken.

    If the extension has a module `_preload`, its load() is called too, and its made-up COMMANDS
    run with its VARIABLES. Its forget() then removes what those left behind.
    """
    global _sample
    folder, name = request.decode().split("\0")
    sys.path.append(folder)
    module = importlib.import_module(name)
    if hasattr(module, "__path__") and find_spec(name + "._preload"):
        helper = importlib.import_module(name + "._preload")
        helper.load()
        _sample = Sample(name, helper.VARIABLES)
        _specialise(helper.COMMANDS)
        helper.forget()
        gc.collect()
        lifecycle.released.clear()  # the host never made those proxies
    sys.path.remove(folder)  # the session's setup adds it


def _specialise(commands: tuple[str, ...] = ()) -> None:
    run_without_host(_serve, VARIED + (*commands, TYPICAL) * 20 + VARIED, _sample)
    run_without_host(_serve, (SILENT,) * 80, _sample)
    _execbot_transform.forget_results()
    asyncio._set_running_loop(None)


def _install() -> None:
    patches.install()
    _execbot_stdlib.install()
    requests.install()
    for name in PRELOADED:
        importlib.import_module(name)
    native: Any = sys.modules["_execbot_native"]
    _execbot_bridge.install(go_calls)
    _execbot_display.install()
    _execbot_transform.install(
        block=block,
        emit=emit,
        note=note,
        start_task=start_task,
        tasks=live_tasks,
        command_id=job_id,
        has_other_tasks=has_other_tasks,
        namespace=namespace,
        check_awaitable=native.check_awaitable,
        set_awaitable_handler=native.set_awaitable_handler,
    )
    namespace["asyncio"] = asyncio
    sys.argv = ["exec"]
    streams.install()
    _specialise()


_install()

"""The handlers for what Go asks of a session."""

from __future__ import annotations

import importlib
import io
import random
import sys
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any

import _execbot_transform as transform
from _execbot_bridge import decode, encode, make_module
from _execbot_stdlib import refusals, stdin

from . import debugging, errors, inspection, lifecycle, threads, workdir
from .channel import send
from .execute import execute, hooks, invoke
from .jobs import Job
from .parking import ParkableTask
from .state import state
from .tasks import stop_task
from .variables import builtin_names, job_variables, namespace

_registered: dict[str, object] = {}
_fetch: list[Callable[[str], Any]] = []


def setup(settings: list[tuple[str, Any]]) -> None:
    options = dict(settings)
    try:
        random.seed(int.from_bytes(options["seed"]))
        if "revision" not in options:
            importlib.import_module("_execbot.revision1").restore()
        elif "plain_errors" in options:
            refusals.use_plain_errors()
        if "all_frames" in options:
            errors.hidden_files.clear()
        sys.path.extend(options.get("path", ()))
        for name, value in options.get("globals", ()):
            namespace[name] = decode(value)
        if "fetch" in options:
            _fetch.append(decode(options["fetch"]))
        if "extension" in options:
            _connect_extension(options["extension"])
        debugging.settings.keep_failures = "keep_failures" in options
        workdir.make_importable()
    except MemoryError:
        send("fatal", "memory")
    except BaseException:
        send("fatal", traceback.format_exc())


@cache  # an extension's snapshot has done it already
def _connect_extension(module: str) -> None:
    extension = vars(importlib.import_module(module))
    for name in ("variables", "display", "mention", "custom_emoji"):
        if name in extension:
            hooks[name] = extension[name]
    if "_input_source" in extension:
        stdin.connect(extension["_input_source"])
        debugging.settings.has_input = True


def run_command(source: str, settings: list[tuple[str, Any]]) -> object:
    joins = ("join_threads", True) in settings
    try:
        return execute(source, settings)
    except BaseException as error:
        joins = joins and isinstance(error, SystemExit)
        raise
    finally:
        threads.end_main_thread()
        if joins:
            threads.join_all()


def register(name: str, members: list[tuple[str, Any]]) -> None:
    sys.modules[name] = _registered[name] = make_module(name, [list(pair) for pair in members])


def unregister(name: str) -> None:
    if sys.modules.get(name) is _registered.pop(name, _registered):
        del sys.modules[name]


async def open_url(url: str, *, binary: bool = False) -> io.StringIO | io.BytesIO:
    """Fetches a URL from a host that the bot allows, and returns it as a file."""
    if not _fetch:
        raise PermissionError("open_url is off: no hosts are allowed")
    body, charset = await _fetch[0](url)
    if binary:
        return io.BytesIO(body)
    try:
        return io.StringIO(body.decode(charset or "utf-8-sig", "replace"))
    except LookupError:
        return io.StringIO(body.decode("utf-8-sig", "replace"))


def get(name: str, mode: Any) -> object:
    if name not in namespace:
        raise NameError(f"name {name!r} is not defined")
    return encode(namespace[name], mode)


def set_variable(name: str, value: object) -> None:
    namespace[name] = decode(value)


def variables() -> list[list[str]]:
    return [
        [name, inspection.type_name(type(value)), invoke(inspection.brief, (value, 200))]
        for name, value in list(namespace.items())
        if type(name) is str
        and name not in job_variables.in_namespace
        and not (name.startswith("__") and name.endswith("__"))
        and not (name == "asyncio" and value is sys.modules["asyncio"])
    ]


def _user_tasks() -> list[tuple[Job, ParkableTask]]:
    return [
        (job, task)
        for job in state.jobs.values()
        for task in job.tasks
        if task is not job.main and not task.done() and task not in job.idle_threads
    ]


def list_tasks() -> list[list[object]]:
    return [
        [task.number, job.id, str.__str__(task.get_name()), _whereabouts(task)]
        for job, task in _user_tasks()
    ]


def _whereabouts(task: ParkableTask) -> str:
    """The innermost place in the user's code at which a task is waiting."""
    coro: Any = task.get_coro()
    where = str(getattr(coro, "__qualname__", ""))
    while (frame := getattr(coro, "cr_frame", None)) is not None:
        code = frame.f_code
        if not code.co_filename.startswith("/lib/"):
            where = f"{code.co_qualname} at {code.co_filename}:{frame.f_lineno}"
        coro = coro.cr_await
    frame = task.fiber.frame if task.fiber else None
    while frame is not None and frame.f_code.co_filename.startswith(("/lib/", "<frozen")):
        frame = frame.f_back
    if frame is not None:
        return f"{frame.f_code.co_qualname} at {frame.f_code.co_filename}:{frame.f_lineno}"
    return "" if task.threaded else where


def cancel_task(number: int) -> bool:
    for _, task in _user_tasks():
        if task.number == number:
            stop_task(task)
            return True
    return False


def check(source: str) -> list[str]:
    return list(transform.check(source))


def show(source: str, settings: list[tuple[str, Any]]) -> str:
    options = dict(settings)
    echo, semicolon = options.get("echo", "all"), options.get("semicolon", True)
    return transform.show(source, echo=echo, semicolon=semicolon)


def complete(text: str) -> list[str]:
    return transform.complete(text, namespace)


def install() -> None:
    errors.hide_own_frames()
    builtin_names["open_url"] = open_url
    lifecycle.handlers.update(
        exec=run_command,
        setup=setup,
        register=register,
        unregister=unregister,
        get_variable=get,
        set_variable=set_variable,
        variables=variables,
        tasks=list_tasks,
        cancel_task=cancel_task,
        check=check,
        imports=transform.find_imports,
        show=show,
        complete=complete,
    )

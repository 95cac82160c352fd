"""Makes the functions that need a network or a process fail with the reason and the way out.

Each raises the class of error that code which expects a failure would catch. The sandbox does not
rely on this module: the system calls behind these functions fail anyway.
"""

from __future__ import annotations

import asyncio
import errno
import functools
import os
import socket
import subprocess
from typing import Any, NoReturn

NO_NETWORK = (
    "the sandbox has no sockets; open_url(url) fetches from the hosts that the bot allows "
    "(http.allow_hosts)"
)
NO_PROCESSES = (
    "the sandbox cannot start processes; use threads or asyncio to run things at once, "
    "or have the bot's Go code offer the program as a function"
)


class Settings:
    # Errors are left as the runtime words them, with no reason and no hint.
    plain_errors = False


settings = Settings()

_c_system = os.system
# What _refuse has replaced: an owner, a name, and the runtime's function.
_replaced: list[tuple[object, str, object]] = []


def install() -> None:
    _refuse(socket.socket, "__init__", PermissionError, errno.EACCES, NO_NETWORK)
    lookups = "getaddrinfo getnameinfo gethostbyname gethostbyname_ex"
    _refuse(socket, lookups, socket.gaierror, socket.EAI_FAIL, NO_NETWORK)
    _refuse(socket, "gethostbyaddr", socket.herror, 3, NO_NETWORK)

    _refuse(subprocess.Popen, "__init__", OSError, errno.ENOTSUP, NO_PROCESSES)
    _refuse(os, "fork execv execve", OSError, errno.ENOSYS, NO_PROCESSES)
    _refuse(asyncio.BaseEventLoop, "_make_subprocess_transport", NotImplementedError, NO_PROCESSES)
    os.__dict__["system"] = system


def use_plain_errors() -> None:
    settings.plain_errors = True
    while _replaced:
        setattr(*_replaced.pop())


def restore_system() -> None:
    """Puts back the runtime's os.system, which runs nothing and returns -1."""
    os.__dict__["system"] = _c_system


@functools.wraps(os.system)
def system(command: str | bytes) -> int:
    # Pasted scripts often clear the screen, and lose nothing if that is skipped.
    if os.fsdecode(command).strip() in ("", "clear", "cls"):
        return 0
    raise OSError(errno.ENOSYS, NO_PROCESSES)


def adapt_multiprocessing(module: Any) -> None:
    needs_processes = "Pool Pipe Manager Queue JoinableQueue SimpleQueue"
    _refuse(module.context.BaseContext, needs_processes, OSError, errno.ENOSYS, NO_PROCESSES)
    _refuse(module, needs_processes, OSError, errno.ENOSYS, NO_PROCESSES)
    _refuse(module.process.BaseProcess, "start", OSError, errno.ENOSYS, NO_PROCESSES)


def adapt_process_pool(module: Any) -> None:
    _refuse(module.ProcessPoolExecutor, "__init__", NotImplementedError, NO_PROCESSES)


def _refuse(owner: object, names: str, error: type[Exception], *args: object) -> None:
    """Replaces each named function of owner with one that raises error(*args)."""
    if settings.plain_errors:
        return
    for name in names.split():
        original = getattr(owner, name)
        _replaced.append((owner, name, original))

        @functools.wraps(original)
        def refusal(*_: object, **__: object) -> NoReturn:
            raise error(*args)

        setattr(owner, name, refusal)

"""The `_thread` module's threads, on which `threading` is built.

A thread is a task whose one step calls the thread's function. When that function waits, its fiber
parks. When it computes for long, interrupts.py lets the other threads run.
"""

from __future__ import annotations

import _thread
import _threading_local
import asyncio
import reprlib
import sys
import threading
import traceback
from asyncio import CancelledError
from collections.abc import Callable, Coroutine
from contextvars import Context
from functools import partial
from inspect import isawaitable, iscoroutinefunction
from itertools import count
from typing import Any

from .eventloop import loop
from .execute import invoke
from .fibers import block, interrupt, park_blocking, prepare_to_park
from .jobs import MAIN_IDENT, EmulatedThread
from .locks import Lock, RLock
from .state import get_ident, state
from .tasks import Task
from .waiters import end_adoption

# With more threads than this, the next starts only if there is this much free memory. That is
# room for its stack, and for the fiber that drives the loop while it waits.
FEW_THREADS, ROOM_FOR_A_THREAD = 8, 4 << 20

_idents = count(MAIN_IDENT + 1)
_active: dict[int, threading.Thread] = vars(threading)["_active"]


def new_thread() -> EmulatedThread:
    return EmulatedThread(next(_idents))


def has_room_for_a_thread() -> bool:
    try:
        return len(_active) <= FEW_THREADS or bool(bytes(ROOM_FOR_A_THREAD))
    except MemoryError:
        return False


def spawn(body: Coroutine[Any, Any, None], thread: EmulatedThread, name: str) -> Task:
    """Starts a thread's task.

    `body` runs at once up to its first await, so that its `finally` runs however early the task
    is cancelled. It must await before it does any of the thread's work.
    """
    task = Task(body, name=name, context=Context(), thread=thread, eager_start=True)
    task.threaded = True
    return task


def let_thread_begin() -> None:
    """Waits until the thread just spawned has ended or waits. The caller's tasks do not run."""
    loop.call_soon(prepare_to_park(blocking=True))
    park_blocking()


def tidy_fiber() -> None:
    """Removes a thread's tracer from its fiber, which goes on to run other code."""
    if sys.gettrace() or sys.getprofile():
        sys.settrace(None)
        sys.setprofile(None)


class ThreadHandle:
    """_thread._ThreadHandle."""

    def __init__(self, ident: int = 0) -> None:
        self.ident = ident
        self._done = False
        self._running = Lock()
        self._running.acquire()

    def is_done(self) -> bool:
        return self._done

    def join(self, timeout: float | None = None) -> None:
        if not self._done and self._running.acquire(True, -1 if timeout is None else timeout):
            self._running.release()

    def _set_done(self) -> None:
        if not self._done:
            self._done = True
            self._running.release()


class MainThreadHandle(ThreadHandle):
    """To another thread, the main thread has ended when its command's own code has."""

    def is_done(self) -> bool:
        return state.thread is not None and (state.job.code_ended or state.job.reported)

    def join(self, timeout: float | None = None) -> None:
        if not self.is_done():
            job = state.job
            job.main_handle = job.main_handle or ThreadHandle(MAIN_IDENT)
            job.main_handle.join(timeout)


def end_main_thread() -> None:
    """Is called when a command's own code has ended."""
    job = state.job
    job.code_ended = True
    if job.main_handle is not None:
        job.main_handle._set_done()


def start_joinable_thread(
    function: Callable[[], object], handle: ThreadHandle | None = None, daemon: bool = True
) -> ThreadHandle:
    if not has_room_for_a_thread():
        raise RuntimeError("can't start new thread: the memory limit leaves no room for its stack")
    thread, handle = new_thread(), handle or ThreadHandle()
    handle.ident = thread.ident
    owner: Any = getattr(function, "__self__", None)
    if not isinstance(owner, threading.Thread):
        owner = None
    elif type(owner).__module__ == "tqdm._monitor":
        # This one wakes every few seconds for ever, only to redraw stalled bars. It would leave
        # each command that shows a bar with a task that is still running.
        vars(owner)["was_killed"].set()
    elif iscoroutinefunction(owner.run):
        vars(owner)["run"] = partial(call_and_await, owner.run)
    task = spawn(_run(function, handle, owner), thread, owner.name if owner else "thread")
    task.daemon, task.joined_at_exit = daemon, not daemon
    try:
        let_thread_begin()
    except MemoryError:
        task.cancel()
        raise
    return handle


async def _run(function: Callable[[], object], handle: ThreadHandle, owner: Any) -> None:
    task: Any = asyncio.current_task()
    try:
        await asyncio.sleep(0)
        invoke(function, ())
    except SystemExit, CancelledError:
        pass
    except BaseException:
        print(f"Exception ignored in thread started by {function!r}:", file=sys.stderr)
        traceback.print_exc()
    finally:
        tidy_fiber()
        # A stop can land in threading's own code, before that has tidied up.
        vars(threading)["_limbo"].pop(owner, None)
        _drop_locals(_active.pop(handle.ident, owner))
        handle._set_done()
        end_adoption(task)


def _drop_locals(thread: threading.Thread | None) -> None:
    """Frees a thread's values of threading.local, which would last as long as its object."""
    # The entries themselves stay: _threading_local's own callbacks expect to remove them.
    for key, reference in list(vars(thread).items()) if thread is not None else ():
        if key.startswith("_threading_local.") and (local := reference()) is not None:
            local.dicts[id(thread)][1].clear()


def start_new_thread(function: Any, args: tuple[Any, ...], kwargs: Any = None, /) -> int:
    return start_joinable_thread(partial(function, *args, **kwargs or {})).ident


def join_all() -> None:
    """Waits for every thread that is not a daemon, as Python does at the end of a program."""
    while tasks := [
        task for job in state.jobs.values() for task in job.tasks if task.joined_at_exit
    ]:
        block(asyncio.wait(tasks))


def call_and_await(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """Calls a function that was given to a thread. If it is async, it runs to its end too."""
    result = invoke(partial(function, *args, **kwargs), ())
    if isawaitable(result) and not asyncio.isfuture(result):
        return invoke(block, (result,))
    return result


def interrupt_main(signum: int = 2, /) -> None:
    """Raises KeyboardInterrupt in the command's own code, if that has not ended."""
    main = state.job.main
    if main is asyncio.current_task():
        raise KeyboardInterrupt
    if main is not None and main.fiber is not None:
        main.fiber.keyboard_interrupt = True
        interrupt(main.fiber)


def _run_thread(self: Any) -> None:
    try:
        if self._target is not None:
            call_and_await(self._target, *self._args, **self._kwargs)
    finally:
        del self._target, self._args, self._kwargs


def _run_timer(self: threading.Timer) -> None:
    if not self.finished.wait(self.interval):
        call_and_await(self.function, *self.args, **self.kwargs)
    self.finished.set()


def _quiet_when_cancelled(make_hook: Callable[[], Callable[[object], None]]) -> Callable[[], Any]:
    """Keeps threading from printing the CancelledError that stops a thread."""

    def call(hook: Callable[[object], None], thread: object) -> None:
        task = asyncio.current_task()
        if not (isinstance(sys.exception(), CancelledError) and task and task.cancelling()):
            hook(thread)

    return lambda: partial(call, make_hook())


def install() -> None:
    shared = {"get_ident": get_ident, "get_native_id": get_ident, "_ThreadHandle": ThreadHandle}
    # The C version of local is per fiber, and a task may change fibers at any await.
    local = _threading_local.local
    _thread.__dict__.update(
        shared,
        **dict.fromkeys(("allocate_lock", "allocate", "LockType", "lock"), Lock),
        **dict.fromkeys(("start_new_thread", "start_new"), start_new_thread),
        RLock=RLock,
        interrupt_main=interrupt_main,
        _local=local,
        _make_thread_handle=ThreadHandle,
        start_joinable_thread=start_joinable_thread,
    )
    threading.__dict__.update(
        shared,
        **dict.fromkeys(("Lock", "_LockType", "_allocate_lock"), Lock),
        _CRLock=RLock,
        local=local,
        _make_thread_handle=ThreadHandle,
        _start_joinable_thread=start_joinable_thread,
        _make_invoke_excepthook=_quiet_when_cancelled(vars(threading)["_make_invoke_excepthook"]),
        _DeleteDummyThreadOnDel=id,  # it relies on the C version of local; _run does its work
    )
    reprlib.__dict__.update(get_ident=get_ident)
    main: Any = threading.main_thread()
    main._os_thread_handle = MainThreadHandle(MAIN_IDENT)
    thread_class: Any = threading.Thread
    thread_class.run, thread_class.native_id = _run_thread, thread_class.ident
    timer_class: Any = threading.Timer
    timer_class.run = _run_timer

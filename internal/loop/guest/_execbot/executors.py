"""ThreadPoolExecutor and run_in_executor.

A pool may outlive the command that made it, so its workers cannot be threads that wait for work:
they would belong to that command. Here each call is a task of the job that submitted it, and
borrows a worker's identity, locals and context while it runs. An idle pool has no task or fiber.
"""

from __future__ import annotations

import asyncio
import concurrent.futures.thread
import logging
import sys
import threading
from asyncio import CancelledError
from collections import deque
from collections.abc import Callable
from concurrent.futures.thread import BrokenThreadPool, ThreadPoolExecutor
from contextlib import suppress
from contextvars import Context
from functools import partial
from inspect import iscoroutinefunction
from typing import Any

from . import failures, inspection, threads
from .eventloop import Loop, loop
from .execute import invoke
from .jobs import Job
from .state import state
from .waiters import Waiter

# The size of each job's default executor. It is the most that Python's has.
DEFAULT_WORKERS = 32

_active: dict[int, threading.Thread] = vars(threading)["_active"]
python_submit = ThreadPoolExecutor.submit
_plain_run = vars(concurrent.futures.thread)["WorkerContext"].run


class Future(concurrent.futures.Future[Any]):
    """A pool's future. If nobody asks for its exception, a note under the reply says so."""

    def __init__(self, job: Job) -> None:
        super().__init__()
        self._job = job

    def fail(self, error: BaseException) -> None:
        if self._job.pool_failures is None:
            self._job.pool_failures = {}
        self._failure = key = object()  # not the future itself, which would keep the traceback
        self._job.pool_failures[key] = invoke(inspection.brief, (error, 150))
        self.set_exception(error)

    def _mark_seen(self) -> None:
        if self._job.pool_failures:
            self._job.pool_failures.pop(vars(self).get("_failure"), None)

    def result(self, timeout: float | None = None) -> Any:
        try:
            return super().result(timeout)
        finally:
            self._mark_seen()
            del self  # the exception's traceback keeps this frame

    def exception(self, timeout: float | None = None) -> BaseException | None:
        try:
            return super().exception(timeout)
        finally:
            self._mark_seen()


# A submitted call, and the executor's description of it.
type Call = tuple[Future, Any]


class Worker:
    """What lasts from one of a worker's calls to the next."""

    def __init__(self, executor: Any, number: int) -> None:
        self.thread = threads.new_thread()
        self.context = Context()
        self.runner = executor._create_worker_context()
        self.initialized = False
        self.object: Any = threading.Thread(name=f"{executor._thread_name_prefix}_{number}")
        self.object._ident = self.thread.ident
        self.object._started.set()
        executor._threads.add(self.object)


class Pool:
    """The workers and the queue of one ThreadPoolExecutor."""

    def __init__(self, executor: Any) -> None:
        self.executor = executor
        # The default executor's calls are not waited for at the end of a program.
        self.joined_at_exit = True
        self.workers = 0
        self.idle: list[Worker] = []
        # The calls that wait for a worker, in runs that one job submitted. Each run has a task
        # that starts its calls, so a job with queued calls is live, and a stop cancels them.
        self.queue: deque[tuple[Job, deque[Call]]] = deque()
        self._waiters: list[Waiter] = []
        executor._work_queue = self  # it is private, but programs often ask it for its size

    def qsize(self) -> int:
        return sum(len(calls) for _, calls in self.queue)

    def empty(self) -> bool:
        return not self.qsize()

    def submit(self, fn: Any, args: Any, kwargs: Any) -> Future:
        executor, job = self.executor, state.job
        if executor._broken:
            raise BrokenThreadPool(executor._broken)
        if executor._shutdown:
            raise RuntimeError("cannot schedule new futures after shutdown")
        call = Future(job), executor._resolve_work_item_task(fn, args, kwargs)
        if not self.queue and (self.idle or self.workers < DEFAULT_WORKERS) and self._can_start():
            self._start(call)
        elif self.queue and self.queue[-1][0] is job:
            self.queue[-1][1].append(call)
        else:
            self.queue.append((job, calls := deque([call])))
            name = f"{executor._thread_name_prefix} queue"
            task = threads.spawn(self._start_queued(calls), threads.new_thread(), name)
            task.joined_at_exit = self.joined_at_exit
        return call[0]

    def _can_start(self) -> bool:
        """Short of memory, a pool makes do with the workers that it has."""
        if self.idle or not self.workers:
            return True
        return self.workers < self.executor._max_workers and threads.has_room_for_a_thread()

    async def _start_queued(self, calls: deque[Call]) -> None:
        try:
            await asyncio.sleep(0)
            while calls:
                if self.queue[0][1] is not calls or not self._can_start():
                    await self._next_change()
                    continue
                self._start(calls.popleft())
                if not self.idle:
                    # The started calls take their stacks before room is sought for a new worker.
                    await asyncio.sleep(0)
        finally:
            self.queue = deque(run for run in self.queue if run[1] is not calls)
            _cancel_all(calls)
            self._announce_change()

    def _start(self, call: Call) -> None:
        if not call[0].set_running_or_notify_cancel():
            return
        if not self.idle:
            self.idle.append(Worker(self.executor, self.workers))
            self.workers += 1
        worker = self.idle.pop()
        task = threads.spawn(self._work(worker, *call), worker.thread, worker.object.name)
        task.joined_at_exit = self.joined_at_exit

    async def _work(self, worker: Worker, future: Future, described: Any) -> None:
        _active[worker.thread.ident] = worker.object
        worker.object._os_thread_handle = handle = threads.ThreadHandle(worker.thread.ident)
        try:
            await asyncio.sleep(0)
            result = worker.context.run(self._call, worker, described)
        except CancelledError:
            future.set_exception(concurrent.futures.CancelledError())
        except BaseException as error:
            future.fail(error)
        else:
            future.set_result(result)
        finally:
            del future, described  # an exception's traceback keeps this frame
            _active.pop(worker.thread.ident, None)
            handle._set_done()
            self.idle.append(worker)
            self._announce_change()

    def _call(self, worker: Worker, described: Any) -> Any:
        try:
            if tracer := threading.gettrace():
                sys.settrace(tracer)
            if profiler := threading.getprofile():
                sys.setprofile(profiler)
            if not (worker.initialized or self.executor._broken):
                self._initialize(worker)
            if not worker.initialized:
                raise BrokenThreadPool(self.executor._broken)
            if type(worker.runner).run is _plain_run:  # its frame would only lengthen tracebacks
                fn, args, kwargs = described
                return invoke(partial(fn, **kwargs), args)
            return invoke(worker.runner.run, (described,))
        finally:
            threads.tidy_fiber()

    def _initialize(self, worker: Worker) -> None:
        try:
            invoke(worker.runner.initialize, ())
            worker.initialized = True
        except Exception:
            logger = logging.getLogger("concurrent.futures")
            logger.critical("Exception in initializer:", exc_info=True)
            reason = "A thread initializer failed, the thread pool is not usable anymore"
            self.executor._broken = reason

    def _next_change(self) -> Waiter:
        self._waiters.append(waiter := Waiter(loop=loop))
        return waiter

    def _announce_change(self) -> None:
        """Wakes whoever waits for a worker to be free, or for the queue to move."""
        waiters, self._waiters = self._waiters, []
        for waiter in waiters:
            waiter.wake()

    def join(self) -> None:
        if threading.current_thread() in self.executor._threads:
            raise RuntimeError("cannot join current thread")
        while self.queue or len(self.idle) < self.workers:
            if state.job.stopped and not any(task.threaded for task in state.job.tasks):
                return  # what is left is other jobs' work, which may outlast the grace period
            self._next_change().wait()


def _cancel_all(calls: deque[Call]) -> None:
    while calls:
        future, _ = calls.popleft()
        future.cancel()
        future.set_running_or_notify_cancel()  # this is what wakes `wait` and `as_completed`


def _pool_of(executor: ThreadPoolExecutor) -> Pool:
    if "_pool" not in vars(executor):
        vars(executor)["_pool"] = Pool(executor)
    return vars(executor)["_pool"]


def submit(self: ThreadPoolExecutor, fn: Any, /, *args: Any, **kwargs: Any) -> Future:
    """Schedules fn(*args, **kwargs), and returns a future for its result."""
    # An async function is awaited, as by the builtin map. Otherwise the call would do nothing.
    if callable(fn) and (iscoroutinefunction(fn) or iscoroutinefunction(type(fn).__call__)):
        fn = partial(threads.call_and_await, fn)
    pool = _pool_of(self)
    workers, future = pool.workers, pool.submit(fn, args, kwargs)
    if pool.workers > workers:  # as in Python, a new worker begins before submit returns
        with suppress(MemoryError):
            threads.let_thread_begin()
    return future


def shutdown(self: Any, wait: bool = True, *, cancel_futures: bool = False) -> None:
    """Refuses more calls. With `wait`, returns when those already submitted have ended."""
    self._shutdown = True
    pool = _pool_of(self)
    if cancel_futures:
        for _, calls in pool.queue.copy():
            _cancel_all(calls)
    if wait:
        pool.join()


def run_in_executor(self: Loop, executor: Any, func: Callable[..., Any], *args: Any) -> Any:
    job = state.job
    if executor is None and job.executor is None:
        job.executor = ThreadPoolExecutor(DEFAULT_WORKERS, "asyncio")
        _pool_of(job.executor).joined_at_exit = False
    executor = job.executor if executor is None else executor
    if type(executor).submit is submit:
        source: Any = _pool_of(executor).submit(func, args, {})
    else:
        source = executor.submit(func, *args)
    future = loop.create_future()

    def copy_outcome(source: Any) -> None:
        if not future.done():
            vars(asyncio.futures)["_copy_future_state"](source, future)
            failures.watch(job, future)

    future.add_done_callback(lambda _: source.cancel())  # it does nothing once the call has begun
    source.add_done_callback(copy_outcome)
    return future


def set_default_executor(self: Loop, executor: ThreadPoolExecutor) -> None:
    """Sets the default for this job alone, since all share the loop."""
    if not isinstance(executor, ThreadPoolExecutor):  # pyright: ignore[reportUnnecessaryIsInstance]
        raise TypeError("executor must be ThreadPoolExecutor instance")
    state.job.executor = executor

"""asyncio's ways to run a loop, as waits on the one that is already running."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncGenerator
from contextvars import Context, copy_context
from typing import Any, Self
from weakref import WeakSet

from .eventloop import Loop, loop
from .fibers import block
from .jobs import EmulatedThread, Job, owning_thread
from .state import state
from .tasks import runner
from .waiters import Waiter


class Runner:
    """Runs coroutines, and on closing ends the tasks and generators that they left."""

    def __init__(self, *, debug: bool | None = None, loop_factory: object = None) -> None:
        self.generators: WeakSet[AsyncGenerator[Any, Any]] = WeakSet()
        self._context = copy_context()
        self._settings = loop.get_exception_handler(), loop.get_task_factory()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def get_loop(self) -> Loop:
        return loop

    def run(self, coro: Any, *, context: Context | None = None) -> Any:
        if self._closed:
            raise RuntimeError("Runner is closed")
        if not asyncio.iscoroutine(coro):
            coro = _await(coro)
        if context is None:
            context = self._context
        context.run(runner.set, self)
        return block(loop.create_task(coro, context=context))

    def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        try:
            left = _tasks_of(self)
            for task in left:
                if not (state.job.stopped and task.cancelling()):  # it is tidying up already
                    task.cancel()
            _finish(left, "unhandled exception during asyncio.run() shutdown")
            closers = [generator.aclose() for generator in self.generators]
            _finish(closers, "an error occurred during closing of an asynchronous generator")
        finally:
            loop.set_exception_handler(self._settings[0])
            loop.set_task_factory(self._settings[1])


async def _await(awaitable: Any) -> Any:
    return await awaitable


def _finish(awaitables: list[Any], complaint: str) -> None:
    if awaitables:
        for result in block(asyncio.gather(*awaitables, return_exceptions=True)):
            if isinstance(result, Exception):
                loop.call_exception_handler({"message": complaint, "exception": result})


def _tasks_of(scope: object) -> list[Any]:
    return [
        task
        for job in state.jobs.values()
        for task in job.tasks
        if task is not job.main
        and not (task.done() or task.threaded)
        and (scope is None or task.get_context().get(runner) is scope)
    ]


def run(main: Any, *, debug: bool | None = None, loop_factory: object = None) -> Any:
    """Runs a coroutine to its end. Only the calling command waits."""
    with Runner() as scope:
        return scope.run(main)


def all_tasks(loop: object = None) -> set[Any]:
    """The tasks that this thread has started: under asyncio.run, those of that run."""
    tasks = {
        task
        for task in _tasks_of(runner.get())
        if task.get_context().get(owning_thread) is state.thread
    }
    current = asyncio.current_task()
    return tasks if current is None else tasks | {current}


def on_first_iteration(generator: AsyncGenerator[Any, Any]) -> None:
    scope = runner.get()
    if isinstance(scope, Runner):
        scope.generators.add(generator)


def on_abandoned(generator: AsyncGenerator[Any, Any]) -> None:
    loop.call_soon(loop.create_task, generator.aclose())


def run_until_complete(self: Loop, future: Any) -> Any:
    return block(asyncio.ensure_future(future, loop=self))


# The calls of run_forever that are under way, with the job and the thread of each.
_running_forever: dict[Waiter, tuple[Job, EmulatedThread | None]] = {}


def run_forever(self: Loop) -> None:
    job, waiter = state.job, Waiter(loop=loop)
    _running_forever[waiter] = job, state.thread
    try:
        block(asyncio.sleep(0))
        if not (job.loop_stopped or waiter.done()):
            waiter.wait()
    finally:
        job.loop_stopped = False
        del _running_forever[waiter]


def stop(self: Loop) -> None:
    """Ends the caller's own run_forever, or else the oldest that is in a thread."""
    running = {waiter: where for waiter, where in _running_forever.items() if not waiter.done()}
    own = [
        w for w, (job, thread) in running.items() if (thread or job) is (state.thread or state.job)
    ]
    in_threads = [w for w, (_, thread) in running.items() if thread is not None]
    for waiter in own or in_threads[:1]:
        waiter.wake()
    state.job.loop_stopped = not (own or in_threads)


def new_event_loop() -> Loop:
    """There is one loop, which all commands share."""
    return loop


def set_event_loop(loop: object) -> None:
    """There is one loop, which all commands share."""

"""What the rewriter needs from the loop, which imports this package and so cannot be imported."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from asyncio import Task
    from collections.abc import Callable, Coroutine, Iterable


class Host:
    """`install` sets these once, before the snapshot is taken."""

    # Awaits from synchronous code.
    block: Callable[[Any], Any]
    # Shows an echoed value.
    emit: Callable[[object], None]
    # Adds a note under the running command's reply.
    note: Callable[[str], None]
    # Makes a named task, and returns when that has ended or reached its first wait. The last
    # argument says whether `time.sleep` in it blocks the command, as it does in other tasks.
    start_task: Callable[[Coroutine[Any, Any, Any], str, bool], Task[Any]]
    # The tasks of all commands.
    tasks: Callable[[], Iterable[Task[Any]]]
    # Identifies the running command.
    command_id: Callable[[], int]
    # Whether the running command has unfinished tasks besides the one that runs its own code.
    has_other_tasks: Callable[[], bool]
    # The session's globals.
    namespace: dict[str, Any]


host = Host()

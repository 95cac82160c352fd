"""Hands context variables on from command to command."""

from __future__ import annotations

from contextvars import Context, ContextVar
from typing import Any

from .jobs import Command, Job, owning_job


class SessionContext:
    """The session's contextvars.Context.

    A command that runs alone gets the context itself, so that tokens from earlier commands stay
    valid. A command that overlaps it gets a copy, whose changes are kept for the next command.
    A request gets a copy, and its changes are dropped.
    """

    def __init__(self) -> None:
        self._context = Context()
        self._user: Job | None = None
        self._changes: dict[ContextVar[Any], Any] = {}

    def lend(self, job: Job) -> Context:
        exclusive = self._user is None and type(job) is Command
        context = self._context if exclusive else self._context.copy()
        for variable, value in self._changes.items():
            context.run(variable.set, value)
        if exclusive:
            self._user = job
            self._changes.clear()
        return context

    def take_back(self, job: Job, before: Context, after: Context) -> None:
        if self._user is job:
            self._user = None
        elif type(job) is Command:
            for variable, value in after.items():
                if variable is not owning_job and before.get(variable, before) is not value:
                    self._changes[variable] = value

    def detach(self) -> None:
        """Goes on with a copy, because the command that has the context will never end."""
        self._context, self._user = self._context.copy(), None


session_context = SessionContext()

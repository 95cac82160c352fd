"""The name `_`, which each job sees for itself however jobs overlap.

`_` has two values. The last value shown is a builtin. A value that code assigns, as in
`for _ in range(3)`, is a global and hides the builtin. Both are swapped when the running job
changes, and a job starts with those that the session has at that moment.

A shown value becomes the session's at once. An assigned one does when its command ends, unless
that command has shown something: a loop's throwaway `_` must not hide that from later commands.
A callable, such as gettext's `_`, is shared at once like any other variable.
"""

from __future__ import annotations

from typing import Any

from .variables import builtin_names, namespace

UNSET: Any = object()


class Underscore:
    """The two values of `_`, for one job or for the session."""

    shown: Any = UNSET
    assigned: Any = UNSET
    # The global as it was when the job began.
    inherited: Any = UNSET
    # The job has assigned or deleted the global itself.
    has_assigned = False
    has_shown = False
    # Set while a command's own code runs. What it assigns is then not shared yet.
    private = False


# What a job starts with, and what the builtins and the namespace were last given.
_session, _installed = Underscore(), Underscore()


def last_shown() -> Any:
    """The value that the session last showed, or UNSET."""
    return _session.shown


def begin(own: Underscore, private: bool) -> None:
    """Gives the session's values to a job that is taking its first step."""
    own.shown, own.private = _session.shown, private
    own.assigned = own.inherited = _session.assigned
    install(own)


def end(own: Underscore) -> None:
    """Shares what a command has assigned, once its own code has ended."""
    save(own)
    own.private = False
    if own.has_shown and not callable(own.assigned):
        if _session.assigned is own.inherited:  # or else another command has assigned it since
            _session.assigned = UNSET
        own.assigned = UNSET
        install(own)
    elif own.has_assigned:
        _session.assigned = own.assigned


def show(own: Underscore, value: object) -> None:
    """Makes value the last one shown."""
    builtin_names["_"] = own.shown = _session.shown = _installed.shown = value
    own.has_shown = True


def save(own: Underscore) -> None:
    """Keeps what the running job has assigned since `install`."""
    assigned, shown = namespace.get("_", UNSET), builtin_names.get("_", UNSET)
    if assigned is not _installed.assigned:
        own.assigned = _installed.assigned = assigned
        own.has_assigned = True
        if callable(assigned) or not own.private:
            _session.assigned = assigned
    if shown is not _installed.shown and callable(shown):  # as after gettext.install
        own.shown = _session.shown = _installed.shown = shown


def install(own: Underscore) -> None:
    """Puts the values of the job that is about to run in place."""
    assigned = own.assigned
    if not own.has_assigned and (assigned is UNSET or callable(assigned)):
        assigned = _session.assigned if callable(_session.assigned) else UNSET
    _installed.assigned, _installed.shown = assigned, own.shown
    _put(namespace, assigned)
    _put(builtin_names, own.shown)


def _put(names: dict[str, Any], value: object) -> None:
    if value is UNSET:
        names.pop("_", None)
    else:
        names["_"] = value


def reset() -> None:
    vars(_session).clear()
    install(_session)

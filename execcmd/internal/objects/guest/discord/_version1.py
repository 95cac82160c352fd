"""Keeps later additions out of what a version 1 transcript sees.

Such a transcript may hold a list of names or a "Did you mean" from the release that had only that
version. Later names still work in it, but they are neither listed nor suggested.
"""

from __future__ import annotations

import builtins
import sys
import traceback
from functools import wraps
from importlib.machinery import PathFinder
from typing import TYPE_CHECKING, Any

from _execbot import inspection, workdir

import discord

from . import _events, _model
from ._options import UnknownKeyword
from ._version1_names import NAMES

if TYPE_CHECKING:
    from collections.abc import Callable

_LATER_BUILTINS = (
    "table plot commands __file__ _author _bot _channel _ctx _guild _me _message _msg "
    "_find _get _http_get_bytes _http_get_json"
)
_LATER_BASES = (
    ", discord._model.ReadOnly",
    "discord._model.ReadOnly, ",
    "discord._model.Extensible, ",
)

_CHANNEL_FIELDS = "name topic position nsfw parent_id rate_limit_per_user bitrate user_limit"
_ROLE_FIELDS = "name permissions color hoist mentionable"
_THREAD_FIELDS = "name auto_archive_duration rate_limit_per_user type"
_THREAD_OF_MESSAGE = (
    "POST channels/{id}/messages/{id}/threads takes only the fields "
    "[name auto_archive_duration rate_limit_per_user]"
)


def restore() -> None:
    _hide_attributes()
    _hide_builtins()
    _hide_working_directory()
    _reword_unknown_keywords()


def _wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """Replaces a function by one that calls wrapper, with the original as its first argument."""
    original = getattr(owner, name)
    setattr(owner, name, wraps(original)(lambda *args, **kw: wrapper(original, *args, **kw)))


def _hide_attributes() -> None:
    names = {owner: frozenset(text.split()) for owner, text in NAMES.items()}

    def listed(original: Any, self: Any) -> list[str]:
        known = names.get(type(self).__name__)
        return [
            name
            for name in original(self)
            if known is None
            or name[0] == "_"
            or name in known
            or name in vars(self).get("_own", ())
        ]

    def suggest(original: Any, owner: str, name: str, near: Any) -> Any:
        return original(owner, name, names["discord"] if owner == "module 'discord'" else near)

    def flags(original: Any, self: Any) -> Any:
        return (pair for pair in original(self) if pair[0] in names["Permissions"])

    def describe(original: Any, value: Any) -> str:
        text = original(value)
        for base in _LATER_BASES:
            text = text.replace(base, "")
        return text

    for owner in (_model.Extensible, discord.Attachment, discord.Emoji, discord.Permissions):
        _wrap(owner, "__dir__", listed)
    _wrap(discord, "__dir__", lambda _: sorted(names["discord"]))
    _wrap(_model, "missing", suggest)
    _wrap(discord.Permissions, "__iter__", flags)
    events = NAMES["events"].split()
    _wrap(_events, "unknown_event", lambda original, event, _: original(event, events))
    _wrap(inspection, "describe", describe)


def _hide_builtins() -> None:
    present, later = builtins.__dict__, _LATER_BUILTINS.split()

    def suggest(original: Any, *args: Any) -> Any:
        hidden = {name: present.pop(name) for name in later if name in present}
        try:
            return original(*args)
        finally:
            present.update(hidden)

    _wrap(traceback, "_compute_suggestion_error", suggest)
    present["__dir__"] = lambda: [name for name in present if name not in (*later, "__dir__")]
    _wrap(workdir, "set_file", lambda original, _, filename: original(present, filename))


def _hide_working_directory() -> None:
    """Keeps the working directory importable, but takes it off sys.path."""
    folders = ["", workdir.DIRECTORY.rstrip("/")]

    class Finder(PathFinder):
        @classmethod
        def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> Any:
            return super().find_spec(fullname, folders, target) if path is None else None

    del sys.path[: len(folders)]
    sys.meta_path.insert(sys.meta_path.index(PathFinder), Finder)


def _reword_unknown_keywords() -> None:
    edited = f"{_CHANNEL_FIELDS} archived locked auto_archive_duration"
    creators = "create_text_channel create_voice_channel create_category"
    for owner, methods, route, fields in (
        (discord.abc.GuildChannel, "edit", "PATCH channels/{id}", edited),
        (discord.Guild, creators, "POST guilds/{id}/channels", f"{_CHANNEL_FIELDS} type"),
        (discord.Role, "edit", "PATCH guilds/{id}/roles/{id}", _ROLE_FIELDS),
        (discord.Guild, "create_role", "POST guilds/{id}/roles", _ROLE_FIELDS),
        (discord.TextChannel, "create_thread", "POST channels/{id}/threads", _THREAD_FIELDS),
    ):
        text = f"{route} takes only the fields [{fields}]"
        for name in methods.split():
            setattr(owner, name, _reworded(getattr(owner, name), text))


def _reworded(method: Any, text: str) -> Any:
    @wraps(method)
    async def call(*args: Any, **options: Any) -> Any:
        try:
            return await method(*args, **options)
        except UnknownKeyword:
            raise ValueError(_THREAD_OF_MESSAGE if options.get("message") else text) from None

    return call

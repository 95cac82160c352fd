"""Prepares the snapshot that chat sessions start from. The sandbox finds this module by name."""

from __future__ import annotations

import os
from importlib import import_module

import discord

from ._hooks import session

_ID = "1234567890123456789"
_PLACE = {"guild_id": _ID, "channel_id": _ID}
_AUTHOR = {
    "author": {"id": _ID, "username": "name", "global_name": "Name"},
    "member": {"roles": [_ID], "joined_at": "2026-01-01T00:00:00Z"},
}
_MESSAGE = {"id": _ID, "content": "!exec 1", "abridged": True, **_PLACE, **_AUTHOR}

# Like the variables that Go gives a command. The commands below make no call to the host.
VARIABLES = {
    "_discord_host": None,
    "_discord_origin": {"bot_id": _ID, "channel_type": 0, "message": _MESSAGE, **_PLACE, **_AUTHOR},
}
COMMANDS = ("author.id\n[channel.mention, message.id]",)


def load() -> None:
    """Imports every module of the package. In the snapshot they cost a session nothing."""
    for folder, subfolders, files in os.walk(discord.__path__[0]):
        subfolders.sort()
        package = "discord" + folder.removeprefix(discord.__path__[0]).replace("/", ".")
        for file in sorted(files):
            if file.endswith(".py") and file != "__init__.py":
                import_module(f"{package}.{file.removesuffix('.py')}")
    for name in dir(discord):
        getattr(discord, name)


def forget() -> None:
    """Removes what the made-up commands left."""
    session.latest = None

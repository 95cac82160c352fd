"""Mentions in the text of a message."""

from __future__ import annotations

import re
from typing import Any

import discord

_MENTION = re.compile(r"<(@[!&]?|#)([0-9]{1,20})>")


def channel_mentions(message: discord.Message) -> list[Any]:
    guild = message.guild
    ids = dict.fromkeys(int(id) for kind, id in _MENTION.findall(message.content) if kind == "#")
    channels = () if guild is None else map(guild.get_channel_or_thread, ids)
    return [channel for channel in channels if channel is not None]


def clean_content(message: discord.Message) -> str:
    guild = message.guild
    people = {user.id: user for user in message.mentions}

    def shown(match: re.Match[str]) -> str:
        kind, id = match[1], int(match[2])
        if kind == "#":
            return f"#{(guild and guild.get_channel_or_thread(id)) or 'deleted-channel'}"
        if kind == "@&":
            return f"@{(guild and guild.get_role(id)) or 'deleted-role'}"
        user = people.get(id) or (guild and guild._known_member(id))
        return f"@{user.display_name if user else 'deleted-user'}"

    return discord.utils.escape_mentions(_MENTION.sub(shown, message.content))

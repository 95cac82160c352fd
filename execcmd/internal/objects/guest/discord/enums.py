"""Discord's numbered kinds. Those that only one module needs are in that module."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import discord


class Kind(IntEnum):
    """A number with a name. It shows as Class.name, and is true even when it is 0."""

    @classmethod
    def _missing_(cls, value: Any) -> Any:
        """Discord adds kinds faster than any list is kept."""
        if not isinstance(value, int):
            return None
        member = int.__new__(cls, value)
        member._name_, member._value_ = f"unknown_{value}", value
        return member

    def __bool__(self) -> bool:
        return True

    def __str__(self) -> str:
        return f"{type(self).__name__}.{self.name}"

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


class PlainKind(Kind):
    """A kind that shows as its name alone."""

    def __str__(self) -> str:
        return self.name


class ChannelType(PlainKind):
    text = 0
    private = 1
    voice = 2
    group = 3
    category = 4
    news = 5
    news_thread = 10
    public_thread = 11
    private_thread = 12
    stage_voice = 13
    forum = 15
    media = 16


class MessageType(PlainKind):
    default = 0
    recipient_add = 1
    recipient_remove = 2
    call = 3
    channel_name_change = 4
    channel_icon_change = 5
    pins_add = 6
    new_member = 7
    premium_guild_subscription = 8
    premium_guild_tier_1 = 9
    premium_guild_tier_2 = 10
    premium_guild_tier_3 = 11
    channel_follow_add = 12
    thread_created = 18
    reply = 19
    chat_input_command = 20
    thread_starter_message = 21
    context_menu_command = 23
    auto_moderation_action = 24
    poll_result = 46


def __getattr__(name: str) -> Any:
    if name[0].isupper():  # discord.py keeps all its enums here
        return getattr(discord, name)
    raise AttributeError(f"module 'discord.enums' has no attribute {name!r}")

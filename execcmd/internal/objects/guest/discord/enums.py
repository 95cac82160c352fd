"""Discord's numbered kinds."""

from __future__ import annotations

from enum import IntEnum
from typing import Any


class _Kind(IntEnum):
    @classmethod
    def _missing_(cls, value: Any) -> Any:
        """Discord adds kinds faster than any list is kept."""
        member = int.__new__(cls, value)
        member._name_, member._value_ = f"unknown_{value}", value
        return member

    def __str__(self) -> str:
        return self.name

    def __format__(self, spec: str) -> str:
        return format(self.name, spec)


class ChannelType(_Kind):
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


class MessageType(_Kind):
    default = 0
    pins_add = 6
    new_member = 7
    premium_guild_subscription = 8
    thread_created = 18
    reply = 19
    chat_input_command = 20
    thread_starter_message = 21
    context_menu_command = 23

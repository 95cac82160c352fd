"""Small values that other objects hand out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import discord

from ._model import Named, ReadOnly, field, to_id
from .channel import channel_by_id

if TYPE_CHECKING:
    from ._model import Data


class Record(Named):
    """Attributes and nothing more."""

    def __init__(self, **fields: Any) -> None:
        vars(self).update(fields)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    def __repr__(self) -> str:
        shown = "".join(f" {name}={value!r}" for name, value in vars(self).items())
        return f"<{type(self).__name__}{shown}>"


class RawEvent(Record):
    """What the raw_* events give."""


class MessageReference(Record):
    """Points at the message that another replies to."""

    def __init__(
        self,
        *,
        message_id: int | None,
        channel_id: int,
        guild_id: int | None = None,
        fail_if_not_exists: bool = True,
        resolved: discord.Message | None = None,
    ) -> None:
        self.message_id = None if message_id is None else to_id(message_id)
        self.channel_id = to_id(channel_id)
        self.guild_id = None if guild_id is None else to_id(guild_id)
        self.fail_if_not_exists = fail_if_not_exists
        self.resolved = resolved

    @property
    def cached_message(self) -> discord.Message | None:
        return self.resolved

    @property
    def jump_url(self) -> str:
        place = f"{self.guild_id or '@me'}/{self.channel_id}"
        return f"https://discord.com/channels/{place}/{self.message_id}"

    def to_dict(self) -> Data:
        return {
            "message_id": str(self.message_id),
            "channel_id": str(self.channel_id),
            "fail_if_not_exists": bool(self.fail_if_not_exists),
        }


class VoiceState(ReadOnly):
    """Where a member is connected, and how."""

    mute: bool = field("mute", False)
    deaf: bool = field("deaf", False)
    self_mute: bool = field("self_mute", False)
    self_deaf: bool = field("self_deaf", False)
    self_stream: bool = field("self_stream", False)
    self_video: bool = field("self_video", False)
    suppress: bool = field("suppress", False)

    def __init__(self, guild: discord.Guild, data: Data) -> None:
        self._data = data
        self.channel = channel_by_id(data["channel_id"], guild) if "channel_id" in data else None

    def __repr__(self) -> str:
        return f"<VoiceState channel={self.channel!r}>"


class BanEntry(NamedTuple):
    reason: str | None
    user: discord.User


def ban_from(data: Data) -> BanEntry:
    return BanEntry(data.get("reason"), discord.User(data["user"]["id"], data["user"]))

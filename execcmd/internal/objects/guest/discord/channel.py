"""The kinds of channel."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._gateway import voice_states
from ._hooks import current
from ._model import cached, field, request, to_id
from .abc import Channel, GuildChannel, Messageable
from .permissions import viewers

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from ._model import Data

_PUBLIC_THREAD, _PRIVATE_THREAD = 11, 12


class _GuildChat(GuildChannel, Messageable):
    slowmode_delay: int = field("rate_limit_per_user", 0)

    def get_partial_message(self, id: int, /) -> discord.Message:
        """A message that is fetched only if its contents are read."""
        return discord.Message(self, None, to_id(id))

    async def delete_messages(self, messages: Iterable[Any], /, *, reason: Any = None) -> None:
        """Deletes any number of messages, of any age."""
        from ._listing import delete_messages

        await delete_messages(self, [to_id(message) for message in messages], True, reason)

    async def purge(
        self,
        *,
        limit: int | None = 100,
        check: Callable[[discord.Message], Any] | None = None,
        before: Any = None,
        after: Any = None,
        around: Any = None,
        oldest_first: bool | None = None,
        bulk: bool = True,
        reason: str | None = None,
    ) -> list[discord.Message]:
        """Looks through `limit` messages, and deletes and returns those that pass the check."""
        from ._listing import history, purge

        found = history(self, limit, before, after, around, oldest_first)
        return await purge(self, found, check, bulk, reason)


class TextChannel(_GuildChat):
    """A text or announcement channel."""

    topic: str | None = field("topic")
    nsfw: bool = field("nsfw", False)

    def is_nsfw(self) -> bool:
        return self.nsfw

    @property
    def members(self) -> list[discord.Member]:
        """The members who can see the channel."""
        return viewers(self, self.guild.members)

    @property
    def threads(self) -> list[Thread]:
        return [thread for thread in self.guild.threads if thread.parent_id == self.id]

    async def create_thread(
        self, *, name: str, message: Any = None, type: Any = None, reason: Any = None, **rest: Any
    ) -> Thread:
        """Starts a thread: from a message, or else a private one unless `type` says otherwise."""
        from ._channel_options import NEW_THREAD, translate

        known = NEW_THREAD if message else {**NEW_THREAD, "invitable": bool}
        fields = translate({"name": name, **rest}, known)
        if message is None:
            kind = _PRIVATE_THREAD if type is None else int(type)
            data = await request(
                "POST /channels/{}/threads", self.id, reason=reason, type=kind, **fields
            )
        else:
            ids = self.id, to_id(message)
            data = await request(
                "POST /channels/{}/messages/{}/threads", *ids, reason=reason, **fields
            )
        return channel_from(data, self.guild)


class Thread(_GuildChat):
    """A thread, or a post in a forum."""

    parent_id: int = field("parent_id", 0, int)
    owner_id: int = field("owner_id", 0, int)
    archived: bool = field("thread_metadata", False, lambda data: data.get("archived", False))
    locked: bool = field("thread_metadata", False, lambda data: data.get("locked", False))

    @property
    def parent(self) -> Any:
        return channel_by_id(self.parent_id, self.guild)

    @property
    def category_id(self) -> int | None:
        return self.parent.category_id

    @property
    def owner(self) -> discord.Member | None:
        return self.guild.get_member(self.owner_id)

    def is_private(self) -> bool:
        return self._data["type"] == _PRIVATE_THREAD

    async def join(self) -> None:
        await request("PUT /channels/{}/thread-members/{}", self.id, "@me")

    async def leave(self) -> None:
        await request("DELETE /channels/{}/thread-members/{}", self.id, "@me")

    async def add_user(self, user: Any, /) -> None:
        await request("PUT /channels/{}/thread-members/{}", self.id, to_id(user))

    async def remove_user(self, user: Any, /) -> None:
        await request("DELETE /channels/{}/thread-members/{}", self.id, to_id(user))


class VoiceChannel(_GuildChat):
    """A voice channel, with its text chat."""

    bitrate: int = field("bitrate", 0)
    user_limit: int = field("user_limit", 0)

    @property
    def members(self) -> list[discord.Member]:
        """The members who are connected."""
        guild, here = self.guild, str(self.id)
        states = voice_states(guild)
        return [discord.Member(guild, s["user_id"]) for s in states if s.get("channel_id") == here]


class StageChannel(VoiceChannel):
    """A voice channel with an audience."""


class CategoryChannel(GuildChannel):
    """A heading over other channels."""

    @property
    def channels(self) -> list[Any]:
        return [channel for channel in self.guild.channels if channel.category_id == self.id]

    @property
    def text_channels(self) -> list[TextChannel]:
        return [channel for channel in self.guild.text_channels if channel.category_id == self.id]

    @property
    def voice_channels(self) -> list[VoiceChannel]:
        return [channel for channel in self.guild.voice_channels if channel.category_id == self.id]


class ForumChannel(GuildChannel):
    """A channel that holds only threads."""

    topic: str | None = field("topic")
    threads = TextChannel.threads


class DMChannel(Channel, Messageable):
    """The bot's direct messages with one user."""

    _shown = ("recipient",)
    guild = None
    get_partial_message = _GuildChat.get_partial_message

    def __str__(self) -> str:
        return f"Direct Message with {self.recipient}"

    @property
    def recipient(self) -> discord.User | None:
        for data in self._data.get("recipients", ()):
            return discord.User(data["id"], data)
        return None


_CLASSES: dict[int, Any] = {
    1: DMChannel,
    2: VoiceChannel,
    3: DMChannel,
    4: CategoryChannel,
    10: Thread,
    _PUBLIC_THREAD: Thread,
    _PRIVATE_THREAD: Thread,
    13: StageChannel,
    15: ForumChannel,
    16: ForumChannel,
}


def class_of(channel_type: int) -> Any:
    return _CLASSES.get(channel_type, TextChannel)


def channel_from(data: Data, guild: discord.Guild | None = None) -> Any:
    if guild is None and data.get("guild_id"):
        guild = discord.Guild(data["guild_id"])
    return class_of(data["type"])(data["id"], data, guild)


def channel_stub(id: int | str, guild: discord.Guild | None, channel_type: int | None) -> Any:
    """A channel whose data is read when it is needed."""
    if channel_type is None:
        return (DMChannel if guild is None else TextChannel)(id, None, guild)
    return class_of(channel_type)(id, None, guild)


def channel_by_id(id: int | str, guild: discord.Guild | None) -> Any:
    """A channel that is known to exist, whether or not it is cached."""
    here = current().ctx.channel
    if here.id == int(id):
        return here
    data = cached("channel", id)
    return channel_stub(id, guild, None) if data is None else channel_from(data, guild)

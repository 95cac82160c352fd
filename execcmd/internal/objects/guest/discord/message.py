"""Messages."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._hooks import current
from ._model import Entity, cached, call, field, parse_time, request, to_id
from .channel import channel_by_id
from .user import person

if TYPE_CHECKING:
    from datetime import datetime

    from ._model import Data

# The author of a deleted message that the bot never saw.
_UNKNOWN = {"id": "0", "username": "unknown"}


class Message(Entity):
    """A message, as it was when it was received, fetched or last edited here."""

    _kind = "message"
    _extras = "discord._message_extras"
    _frozen = True
    content: str = field("content", "")
    edited_at: datetime | None = field("edited_timestamp", None, parse_time)
    pinned: bool = field("pinned", False)
    tts: bool = field("tts", False)
    mention_everyone: bool = field("mention_everyone", False)
    webhook_id: int | None = field("webhook_id", None, int)

    def __init__(self, channel: Any, data: Data | None, id: int | str = 0) -> None:
        super().__init__(id if data is None else data["id"], data)
        self.channel = channel

    def _cached(self) -> Data | None:
        return cached("message", self.id)

    async def _fetch(self) -> Data:
        return await self._call("GET")

    async def _call(self, method: str, **parts: Any) -> Any:
        return await call(method + " /channels/{}/messages/{}", self.channel.id, self.id, **parts)

    @property
    def _whole(self) -> Data:
        """The data with the fields that discordgo drops from events, if they can be fetched."""
        if self._data.get("abridged"):
            try:
                whole = wait(self._fetch())
            except discord.HTTPException:
                return self._data
            self._update({**self._data, "abridged": False, "whole": whole})
        return self._data.get("whole", self._data)

    def _list(self, key: str) -> list[Any]:
        return self._data.get(key) or []

    def _field_names_(self) -> list[str]:
        return ["id", "author", "created_at", "content"]

    def __repr__(self) -> str:
        if self._known is None:
            return f"<Message id={self.id}>"
        author = self._known.get("author", _UNKNOWN).get("username", "")
        content = self.content if len(self.content) <= 60 else self.content[:59] + "…"
        return f"<Message id={self.id} author={author!r} content={content!r}>"

    @property
    def guild(self) -> discord.Guild | None:
        return self.channel.guild

    @property
    def author(self) -> discord.User | discord.Member:
        data = self._data
        return person(self.guild, data.get("author", _UNKNOWN), data.get("member"))

    @property
    def type(self) -> discord.MessageType:
        return discord.MessageType(self._data.get("type", 0))

    @property
    def jump_url(self) -> str:
        return f"{self.channel.jump_url}/{self.id}"

    @property
    def attachments(self) -> list[discord.Attachment]:
        return [discord.Attachment(self, data) for data in self._list("attachments")]

    @property
    def embeds(self) -> list[discord.Embed]:
        return [discord.Embed.from_dict(data) for data in self._list("embeds")]

    @property
    def reactions(self) -> list[discord.Reaction]:
        return [discord.Reaction(self, data) for data in self._list("reactions")]

    @property
    def mentions(self) -> list[discord.User | discord.Member]:
        return [person(self.guild, data, data.get("member")) for data in self._list("mentions")]

    @property
    def role_mentions(self) -> list[discord.Role]:
        guild = self.guild
        roles = () if guild is None else map(guild.get_role, self._list("mention_roles"))
        return [role for role in roles if role is not None]

    @property
    def channel_mentions(self) -> list[Any]:
        from ._text import channel_mentions

        return channel_mentions(self)

    @property
    def clean_content(self) -> str:
        """The content with mentions as the client shows them."""
        from ._text import clean_content

        return clean_content(self)

    @property
    def reference(self) -> discord.MessageReference | None:
        """What this message replies to."""
        target = self._data.get("message_reference")
        if not target:
            return None
        quoted = self._data.get("referenced_message")
        return discord.MessageReference(
            message_id=target.get("message_id"),
            channel_id=target.get("channel_id", self.channel.id),
            guild_id=target.get("guild_id"),
            resolved=Message(self.channel, quoted) if quoted else None,
        )

    def to_reference(self, *, fail_if_not_exists: bool = True) -> discord.MessageReference:
        return discord.MessageReference(
            message_id=self.id, channel_id=self.channel.id, fail_if_not_exists=fail_if_not_exists
        )

    async def fetch(self) -> Message:
        """The message as it is now."""
        return Message(self.channel, await self._fetch())

    async def reply(self, content: object = None, **options: Any) -> Message:
        """Takes the options of send."""
        return await self.channel.send(content, reference=self, **options)

    async def edit(self, **changes: Any) -> Message:
        """Changes content, embed, embeds, attachments, view or suppress.

        It also takes delete_after and allowed_mentions.
        """
        from .outgoing import revise

        draft = revise(**changes)
        self._update(await self._call("PATCH", body=draft.fields, files=draft.uploads))
        return draft.posted(self)

    async def delete(self, *, delay: float | None = None) -> None:
        """With a delay it returns at once, and a failure is ignored."""
        if delay is None:
            await self._call("DELETE")
        else:
            from .outgoing import delete_later

            delete_later(self, delay)

    async def _react(self, method: str, emoji: Any, *user: object) -> None:
        from .reaction import emoji_key

        route = f"{method} /channels/{{}}/messages/{{}}/reactions/{{}}" + "/{}" * len(user)
        await request(route, self.channel.id, self.id, emoji_key(emoji), *user)

    async def add_reaction(self, emoji: Any, /) -> None:
        await self._react("PUT", emoji, "@me")

    async def remove_reaction(self, emoji: Any, member: Any) -> None:
        id = to_id(member)
        await self._react("DELETE", emoji, "@me" if id == current().ctx.bot.user.id else id)

    async def clear_reaction(self, emoji: Any) -> None:
        await self._react("DELETE", emoji)

    async def clear_reactions(self) -> None:
        await request("DELETE /channels/{}/messages/{}/reactions", self.channel.id, self.id)

    async def pin(self, *, reason: str | None = None) -> None:
        await request("PUT /channels/{}/messages/pins/{}", self.channel.id, self.id, reason=reason)
        self.pinned = True

    async def unpin(self, *, reason: str | None = None) -> None:
        await request(
            "DELETE /channels/{}/messages/pins/{}", self.channel.id, self.id, reason=reason
        )
        self.pinned = False

    async def create_thread(self, *, name: str, **options: Any) -> discord.Thread:
        return await self.channel.create_thread(name=name, message=self, **options)


class PartialMessage(Message):
    """A message that is fetched only if its contents are read."""

    def __init__(self, *, channel: Any, id: int) -> None:
        super().__init__(channel, None, to_id(id))


def channel_of(data: Data) -> Any:
    """The channel in which an event happened."""
    guild = discord.Guild(data["guild_id"]) if data.get("guild_id") else None
    return channel_by_id(data["channel_id"], guild)

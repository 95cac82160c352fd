"""What channels, people and contexts have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._model import Entity, Named, cached, call, field, missing, request, to_id

if TYPE_CHECKING:
    from ._listing import Listing, Pins
    from ._model import Data
    from .outgoing import Typing


class Messageable(Named):
    """Somewhere that messages can be sent."""

    async def _channel(self) -> Any:
        return self

    async def send(self, content: object = None, **options: Any) -> discord.Message:
        """Sends a message.

        The options are tts, embed, embeds, file, files, delete_after, allowed_mentions,
        reference, mention_author, view, poll, stickers, suppress_embeds and silent.
        """
        from .outgoing import send

        return await send(self, content, **options)

    async def _deliver(self, fields: Data, uploads: list[Data]) -> discord.Message:
        channel = await self._channel()
        data = await call("POST /channels/{}/messages", channel.id, body=fields, files=uploads)
        return discord.Message(channel, {"content": fields.get("content"), **data})

    def typing(self) -> Typing:
        """Shows that the bot is typing: once, or for as long as a `with` block runs."""
        from .outgoing import Typing

        return Typing(self)

    async def fetch_message(self, id: int, /) -> discord.Message:
        channel = await self._channel()
        return discord.Message(
            channel, await request("GET /channels/{}/messages/{}", channel.id, to_id(id))
        )

    def pins(
        self, *, limit: int | None = None, before: Any = None, oldest_first: bool = False
    ) -> Pins:
        """The pinned messages, latest pin first. Awaiting the result gives them as a list."""
        from ._listing import Pins

        return Pins(self, limit, before, oldest_first)

    def history(
        self,
        *,
        limit: int | None = 100,
        before: Any = None,
        after: Any = None,
        around: Any = None,
        oldest_first: bool | None = None,
    ) -> Listing[discord.Message]:
        """The messages, newest first unless `after` is given. `limit=None` gives them all."""
        from ._listing import history

        return history(self, limit, before, after, around, oldest_first)


class Channel(Entity):
    """A channel of any type."""

    _kind = "channel"
    _extras = "discord._channel_extras"

    def __init__(self, id: int | str, data: Data | None, guild: discord.Guild | None) -> None:
        super().__init__(id, data)
        self._guild = guild

    def _cached(self) -> Data | None:
        return cached("channel", self.id)

    async def _fetch(self) -> Data:
        return await request("GET /channels/{}", self.id)

    def _update(self, data: Data) -> None:
        from .channel import class_of

        super()._update(data)
        self.__class__ = class_of(data["type"])  # until now it may have been a guess

    @property
    def type(self) -> discord.ChannelType:
        return discord.ChannelType(self._data["type"])

    @property
    def mention(self) -> str:
        return f"<#{self.id}>"

    @property
    def jump_url(self) -> str:
        guild = "@me" if self._guild is None else self._guild.id
        return f"https://discord.com/channels/{guild}/{self.id}"


class GuildChannel(Channel):
    """A channel or thread in a guild."""

    name: str = field("name", "")
    position: int = field("position", 0)

    def __str__(self) -> str:
        return self.name

    @property
    def guild(self) -> discord.Guild:
        if self._guild is None:
            self._guild = discord.Guild(self._data["guild_id"])
        return self._guild

    @property
    def category_id(self) -> int | None:
        parent = self._data.get("parent_id")
        return int(parent) if parent else None

    @property
    def category(self) -> discord.CategoryChannel | None:
        id = self.category_id
        return None if id is None else self.guild.get_channel(id)

    def permissions_for(self, who: discord.Member | discord.Role, /) -> discord.Permissions:
        """What a member or role may do here."""
        from .permissions import in_channel

        return in_channel(self, who)

    async def edit(self, *, reason: str | None = None, **changes: Any) -> Any:
        """Changes name, position, category, overwrites, and the settings of the channel's kind."""
        from ._channel_options import edit

        await edit(self, reason, changes)
        return self

    async def delete(self, *, reason: str | None = None) -> None:
        await request("DELETE /channels/{}", self.id, reason=reason)


# The classes of discord.abc that are defined in modules which import this one.
_ELSEWHERE = {
    "PrivateChannel": ("channel", "DMChannel"),
    "Snowflake": ("_model", "Object"),
    "User": ("user", "_Person"),
}


def __getattr__(name: str) -> Any:
    if name not in _ELSEWHERE:
        raise missing("module 'discord.abc'", name, __dir__())
    module, known_as = _ELSEWHERE[name]
    return getattr(__import__(f"discord.{module}", fromlist=["*"]), known_as)


def __dir__() -> list[str]:
    return ["GuildChannel", "Messageable", *_ELSEWHERE]

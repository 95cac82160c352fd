"""Emoji and reactions."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._hooks import current
from ._model import Named, ReadOnly, field, request
from .user import person

if TYPE_CHECKING:
    from ._listing import Listing
    from ._model import Data


class PartialEmoji(Named):
    """A Unicode emoji, whose id is None, or a custom one."""

    def __init__(self, *, name: str, id: int | None = None, animated: bool = False) -> None:
        self.name, self.id, self.animated = name, id, animated

    @staticmethod
    def from_dict(data: Data) -> PartialEmoji:
        id = int(data["id"]) if data.get("id") else None
        return PartialEmoji(name=data.get("name") or "", id=id, animated=bool(data.get("animated")))

    @staticmethod
    def from_str(text: str) -> PartialEmoji:
        """Reads <:name:id>, <a:name:id>, name:id or a Unicode emoji."""
        *head, id = text.strip().removeprefix("<").removesuffix(">").split(":")
        if not (1 <= len(head) <= 2 and id.isascii() and id.isdigit()):
            return PartialEmoji(name=text.strip())
        return PartialEmoji(name=head[-1], id=int(id), animated=head[:-1] == ["a"])

    @property
    def url(self) -> str:
        extension = "gif" if self.animated else "png"
        return "" if self.id is None else f"https://cdn.discordapp.com/emojis/{self.id}.{extension}"

    @property
    def created_at(self) -> Any:
        return self.id and discord.utils.snowflake_time(self.id)

    async def read(self) -> bytes:
        """The picture of a custom emoji."""
        if self.id is None:
            raise ValueError("a Unicode emoji has no picture")
        return await current().host.Picture(self.url)

    def is_custom_emoji(self) -> bool:
        return self.id is not None

    def is_unicode_emoji(self) -> bool:
        return self.id is None

    def __str__(self) -> str:
        if self.id is None:
            return self.name
        return f"<{'a' if self.animated else ''}:{self.name}:{self.id}>"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} name={self.name!r} id={self.id}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PartialEmoji):
            return NotImplemented
        return (self.id or self.name) == (other.id or other.name)

    def __hash__(self) -> int:
        return hash(self.id or self.name)


class Emoji(PartialEmoji, ReadOnly):
    """A guild's own emoji, or the application's, whose guild is None."""

    managed: bool = field("managed", False)
    available: bool = field("available", False)

    def __init__(self, guild: discord.Guild | None, data: Data) -> None:
        super().__init__(**vars(PartialEmoji.from_dict(data)))
        self.guild, self.guild_id, self._data = guild, guild and guild.id, data

    async def _request(self, method: str, **fields: Any) -> Any:
        if self.guild is None:
            bot: Any = current().ctx.bot
            route, owner = "/applications/{}/emojis/{}", bot.application_id
        else:
            route, owner = "/guilds/{}/emojis/{}", self.guild.id
        return await request(f"{method} {route}", owner, self.id, **fields)

    @property
    def roles(self) -> list[discord.Role]:
        """The roles that may use it. With none, everyone may."""
        found = map(self.guild.get_role, self._data.get("roles") or ()) if self.guild else ()
        return [role for role in found if role is not None]

    def is_usable(self) -> bool:
        """Whether the bot may use it."""
        if not self.available or self.guild is None:
            return self.available
        return not self.roles or any(role in self.roles for role in self.guild.me.roles)

    def _field_names_(self) -> list[str]:
        return ["id", "name", "animated"]

    @property
    def user(self) -> discord.User | None:
        """Who added it. Discord tells only a bot that may manage emoji."""
        data = self._data.get("user") or wait(self._request("GET")).get("user")
        return data and discord.User(data["id"], data)

    async def edit(self, *, reason: str | None = None, **changes: Any) -> Emoji:
        """Changes name or roles."""
        from ._options import as_is, snowflakes, translate

        known = {"name": as_is, "roles": snowflakes} if self.guild else {"name": as_is}
        self._data = await self._request("PATCH", reason=reason, **translate(changes, known))
        self.name = self._data["name"]
        return self

    async def delete(self, *, reason: str | None = None) -> None:
        await self._request("DELETE", reason=reason)


class Reaction(ReadOnly):
    """One emoji under a message. `emoji` is a str unless it is a custom one."""

    def __init__(self, message: discord.Message, data: Data) -> None:
        self.message = message
        emoji = PartialEmoji.from_dict(data["emoji"])
        self.emoji: PartialEmoji | str = emoji if emoji.id else emoji.name
        self._data = data

    def _tally(self) -> Data:
        if "count" not in self._data:  # an event does not carry it
            now = wait(self.message.fetch()).reactions
            self._data = next((one._data for one in now if one == self), {"count": 0})
        return self._data

    @property
    def count(self) -> int:
        return self._tally()["count"]

    @property
    def me(self) -> bool:
        return self._tally().get("me", False)

    def is_custom_emoji(self) -> bool:
        return not isinstance(self.emoji, str)

    def __str__(self) -> str:
        return str(self.emoji)

    def __repr__(self) -> str:
        count = f" count={self.count}" if "count" in self._data else ""
        return f"<Reaction emoji={self.emoji!r}{count}>"

    def __eq__(self, other: object) -> bool:
        return self.emoji == other.emoji if isinstance(other, Reaction) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.emoji)

    def users(self, *, limit: int | None = None, after: Any = None) -> Listing[Any]:
        from ._listing import ascending

        message = self.message
        route = "GET /channels/{}/messages/{}/reactions/{}"
        call = route, message.channel.id, message.id, emoji_key(self)
        return ascending(call, 100, limit, after, lambda data: person(message.guild, data, None))

    async def remove(self, user: Any) -> None:
        await self.message.remove_reaction(self, user)

    async def clear(self) -> None:
        await self.message.clear_reaction(self)


def emoji_key(emoji: Any) -> str:
    """An emoji as Discord's routes name it."""
    if isinstance(emoji, Reaction):
        emoji = emoji.emoji
    if isinstance(emoji, str):
        emoji = PartialEmoji.from_str(emoji)
    if not isinstance(emoji, PartialEmoji):
        raise TypeError(f"expected an emoji, got {emoji!r:.60}")
    return emoji.name if emoji.id is None else f"{emoji.name or '_'}:{emoji.id}"

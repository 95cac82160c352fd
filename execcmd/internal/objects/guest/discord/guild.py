"""Guilds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._gateway import note_missing_intent
from ._hooks import current, session
from ._model import MISSING, Entity, cached, field, memo, request, to_id
from .channel import channel_from
from .user import Member, member_from

if TYPE_CHECKING:
    from ._listing import Listing
    from ._model import Data

_DAY = 24 * 60 * 60


class Guild(Entity):
    """A server. Its attributes always show what the bot's cache holds now."""

    _kind = "guild"
    _extras = "discord._guild_extras"
    _shown = ("name", "member_count")
    name: str = field("name", "")
    description: str | None = field("description")
    owner_id: int | None = field("owner_id", None, int)
    features: list[str] = field("features", (), list)
    premium_tier: int = field("premium_tier", 0)
    premium_subscription_count: int = field("premium_subscription_count", 0)
    preferred_locale: str | None = field("preferred_locale")
    unavailable: bool = field("unavailable", False)

    # The epoch and the lists that were fetched in it, when the guild is not cached.
    _fetched: tuple[int, dict[str, list[Data]]] = (-1, {})
    # After an edit: its epoch, what the cache had before it, and Discord's answer.
    _edited: tuple[int, Data | None, Data] = (-1, None, {})

    @property
    def _data(self) -> Data:
        data = cached("guild", self.id)
        if self._edited[0] == session.epoch:
            if data == self._edited[1]:  # the edit's event is still on its way
                return self._edited[2]
            del self._edited
        if data is not None:
            self._known = data
            return data
        return super()._data

    async def _fetch(self) -> Data:
        return await request("GET /guilds/{}", self.id, with_counts=True)

    def _part(self, kind: str) -> list[Data]:
        """The channels or roles. Every guild has them, so a miss is made good from Discord."""
        items = cached(kind, self.id)
        if items is not None:
            return items
        if self._fetched[0] != session.epoch:
            self._fetched = (session.epoch, {})
        lists = self._fetched[1]
        if kind not in lists:
            lists[kind] = wait(request("GET /guilds/{}/{}", self.id, kind))
        return lists[kind]

    def _find(self, kind: str, id: int, data: Data | None) -> Data | None:
        if data is None and cached("guild", self.id) is None:
            return next((item for item in self._part(kind) if item["id"] == str(id)), None)
        return data

    def __str__(self) -> str:
        return self.name

    @property
    def member_count(self) -> int | None:
        data = self._data
        return data.get("member_count") or data.get("approximate_member_count")

    @property
    def icon(self) -> discord.Asset | None:
        key = self._data.get("icon")
        return discord.Asset(f"icons/{self.id}", key) if key else None

    @property
    def emojis(self) -> list[discord.Emoji]:
        note_missing_intent("emojis", "it does not learn of changes to a guild's emoji")
        return self._emojis

    @property
    def _emojis(self) -> list[discord.Emoji]:
        items = cached("emojis", self.id)
        if items is None:
            items = self._data.get("emojis", ())
        return [discord.Emoji(self, data) for data in items]

    # Channels

    @property
    def channels(self) -> list[Any]:
        channels = [channel_from(data, self) for data in self._part("channels")]
        return sorted(channels, key=lambda channel: (channel.position, channel.id))

    @property
    def text_channels(self) -> list[discord.TextChannel]:
        return [one for one in self.channels if isinstance(one, discord.TextChannel)]

    @property
    def voice_channels(self) -> list[discord.VoiceChannel]:
        return [one for one in self.channels if isinstance(one, discord.VoiceChannel)]

    @property
    def categories(self) -> list[discord.CategoryChannel]:
        return [one for one in self.channels if isinstance(one, discord.CategoryChannel)]

    @property
    def threads(self) -> list[discord.Thread]:
        """The threads that are not archived."""
        found = (channel_from(data, self) for data in cached("threads", self.id) or ())
        return [thread for thread in found if not thread.archived]

    @property
    def system_channel(self) -> discord.TextChannel | None:
        id = self._data.get("system_channel_id")
        return self.get_channel(id) if id else None

    def get_channel_or_thread(self, id: int, /) -> Any:
        id = to_id(id)
        data = self._find("channels", id, cached("channel", id))
        if data is None or data.get("guild_id") != str(self.id):
            return None
        return channel_from(data, self)

    def get_channel(self, id: int, /) -> Any:
        channel = self.get_channel_or_thread(id)
        return None if isinstance(channel, discord.Thread) else channel

    def get_thread(self, id: int, /) -> discord.Thread | None:
        channel = self.get_channel_or_thread(id)
        return channel if isinstance(channel, discord.Thread) else None

    async def fetch_channel(self, id: int, /) -> Any:
        data = await request("GET /channels/{}", to_id(id))
        if data.get("guild_id") != str(self.id):
            raise discord.ClientException(f"channel {id} is not in this guild")
        return channel_from(data, self)

    async def fetch_channels(self) -> list[Any]:
        return [
            channel_from(data, self) for data in await request("GET /guilds/{}/channels", self.id)
        ]

    async def active_threads(self) -> list[discord.Thread]:
        answer = await request("GET /guilds/{}/threads/active", self.id)
        return [channel_from(data, self) for data in answer["threads"]]

    async def _create_channel(self, type: int, reason: Any, options: Data) -> Any:
        from ._channel_options import create

        return await create(self, type, reason, options)

    async def create_text_channel(
        self, name: str, *, news: bool = False, reason: Any = None, **options: Any
    ) -> Any:
        """The options are those of a channel's edit."""
        return await self._create_channel(5 if news else 0, reason, {"name": name, **options})

    async def create_voice_channel(self, name: str, *, reason: Any = None, **options: Any) -> Any:
        return await self._create_channel(2, reason, {"name": name, **options})

    async def create_category(self, name: str, *, reason: Any = None, **options: Any) -> Any:
        return await self._create_channel(4, reason, {"name": name, **options})

    # Roles

    @property
    def roles(self) -> list[discord.Role]:
        """From @everyone up to the highest."""
        return sorted(discord.Role(self, data) for data in self._part("roles"))

    @property
    def default_role(self) -> discord.Role | None:
        return self.get_role(self.id)

    def get_role(self, id: int | str, /) -> discord.Role | None:
        id = to_id(id)
        known, key = memo(), ("role", self.id, id)
        if key not in known:
            known[key] = self._find("roles", id, cached("role", self.id, id))
        data = known[key]
        return None if data is None else discord.Role(self, data)

    async def fetch_roles(self) -> list[discord.Role]:
        return sorted(
            discord.Role(self, data) for data in await request("GET /guilds/{}/roles", self.id)
        )

    async def create_role(self, *, reason: str | None = None, **options: Any) -> discord.Role:
        """The options are name, permissions, colour, hoist, mentionable and display_icon."""
        from .role import role_fields

        data = await request(
            "POST /guilds/{}/roles", self.id, reason=reason, **role_fields(**options)
        )
        return discord.Role(self, data)

    # Members

    @property
    def members(self) -> list[Member]:
        """All members if the bot has the server members intent, and else the cached ones."""
        from ._members import all_members

        return all_members(self)

    @property
    def chunked(self) -> bool:
        """Whether the cache has all members."""
        return current().host.MemberList(str(self.id)) == "complete"

    async def chunk(self, *, cache: bool = True) -> list[Member]:
        """Fetches the members that the cache lacks, and gives them all."""
        if current().host.MemberList(str(self.id)) == "partial":
            raise discord.ClientException("this needs the server members intent")
        return self.members

    @property
    def me(self) -> Member:
        return Member(self, current().ctx.bot.user.id)

    @property
    def owner(self) -> Member | None:
        id = self.owner_id
        return None if id is None else self._known_member(id) or Member(self, id)

    def get_member(self, id: int | str, /) -> Member | None:
        from ._members import uncached_member

        id = to_id(id)
        return self._known_member(id) or uncached_member(self, id)

    def _known_member(self, id: int) -> Member | None:
        """The member, if that takes no request."""
        author = current().ctx.author
        data = cached("member", self.id, id)
        if data is not None:
            return member_from(self, data)
        if author.id == id and isinstance(author, Member) and author.guild == self:
            return author
        return None

    def get_member_named(self, name: str, /) -> Member | None:
        """The member with this nickname, global name, user name or name#1234."""
        from ._members import member_named

        return member_named(self, name)

    async def fetch_member(self, id: int, /) -> Member:
        return member_from(self, await request("GET /guilds/{}/members/{}", self.id, to_id(id)))

    def fetch_members(self, *, limit: int | None = 1000, after: Any = None) -> Listing[Member]:
        """The members, by ID. Needs the server members intent."""
        from ._listing import ascending

        return ascending(
            ("GET /guilds/{}/members", self.id),
            1000,
            limit,
            after,
            lambda data: member_from(self, data),
        )

    async def kick(self, user: Any, *, reason: str | None = None) -> None:
        await request("DELETE /guilds/{}/members/{}", self.id, to_id(user), reason=reason)

    async def ban(
        self,
        user: Any,
        *,
        delete_message_seconds: int = MISSING,
        delete_message_days: int = MISSING,
        reason: str | None = None,
    ) -> None:
        """Bans a user. As in discord.py, their last day of messages goes by default."""
        seconds = delete_message_seconds
        if seconds is MISSING:
            seconds = _DAY if delete_message_days is MISSING else delete_message_days * _DAY
        ids = self.id, to_id(user)
        await request("PUT /guilds/{}/bans/{}", *ids, reason=reason, delete_message_seconds=seconds)

    async def unban(self, user: Any, *, reason: str | None = None) -> None:
        await request("DELETE /guilds/{}/bans/{}", self.id, to_id(user), reason=reason)

    async def fetch_ban(self, user: Any) -> discord.BanEntry:
        from .records import ban_from

        return ban_from(await request("GET /guilds/{}/bans/{}", self.id, to_id(user)))

    def bans(
        self, *, limit: int | None = 1000, before: Any = None, after: Any = None
    ) -> Listing[discord.BanEntry]:
        from ._listing import by_id
        from .records import ban_from

        return by_id(("GET /guilds/{}/bans", self.id), 1000, limit, before, after, ban_from)

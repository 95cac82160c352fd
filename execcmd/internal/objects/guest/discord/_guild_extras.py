"""The less used attributes of guilds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from execbot import wait

import discord

from . import guild
from ._hooks import session
from ._model import MISSING, cached, call, extend, request, to_id
from ._options import as_is, snowflake, snowflakes, translate
from ._options import image as data_uri
from .asset import picture
from .enums import Kind, PlainKind
from .user import member_from

if TYPE_CHECKING:
    from collections.abc import Iterable

    from ._listing import Listing

_STAGE, _FORUM, _MEDIA = 13, 15, 16
_MIB = 1 << 20
# From this many members on, Discord calls a guild large.
_LARGE = 250


class VerificationLevel(PlainKind):
    none = 0
    low = 1
    medium = 2
    high = 3
    highest = 4


class ContentFilter(PlainKind):
    disabled = 0
    no_role = 1
    all_members = 2


class NotificationLevel(Kind):
    all_messages = 0
    only_mentions = 1


class MFALevel(Kind):
    disabled = 0
    require_2fa = 1


class NSFWLevel(Kind):
    default = 0
    explicit = 1
    safe = 2
    age_restricted = 3


class BulkBanResult(NamedTuple):
    banned: list[discord.Object]
    failed: list[discord.Object]


_SETTINGS = {
    "name": as_is,
    "description": as_is,
    "icon": data_uri,
    "banner": data_uri,
    "splash": data_uri,
    "discovery_splash": data_uri,
    "afk_timeout": as_is,
    "afk_channel": (snowflake, "afk_channel_id"),
    "system_channel": (snowflake, "system_channel_id"),
    "rules_channel": (snowflake, "rules_channel_id"),
    "public_updates_channel": (snowflake, "public_updates_channel_id"),
    "safety_alerts_channel": (snowflake, "safety_alerts_channel_id"),
    "system_channel_flags": int,
    "verification_level": int,
    "explicit_content_filter": int,
    "default_notifications": (int, "default_message_notifications"),
    "preferred_locale": str,
    "premium_progress_bar_enabled": bool,
}


def _setting(guild: Any, key: str) -> Any:
    """A guild from a list or an invite has few of its fields, so a missing one is fetched."""
    data = guild._data
    if key not in data and "roles" not in data and cached("guild", guild.id) is None:
        guild._update(data := wait(guild._fetch()))
    return data.get(key)


def _level(key: str, kind: Any) -> Any:
    return property(lambda self: kind(_setting(self, key) or 0))


def _channel(key: str) -> Any:
    return property(lambda self: self.get_channel(id) if (id := _setting(self, key)) else None)


def _picture(folder: str, key: str) -> Any:
    return property(lambda self: picture(f"{folder}/{self.id}", _setting(self, key)))


def _count(key: str) -> Any:
    """A count that Discord gives only when it is asked for."""
    return property(lambda self: wait(self._fetch()).get(key))


def _by_tier(*limits: int) -> Any:
    return property(lambda self: limits[min(_setting(self, "premium_tier") or 0, len(limits) - 1)])


@extend
class Guild(guild.Guild):
    verification_level: VerificationLevel = _level("verification_level", VerificationLevel)
    explicit_content_filter: ContentFilter = _level("explicit_content_filter", ContentFilter)
    default_notifications: Any = _level("default_message_notifications", NotificationLevel)
    mfa_level: MFALevel = _level("mfa_level", MFALevel)
    nsfw_level: NSFWLevel = _level("nsfw_level", NSFWLevel)
    afk_timeout: int = _level("afk_timeout", int)
    system_channel_flags: Any = _level("system_channel_flags", discord.SystemChannelFlags)
    afk_channel = _channel("afk_channel_id")
    rules_channel = _channel("rules_channel_id")
    public_updates_channel = _channel("public_updates_channel_id")
    banner = _picture("banners", "banner")
    splash = _picture("splashes", "splash")
    discovery_splash = _picture("discovery-splashes", "discovery_splash")
    approximate_member_count = _count("approximate_member_count")
    approximate_presence_count = _count("approximate_presence_count")
    max_members = _count("max_members")
    emoji_limit = _by_tier(50, 100, 150, 250)
    sticker_limit = _by_tier(5, 15, 30, 60)
    bitrate_limit = _by_tier(96_000, 128_000, 256_000, 384_000)
    filesize_limit = _by_tier(10 * _MIB, 10 * _MIB, 50 * _MIB, 100 * _MIB)

    @property
    def vanity_url_code(self) -> str | None:
        return _setting(self, "vanity_url_code") or None

    @property
    def vanity_url(self) -> str | None:
        return self.vanity_url_code and f"https://discord.gg/{self.vanity_url_code}"

    @property
    def voice_client(self) -> Any:
        """The `channel` to which the bot's Go code is connected, or None. It cannot be driven."""
        from .records import Record

        state = self.me.voice
        return Record(guild=self, channel=state.channel) if state and state.channel else None

    @property
    def large(self) -> bool:
        return (self.member_count or self.approximate_member_count) >= _LARGE

    @property
    def shard_id(self) -> int:
        return (self.id >> 22) % cached("connection")["shard_count"]

    async def edit(self, *, reason: str | None = None, **changes: Any) -> Guild:
        """Changes the guild's name, pictures, special channels or levels."""
        fields = translate(changes, _SETTINGS)
        before, count = cached("guild", self.id), self.member_count
        data = await request("PATCH /guilds/{}", self.id, reason=reason, **fields)
        self._update({"member_count": count, **data})
        self._edited = session.epoch, before, self._known or {}
        return self

    async def leave(self) -> None:
        await request("DELETE /users/@me/guilds/{}", self.id)

    def audit_logs(
        self,
        *,
        limit: int | None = 100,
        before: Any = None,
        after: Any = None,
        oldest_first: bool | None = None,
        user: Any = None,
        action: discord.AuditLogAction | None = None,
    ) -> Listing[discord.AuditLogEntry]:
        """The entries of the audit log, newest first unless `after` is given."""
        from .audit_logs import entries

        return entries(self, limit, before, after, oldest_first, user, action)

    async def invites(self) -> list[discord.Invite]:
        return [discord.Invite(data) for data in await request("GET /guilds/{}/invites", self.id)]

    async def vanity_invite(self) -> discord.Invite | None:
        if not self.vanity_url_code:
            return None
        vanity = await request("GET /guilds/{}/vanity-url", self.id)
        return discord.Invite({**await request("GET /invites/{}", vanity["code"]), **vanity})

    async def webhooks(self) -> list[discord.Webhook]:
        return [discord.Webhook(data) for data in await request("GET /guilds/{}/webhooks", self.id)]

    async def integrations(self) -> list[Any]:
        """The bots and linked accounts, each with an id, a name, a type and `enabled`."""
        from .records import Record

        found = await request("GET /guilds/{}/integrations", self.id)
        return [
            Record(
                id=int(one["id"]), name=one["name"], type=one["type"], enabled=one.get("enabled")
            )
            for one in found
        ]

    # Channels

    @property
    def forums(self) -> list[discord.ForumChannel]:
        return [one for one in self.channels if isinstance(one, discord.ForumChannel)]

    @property
    def stage_channels(self) -> list[discord.StageChannel]:
        return [one for one in self.channels if isinstance(one, discord.StageChannel)]

    def by_category(self) -> list[tuple[discord.CategoryChannel | None, list[Any]]]:
        """Each category with its channels, as the client lists them. None comes first."""
        groups: dict[Any, list[Any]] = {None: [], **{one.id: [] for one in self.categories}}
        for one in sorted(self.channels, key=lambda one: isinstance(one, discord.VoiceChannel)):
            if not isinstance(one, discord.CategoryChannel):
                groups.get(one.category_id, groups[None]).append(one)
        return [(id and self.get_channel(id), found) for id, found in groups.items() if id or found]

    async def create_forum(
        self, name: str, *, media: bool = False, reason: Any = None, **options: Any
    ) -> discord.ForumChannel:
        """The options are those of a forum's edit."""
        return await self._create_channel(
            _MEDIA if media else _FORUM, reason, {"name": name, **options}
        )

    async def create_stage_channel(self, name: str, *, reason: Any = None, **options: Any) -> Any:
        return await self._create_channel(_STAGE, reason, {"name": name, **options})

    create_category_channel: Any = guild.Guild.create_category

    # Roles

    def _tagged_role(self, tag: str, value: Any) -> discord.Role | None:
        """Finds a role by its tags, which discordgo's cache lacks."""
        for role in wait(self.fetch_roles()):
            if (role._data.get("tags") or {}).get(tag, MISSING) == value:
                return role
        return None

    @property
    def self_role(self) -> discord.Role | None:
        return self._tagged_role("bot_id", str(self.me.id))

    @property
    def premium_subscriber_role(self) -> discord.Role | None:
        return self._tagged_role("premium_subscriber", None)

    async def fetch_role(self, id: int, /) -> discord.Role:
        return discord.Role(self, await request("GET /guilds/{}/roles/{}", self.id, to_id(id)))

    async def edit_role_positions(
        self, positions: dict[Any, int], *, reason: str | None = None
    ) -> list[discord.Role]:
        body = [{"id": snowflake(role), "position": at} for role, at in positions.items()]
        found = await call("PATCH /guilds/{}/roles", self.id, body=body, reason=reason)
        return sorted(discord.Role(self, data) for data in found)

    # Members

    @property
    def premium_subscribers(self) -> list[discord.Member]:
        return [member for member in self.members if member.premium_since]

    async def query_members(
        self, query: str | None = None, *, limit: int = 5, user_ids: Any = None
    ) -> list[discord.Member]:
        """The members whose name or nickname starts with the query, or who have these IDs."""
        if (not query) == (not user_ids):
            raise ValueError("give either query or user_ids")
        if query:
            found = await request(
                "GET /guilds/{}/members/search", self.id, query=query, limit=limit
            )
            return [member_from(self, data) for data in found]
        members: list[discord.Member] = []
        for id in user_ids:
            try:
                members.append(self._known_member(to_id(id)) or await self.fetch_member(id))
            except discord.NotFound:
                continue
        return members

    async def bulk_ban(
        self, users: Iterable[Any], *, delete_message_seconds: int = 86400, reason: Any = None
    ) -> BulkBanResult:
        """Bans up to 200 users."""
        fields = {"user_ids": snowflakes(users), "delete_message_seconds": delete_message_seconds}
        data = await call("POST /guilds/{}/bulk-ban", self.id, body=fields, reason=reason)
        lists = (data.get(key) or () for key in ("banned_users", "failed_users"))
        return BulkBanResult(*([discord.Object(id) for id in ids] for ids in lists))

    async def estimate_pruned_members(self, *, days: int, roles: Iterable[Any] = ()) -> int:
        query = {"days": days, "include_roles": ",".join(snowflakes(roles)) or None}
        return (await call("GET /guilds/{}/prune", self.id, query=query))["pruned"]

    async def prune_members(
        self,
        *,
        days: int,
        compute_prune_count: bool = True,
        roles: Iterable[Any] = (),
        reason: str | None = None,
    ) -> int | None:
        """Kicks the inactive members who have no role, or only some of `roles`."""
        fields = {"days": days, "compute_prune_count": bool(compute_prune_count)}
        body = {**fields, "include_roles": snowflakes(roles)}
        return (await call("POST /guilds/{}/prune", self.id, body=body, reason=reason))["pruned"]

    # Emoji and stickers

    def get_emoji(self, id: int, /) -> discord.Emoji | None:
        return discord.utils.get(self.emojis, id=to_id(id))

    async def fetch_emojis(self) -> list[discord.Emoji]:
        return [discord.Emoji(self, one) for one in await request("GET /guilds/{}/emojis", self.id)]

    async def fetch_emoji(self, id: int, /) -> discord.Emoji:
        return discord.Emoji(self, await request("GET /guilds/{}/emojis/{}", self.id, to_id(id)))

    async def create_custom_emoji(
        self, *, name: str, image: bytes, roles: Iterable[Any] = (), reason: str | None = None
    ) -> discord.Emoji:
        fields = {"name": name, "image": data_uri(image), "roles": snowflakes(roles)}
        data = await call("POST /guilds/{}/emojis", self.id, body=fields, reason=reason)
        return discord.Emoji(self, data)

    async def delete_emoji(self, emoji: Any, /, *, reason: str | None = None) -> None:
        await request("DELETE /guilds/{}/emojis/{}", self.id, to_id(emoji), reason=reason)

    @property
    def stickers(self) -> list[discord.Sticker]:
        return wait(self.fetch_stickers())

    async def fetch_stickers(self) -> list[discord.Sticker]:
        return [discord.Sticker(data) for data in await request("GET /guilds/{}/stickers", self.id)]

    # Scheduled events

    @property
    def scheduled_events(self) -> list[discord.ScheduledEvent]:
        return wait(self.fetch_scheduled_events())

    def get_scheduled_event(self, id: int, /) -> discord.ScheduledEvent | None:
        return discord.utils.get(self.scheduled_events, id=to_id(id))

    async def fetch_scheduled_events(
        self, *, with_counts: bool = True
    ) -> list[discord.ScheduledEvent]:
        route = "GET /guilds/{}/scheduled-events"
        found = await request(route, self.id, with_user_count=bool(with_counts))
        return [discord.ScheduledEvent(self, data) for data in found]

    async def fetch_scheduled_event(
        self, id: int, /, *, with_counts: bool = True
    ) -> discord.ScheduledEvent:
        route = "GET /guilds/{}/scheduled-events/{}"
        data = await request(route, self.id, to_id(id), with_user_count=bool(with_counts))
        return discord.ScheduledEvent(self, data)

    async def create_scheduled_event(
        self, *, name: str, start_time: Any, reason: str | None = None, **options: Any
    ) -> discord.ScheduledEvent:
        """Takes a channel, or a location and an end_time, and the other options of its edit."""
        from .scheduled_event import event_fields

        fields = event_fields({"name": name, "start_time": start_time, **options})
        if "entity_type" not in fields:
            raise TypeError("a scheduled event needs a channel or a location")
        fields.setdefault("privacy_level", int(discord.PrivacyLevel.guild_only))
        route = "POST /guilds/{}/scheduled-events"
        return discord.ScheduledEvent(self, await call(route, self.id, body=fields, reason=reason))

"""Users and members."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._gateway import voice_states
from ._hooks import current, session
from ._model import MISSING, Entity, cached, field, parse_time, request, to_id
from .abc import Messageable
from .channel import channel_from
from .permissions import in_guild

if TYPE_CHECKING:
    from datetime import datetime, timedelta

    from ._model import Data


class _Person(Entity, Messageable):
    _kind = "user"
    _extras = "discord._user_extras"

    @property
    def dm_channel(self) -> discord.DMChannel | None:
        """The direct messages with this user, once the session has opened them."""
        return session.dms.get(self.id)

    @property
    def _user(self) -> Data:
        return self._data

    @property
    def name(self) -> str:
        return self._user["username"]

    @property
    def global_name(self) -> str | None:
        return self._user.get("global_name") or None

    @property
    def display_name(self) -> str:
        return self._data.get("nick") or self.global_name or self.name

    @property
    def discriminator(self) -> str:
        return self._user.get("discriminator") or "0"

    @property
    def bot(self) -> bool:
        return self._user.get("bot", False)

    @property
    def mention(self) -> str:
        return f"<@{self.id}>"

    @property
    def avatar(self) -> discord.Asset | None:
        key = self._user.get("avatar")
        return discord.Asset(f"avatars/{self.id}", key) if key else None

    @property
    def default_avatar(self) -> discord.Asset:
        tag = int(self.discriminator)
        return discord.Asset("embed/avatars", str(tag % 5 if tag else (self.id >> 22) % 6))

    @property
    def display_avatar(self) -> discord.Asset:
        return self.avatar or self.default_avatar

    @property
    def mutual_guilds(self) -> list[discord.Guild]:
        return [guild for guild in current().ctx.bot.guilds if guild.get_member(self.id)]

    def __str__(self) -> str:
        tag = self.discriminator
        return self.name if tag == "0" else f"{self.name}#{tag}"

    async def create_dm(self) -> discord.DMChannel:
        channel = self.dm_channel
        if channel is None:
            data = await request("POST /users/{}/channels", "@me", recipient_id=str(self.id))
            channel = session.dms[self.id] = channel_from(data)
        return channel

    async def _channel(self) -> discord.DMChannel:
        return await self.create_dm()


class User(_Person):
    """Someone on Discord."""

    def _cached(self) -> Data | None:
        own = str(self.id) == current().origin.get("bot_id")
        return cached("bot") if own else cached("user", self.id)

    async def _fetch(self) -> Data:
        return await request("GET /users/{}", self.id)


class Member(_Person):
    """A user in a guild. It equals that user."""

    _shown = ("name", "nick")
    guild: discord.Guild
    # What a message said of its author, in case Discord does not know the member.
    _as_user: Data | None = None
    nick: str | None = field("nick")
    pending: bool = field("pending", False)
    joined_at: datetime | None = field("joined_at", None, parse_time)
    premium_since: datetime | None = field("premium_since", None, parse_time)
    timed_out_until: datetime | None = field("communication_disabled_until", None, parse_time)

    def __init__(self, guild: discord.Guild, id: int | str, data: Data | None = None) -> None:
        vars(self).update(id=int(id), _known=data, _epoch=session.epoch, guild=guild)

    def _cached(self) -> Data | None:
        return cached("member", self.guild.id, self.id)

    async def _fetch(self) -> Data:
        try:
            return await request("GET /guilds/{}/members/{}", self.guild.id, self.id)
        except discord.NotFound:
            if self._as_user is None:
                raise
            return {"user": self._as_user}

    @property
    def _user(self) -> Data:
        return self._data["user"]

    @property
    def _role_ids(self) -> list[str]:
        return self._data.get("roles") or []

    @property
    def display_avatar(self) -> discord.Asset:
        if key := self._data.get("avatar"):
            return discord.Asset(f"guilds/{self.guild.id}/users/{self.id}/avatars", key)
        return super().display_avatar

    @property
    def roles(self) -> list[discord.Role]:
        """From @everyone up to the highest."""
        found = map(self.guild.get_role, [self.guild.id, *self._role_ids])
        return sorted(role for role in found if role is not None)

    def get_role(self, id: int, /) -> discord.Role | None:
        return self.guild.get_role(id) if str(to_id(id)) in self._role_ids else None

    @property
    def top_role(self) -> discord.Role:
        return self.roles[-1]

    @property
    def colour(self) -> discord.Colour:
        colours = (role.colour for role in reversed(self.roles))
        return next((colour for colour in colours if colour.value), discord.Colour(0))

    color = colour

    @property
    def guild_permissions(self) -> discord.Permissions:
        return in_guild(self)

    @property
    def voice(self) -> discord.VoiceState | None:
        for state in voice_states(self.guild):
            if state["user_id"] == str(self.id):
                return discord.VoiceState(self.guild, state)
        return None

    def is_timed_out(self) -> bool:
        until = self.timed_out_until
        return until is not None and until > discord.utils.utcnow()

    async def add_roles(self, *roles: Any, reason: Any = None, atomic: bool = True) -> None:
        if not atomic:  # one request for them all
            await self.edit(roles={*map(int, self._role_ids), *map(to_id, roles)}, reason=reason)
            return
        for id in [str(to_id(role)) for role in roles]:
            await request(
                "PUT /guilds/{}/members/{}/roles/{}", self.guild.id, self.id, id, reason=reason
            )
            if id not in self._role_ids:
                self._update({**self._data, "roles": [*self._role_ids, id]})

    async def remove_roles(self, *roles: Any, reason: Any = None, atomic: bool = True) -> None:
        if not atomic:
            await self.edit(roles={*map(int, self._role_ids)} - {*map(to_id, roles)}, reason=reason)
            return
        for id in [str(to_id(role)) for role in roles]:
            await request(
                "DELETE /guilds/{}/members/{}/roles/{}", self.guild.id, self.id, id, reason=reason
            )
            self._update({**self._data, "roles": [kept for kept in self._role_ids if kept != id]})

    async def edit(
        self,
        *,
        nick: str | None = MISSING,
        roles: Any = MISSING,
        mute: bool = MISSING,
        deafen: bool = MISSING,
        voice_channel: Any = MISSING,
        timed_out_until: datetime | None = MISSING,
        reason: str | None = None,
    ) -> Member:
        fields: Data = {"nick": nick, "mute": mute, "deaf": deafen}
        if roles is not MISSING:
            fields["roles"] = [str(id) for id in map(to_id, roles) if id != self.guild.id]
        if voice_channel is not MISSING:
            fields["channel_id"] = voice_channel and str(to_id(voice_channel))
        if timed_out_until is not MISSING:
            until = timed_out_until and timed_out_until.astimezone().isoformat()
            fields["communication_disabled_until"] = until
        # The bot's own nickname has a route of its own, which needs a lesser permission.
        only_nick = all(value is MISSING for key, value in fields.items() if key != "nick")
        who = "@me" if only_nick and self == current().ctx.me else self.id
        data = await request(
            "PATCH /guilds/{}/members/{}", self.guild.id, who, reason=reason, **fields
        )
        if data:
            self._update(data)
        return self

    async def timeout(
        self, until: timedelta | datetime | None, /, *, reason: str | None = None
    ) -> None:
        """Times the member out for a timedelta or until a datetime. None lifts it."""
        from datetime import datetime, timedelta

        if isinstance(until, timedelta):
            until = discord.utils.utcnow() + until
        elif until is not None and not isinstance(until, datetime):
            raise TypeError(f"timeout() takes a timedelta, a datetime or None, got {until!r}")
        await self.edit(timed_out_until=until, reason=reason)

    async def move_to(self, channel: Any, *, reason: str | None = None) -> None:
        await self.edit(voice_channel=channel, reason=reason)

    async def kick(self, *, reason: str | None = None) -> None:
        await self.guild.kick(self, reason=reason)

    async def ban(self, **options: Any) -> None:
        """Takes the options of Guild.ban."""
        await self.guild.ban(self, **options)

    async def unban(self, *, reason: str | None = None) -> None:
        await self.guild.unban(self, reason=reason)


def user_from(data: Data) -> User:
    return User(data["id"], data)


def member_from(guild: discord.Guild, data: Data) -> Member:
    return Member(guild, data["user"]["id"], data)


def person(
    guild: discord.Guild | None, user: Data, membership: Data | None, *, in_guild: bool = False
) -> User | Member:
    """A Member if the user is known to be in the guild, and otherwise a User."""
    if guild is None:
        return User(user["id"], user)
    if membership is not None:
        return member_from(guild, {**membership, "user": user})
    if in_guild:
        member = Member(guild, user["id"])
        member._as_user = user
        return member
    from ._members import uncached_member

    id = int(user["id"])
    return guild._known_member(id) or uncached_member(guild, id, remark=False) or User(id, user)

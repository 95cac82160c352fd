"""The less used attributes of users and members."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from . import user
from ._hooks import current
from ._model import extend, request
from ._options import as_is, image, translate
from .asset import picture

if TYPE_CHECKING:
    from ._model import Data


@extend
class _Person(user._Person):
    _fetched_profile: Data | None = None

    @property
    def _profile(self) -> Data:
        """The user with the banner and accent colour, which Discord gives only on request."""
        if self._fetched_profile is None:
            self._fetched_profile = wait(request("GET /users/{}", self.id))
        return self._fetched_profile or {}

    @property
    def system(self) -> bool:
        return self._user.get("system", False)

    @property
    def public_flags(self) -> discord.PublicUserFlags:
        return discord.PublicUserFlags(self._user.get("public_flags") or 0)

    @property
    def banner(self) -> discord.Asset | None:
        return picture(f"banners/{self.id}", self._profile.get("banner"))

    @property
    def accent_colour(self) -> discord.Colour | None:
        value = self._profile.get("accent_color")
        return None if value is None else discord.Colour(value)

    accent_color = accent_colour

    def mentioned_in(self, message: discord.Message) -> bool:
        if message.mention_everyone or self in message.mentions:
            return True
        roles = self.roles if isinstance(self, discord.Member) else ()
        return any(role in roles for role in message.role_mentions)


@extend
class User(user.User):
    @property
    def colour(self) -> discord.Colour:
        """Only a member has a colour of its own."""
        return discord.Colour(0)

    color = colour

    async def edit(self, **changes: Any) -> User:
        """Changes the username, avatar or banner of the bot's own user."""
        if self != current().ctx.bot.user:
            raise discord.ClientException("a bot can edit only its own user")
        fields = translate(changes, {"username": as_is, "avatar": image, "banner": image})
        self._update(await request("PATCH /users/@me", **{"username": self.name, **fields}))
        self._fetched_profile = None
        return self


def _device_status(device: str) -> Any:
    def read(member: Member) -> discord.Status:
        return discord.Status(member._presence.get("client_status", {}).get(device, "offline"))

    return property(read)


@extend
class Member(user.Member):
    desktop_status = _device_status("desktop")
    mobile_status = _device_status("mobile")
    web_status = _device_status("web")

    @property
    def _presence(self) -> Data:
        from .activity import presence_of

        return presence_of(self)

    @property
    def raw_status(self) -> str:
        return self._presence.get("status", "offline")

    @property
    def status(self) -> discord.Status:
        return discord.Status(self.raw_status)

    def is_on_mobile(self) -> bool:
        return self.mobile_status != discord.Status.offline

    @property
    def activities(self) -> tuple[discord.BaseActivity, ...]:
        from .activity import activities

        return activities(self._presence)

    @property
    def activity(self) -> discord.BaseActivity | None:
        return next(iter(self.activities), None)

    @property
    def flags(self) -> discord.MemberFlags:
        return discord.MemberFlags(self._data.get("flags", 0))

    @property
    def guild_avatar(self) -> discord.Asset | None:
        return picture(f"guilds/{self.guild.id}/users/{self.id}/avatars", self._data.get("avatar"))

    @property
    def display_icon(self) -> discord.Asset | str | None:
        """The icon of the member's highest role that has one."""
        return next((role.display_icon for role in self.roles[::-1] if role.display_icon), None)

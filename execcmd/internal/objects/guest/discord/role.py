"""Roles."""

from __future__ import annotations

from functools import total_ordering
from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._members import role_members
from ._model import Entity, ReadOnly, cached, field, request, to_id

if TYPE_CHECKING:
    from ._model import Data


class RoleTags(ReadOnly):
    """What manages a role."""

    bot_id: int | None = field("bot_id", None, int)
    integration_id: int | None = field("integration_id", None, int)

    def __init__(self, data: Data) -> None:
        self._data = data

    def is_bot_managed(self) -> bool:
        return self.bot_id is not None

    def is_premium_subscriber(self) -> bool:
        return "premium_subscriber" in self._data

    def is_integration(self) -> bool:
        return self.integration_id is not None

    def __repr__(self) -> str:
        return f"<RoleTags bot_id={self.bot_id} integration_id={self.integration_id}>"


@total_ordering
class Role(Entity):
    """A role. Roles compare by their place in the hierarchy."""

    _kind = "role"
    name: str = field("name", "")
    position: int = field("position", 0)
    hoist: bool = field("hoist", False)
    managed: bool = field("managed", False)
    mentionable: bool = field("mentionable", False)
    unicode_emoji: str | None = field("unicode_emoji")

    def __init__(self, guild: discord.Guild, data: Data) -> None:
        super().__init__(data["id"], data)
        self.guild = guild

    def _cached(self) -> Data | None:
        return cached("role", self.guild.id, self.id)

    def __str__(self) -> str:
        return self.name

    def __lt__(self, other: object) -> bool:
        return self._rank() < other._rank() if isinstance(other, Role) else NotImplemented

    def _rank(self) -> tuple[bool, int, int]:
        return not self.is_default(), self.position, -self.id

    def is_default(self) -> bool:
        return self.id == self.guild.id

    @property
    def mention(self) -> str:
        return f"<@&{self.id}>"

    @property
    def colour(self) -> discord.Colour:
        return discord.Colour(self._data.get("color", 0))

    color = colour

    @property
    def permissions(self) -> discord.Permissions:
        return discord.Permissions(int(self._data.get("permissions", 0)))

    @property
    def members(self) -> list[discord.Member]:
        """The members who have the role."""
        return self.guild.members if self.is_default() else role_members(self.guild, str(self.id))

    @property
    def icon(self) -> discord.Asset | None:
        key = self._data.get("icon")
        return discord.Asset(f"role-icons/{self.id}", key) if key else None

    @property
    def display_icon(self) -> discord.Asset | str | None:
        return self.icon or self.unicode_emoji

    @property
    def tags(self) -> RoleTags | None:
        """Why the role is managed. discordgo's cache lacks that, so it is fetched."""
        if self.managed and "tags" not in self._data:
            self._update(wait(request("GET /guilds/{}/roles/{}", self.guild.id, self.id)))
        return RoleTags(self._data["tags"]) if self._data.get("tags") else None

    def is_bot_managed(self) -> bool:
        return self.tags is not None and self.tags.is_bot_managed()

    def is_premium_subscriber(self) -> bool:
        return self.tags is not None and self.tags.is_premium_subscriber()

    def is_integration(self) -> bool:
        return self.tags is not None and self.tags.is_integration()

    def is_assignable(self) -> bool:
        """Whether the role's kind and position let the bot give it to members."""
        return not self.is_default() and not self.managed and self < self.guild.me.top_role

    async def edit(
        self, *, position: int | None = None, reason: str | None = None, **changes: Any
    ) -> Role:
        """Changes name, permissions, colour, hoist, mentionable, display_icon or position."""
        fields = role_fields(**changes)
        if position is not None:
            await self._move(await self.guild.fetch_roles(), position, reason)
        if fields or position is None:
            route = "PATCH /guilds/{}/roles/{}"
            self._update(await request(route, self.guild.id, self.id, reason=reason, **fields))
        return self

    async def move(
        self,
        *,
        beginning: bool = False,
        end: bool = False,
        above: Any = None,
        below: Any = None,
        offset: int = 0,
        reason: str | None = None,
    ) -> list[Role]:
        """Moves the role. The beginning is just above @everyone. Returns all the roles."""
        if sum(map(bool, (beginning, end, above, below))) != 1:
            raise TypeError("give exactly one of beginning, end, above and below")
        roles = await self.guild.fetch_roles()
        order = [role.id for role in roles if role != self]
        if beginning or end:
            index = 1 if beginning else len(order)
        elif to_id(above or below) in order:
            index = order.index(to_id(above or below)) + bool(above)
        else:
            raise ValueError("above and below take another role of this guild")
        order.insert(max(index + offset, 1), self.id)
        # The roles that stay above all that move keep their positions: the bot may not touch them.
        moved = [i for i, (role, id) in enumerate(zip(roles, order, strict=True)) if role.id != id]
        last = max(moved, default=0)
        while last + 1 < len(roles) and moved and roles[last + 1].position <= last:
            last += 1
        return await self._set_positions({order[i]: i for i in range(1, last + 1)}, reason)

    async def _move(self, roles: list[Role], position: int, reason: Any) -> None:
        """Gives the role a position. Those that it passes move one step the other way."""
        if position <= 0:
            raise ValueError("a role's position must be greater than 0")
        old = next((role.position for role in roles if role == self), self.position)
        positions = {self.id: position}
        for role in roles:
            if role != self and old < role.position <= position:
                positions[role.id] = role.position - 1
            elif role != self and position <= role.position < old:
                positions[role.id] = role.position + 1
        await self._set_positions(positions, reason)

    async def _set_positions(self, positions: dict[int, int], reason: Any) -> list[Role]:
        if self.is_default():
            raise ValueError("@everyone cannot be moved")
        guild: Any = self.guild
        moving = guild.edit_role_positions(positions, reason=reason) if positions else None
        roles = await (moving or guild.fetch_roles())
        self._update(roles[roles.index(self)]._data)
        return roles

    async def delete(self, *, reason: str | None = None) -> None:
        await request("DELETE /guilds/{}/roles/{}", self.guild.id, self.id, reason=reason)


def role_fields(**options: Any) -> Data:
    """Turns discord.py's values for a role's settings into Discord's."""
    from ._options import as_is, image, translate

    known = {
        "name": as_is,
        "hoist": bool,
        "mentionable": bool,
        "colour": (int, "color"),
        "color": int,
        "permissions": lambda permissions: str(int(permissions)),
        "display_icon": as_is,
    }
    fields = translate(options, known)
    if "display_icon" in fields:
        icon = fields.pop("display_icon")
        is_emoji = isinstance(icon, str)
        fields["unicode_emoji"] = icon if is_emoji else None
        fields["icon"] = None if is_emoji or icon is None else image(icon)
    return fields

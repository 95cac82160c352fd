"""Roles."""

from __future__ import annotations

from functools import total_ordering
from typing import TYPE_CHECKING, Any

import discord

from ._model import MISSING, Entity, cached, field, only_known, request

if TYPE_CHECKING:
    from ._model import Data


@total_ordering
class Role(Entity):
    """A role. Roles compare by their place in the hierarchy."""

    _kind = "role"
    name: str = field("name", "")
    position: int = field("position", 0)
    hoist: bool = field("hoist", False)
    managed: bool = field("managed", False)
    mentionable: bool = field("mentionable", False)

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
        id, everyone = str(self.id), self.is_default()
        return [member for member in self.guild.members if everyone or id in member._role_ids]

    async def edit(self, *, reason: str | None = None, **changes: Any) -> Role:
        """Changes name, permissions, colour, hoist or mentionable."""
        fields = role_fields(**changes)
        self._update(await request("PATCH /guilds/{}/roles/{}", self.guild.id, self.id, reason=reason, **fields))
        return self

    async def delete(self, *, reason: str | None = None) -> None:
        await request("DELETE /guilds/{}/roles/{}", self.guild.id, self.id, reason=reason)


def role_fields(*, permissions: Any = MISSING, colour: Any = MISSING, **rest: Any) -> Data:
    """Turns discord.py's values for a role's settings into Discord's."""
    colour = rest.pop("color", colour)
    only_known(rest, "name hoist mentionable")
    if colour is not MISSING:
        rest["color"] = int(colour)
    if permissions is not MISSING:
        rest["permissions"] = str(int(permissions))
    return rest

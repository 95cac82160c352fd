"""The bot's application, and its slash commands."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._model import Named, Object, ReadOnly, field, request, to_id
from .asset import picture
from .records import Record
from .user import user_from

if TYPE_CHECKING:
    from ._model import Data

_ACCEPTED = 2


def _team(data: Data) -> Record:
    members = [user_from(member["user"]) for member in data["members"]]
    owner_id = int(data["owner_user_id"])
    owner = discord.utils.get(members, id=owner_id)
    return Record(
        id=int(data["id"]), name=data["name"], members=members, owner_id=owner_id, owner=owner
    )


class AppInfo(Object, ReadOnly):
    """The application that the bot belongs to."""

    _kind = "application"
    name: str = field("name", "")
    description: str = field("description", "")
    owner: discord.User = field("owner", None, user_from)
    team: Any = field("team", None, _team)
    bot_public: bool = field("bot_public", False)
    bot_require_code_grant: bool = field("bot_require_code_grant", False)
    approximate_guild_count: int | None = field("approximate_guild_count")
    approximate_user_install_count: int | None = field("approximate_user_install_count")

    def __init__(self, data: Data) -> None:
        super().__init__(data["id"])
        self._data = data

    @property
    def icon(self) -> discord.Asset | None:
        return picture(f"app-icons/{self.id}", self._data.get("icon"))

    @property
    def flags(self) -> discord.ApplicationFlags:
        return discord.ApplicationFlags(self._data.get("flags", 0))

    def _owner_ids(self) -> set[int]:
        """The owner, or those on the team who have accepted and may do more than read."""
        team = self._data.get("team")
        if not team:
            return {self.owner.id}
        return {
            int(member["user"]["id"])
            for member in team["members"]
            if member["membership_state"] == _ACCEPTED and member.get("role") != "read_only"
        }

    def __repr__(self) -> str:
        return f"<AppInfo id={self.id} name={self.name!r} owner={self.owner!r}>"


class AppCommand(Object, ReadOnly):
    """A slash or context-menu command that Discord knows."""

    _kind = "command"
    name: str = field("name", "")
    description: str = field("description", "")
    guild_id: int | None = field("guild_id", None, int)

    def __init__(self, path: str, data: Data) -> None:
        super().__init__(data["id"])
        self._path, self._data = path, data

    @property
    def mention(self) -> str:
        return f"</{self.name}:{self.id}>"

    async def delete(self) -> None:
        await request(f"DELETE {self._path}/{self.id}")

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<AppCommand id={self.id} name={self.name!r}>"


class CommandTree(Named):
    """The commands that the bot has registered. Their code is the Go program's."""

    def __init__(self, application_id: int) -> None:
        self._application = f"/applications/{application_id}"

    async def fetch_commands(self, *, guild: Any = None) -> list[AppCommand]:
        path = self._application + (f"/guilds/{to_id(guild)}" if guild else "") + "/commands"
        return [AppCommand(path, data) for data in await request(f"GET {path}")]

    async def sync(self, *, guild: Any = None) -> None:
        """Always refuses: Python defines no commands, so syncing would delete them all."""
        raise discord.ClientException(
            "the bot's commands are defined in Go, so Python has none to sync; "
            "bot.http.request can change what Discord has"
        )

    def __repr__(self) -> str:
        return "<CommandTree>"

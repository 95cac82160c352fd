"""Invites."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._model import ReadOnly, cached, field, parse_time, request
from .channel import channel_from
from .user import user_from

if TYPE_CHECKING:
    from datetime import datetime

    from ._model import Data


class Invite(ReadOnly):
    """An invite. As text it is its link. What Discord did not tell the bot is None."""

    code: str = field("code")
    id: str = field("code")
    url: str = field("code", None, "https://discord.gg/{}".format)
    uses: int | None = field("uses")
    max_uses: int | None = field("max_uses")
    max_age: int | None = field("max_age")
    temporary: bool | None = field("temporary")
    created_at: datetime | None = field("created_at", None, parse_time)
    expires_at: datetime | None = field("expires_at", None, parse_time)
    inviter: discord.User | None = field("inviter", None, user_from)
    approximate_member_count: int | None = field("approximate_member_count")
    approximate_presence_count: int | None = field("approximate_presence_count")

    def __init__(self, data: Data) -> None:
        self._data = data

    @property
    def guild(self) -> discord.Guild | None:
        """Of a guild that the bot is not in, only the name, pictures and the like can be read."""
        data = self._data.get("guild")
        if not data:
            return None
        guild = discord.Guild(data["id"], data)
        guild._frozen = True
        return guild

    @property
    def channel(self) -> Any:
        data = self._data.get("channel")
        return data and channel_from(cached("channel", data["id"]) or data, self.guild)

    async def delete(self, *, reason: str | None = None) -> None:
        await request("DELETE /invites/{}", self.code, reason=reason)

    def _field_names_(self) -> list[str]:
        return ["code", "channel", "inviter", "uses", "expires_at"]

    def __eq__(self, other: object) -> bool:
        return self.code == other.code if isinstance(other, Invite) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.code)

    def __str__(self) -> str:
        return self.url

    def __repr__(self) -> str:
        return f"<Invite url={self.url!r} uses={self.uses}>"


def invite_code(invite: Any) -> str:
    """The code of an Invite, of a link or of a code."""
    return str(invite).strip().partition("?")[0].rstrip("/").rpartition("/")[2]

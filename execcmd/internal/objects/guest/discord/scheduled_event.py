"""A guild's scheduled events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._listing import ascending
from ._model import Entity, field, parse_time, request
from ._options import as_is, image, snowflake, timestamp, translate
from .asset import picture
from .enums import Kind
from .user import user_from

if TYPE_CHECKING:
    from datetime import datetime

    from ._listing import Listing
    from ._model import Data


class EntityType(Kind):
    stage_instance = 1
    voice = 2
    external = 3


class EventStatus(Kind):
    scheduled = 1
    active = 2
    completed = 3
    canceled = 4
    ended = 3
    cancelled = 4


class PrivacyLevel(Kind):
    guild_only = 2


_SETTINGS = {
    "name": as_is,
    "description": as_is,
    "start_time": (timestamp, "scheduled_start_time"),
    "end_time": (timestamp, "scheduled_end_time"),
    "channel": (snowflake, "channel_id"),
    "location": (lambda text: {"location": text}, "entity_metadata"),
    "entity_type": int,
    "privacy_level": int,
    "status": int,
    "image": image,
}


def event_fields(options: Data) -> Data:
    """Discord's fields for an event. Its type follows from where it is held."""
    fields = translate(options, _SETTINGS)
    if fields.get("channel_id"):
        on_stage = isinstance(options["channel"], discord.StageChannel)
        kind = EntityType.stage_instance if on_stage else EntityType.voice
        fields.setdefault("entity_type", int(kind))
        fields.setdefault("entity_metadata", None)
    elif fields.get("entity_metadata"):
        fields.setdefault("entity_type", int(EntityType.external))
        fields["channel_id"] = None
    return fields


class ScheduledEvent(Entity):
    """An event, as it was when it was fetched or last edited here."""

    _kind = "scheduled event"
    _shown = ("name", "status")
    _frozen = True
    name: str = field("name", "")
    description: str | None = field("description")
    start_time: datetime = field("scheduled_start_time", None, parse_time)
    end_time: datetime | None = field("scheduled_end_time", None, parse_time)
    status: EventStatus = field("status", None, EventStatus)
    entity_type: EntityType = field("entity_type", None, EntityType)
    privacy_level: PrivacyLevel = field("privacy_level", None, PrivacyLevel)
    location: str | None = field("entity_metadata", None, lambda data: data.get("location"))
    channel_id: int | None = field("channel_id", None, int)
    creator_id: int | None = field("creator_id", None, int)
    creator: discord.User | None = field("creator", None, user_from)

    def __init__(self, guild: discord.Guild, data: Data) -> None:
        super().__init__(data["id"], data)
        self.guild, self.guild_id = guild, guild.id
        self._path = f"/guilds/{guild.id}/scheduled-events/{self.id}"

    def __str__(self) -> str:
        return self.name

    @property
    def url(self) -> str:
        return f"https://discord.com/events/{self.guild_id}/{self.id}"

    @property
    def channel(self) -> Any:
        return self.channel_id and self.guild.get_channel(self.channel_id)

    @property
    def cover_image(self) -> discord.Asset | None:
        return picture(f"guild-events/{self.id}", self._data.get("image"))

    @property
    def user_count(self) -> int:
        if "user_count" in self._data:
            return self._data["user_count"]
        return wait(request(f"GET {self._path}", with_user_count=True))["user_count"]

    def users(self, *, limit: int | None = None, after: Any = None) -> Listing[discord.User]:
        """Those who are interested."""
        route = (f"GET {self._path}/users",)
        return ascending(route, 100, limit, after, lambda data: user_from(data["user"]))

    async def edit(self, *, reason: str | None = None, **changes: Any) -> ScheduledEvent:
        """Changes name, description, start_time, end_time, channel, location, status or image."""
        self._update(await request(f"PATCH {self._path}", reason=reason, **event_fields(changes)))
        return self

    async def start(self, *, reason: str | None = None) -> ScheduledEvent:
        return await self.edit(status=EventStatus.active, reason=reason)

    async def end(self, *, reason: str | None = None) -> ScheduledEvent:
        return await self.edit(status=EventStatus.completed, reason=reason)

    async def cancel(self, *, reason: str | None = None) -> ScheduledEvent:
        return await self.edit(status=EventStatus.canceled, reason=reason)

    async def delete(self, *, reason: str | None = None) -> None:
        await request(f"DELETE {self._path}", reason=reason)

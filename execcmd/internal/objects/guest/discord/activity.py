"""Statuses and activities: those of members, and the bot's own."""

from __future__ import annotations

from enum import Enum
from typing import TYPE_CHECKING, Any

import discord

from ._hooks import current, session
from ._model import Named, cached, field
from ._options import partial_emoji, without_none
from .enums import Kind

if TYPE_CHECKING:
    from datetime import datetime

    from ._model import Data


class Status(Enum):
    online = "online"
    offline = "offline"
    idle = "idle"
    dnd = "dnd"
    invisible = "invisible"
    do_not_disturb = "dnd"

    def __str__(self) -> str:
        return self.value


class ActivityType(Kind):
    playing = 0
    streaming = 1
    listening = 2
    watching = 3
    custom = 4
    competing = 5


def _time(milliseconds: int) -> datetime:
    from datetime import UTC, datetime

    return datetime.fromtimestamp(milliseconds / 1000, UTC)


class BaseActivity(Named):
    """Something that a user is doing. A bot can set only a name, a type, a state and a URL."""

    details: str | None = field("details")
    application_id: int | None = field("application_id", None, int)
    emoji: discord.PartialEmoji | None = field("emoji", None, partial_emoji)
    start: datetime | None = field("start", None, _time)
    end: datetime | None = field("end", None, _time)

    def __init__(self, type: int, name: str, state: Any = None, url: Any = None) -> None:
        self.type, self.name, self.state, self.url = ActivityType(type), name, state, url
        self._data: Data = {}

    def to_dict(self) -> Data:
        return without_none(type=int(self.type), name=self.name, state=self.state, url=self.url)

    def __eq__(self, other: object) -> bool:
        same_kind = isinstance(other, BaseActivity)
        return self.to_dict() == other.to_dict() if same_kind else NotImplemented

    def __hash__(self) -> int:
        return hash(self.name)

    def __str__(self) -> str:
        return str(self.name)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} type={self.type.name} name={self.name!r}>"


class Activity(BaseActivity):
    """An activity of any type."""

    def __init__(self, *, name: str, type: int = 0, state: Any = None, url: Any = None) -> None:
        super().__init__(type, name, state, url)


class Game(BaseActivity):
    """Shows as "Playing name"."""

    def __init__(self, name: str) -> None:
        super().__init__(ActivityType.playing, name)


class Streaming(BaseActivity):
    """A stream on Twitch or YouTube."""

    def __init__(self, *, name: str, url: str) -> None:
        super().__init__(ActivityType.streaming, name, url=url)


class CustomActivity(BaseActivity):
    """A status in the user's own words. Discord shows no emoji beside a bot's, so it goes in."""

    def __init__(self, name: str, *, emoji: Any = None) -> None:
        if emoji := partial_emoji(emoji):
            if emoji.is_custom_emoji():
                raise TypeError("a bot's status can have only a Unicode emoji")
            name = f"{emoji} {name}"
        super().__init__(ActivityType.custom, name, state=name)

    def to_dict(self) -> Data:
        return {"type": int(self.type), "name": "Custom Status", "state": self.name}


class Spotify(BaseActivity):
    """A track that a user is listening to."""

    title: str = field("details", "")
    artist: str = field("state", "")
    artists: list[str] = field("state", (), lambda names: names.split("; "))
    album: str = field("large_text", "")


def _activity_from(data: Data) -> BaseActivity:
    kind, name = data.get("type", 0), data.get("name", "")
    classes = {
        0: Game,
        1: Streaming,
        2: Spotify if name == "Spotify" else Activity,
        4: CustomActivity,
    }
    activity = object.__new__(classes.get(kind, Activity))
    shown = data.get("state") if kind == ActivityType.custom else name
    BaseActivity.__init__(activity, kind, shown or "", data.get("state"), data.get("url"))
    activity._data = data
    return activity


def activities(presence: Data) -> tuple[BaseActivity, ...]:
    return tuple(_activity_from(data) for data in presence.get("activities") or ())


def presence_of(member: discord.Member) -> Data:
    """A member's status and activities. Discord tells them only to a bot with the intent."""
    found = cached("presence", member.guild.id, member.id)
    if str(member.id) == current().origin.get("bot_id") and session.presence is not None:
        epoch, given = session.presence
        if found is None or epoch == session.epoch:  # the cache may not have the change yet
            return given
    if found is None:
        raise discord.ClientException(
            "statuses and activities need the Presence intent: switch it on in the Developer "
            "Portal, and have the bot ask for it (the setting `presences`)"
        )
    return found


async def change_presence(activity: BaseActivity | None, status: Any) -> None:
    if activity is not None and not isinstance(activity, BaseActivity):
        raise TypeError(f"activity must be a discord.Game or the like, got {activity!r:.60}")
    given = {
        "status": "invisible" if status is Status.offline else str(status or Status.online),
        "activities": [] if activity is None else [activity.to_dict()],
    }
    await current().host.SetPresence(given)
    session.presence = session.epoch, given

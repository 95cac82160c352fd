"""The settings that each kind of channel takes, and the order of a guild's channels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._model import call, request
from ._options import as_is, partial_emoji, snowflake, snowflakes, translate
from .channel import channel_from, class_of

if TYPE_CHECKING:
    from ._model import Data

_ROLE, _MEMBER = 0, 1
_PINNED, _REQUIRE_TAG = 1 << 1, 1 << 4


def overwrite_fields(target: Any, overwrite: Any) -> Data:
    if not isinstance(overwrite, discord.PermissionOverwrite):
        raise TypeError(f"expected a discord.PermissionOverwrite, got {overwrite!r:.60}")
    kind = vars(target)["type"] if type(target) is discord.Object else type(target)
    if not issubclass(kind, (discord.Role, discord.Member, discord.User)):
        raise TypeError(
            f"expected a role, a member, or an Object with such a type, got {target!r:.60}"
        )
    allow, deny = overwrite.pair()
    who = {"id": snowflake(target), "type": _ROLE if issubclass(kind, discord.Role) else _MEMBER}
    return {**who, "allow": allow.value, "deny": deny.value}


def overwrite_from(guild: discord.Guild, data: Data) -> tuple[Any, discord.PermissionOverwrite]:
    """Whom an overwrite is for, and the overwrite."""
    id = int(data["id"])
    if int(data["type"]) == _ROLE:
        target = guild.get_role(id) or discord.Object(id, type=discord.Role)
    else:
        target = guild._known_member(id) or discord.Member(guild, id)
    pair = (discord.Permissions(int(data[key])) for key in ("allow", "deny"))
    return target, discord.PermissionOverwrite.from_pair(*pair)


def _overwrites(given: Any) -> list[Data]:
    return [overwrite_fields(target, overwrite) for target, overwrite in given.items()]


def _copied_overwrites(channel: Data) -> list[Data]:
    """Discord gives the bits as text, and its schema takes them as numbers."""
    found = channel.get("permission_overwrites") or ()
    return [{**one, "allow": int(one["allow"]), "deny": int(one["deny"])} for one in found]


def emoji_fields(emoji: Any) -> Data:
    """An emoji as forums hold it."""
    emoji = partial_emoji(emoji)
    if emoji is None:
        return {}
    return {"emoji_id": str(emoji.id)} if emoji.id else {"emoji_name": emoji.name}


_SLOWMODE = {"slowmode_delay": (as_is, "rate_limit_per_user"), "rate_limit_per_user": as_is}
_CATEGORY = {
    "name": as_is,
    "nsfw": bool,
    "position": int,
    "overwrites": (_overwrites, "permission_overwrites"),
}
_CHILD = {
    **_CATEGORY,
    **_SLOWMODE,
    "category": (snowflake, "parent_id"),
    "parent_id": snowflake,
}
_TEXT = {
    **_CHILD,
    "topic": as_is,
    "type": int,
    "default_auto_archive_duration": as_is,
    "default_thread_slowmode_delay": (as_is, "default_thread_rate_limit_per_user"),
}
NEW_THREAD = {"name": as_is, "auto_archive_duration": as_is, **_SLOWMODE}
_SETTINGS: dict[type, Data] = {
    discord.CategoryChannel: _CATEGORY,
    discord.TextChannel: _TEXT,
    discord.VoiceChannel: {
        **_CHILD,
        "bitrate": as_is,
        "user_limit": as_is,
        "rtc_region": as_is,
        "video_quality_mode": int,
    },
    discord.ForumChannel: {
        **_TEXT,
        "available_tags": lambda tags: [tag.to_dict() for tag in tags],
        "default_reaction_emoji": emoji_fields,
        "default_sort_order": int,
        "default_layout": (int, "default_forum_layout"),
    },
    discord.Thread: {
        **NEW_THREAD,
        "archived": bool,
        "locked": bool,
        "invitable": bool,
        "applied_tags": snowflakes,
    },
}


def _settings(channel_type: int) -> Data:
    kind = class_of(channel_type)
    return next(known for base, known in _SETTINGS.items() if issubclass(kind, base))


async def create(guild: discord.Guild, type: int, reason: Any, options: Data, **start: Any) -> Any:
    """Creates a channel. `start` has fields for the options to override."""
    fields = {**start, **translate(options, _settings(type)), "type": type}
    fields = {key: value for key, value in fields.items() if value is not None}
    data = await request("POST /guilds/{}/channels", guild.id, reason=reason, **fields)
    return channel_from(data, guild)


async def clone(channel: Any, reason: Any, options: Data) -> Any:
    data = await channel._fetch()  # the cache lacks some settings
    known = _settings(data["type"])
    keys = [rule[1] if type(rule) is tuple else name for name, rule in known.items()]
    start = {key: data.get(key) for key in keys if key not in ("type", "position")}
    start["parent_id"] = start.get("parent_id") or None
    start["permission_overwrites"] = _copied_overwrites(data)
    if tags := start.get("available_tags"):
        start["available_tags"] = [{k: v for k, v in tag.items() if k != "id"} for tag in tags]
    return await create(channel.guild, data["type"], reason, options, **start)


async def edit(channel: Any, reason: Any, changes: Data) -> None:
    data, known = channel._data, dict(_settings(channel._data["type"]))
    if isinstance(channel, discord.Thread):
        known["pinned"] = _flag_rule(data, _PINNED)
    elif isinstance(channel, discord.ForumChannel):
        known["require_tag"] = _flag_rule(data, _REQUIRE_TAG)
    elif isinstance(channel, discord.VoiceChannel):
        known["status"] = as_is
    if "category" in known:
        known["sync_permissions"] = bool
    fields = translate(changes, known)
    parent = fields.get("parent_id", data.get("parent_id"))
    if fields.pop("sync_permissions", False) and parent:
        category = await request("GET /channels/{}", parent)
        fields.setdefault("permission_overwrites", _copied_overwrites(category))

    if "status" in fields:  # it has a route of its own
        status = fields.pop("status")
        await request("PUT /channels/{}/voice-status", channel.id, reason=reason, status=status)
        if not fields:
            return
    position = fields.get("position")
    if position is not None and position < 0:
        raise ValueError("a channel's position cannot be less than 0")
    channel._update(await request("PATCH /channels/{}", channel.id, reason=reason, **fields))
    if position is not None:  # the others have to make room
        others = await peers(channel)
        index = sum(other.position < position for other in others)
        await reorder(channel, others, index, reason, at_least=position)


def _flag_rule(data: Data, bit: int) -> tuple[Any, str]:
    return lambda on: data.get("flags", 0) & ~bit | (bit if on else 0), "flags"


async def peers(channel: Any) -> list[Any]:
    """The other channels that Discord sorts together with this one, in their order."""

    def group(one: Any) -> tuple[bool, bool]:
        return isinstance(one, discord.CategoryChannel), isinstance(one, discord.VoiceChannel)

    found = await channel.guild.fetch_channels()  # the cache may not have the latest change yet
    found.sort(key=lambda one: (one.position, one.id))
    return [one for one in found if one != channel and group(one) == group(channel)]


async def reorder(
    channel: Any, others: list[Any], index: int, reason: Any, at_least: int = 0, **own: Any
) -> None:
    """Numbers the channels afresh, with this one at the index. `own` adds to its entry."""
    position = max(index, at_least)
    entries = [{"id": str(channel.id), "position": position, **own}]
    for i, other in enumerate(others):
        entries.append({"id": str(other.id), "position": i + (position - index + 1) * (i >= index)})
    await call("PATCH /guilds/{}/channels", channel.guild.id, body=entries, reason=reason)
    channel._update(await channel._fetch())

"""Discord objects as arguments of the bot's Go functions, and Go's embeds as ours.

The bridge asks an object's `_go_value_` what stands for it as a given Go type. A dict is
Discord's JSON, which Go decodes.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import execbot

import discord

from ._hooks import PROFILE, current

if TYPE_CHECKING:
    from ._model import Data

# Each kind of object stands for these discordgo types: its own, and the events that carry it.
_TYPES = {
    "user": "User UserUpdate GuildBanAdd GuildBanRemove",
    "member": "Member GuildMemberAdd GuildMemberUpdate GuildMemberRemove",
    "message": "Message MessageCreate MessageUpdate MessageDelete MessageReference",
    "channel": "Channel ChannelCreate ChannelUpdate ChannelDelete ThreadCreate ThreadUpdate "
    "ThreadDelete",
    "guild": "Guild GuildCreate GuildUpdate GuildDelete",
    "role": "Role GuildRole GuildRoleCreate GuildRoleUpdate GuildRoleDelete",
}


def stand_in(thing: Any, go_type: str) -> Any:
    """What stands for an object with an ID, or NotImplemented if the type is not discordgo's."""
    if go_type == "string":
        return str(thing.id)
    name = go_type.removeprefix("discordgo.")
    kinds = ("user", "member") if isinstance(thing, discord.Member) else (thing._kind,)
    for kind in kinds:
        if name in _TYPES.get(kind, "").split():
            if altered := vars(thing).get("_altered"):
                raise TypeError(f"Go would not see the {altered} that was assigned to this copy")
            return _CONVERTERS[kind](thing, name)
    if not any(name in names.split() for names in _TYPES.values()):
        return NotImplemented
    # Matched by its attributes, a channel would pass for a user with the same name.
    raise TypeError(f"expected a {go_type}, got {type(thing).__name__}")


def _whole(kind: str, thing: Any, id: int, key: object = "") -> Data:
    """All of an object's fields. One that is not cached has them from Discord's answer."""
    outdated = thing._frozen and thing._known is not None  # the "before" of an event
    data = None if outdated else current().host.Whole(kind, str(id), str(key))
    return data or thing._data


def _member(member: Any, _: str) -> Data:
    data = _whole("member", member, member.guild.id, member.id)
    return {**data, "guild_id": str(member.guild.id)}


def _user(user: Any, name: str) -> Data:
    is_member = isinstance(user, discord.Member)
    data = _member(user, name)["user"] if is_member else user._data
    if name.startswith("GuildBan"):
        guild = user.guild if is_member else current().ctx.guild
        return {"user": data, "guild_id": str(guild.id) if guild else ""}
    return data


def _message(message: Any, name: str) -> Data:
    place = {"channel_id": str(message.channel.id)}
    if message.guild is not None:
        place["guild_id"] = str(message.guild.id)
    if name == "MessageReference":
        return {**place, "message_id": str(message.id)}
    # What Python knows goes last, since it is newer if the message has been edited.
    data = {
        "timestamp": message.created_at.isoformat(),
        **(current().host.Whole("message", str(message.id), "") or {}),
        **message._data,
        **place,
    }
    # An event in a guild has the author's membership, which an answer to a request lacks.
    if name != "Message" and not data.get("member") and isinstance(message.author, discord.Member):
        data["member"] = _member(message.author, name)
    return data


def _channel(channel: Any, _: str) -> Data:
    return _whole("channel", channel, channel.id)


def _guild(guild: Any, name: str) -> Any:
    return current().host.GuildAs(name, str(guild.id)) or guild._data


def _role(role: Any, name: str) -> Data:
    data = _whole("role", role, role.guild.id, role.id)
    event = {"role": data, "role_id": str(role.id), "guild_id": str(role.guild.id)}
    return data if name == "Role" else event


_CONVERTERS = {
    "user": _user,
    "member": _member,
    "message": _message,
    "channel": _channel,
    "guild": _guild,
    "role": _role,
}


def from_go(value: Any) -> Any:
    """The Embed or File that a Go value stands for. Any other value is returned as it is."""
    go_type = execbot.go_type(value)
    if go_type in ("*discordgo.MessageEmbed", "discordgo.MessageEmbed"):
        return discord.Embed.from_dict(current().host.EmbedData(value))
    if go_type == PROFILE:
        return discord.File(value.data, value.name)
    return value

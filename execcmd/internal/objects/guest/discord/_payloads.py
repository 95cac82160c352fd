"""Turns the data of each event into the values that discord.py gives for it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._model import cached
from .channel import channel_from
from .guild import Guild
from .message import Message, channel_of
from .user import Member, User, member_from, person

if TYPE_CHECKING:
    from collections.abc import Callable

    from ._model import Data

    Values = tuple[Any, ...]
    Builder = Callable[[Data], Values]


def _message(data: Data) -> Values:
    return (Message(channel_of(data), data),)


def _message_edit(data: Data) -> Values:
    before = data.get("before")
    after = {**(before or {}), **data["after"]} if "author" not in data["after"] else data["after"]
    channel = channel_of(data["after"])
    return Message(channel, before or {**after, "content": ""}), Message(channel, after)


def _message_delete(data: Data) -> Values:
    return (Message(channel_of(data), data.get("before") or {"id": data["id"]}),)


def _bulk_message_delete(data: Data) -> Values:
    channel = channel_of(data)
    return ([Message(channel, cached("message", id) or {"id": id}) for id in data.get("ids", ())],)


def _actor(guild: Guild | None, id: str, member: Data | None) -> User | Member:
    """Someone whom an event may name by ID alone."""
    if guild is None:
        return User(id)
    return Member(guild, id) if member is None else member_from(guild, member)


def _reaction(data: Data) -> Values:
    message = Message(channel_of(data), None, data["message_id"])
    reaction = discord.Reaction(message, {"emoji": data["emoji"]})
    return reaction, _actor(message.guild, data["user_id"], data.get("member"))


def _reaction_clear(data: Data) -> Values:
    known = cached("message", data["message_id"])
    message = Message(channel_of(data), known, data["message_id"])
    return message, message.reactions if known else []


def _typing(data: Data) -> Values:
    from datetime import UTC, datetime

    channel = channel_of(data)
    when = datetime.fromtimestamp(data.get("timestamp", 0), UTC)
    return channel, _actor(channel.guild, data["user_id"], None), when


def _raw(data: Data, /, **fields: Any) -> Values:
    guild_id = data.get("guild_id")
    ids = {"channel_id": int(data["channel_id"]), "guild_id": int(guild_id) if guild_id else None}
    return (discord.RawEvent(**ids, **fields),)


def _raw_reaction(event_type: str) -> Builder:
    def build(data: Data) -> Values:
        member = data.get("member")
        return _raw(
            data,
            message_id=int(data["message_id"]),
            user_id=int(data["user_id"]),
            emoji=discord.PartialEmoji.from_dict(data["emoji"]),
            member=member and member_from(Guild(data["guild_id"]), member),
            event_type=event_type,
        )

    return build


def _raw_message_edit(data: Data) -> Values:
    before, after = _message_edit(data)
    known = before if "before" in data else None
    raw = data["after"]
    return _raw(raw, message_id=after.id, data=raw, message=after, cached_message=known)


def _raw_message_delete(data: Data) -> Values:
    known = _message_delete(data)[0] if "before" in data else None
    return _raw(data, message_id=int(data["id"]), cached_message=known)


def _thing(make: Callable[[Guild | None, Data], Any], *, changed: bool = False) -> Builder:
    """For an event about one thing: gives it, or its states before and after a change."""

    def build(data: Data) -> Values:
        guild = Guild(data["guild_id"]) if "guild_id" in data else None
        after = make(guild, data["after"])
        if not changed:
            return (after,)
        # Where discordgo does not keep the earlier state, the new one stands for both.
        before = make(guild, data.get("before", data["after"]))
        before._frozen = True
        return before, after

    return build


def _member(guild: Any, data: Data) -> Member:
    return member_from(guild, data)


def _channel(guild: Any, data: Data) -> Any:
    return channel_from(data, guild)


def _role(guild: Any, data: Data) -> discord.Role:
    return discord.Role(guild, data)


def _ban(data: Data) -> Values:
    guild = Guild(data["guild_id"])
    return guild, person(guild, data["after"], None)


def _voice_state_update(data: Data) -> Values:
    guild, after = Guild(data["guild_id"]), data["after"]
    states = (discord.VoiceState(guild, state) for state in (data.get("before", {}), after))
    return _actor(guild, after["user_id"], after.get("member")), *states


def _interaction(data: Data) -> Values:
    from .interactions import interaction_from

    return (interaction_from(data),)


def _guild(data: Data) -> Values:
    return (Guild(data["id"], data),)


def _invite(data: Data) -> Values:
    channel = cached("channel", data["channel_id"]) or {"id": data["channel_id"], "type": 0}
    return (discord.Invite({**data, "guild": {"id": data["guild_id"]}, "channel": channel}),)


def _scheduled_event(data: Data) -> Values:
    return (discord.ScheduledEvent(Guild(data["guild_id"]), data),)


def _raw_poll_vote(data: Data) -> Values:
    return _raw(data, **{key: int(data[key]) for key in ("message_id", "user_id", "answer_id")})


_BUILDERS: dict[str, Builder] = {
    "message": _message,
    "message_edit": _message_edit,
    "message_delete": _message_delete,
    "bulk_message_delete": _bulk_message_delete,
    "reaction_add": _reaction,
    "reaction_remove": _reaction,
    "reaction_clear": _reaction_clear,
    "raw_message_edit": _raw_message_edit,
    "raw_message_delete": _raw_message_delete,
    "raw_bulk_message_delete": lambda data: _raw(data, message_ids=set(map(int, data["ids"]))),
    "raw_reaction_add": _raw_reaction("REACTION_ADD"),
    "raw_reaction_remove": _raw_reaction("REACTION_REMOVE"),
    "raw_reaction_clear": lambda data: _raw(data, message_id=int(data["message_id"])),
    "typing": _typing,
    "interaction": _interaction,
    "member_join": _thing(_member),
    "member_remove": _thing(_member),
    "member_update": _thing(_member, changed=True),
    "member_ban": _ban,
    "member_unban": _ban,
    "guild_channel_create": _thing(_channel),
    "guild_channel_delete": _thing(_channel),
    "guild_channel_update": _thing(_channel, changed=True),
    "thread_create": _thing(_channel),
    "thread_delete": _thing(_channel),
    "thread_update": _thing(_channel, changed=True),
    "guild_role_create": _thing(_role),
    "guild_role_delete": _thing(_role),
    "guild_role_update": _thing(_role, changed=True),
    "guild_join": _guild,
    "guild_remove": _guild,
    "invite_create": _invite,
    "invite_delete": _invite,
    "scheduled_event_create": _scheduled_event,
    "scheduled_event_delete": _scheduled_event,
    "raw_poll_vote_add": _raw_poll_vote,
    "raw_poll_vote_remove": _raw_poll_vote,
    "voice_state_update": _voice_state_update,
}

# The name that code waits for -> the kind that Go logs, and its builder.
EVENTS = {name: (name.removeprefix("raw_"), build) for name, build in _BUILDERS.items()}

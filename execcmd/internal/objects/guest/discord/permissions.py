"""Permissions, and how Discord works them out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._model import Named, missing

if TYPE_CHECKING:
    from collections.abc import Iterator

# In the order of their bits. A dash holds the place of one that has no name here.
_NAMES = """
create_instant_invite kick_members ban_members administrator manage_channels manage_guild
add_reactions view_audit_log priority_speaker stream read_messages send_messages
send_tts_messages manage_messages embed_links attach_files read_message_history mention_everyone
external_emojis view_guild_insights connect speak mute_members deafen_members move_members
use_voice_activation change_nickname manage_nicknames manage_roles manage_webhooks
manage_expressions use_application_commands request_to_speak manage_events manage_threads
create_public_threads create_private_threads external_stickers send_messages_in_threads
use_embedded_activities moderate_members view_creator_monetization_analytics use_soundboard
create_expressions create_events use_external_sounds send_voice_messages - - send_polls
use_external_apps
"""
_BITS = {name: 1 << bit for bit, name in enumerate(_NAMES.split()) if name != "-"}
_ALIASES = {
    "view_channel": "read_messages",
    "use_external_emojis": "external_emojis",
    "manage_permissions": "manage_roles",
    "manage_emojis": "manage_expressions",
}
_ALL = sum(_BITS.values())
_READING = _BITS["read_messages"] | _BITS["read_message_history"]
_NEED_SENDING = sum(
    _BITS[name] for name in ("send_tts_messages", "mention_everyone", "embed_links", "attach_files")
)


class Permissions(Named):
    """A set of permissions, each a true or false attribute. Iterating gives (name, value)."""

    def __init__(self, permissions: int = 0, **flags: bool) -> None:
        self.value = permissions
        self.update(**flags)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> bool: ...

    @classmethod
    def all(cls) -> Permissions:
        return cls(_ALL)

    @classmethod
    def none(cls) -> Permissions:
        return cls(0)

    def update(self, **flags: bool) -> None:
        for name, on in flags.items():
            if name not in _BITS and name not in _ALIASES:
                raise TypeError(str(missing("Permissions", name, [*_BITS, *_ALIASES])))
            setattr(self, name, on)

    def __iter__(self) -> Iterator[tuple[str, bool]]:
        return ((name, bool(self.value & bit)) for name, bit in _BITS.items())

    def __int__(self) -> int:
        return self.value

    def __le__(self, other: Permissions) -> bool:
        return self.value & other.value == self.value

    def __or__(self, other: Permissions) -> Permissions:
        return Permissions(self.value | other.value)

    def __and__(self, other: Permissions) -> Permissions:
        return Permissions(self.value & other.value)

    def __eq__(self, other: object) -> bool:
        return self.value == other.value if isinstance(other, Permissions) else NotImplemented

    def __hash__(self) -> int:
        return hash(self.value)

    def __repr__(self) -> str:
        granted = "all" if self.value & _ALL == _ALL else " ".join(name for name, on in self if on)
        return f"<Permissions {granted or 'none'}>"


def _flag(bit: int) -> property:
    def put(permissions: Permissions, on: bool) -> None:
        permissions.value = permissions.value | bit if on else permissions.value & ~bit

    return property(lambda permissions: bool(permissions.value & bit), put)


for _name in (*_BITS, *_ALIASES):
    setattr(Permissions, _name, _flag(_BITS[_ALIASES.get(_name, _name)]))


def _granted(who: Any) -> int:
    guild = who.guild
    is_role = isinstance(who, discord.Role)
    if not is_role and who.id == guild.owner_id:
        return _ALL
    value = 0
    for role in (guild.default_role, who) if is_role else who.roles:
        value |= role.permissions.value
    return _ALL if value & _BITS["administrator"] else value


def _unless_timed_out(who: Any, value: int) -> int:
    return value & _READING if isinstance(who, discord.Member) and who.is_timed_out() else value


def in_guild(member: discord.Member) -> Permissions:
    value = _granted(member)
    return Permissions(value if value == _ALL else _unless_timed_out(member, value))


def in_channel(channel: Any, who: Any) -> Permissions:
    if not isinstance(who, (discord.Member, discord.Role)):
        raise TypeError(f"expected a member or a role, got {who!r:.60}")
    value = _granted(who)
    if value == _ALL:
        return Permissions(value)
    is_thread = isinstance(channel, discord.Thread)
    overwrites = (channel.parent if is_thread else channel)._data.get("permission_overwrites") or ()
    roles = who._role_ids if isinstance(who, discord.Member) else ()
    for ids in ([str(channel.guild.id)], roles, [str(who.id)]):
        layer = [overwrite for overwrite in overwrites if overwrite["id"] in ids]
        for overwrite in layer:
            value &= ~int(overwrite["deny"])
        for overwrite in layer:
            value |= int(overwrite["allow"])

    result = Permissions(_unless_timed_out(who, value))
    if is_thread:
        result.update(send_messages=result.send_messages_in_threads)
    if not result.send_messages:
        result.value &= ~_NEED_SENDING
    return result if result.read_messages else Permissions(0)

"""Permissions, and how Discord works them out."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._bits import Flags
from ._model import Named, memo, missing

if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator

_VOICE = """connect speak stream mute_members deafen_members move_members use_voice_activation
priority_speaker use_embedded_activities use_soundboard use_external_sounds
set_voice_channel_status"""
_TEXT = """send_messages send_tts_messages send_messages_in_threads create_public_threads
create_private_threads embed_links attach_files add_reactions external_emojis external_stickers
mention_everyone manage_messages manage_threads read_message_history use_application_commands
send_voice_messages send_polls use_external_apps pin_messages bypass_slowmode"""
_GUILD_ONLY = """kick_members ban_members administrator manage_guild view_audit_log
view_guild_insights change_nickname manage_nicknames manage_expressions create_expressions
manage_events create_events moderate_members view_creator_monetization_analytics"""


def _group(names: str) -> Any:
    def make(cls: type[Permissions]) -> Permissions:
        return cls(cls._mask(names))

    return classmethod(make)


class Permissions(
    Flags,
    names="""create_instant_invite kick_members ban_members administrator manage_channels
    manage_guild add_reactions view_audit_log priority_speaker stream read_messages send_messages
    send_tts_messages manage_messages embed_links attach_files read_message_history
    mention_everyone external_emojis view_guild_insights connect speak mute_members deafen_members
    move_members use_voice_activation change_nickname manage_nicknames manage_roles manage_webhooks
    manage_expressions use_application_commands request_to_speak manage_events manage_threads
    create_public_threads create_private_threads external_stickers send_messages_in_threads
    use_embedded_activities moderate_members view_creator_monetization_analytics use_soundboard
    create_expressions create_events use_external_sounds send_voice_messages -
    set_voice_channel_status send_polls use_external_apps pin_messages bypass_slowmode""",
    view_channel="read_messages",
    use_external_emojis="external_emojis",
    use_external_stickers="external_stickers",
    manage_permissions="manage_roles",
    manage_emojis="manage_expressions",
    manage_emojis_and_stickers="manage_expressions",
    create_polls="send_polls",
):
    """A set of permissions, each a true or false attribute. Iterating gives (name, value)."""

    def __init__(self, permissions: int = 0, **flags: bool) -> None:
        super().__init__(permissions, **flags)

    @classmethod
    def all(cls) -> Permissions:
        return cls(cls._ALL)

    @classmethod
    def all_channel(cls) -> Permissions:
        """Those that a channel can overwrite."""
        return cls(cls._ALL & ~cls._mask(_GUILD_ONLY))

    none = _group("")
    text = _group(_TEXT)
    voice = _group(_VOICE)
    general = _group(
        "read_messages manage_channels manage_roles manage_expressions create_expressions "
        "view_audit_log view_guild_insights view_creator_monetization_analytics manage_webhooks "
        "manage_guild"
    )
    membership = _group(
        "create_instant_invite change_nickname manage_nicknames kick_members ban_members "
        "moderate_members"
    )
    elevated = _group(
        "kick_members ban_members administrator manage_channels manage_guild manage_messages "
        "manage_roles manage_webhooks manage_expressions manage_threads moderate_members"
    )
    stage = _group("request_to_speak")
    stage_moderator = _group("manage_channels mute_members move_members")
    events = _group("create_events manage_events")
    advanced = _group("administrator")

    def update(self, **flags: bool) -> None:
        self.value = Permissions(self.value, **flags).value

    def is_subset(self, other: Permissions) -> bool:
        if not isinstance(other, Permissions):
            raise TypeError(f"cannot compare Permissions with {other!r:.60}")
        return self.value & other.value == self.value

    def is_superset(self, other: Permissions) -> bool:
        return self == other or not self.is_subset(other) and other.is_subset(self)

    def is_strict_subset(self, other: Permissions) -> bool:
        return self.is_subset(other) and self != other

    def is_strict_superset(self, other: Permissions) -> bool:
        return self.is_superset(other) and self != other

    __le__, __ge__ = is_subset, is_superset
    __lt__, __gt__ = is_strict_subset, is_strict_superset


_BITS, _ALL = Permissions._BITS, Permissions._ALL
_READING = Permissions._mask("read_messages read_message_history")
_NEED_SENDING = Permissions._mask("send_tts_messages mention_everyone embed_links attach_files")


class PermissionOverwrite(Named):
    """What a channel changes for a role or member. A permission is True, False or None."""

    def __init__(self, **flags: bool | None) -> None:
        self._allow = self._deny = 0
        self.update(**flags)

    @classmethod
    def from_pair(cls, allow: Permissions, deny: Permissions) -> PermissionOverwrite:
        overwrite = cls()
        overwrite._allow, overwrite._deny = allow.value & ~deny.value, deny.value
        return overwrite

    def pair(self) -> tuple[Permissions, Permissions]:
        """What it allows, and what it denies."""
        return Permissions(self._allow), Permissions(self._deny)

    def is_empty(self) -> bool:
        return not self._allow | self._deny

    def update(self, **flags: bool | None) -> None:
        for name, value in flags.items():
            Permissions._check_name(name)
            setattr(self, name, value)

    def __getattr__(self, name: str) -> Any:
        bit = self._bit(name)
        return True if self._allow & bit else False if self._deny & bit else None

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] == "_":
            return object.__setattr__(self, name, value)
        bit = self._bit(name)
        if value not in (True, False, None):
            raise TypeError(f"{name} must be True, False or None, got {value!r:.60}")
        self._allow = self._allow & ~bit | (bit if value else 0)
        self._deny = self._deny & ~bit | (bit if value is not None and not value else 0)

    def _bit(self, name: str) -> int:
        if name not in Permissions.VALID_FLAGS:
            raise missing("'PermissionOverwrite' object", name, dir(self))
        return Permissions.VALID_FLAGS[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *Permissions.VALID_FLAGS]

    def __iter__(self) -> Iterator[tuple[str, bool | None]]:
        return ((name, getattr(self, name)) for name in _BITS)

    def __eq__(self, other: object) -> bool:
        same_kind = isinstance(other, PermissionOverwrite)
        return self.pair() == other.pair() if same_kind else NotImplemented

    def __repr__(self) -> str:
        shown = "".join(f" {name}={value}" for name, value in self if value is not None)
        return f"<PermissionOverwrite{shown}>"


def _granted(who: Any) -> int:
    """What a member or role may do in its guild, time-outs aside."""
    guild, known = who.guild, memo()
    if isinstance(who, discord.Role):
        return _sum_of([guild.default_role, who])
    if (key := ("owner", guild.id)) not in known:
        known[key] = guild.owner_id
    if who.id == known[key]:
        return _ALL
    if (key := ("granted", guild.id, *who._role_ids)) not in known:
        known[key] = _sum_of(map(guild.get_role, key[1:]))
    return known[key]


def _sum_of(roles: Iterable[discord.Role | None]) -> int:
    value = 0
    for role in roles:
        if role is not None:
            value |= int(role._data.get("permissions", 0))
    return _ALL if value & _BITS["administrator"] else value


def _unless_timed_out(who: Any, value: int) -> int:
    return value & _READING if isinstance(who, discord.Member) and who.is_timed_out() else value


def in_guild(member: discord.Member) -> Permissions:
    value = _granted(member)
    if value != _ALL and member._data.get("communication_disabled_until"):
        value = _unless_timed_out(member, value)
    permissions = object.__new__(Permissions)  # quicker, for a loop over all members
    vars(permissions)["value"] = value
    return permissions


def in_channel(channel: Any, who: Any) -> Permissions:
    if not isinstance(who, (discord.Member, discord.Role)):
        raise TypeError(f"expected a member or a role, got {who!r:.60}")
    value = _granted(who)
    if value != _ALL:
        value = _overwritten(channel, who, value)
    if isinstance(channel, (discord.TextChannel, discord.Thread, discord.ForumChannel)):
        value &= ~Permissions.voice().value
    elif isinstance(channel, discord.VoiceChannel) and not value & _BITS["connect"]:
        value &= ~(Permissions.voice().value | Permissions._mask("manage_channels manage_roles"))
    return Permissions(value)


def viewers(channel: Any, members: list[discord.Member]) -> list[discord.Member]:
    """The members who can see a channel. Most get the answer of another with the same roles."""
    source = channel.parent if isinstance(channel, discord.Thread) else channel
    overwrites = source._data.get("permission_overwrites") or ()
    exceptions = {channel.guild.owner_id, *(int(overwrite["id"]) for overwrite in overwrites)}
    answers: dict[object, bool] = {}  # a time-out never hides a channel
    found: list[discord.Member] = []
    for member in members:
        key = member.id if member.id in exceptions else tuple(member._role_ids)
        if key not in answers:
            answers[key] = in_channel(channel, member).view_channel
        if answers[key]:
            found.append(member)
    return found


def _overwritten(channel: Any, who: Any, value: int) -> int:
    """Applies a channel's overwrites, and takes away what depends on a permission that is lost."""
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
    return result.value if result.read_messages else 0

"""A guild's audit log."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._listing import Listing, bound
from ._model import Object, ReadOnly, field, parse_time, request
from ._options import snowflake
from .enums import Kind
from .records import Record
from .user import user_from

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ._model import Data


class AuditLogActionCategory(Kind):
    create = 1
    delete = 2
    update = 3


class AuditLogAction(Kind):
    guild_update = 1
    channel_create, channel_update, channel_delete = 10, 11, 12
    overwrite_create, overwrite_update, overwrite_delete = 13, 14, 15
    kick, member_prune, ban, unban = 20, 21, 22, 23
    member_update, member_role_update, member_move, member_disconnect, bot_add = 24, 25, 26, 27, 28
    role_create, role_update, role_delete = 30, 31, 32
    invite_create, invite_update, invite_delete = 40, 41, 42
    webhook_create, webhook_update, webhook_delete = 50, 51, 52
    emoji_create, emoji_update, emoji_delete = 60, 61, 62
    message_delete, message_bulk_delete, message_pin, message_unpin = 72, 73, 74, 75
    integration_create, integration_update, integration_delete = 80, 81, 82
    stage_instance_create, stage_instance_update, stage_instance_delete = 83, 84, 85
    sticker_create, sticker_update, sticker_delete = 90, 91, 92
    scheduled_event_create, scheduled_event_update, scheduled_event_delete = 100, 101, 102
    thread_create, thread_update, thread_delete = 110, 111, 112
    app_command_permission_update = 121
    soundboard_sound_create, soundboard_sound_update, soundboard_sound_delete = 130, 131, 132
    automod_rule_create, automod_rule_update, automod_rule_delete = 140, 141, 142
    automod_block_message, automod_flag_message = 143, 144
    automod_timeout_member, automod_quarantine_user = 145, 146

    @property
    def category(self) -> AuditLogActionCategory | None:
        return AuditLogActionCategory.__members__.get(self.name.rpartition("_")[2])


class AuditLogDiff(Record):
    """The attributes that an action changed. Iterating gives (name, value)."""

    def __iter__(self) -> Iterator[tuple[str, Any]]:
        return iter(vars(self).items())

    def __len__(self) -> int:
        return len(vars(self))


class AuditLogChanges(Record):
    """Has `before` and `after`."""


class AuditLogEntry(Object, ReadOnly):
    """One action in a guild's audit log."""

    _kind = "audit log entry"
    action: AuditLogAction = field("action_type", None, AuditLogAction)
    user_id: int | None = field("user_id", None, int)
    reason: str | None = field("reason")

    def __init__(self, guild: discord.Guild, data: Data, page: Data) -> None:
        super().__init__(data["id"])
        self.guild, self._data, self._page = guild, data, page

    def __repr__(self) -> str:
        shown = f"action={self.action.name} user={str(self.user)!r} target={self.target!r}"
        return f"<AuditLogEntry id={self.id} {shown}>"

    def _field_names_(self) -> list[str]:
        return ["created_at", "user", "action", "target", "reason"]

    def _listed(self, kind: str, id: Any) -> Data | None:
        """Finds one of the things that Discord sent along with the entries."""
        return next((one for one in self._page.get(kind, ()) if one["id"] == str(id)), None)

    def _person(self, id: Any) -> Any:
        data = self._listed("users", id)
        return self.guild._known_member(int(id)) or (user_from(data) if data else discord.User(id))

    def _channel(self, id: Any) -> Any:
        return self.guild.get_channel_or_thread(id) or Object(id)

    def _role(self, id: Any) -> Any:
        return self.guild.get_role(id) or Object(id, type=discord.Role)

    @property
    def category(self) -> AuditLogActionCategory | None:
        return self.action.category

    @property
    def user(self) -> Any:
        return self.user_id and self._person(self.user_id)

    @property
    def target(self) -> Any:
        """What was acted on. A thing that is gone is an Object, with only its ID."""
        id, guild = self._data.get("target_id"), self.guild
        kind = self.action.name.rpartition("_")[0] or "member"
        if kind == "invite":
            changes = self._data.get("changes") or ()
            values = {one["key"]: one.get("new_value", one.get("old_value")) for one in changes}
            return discord.Invite({**values, "guild": {"id": guild.id}})
        if not id:
            return None
        if kind == "guild":
            return guild
        if kind in ("channel", "overwrite", "thread", "message_bulk"):
            return self._channel(id)
        if kind in ("member", "member_role", "bot", "message") or 143 <= self.action <= 146:
            return self._person(id)
        if kind == "role":
            return self._role(id)
        if kind == "emoji":
            return discord.utils.get(guild.emojis, id=int(id)) or Object(id)
        if kind == "webhook" and (data := self._listed("webhooks", id)):
            return discord.Webhook(data)
        if kind == "scheduled_event" and (data := self._listed("guild_scheduled_events", id)):
            return discord.ScheduledEvent(guild, data)
        return Object(id)

    @property
    def extra(self) -> Any:
        """For an overwrite, whom it is for. For some other actions, a count or a channel."""
        options = dict(self._data.get("options") or {})
        if not options:
            return None
        if self.action.name.startswith("overwrite_"):
            return (self._role if str(options["type"]) == "0" else self._person)(options["id"])
        if id := options.pop("channel_id", None):
            options["channel"] = self._channel(id)
        for key in ("count", "message_id", "members_removed", "delete_member_days"):
            if key in options:
                options[key] = int(options[key])
        return Record(**options)

    @property
    def changes(self) -> AuditLogChanges:
        return AuditLogChanges(before=self.before, after=self.after)

    @property
    def before(self) -> AuditLogDiff:
        return self._diff("old_value", "$remove")

    @property
    def after(self) -> AuditLogDiff:
        return self._diff("new_value", "$add")

    def _diff(self, side: str, roles_key: str) -> AuditLogDiff:
        values: Data = {}
        for change in self._data.get("changes") or ():
            key = change["key"]
            if key in ("$add", "$remove"):
                roles = values.setdefault("roles", [])
                if key == roles_key:
                    roles += [self._role(role["id"]) for role in change["new_value"]]
                continue
            name, convert = self._meaning(key)
            value = change.get(side)
            values[name] = value if value is None or convert is None else convert(value)
        if "colour" in values:
            values["color"] = values["colour"]
        return AuditLogDiff(**values)

    def _meaning(self, key: str) -> tuple[str, Any]:
        """discord.py's name for a changed field, and the function that converts its value."""
        from ._channel_options import overwrite_from

        if key in ("permissions", "allow", "deny"):
            return key, lambda bits: discord.Permissions(int(bits))
        if key.endswith("channel_id"):
            return key.removesuffix("_id"), self._channel
        if key in ("owner_id", "inviter_id"):
            return key.removesuffix("_id"), self._person
        if key == "permission_overwrites":
            return "overwrites", lambda found: [overwrite_from(self.guild, one) for one in found]
        if key == "type" and self.action.name.startswith(("channel_", "thread_")):
            return key, discord.ChannelType
        return {
            "color": ("colour", discord.Colour),
            "communication_disabled_until": ("timed_out_until", parse_time),
            "rate_limit_per_user": ("slowmode_delay", None),
            "verification_level": (key, discord.VerificationLevel),
            "explicit_content_filter": (key, discord.ContentFilter),
            "default_message_notifications": ("default_notifications", discord.NotificationLevel),
        }.get(key, (key, None))


def entries(
    guild: discord.Guild,
    limit: int | None,
    before: Any,
    after: Any,
    oldest_first: bool | None,
    user: Any,
    action: Any,
) -> Listing[AuditLogEntry]:
    upper, lower = bound(before, high=False), bound(after, high=True)
    forwards = lower is not None if oldest_first is None else oldest_first
    only = {"user_id": user and snowflake(user), "action_type": action and int(action)}

    async def fetch(count: int) -> tuple[list[AuditLogEntry], bool]:
        nonlocal lower, upper
        start = {"after": str(lower or 0)} if forwards else {"before": upper and str(upper)}
        page = await request("GET /guilds/{}/audit-logs", guild.id, limit=count, **only, **start)
        found = [
            entry
            for entry in (AuditLogEntry(guild, data, page) for data in page["audit_log_entries"])
            if (lower is None or entry.id > lower) and (upper is None or entry.id < upper)
        ]
        found.sort(key=lambda entry: entry.id, reverse=not forwards)
        if found and forwards:
            lower = found[-1].id
        elif found:
            upper = found[-1].id
        return found, len(found) == count

    return Listing(fetch, 100, limit)

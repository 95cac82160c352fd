"""The live bot, under discord.py's names.

Every session imports this package and every command calls `variables`, so each
name is loaded from its module only when it is first used.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from ._hooks import _input_source as _input_source
from ._hooks import custom_emoji as custom_emoji
from ._hooks import display as display
from ._hooks import mention as mention
from ._hooks import variables as variables

if TYPE_CHECKING:
    from ._names import *  # noqa: F403  # pyright: ignore[reportMissingModuleSource]

# The version of discord.py whose names this package follows.
__version__ = "2.7.0+execbot"

_MODULES = {
    "_guild_extras": "BulkBanResult ContentFilter MFALevel NSFWLevel NotificationLevel "
    "VerificationLevel",
    "_model": "Object",
    "abc": "abc",
    "activity": "Activity ActivityType BaseActivity CustomActivity Game Spotify Status Streaming",
    "application": "AppInfo",
    "asset": "Asset",
    "attachment": "Attachment",
    "audit_logs": "AuditLogAction AuditLogActionCategory AuditLogChanges AuditLogDiff "
    "AuditLogEntry",
    "channel": "CategoryChannel DMChannel ForumChannel StageChannel TextChannel Thread "
    "VoiceChannel",
    "client": "Client Context",
    "colour": "Color Colour",
    "embeds": "Embed",
    "enums": "ChannelType MessageType enums",
    "errors": "ClientException DiscordException DiscordServerError Forbidden "
    "HTTPException InteractionResponded NotFound errors",
    "ext": "ext",
    "flags": "ApplicationFlags ChannelFlags Intents MemberFlags MessageFlags "
    "PublicUserFlags SystemChannelFlags UserFlags",
    "forum": "ForumLayoutType ForumOrderType ForumTag ThreadMember",
    "guild": "Guild",
    "http": "http",
    "interactions": "Interaction InteractionResponse InteractionResponseType InteractionType",
    "invite": "Invite",
    "message": "Message PartialMessage",
    "outgoing": "AllowedMentions File",
    "permissions": "PermissionOverwrite Permissions",
    "poll": "Poll PollAnswer",
    "reaction": "Emoji PartialEmoji Reaction",
    "records": "BanEntry MessageReference RawEvent VoiceState",
    "role": "Role RoleTags",
    "scheduled_event": "EntityType EventStatus PrivacyLevel ScheduledEvent",
    "sticker": "Sticker",
    "ui": "ui",
    "ui.items": "ActionRow ButtonStyle ComponentType SelectOption TextStyle",
    "user": "Member User",
    "utils": "utils",
    "webhook": "InteractionMessage Webhook WebhookMessage WebhookType",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    if name == "version_info":
        from collections import namedtuple

        return namedtuple("VersionInfo", "major minor micro releaselevel serial")(
            2, 7, 0, "final", 0
        )
    home = _HOMES.get(name)
    if home is None:
        from ._model import missing

        raise missing("module 'discord'", name, _HOMES)
    __import__(f"discord.{home}")
    module = sys.modules[f"discord.{home}"]
    value = globals()[name] = module if name == home else getattr(module, name)
    return value


def __dir__() -> list[str]:
    return sorted(_HOMES)

"""Discord's sets of flags, other than permissions."""

from __future__ import annotations

from typing import Any

from ._bits import Flags
from .enums import Kind


class PublicUserFlags(
    Flags,
    names="""staff partner hypesquad bug_hunter 6 hypesquad_bravery hypesquad_brilliance
    hypesquad_balance early_supporter team_user - system - bug_hunter_level_2 - verified_bot
    verified_bot_developer discord_certified_moderator bot_http_interactions spammer -
    active_developer""",
    early_verified_bot_developer="verified_bot_developer",
):
    """A user's badges."""

    def all(self) -> list[Any]:
        """The badges that the user has."""
        return [UserFlags[name] for name, on in self if on]


UserFlags: Any = Kind("UserFlags", PublicUserFlags._BITS, module=__name__)  # pyright: ignore


class MemberFlags(
    Flags,
    names="""did_rejoin completed_onboarding bypasses_verification started_onboarding guest
    started_home_actions completed_home_actions automod_quarantined_username -
    dm_settings_upsell_acknowledged automod_quarantined_guild_tag""",
):
    """What a member has done in a guild, or is let off."""


class MessageFlags(
    Flags,
    names="""crossposted is_crossposted suppress_embeds source_message_deleted urgent has_thread
    ephemeral loading failed_to_mention_some_roles_in_thread 12 suppress_notifications voice
    forwarded components_v2""",
    silent="suppress_notifications",
):
    """How a message was sent."""


class ChannelFlags(Flags, names="- pinned 4 require_tag 15 hide_media_download_options"):
    """Settings of forums and their posts."""


class SystemChannelFlags(
    Flags,
    names="""join_notifications premium_subscriptions guild_reminder_notifications
    join_notification_replies role_subscription_purchase_notifications
    role_subscription_purchase_notification_replies""",
):
    """Which notices a guild's system channel gets.

    Discord's bits say what is switched off, so each flag is true while its bit is clear.
    """

    def __iter__(self) -> Any:
        return ((name, not on) for name, on in super().__iter__())

    def __repr__(self) -> str:
        return f"<SystemChannelFlags {' '.join(name for name, on in self if on) or 'none'}>"


def _opposite(flag: Any) -> property:
    return property(lambda flags: not flag.fget(flags), lambda flags, on: flag.fset(flags, not on))


for _name in SystemChannelFlags.VALID_FLAGS:
    setattr(SystemChannelFlags, _name, _opposite(getattr(SystemChannelFlags, _name)))


class ApplicationFlags(
    Flags,
    names="""6 auto_mod_badge 12 gateway_presence gateway_presence_limited gateway_guild_members
    gateway_guild_members_limited verification_pending_guild_limit embedded
    gateway_message_content gateway_message_content_limited 23 app_commands_badge active""",
):
    """An application's badges, and its switches in the Developer Portal."""


class Intents(
    Flags,
    names="""guilds members moderation expressions integrations webhooks invites voice_states
    presences guild_messages guild_reactions guild_typing dm_messages dm_reactions dm_typing
    message_content guild_scheduled_events 20 auto_moderation_configuration
    auto_moderation_execution 24 guild_polls dm_polls""",
    bans="moderation",
    emojis="expressions",
    emojis_and_stickers="expressions",
    messages="guild_messages dm_messages",
    reactions="guild_reactions dm_reactions",
    typing="guild_typing dm_typing",
    auto_moderation="auto_moderation_configuration auto_moderation_execution",
    polls="guild_polls dm_polls",
):
    """The kinds of event that a bot asks Discord for."""

    @classmethod
    def all(cls) -> Intents:
        return cls(cls._ALL)

    @classmethod
    def none(cls) -> Intents:
        return cls(0)

    @classmethod
    def default(cls) -> Intents:
        """All but the privileged ones."""
        return cls(cls._ALL & ~cls._mask("members presences message_content"))

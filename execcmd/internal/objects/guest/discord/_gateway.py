"""Notes on what Discord does not tell the bot, for lack of an intent or of a shard."""

from __future__ import annotations

from typing import TYPE_CHECKING

from _execbot.notes import note

import discord

from ._model import cached, memo

if TYPE_CHECKING:
    from ._model import Data

# The intent that an event needs, by a word in the event's name. The first that fits counts.
_EVENT_INTENTS = {
    "ban": "moderation",
    "unban": "moderation",
    "member": "members",
    "typing": "typing",
    "reaction": "reactions",
    "invite": "invites",
    "scheduled": "guild_scheduled_events",
    "poll": "polls",
    "voice": "voice_states",
}


def _connection() -> Data:
    if (data := memo().get("connection")) is None:
        data = cached("connection")
        memo()["connection"] = data
    return data


def note_missing_intent(intent: str, effect: str) -> None:
    """Adds a note if the bot lacks the intent, which is a name of discord.Intents."""
    if not _connection()["intents"] & discord.Intents.VALID_FLAGS[intent]:
        note(f"The bot has not asked for the `{intent}` intent, so {effect}.")


def note_unheard_event(event: str) -> None:
    """Adds a note if Discord will not send the bot this event."""
    words = event.split("_")
    if intent := next((intent for word, intent in _EVENT_INTENTS.items() if word in words), None):
        note_missing_intent(intent, f"it gets no `{event}` events")


def note_other_shards() -> None:
    if (count := _connection()["shard_count"]) > 1:
        note(
            f"The bot has {count} shards, and code sees the guilds of this one alone. "
            "`bot.fetch_guilds(limit=None)` lists them all."
        )


def voice_states(guild: discord.Guild) -> list[Data]:
    note_missing_intent("voice_states", "it does not learn who joins or leaves voice channels")
    return cached("voice_states", guild.id) or []

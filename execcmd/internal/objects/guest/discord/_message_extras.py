"""The less used attributes of messages."""

from __future__ import annotations

import re
from typing import Any

from execbot import wait

import discord

from . import message
from ._model import extend, request
from ._options import snowflakes

_FORWARD = 1


def _ids(pattern: str) -> Any:
    return property(lambda self: [int(id) for id in re.findall(pattern, self.content)])


@extend
class Message(message.Message):
    raw_mentions = _ids(r"<@!?([0-9]{15,20})>")
    raw_role_mentions = _ids(r"<@&([0-9]{15,20})>")
    raw_channel_mentions = _ids(r"<#([0-9]{15,20})>")

    def _dropped(self, key: str) -> Any:
        """A field that discordgo drops from events. If it cannot be fetched, that is an error."""
        whole = self._whole
        return (wait(self._fetch()) if whole.get("abridged") else whole).get(key)

    @property
    def flags(self) -> discord.MessageFlags:
        return discord.MessageFlags(self._data.get("flags", 0))

    def is_system(self) -> bool:
        kinds = "default reply chat_input_command context_menu_command thread_starter_message"
        return self.type.name not in kinds.split()

    @property
    def system_content(self) -> str:
        """The content, or for one of Discord's notices its kind and who caused it."""
        if not self.is_system():
            return self.content
        return f"{self.type.name} by {self.author}: {self.content}".removesuffix(": ")

    @property
    def stickers(self) -> list[discord.Sticker]:
        return [discord.Sticker(data) for data in self._list("sticker_items")]

    @property
    def components(self) -> list[discord.ActionRow]:
        from .ui.items import component_from

        return [component_from(data) for data in self._dropped("components") or ()]

    @property
    def message_snapshots(self) -> list[Any]:
        """What a forward shows. Each has content, embeds, attachments, created_at and edited_at."""
        from .records import Record

        snapshots: list[Any] = []
        for snapshot in self._dropped("message_snapshots") or ():
            source = self._whole["message_reference"]["message_id"]
            shown = message.Message(self.channel, {**snapshot["message"], "id": source})
            names = "content", "embeds", "created_at", "edited_at"
            files = [discord.Attachment(self, data) for data in shown._list("attachments")]
            snapshots.append(Record(**{n: getattr(shown, n) for n in names}, attachments=files))
        return snapshots

    @property
    def poll(self) -> discord.Poll | None:
        data = self._dropped("poll")
        return data and discord.Poll._of(self, data)

    async def end_poll(self) -> Message:
        self._update(await request("POST /channels/{}/polls/{}/expire", self.channel.id, self.id))
        return self

    @property
    def thread(self) -> discord.Thread | None:
        """The thread that was started from this message."""
        found = self.guild and self.guild.get_thread(self.id)
        return found or (wait(self.fetch_thread()) if self.flags.has_thread else None)

    async def fetch_thread(self) -> discord.Thread:
        from .channel import channel_from

        return channel_from(await request("GET /channels/{}", self.id))

    async def publish(self) -> None:
        """Sends a message of an announcement channel to the channels that follow it."""
        await request("POST /channels/{}/messages/{}/crosspost", self.channel.id, self.id)

    async def forward(self, destination: Any, *, fail_if_not_exists: bool = True) -> Any:
        reference = self.to_reference(fail_if_not_exists=fail_if_not_exists).to_dict()
        return await destination._deliver(
            {"message_reference": {**reference, "type": _FORWARD}}, []
        )

    async def add_files(self, *files: discord.File) -> Any:
        return await self.edit(attachments=[*self.attachments, *files])

    async def remove_attachments(self, *attachments: Any) -> Any:
        gone = snowflakes(attachments)
        return await self.edit(attachments=[a for a in self.attachments if str(a.id) not in gone])

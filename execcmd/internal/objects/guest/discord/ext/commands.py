"""The parts of discord.ext.commands that need no commands: converters and the paginator."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import discord

from .._model import Named, missing
from ..client import Client, Context

if TYPE_CHECKING:
    from collections.abc import Iterable

Bot = Client

__all__ = [
    "BadArgument",
    "Bot",
    "ColorConverter",
    "ColourConverter",
    "CommandError",
    "Context",
    "GuildChannelConverter",
    "MemberConverter",
    "MessageConverter",
    "Paginator",
    "RoleConverter",
    "TextChannelConverter",
    "UserConverter",
]


class CommandError(discord.DiscordException):
    """The base of this module's errors."""


class BadArgument(CommandError):
    """A converter found nothing for the text."""


class _Converter(Named):
    _wanted = ""

    async def convert(self, ctx: Context, argument: str) -> Any:
        """Finds the object for an ID, a mention or a name, or raises BadArgument."""
        match = re.fullmatch(r"([0-9]{15,20})|<(?:@[!&]?|#)([0-9]{15,20})>", argument)
        try:
            found = await self._find(ctx, argument, int(match[1] or match[2]) if match else None)
        except discord.NotFound:
            found = None
        if found is None:
            raise BadArgument(f'{self._wanted} "{argument}" not found.')
        return found

    async def _find(self, ctx: Any, text: str, id: int | None) -> Any:
        raise NotImplementedError


def _among(things: Iterable[Any], text: str, id: int | None) -> Any:
    return discord.utils.get(things, id=id) if id else discord.utils.get(things, name=text)


class MemberConverter(_Converter):
    _wanted = "Member"

    async def _find(self, ctx: Any, text: str, id: int | None) -> Any:
        if ctx.guild is None:
            return None
        if id:
            return await ctx.guild.fetch_member(id)
        found = await ctx.guild.query_members(text, limit=100)
        return discord.utils.find(lambda m: text in (m.name, m.global_name, m.nick), found)


class UserConverter(_Converter):
    _wanted = "User"

    async def _find(self, ctx: Any, text: str, id: int | None) -> Any:
        if id:
            return await ctx.bot.fetch_user(id)
        return discord.utils.find(lambda u: text in (u.name, u.global_name), ctx.bot.users)


class RoleConverter(_Converter):
    _wanted = "Role"

    async def _find(self, ctx: Any, text: str, id: int | None) -> Any:
        return ctx.guild and _among(ctx.guild.roles, text, id)


class GuildChannelConverter(_Converter):
    _wanted = "Channel"

    async def _find(self, ctx: Any, text: str, id: int | None) -> Any:
        return ctx.guild and _among(ctx.guild.channels, text, id)


class TextChannelConverter(_Converter):
    _wanted = "Channel"

    async def _find(self, ctx: Any, text: str, id: int | None) -> Any:
        return ctx.guild and _among(ctx.guild.text_channels, text, id)


class MessageConverter(_Converter):
    """Takes a link, an ID in this channel, or the channel's and the message's joined by a dash."""

    _wanted = "Message"

    async def _find(self, ctx: Any, text: str, id: int | None) -> Any:
        if match := re.search(r"([0-9]{15,20})[/-]([0-9]{15,20})/?$", text):
            channel = ctx.bot.get_channel(match[1]) or await ctx.bot.fetch_channel(match[1])
            return await channel.fetch_message(match[2])
        return id and await ctx.channel.fetch_message(id)


class ColourConverter(_Converter):
    """Takes what Colour.from_str does, or the name of a colour."""

    _wanted = "Colour"

    async def _find(self, ctx: Any, text: str, id: int | None) -> Any:
        from ..colour import _PALETTE

        if (name := text.lower().replace(" ", "_").replace("gray", "grey")) in _PALETTE:
            return discord.Colour(_PALETTE[name])
        try:
            return discord.Colour.from_str(text)
        except ValueError:
            return None


ColorConverter = ColourConverter


class Paginator(Named):
    """Collects lines into pages that fit in a message."""

    def __init__(
        self,
        prefix: str | None = "```",
        suffix: str | None = "```",
        max_size: int = 2000,
        linesep: str = "\n",
    ) -> None:
        self.prefix, self.suffix, self.max_size, self.linesep = prefix, suffix, max_size, linesep
        self.clear()

    def clear(self) -> None:
        self._pages: list[list[str]] = [[]]

    def _join(self, lines: list[str]) -> str:
        parts = (self.prefix, *lines, self.suffix)
        return self.linesep.join(part for part in parts if part is not None)

    def add_line(self, line: str = "", *, empty: bool = False) -> None:
        """Adds a line, and with `empty` a blank one after it."""
        if len(self._join([line])) > self.max_size:
            raise RuntimeError(f"the line does not fit on a page of {self.max_size} characters")
        if len(self._join([*self._pages[-1], line])) > self.max_size:
            self.close_page()
        self._pages[-1].append(line)
        if empty and len(self._join([*self._pages[-1], ""])) <= self.max_size:
            self._pages[-1].append("")

    def close_page(self) -> None:
        self._pages.append([])

    @property
    def pages(self) -> list[str]:
        return [self._join(lines) for lines in self._pages if lines]

    def __len__(self) -> int:
        return sum(map(len, self.pages))

    def __repr__(self) -> str:
        return f"<Paginator pages={len(self.pages)}>"


def __getattr__(name: str) -> Any:
    error = missing("module 'discord.ext.commands'", name, __all__)
    error.add_note("The bot's commands and cogs are Go code, so Python cannot define any.")
    raise error


def __dir__() -> list[str]:
    return __all__

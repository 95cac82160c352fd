"""The functions that the sandbox calls."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._model import Scope, Sendable, current, running, session
from .channel import channel_stub
from .client import Client, Context
from .guild import Guild
from .message import Message
from .user import Member, User, person

if TYPE_CHECKING:
    from ._model import Data

_bot = Client()


def variables(given: Data) -> Data:
    """Builds a command's names from what Go gave it, without a call to Go."""
    others = dict(given)
    host = others.pop("_discord_host", None)
    if host is None:
        return {"discord": discord, **others}
    origin = others.pop("_discord_origin")
    session.latest = scope = Scope(host, origin)
    session.epoch += 1
    running.set(scope)

    guild = Guild(origin["guild_id"]) if "guild_id" in origin else None
    channel = channel_stub(origin["channel_id"], guild, origin.get("channel_type"))
    author = person(guild, origin["author"], origin.get("member"), in_guild=True)
    message = Message(channel, origin["message"]) if "message" in origin else None
    bot_id = origin.get("bot_id")
    me = None if bot_id is None else User(bot_id) if guild is None else Member(guild, bot_id)
    scope.ctx = ctx = Context(_bot, guild, channel, author, message, me)
    return {
        "author": author,
        "bot": _bot,
        "channel": channel,
        "ctx": ctx,
        "discord": discord,
        "guild": guild,
        "input": input,
        "me": me,
        "message": message,
        "reply": ctx.reply,
        **others,
    }


def input(prompt: object = "", /) -> str:
    """Shows the prompt, and returns the author's next message in this channel."""
    from ._events import next_input

    return wait(next_input(str(prompt)))


def display(value: Any) -> bool:
    """Sends an echoed Embed or File, or a list of them."""
    items = value if type(value) in (list, tuple) else (value,)
    if not items or not all(isinstance(item, Sendable) for item in items):
        return False
    if items is value or value._worth_showing():
        from .outgoing import show

        wait(show(items))
    return True


async def mention(kind: str, id: int) -> Any:
    """The object that a mention in the code stands for."""
    guild = current().ctx.guild
    if kind == "channel":
        return _bot.get_channel(id) or await _bot.fetch_channel(id)
    if kind == "role":
        role = guild and guild.get_role(id)
        if role is None:
            raise LookupError(f"there is no role with the ID {id} here")
        return role
    if guild is not None:
        try:
            return guild.get_member(id) or await guild.fetch_member(id)
        except discord.NotFound:
            pass
    return _bot.get_user(id) or await _bot.fetch_user(id)

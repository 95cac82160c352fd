"""The functions that the sandbox calls, and the scope that they set up.

Every session imports this module, so it imports no other until code needs one.
"""

from __future__ import annotations

import sys
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

if TYPE_CHECKING:
    from ._model import Data


class Scope:
    """One command's way to Go."""

    _ctx: discord.Context | None = None

    def __init__(self, host: Any, origin: Data) -> None:
        self.host = host
        self.origin = origin
        # Event position -> the waits that it ended, as _events keeps them.
        self.taken: dict[int, Any] = {}

    @property
    def ctx(self) -> discord.Context:
        if self._ctx is None:
            self._ctx = discord.Context(self.origin)
        return self._ctx


class Session:
    # The scope of code that no command started, such as a callback from Go.
    latest: Scope | None = None
    # Counts commands and events. An object older than this reads the cache again.
    epoch = 0


session = Session()
_running: ContextVar[Scope] = ContextVar("discord_scope")


def current() -> Scope:
    """The scope of the running command, whichever command made the object in hand."""
    scope = _running.get(session.latest)
    if scope is None:
        raise discord.ClientException("this session has not run a command from Discord")
    return scope


class Deferred:
    """Turns into ctx or one of its attributes when it is first used."""

    def __init__(self, scope: Scope, name: str) -> None:
        self.stands_for = scope, name

    def __getattribute__(self, name: str) -> Any:
        scope, part = object.__getattribute__(self, "stands_for")
        real = scope.ctx if part == "ctx" else getattr(scope.ctx, part)
        if name == "__class__":  # isinstance would be misled by a change in mid-call
            return type(real)
        self.__dict__, self.__class__ = vars(real), type(real)
        return getattr(self, name)

    # Python looks for these on the class, so they need leading to __getattribute__.

    def __repr__(self) -> str:
        return self.__repr__()

    def __str__(self) -> str:
        return self.__str__()

    def __eq__(self, other: object) -> bool:
        return self.__eq__(other)

    def __hash__(self) -> int:
        return self.__hash__()


def variables(given: Data) -> Data:
    """Builds a command's names from what Go gave it, without a call to Go."""
    others = dict(given)
    host = others.pop("_discord_host", None)
    if host is None:
        return {"discord": discord, **others}
    origin = others.pop("_discord_origin")
    session.latest = scope = Scope(host, origin)
    session.epoch += 1
    _running.set(scope)

    if others.pop("_discord_unused", False) and "discord.client" not in sys.modules:
        # The code names no Discord object, but exec() or a module might reach for one.
        names: Data = {name: Deferred(scope, name) for name in ("author", "bot", "channel", "ctx")}
        for name, key in (("guild", "guild_id"), ("me", "bot_id"), ("message", "message")):
            names[name] = Deferred(scope, name) if key in origin else None
        names["reply"] = lambda *args, **options: scope.ctx.reply(*args, **options)
    else:
        ctx = scope.ctx
        names = {**vars(ctx), "ctx": ctx, "reply": ctx.reply}
    return {**names, "discord": discord, "input": input, **others}


def input(prompt: object = "", /) -> str:
    """Shows the prompt, and returns the author's next message in this channel."""
    from ._events import next_input

    return wait(next_input(str(prompt)))


class Sendable:
    """Something that is sent to the channel when it is echoed."""

    def _worth_showing(self) -> bool:
        return True


def display(value: Any) -> bool:
    """Sends an echoed Embed or File, or a list of them."""
    items = value if type(value) in (list, tuple) else (value,)
    if not items or not all(issubclass(type(item), Sendable) for item in items):
        return False
    if items is value or value._worth_showing():
        from .outgoing import show

        wait(show(items))
    return True


async def mention(kind: str, id: int) -> Any:
    """The object that a mention in the code stands for."""
    ctx = current().ctx
    bot, guild = ctx.bot, ctx.guild
    if kind == "channel":
        return bot.get_channel(id) or await bot.fetch_channel(id)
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
    return bot.get_user(id) or await bot.fetch_user(id)

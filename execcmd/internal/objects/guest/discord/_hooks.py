"""The functions that the sandbox calls, and the scope that they set up."""

from __future__ import annotations

import builtins
import sys
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from execbot import go_type, wait

import discord

if TYPE_CHECKING:
    from ._model import Data

# The Go type of the profiles that package process takes.
PROFILE = "*process.profile"
# The global by which package replay says that a version 1 transcript is running.
VERSION_1 = "__transcript_version_1__"


class MessageSource:
    """The author's messages, as the source of one command's sys.stdin."""

    END = "^D"

    def __init__(self) -> None:
        self.unread = bytearray()

    def receive(self, prompt: str, echo: bool) -> str:
        from ._events import next_input

        text = wait(next_input(prompt or f"(Send {self.END} to end the input.)"))
        if echo:
            print(prompt + text)
        return "" if text.strip("` ").upper() == self.END else text + "\n"


class Scope:
    """One command's way to Go."""

    def __init__(self, host: Any, origin: Data) -> None:
        self.host = host
        self.origin = origin
        # Event position -> the waits that it ended, as _events keeps them.
        self.taken: dict[int, Any] = {}
        # What this command has fetched about people whom the cache lacks, as _members keeps it.
        self.people: dict[tuple[int, int], Any] = {}
        self.ctx = discord.Context(origin)
        self.stdin = MessageSource()


class Session:
    # The scope of code that no command started, such as a callback from Go.
    latest: Scope | None = None
    # Counts commands and events. An object older than this reads the cache again.
    epoch = 0
    # The presence that code last gave the bot, and the epoch in which it did.
    presence: tuple[int, Data] | None = None

    def __init__(self) -> None:
        # The view that answers for each message, by the message's ID.
        self.views: dict[int, Any] = {}
        # The channels of direct messages, by the user's ID.
        self.dms: dict[int, Any] = {}
        # What `_model.memo` returns, and the step of the loop in which it is valid.
        self.memo: tuple[int, dict[Any, Any]] = (-1, {})


session = Session()
_running: ContextVar[Scope] = ContextVar("discord_scope")


def current() -> Scope:
    """The scope of the running command, even for an object that another command made."""
    scope = _running.get(session.latest)
    if scope is None:
        raise discord.ClientException("this session has not run a command from Discord")
    return scope


def variables(given: Data) -> Data:
    """Builds a command's names from what Go gave it, without a call to Go."""
    others = dict(given)
    host = others.pop("_discord_host", None)
    if host is None:
        return {"discord": discord, **others}
    origin = others.pop("_discord_origin")
    if vars(sys.modules["__main__"]).pop(VERSION_1, False):
        from ._version1 import restore

        restore()
    session.latest = scope = Scope(host, origin)
    session.epoch += 1
    session.memo = (-1, {})  # it may hold a long list of members
    _running.set(scope)

    ctx = scope.ctx
    names = {**vars(ctx), "ctx": ctx, "reply": ctx.reply, "discord": discord, "input": input}
    names |= {"_" + name: value for name, value in vars(ctx).items()}  # as jishaku has them
    names |= {
        "_ctx": ctx,
        "_msg": ctx.message,
        "commands": discord.ext.commands,
        **_JISHAKU_FUNCTIONS,
    }
    for name in origin.get("sessions", ()):
        from ._session_view import SessionView

        names[name] = SessionView(name)
    return {**names, **others}


def _input_source() -> MessageSource:
    return current().stdin


_builtin_input = builtins.input


def input(prompt: object = "", /) -> str:
    """Shows the prompt, and returns the author's next message in this channel."""
    from ._events import next_input

    if sys.stdin is not sys.__stdin__ or current().stdin.unread:
        return _builtin_input(prompt)
    return wait(next_input(str(prompt)))


def _find(predicate: Any, iterable: Any, /) -> Any:
    """discord.utils.find."""
    return discord.utils.find(predicate, iterable)


def _get(iterable: Any, /, **attrs: Any) -> Any:
    """discord.utils.get."""
    return discord.utils.get(iterable, **attrs)


async def _http_get_bytes(url: str) -> bytes:
    """Fetches a URL with open_url."""
    from builtins import open_url  # pyright: ignore[reportAttributeAccessIssue]

    return (await open_url(url, binary=True)).read()


async def _http_get_json(url: str) -> Any:
    """Fetches a URL with open_url, and reads it as JSON."""
    from json import loads

    return loads(await _http_get_bytes(url))


_JISHAKU_FUNCTIONS = {f.__name__: f for f in (_find, _get, _http_get_bytes, _http_get_json)}


class Sendable:
    """Something that is sent to the channel when it is echoed."""

    def _worth_showing(self) -> bool:
        return True


def display(value: Any) -> bool:
    """Sends an echoed Embed, File or profile, or a list of embeds and files."""
    if go_type(value) == PROFILE:
        from ._go_values import from_go

        value = from_go(value)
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
            return guild._known_member(id) or await guild.fetch_member(id)
        except discord.NotFound:
            pass
    data = discord.User(id)._cached()
    return discord.User(id, data) if data else await bot.fetch_user(id)


def custom_emoji(name: str, id: int, animated: bool) -> Any:
    """The object that a custom emoji in the code stands for."""
    emojis = (emoji for guild in current().ctx.bot._guilds for emoji in guild._emojis)
    known = next((emoji for emoji in emojis if emoji.id == id), None)
    return known or discord.PartialEmoji(name=name, id=id, animated=animated)

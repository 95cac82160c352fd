"""The bot, and the context of a command."""

from __future__ import annotations

import asyncio
from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._gateway import note_other_shards
from ._hooks import current
from ._model import MISSING, Extensible, ReadOnly, cached, request, to_id
from .abc import Messageable
from .channel import channel_from, channel_stub
from .guild import Guild
from .message import Message
from .user import Member, User, person

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ._listing import Listing
    from ._model import Data
    from ._session_view import SessionView
    from .http import HTTPClient

    Check = Callable[..., Any] | None


class Client(ReadOnly, Extensible):
    """The running bot. get_* reads its cache and gives None for a miss; fetch_* asks Discord."""

    _extras = "discord._client_extras"

    def __repr__(self) -> str:
        return f"<Client user={str(self.user)!r} guilds={len(self.guilds)}>"

    def _go_value_(self, go_type: str) -> Any:
        return self.discordgo._go_value_(go_type)

    @property
    def loop(self) -> asyncio.AbstractEventLoop:
        return asyncio.get_running_loop()

    @property
    def http(self) -> HTTPClient:
        """Makes any request to Discord's API, as in bot.http.request(Route(...))."""
        from .http import HTTPClient

        return HTTPClient()

    @property
    def discordgo(self) -> SessionView:
        """The REST and status methods of the bot's discordgo session."""
        from ._session_view import SessionView

        return SessionView()

    @property
    def user(self) -> User:
        if id := current().origin.get("bot_id"):
            return User(id)
        data = wait(request("GET /users/{}", "@me"))
        return User(data["id"], data)

    @property
    def latency(self) -> float:
        """The gateway's round trip in seconds, or nan while that is not known."""
        return current().host.Latency()

    @property
    def guilds(self) -> list[Guild]:
        note_other_shards()
        return self._guilds

    @property
    def _guilds(self) -> list[Guild]:
        return [Guild(id) for id in cached("guilds") or ()]

    @property
    def users(self) -> list[User]:
        from ._members import all_users

        return all_users(self.guilds)

    @property
    def emojis(self) -> list[discord.Emoji]:
        return [emoji for guild in self.guilds for emoji in guild.emojis]

    def get_all_channels(self) -> Iterator[Any]:
        return (channel for guild in self.guilds for channel in guild.channels)

    def get_all_members(self) -> Iterator[Member]:
        return (member for guild in self.guilds for member in guild.members)

    def get_guild(self, id: int, /) -> Guild | None:
        id = to_id(id)
        return Guild(id) if cached("guild", id) else _if_has_id(current().ctx.guild, id)

    def get_channel(self, id: int, /) -> Any:
        id = to_id(id)
        data = cached("channel", id)
        return channel_from(data) if data else _if_has_id(current().ctx.channel, id)

    def get_user(self, id: int, /) -> User | None:
        id, author = to_id(id), current().origin["author"]
        data = User(id)._cached() or (author if author["id"] == str(id) else None)
        if data is None:
            from ._members import uncached_user

            data = uncached_user(self.guilds, id)
        return None if data is None else User(id, data)

    def get_emoji(self, id: int, /) -> discord.Emoji | None:
        return discord.utils.get(self.emojis, id=to_id(id))

    async def fetch_guild(self, id: int, /, *, with_counts: bool = True) -> Guild:
        id = to_id(id)
        return Guild(id, await request("GET /guilds/{}", id, with_counts=bool(with_counts)))

    def fetch_guilds(
        self,
        *,
        limit: int | None = 200,
        before: Any = None,
        after: Any = None,
        with_counts: bool = True,
    ) -> Listing[Guild]:
        from ._listing import by_id

        route = "GET /users/@me/guilds" + ("?with_counts=true" if with_counts else "")
        return by_id((route,), 200, limit, before, after, lambda data: Guild(data["id"], data))

    async def fetch_channel(self, id: int, /) -> Any:
        return channel_from(await request("GET /channels/{}", to_id(id)))

    async def fetch_user(self, id: int, /) -> User:
        id = to_id(id)
        return User(id, await request("GET /users/{}", id))

    async def wait_for(
        self, event: str, /, *, check: Check = None, timeout: float | None = None
    ) -> Any:
        """Waits for an event that passes the check, or raises TimeoutError.

        'message' gives a Message, and 'reaction_add' gives (reaction, user).
        """
        from ._events import wait_for

        return await wait_for(event, check, timeout, own=check is not None)

    # The rest is as in discord.py 0.16.

    async def wait_for_message(
        self,
        timeout: float | None = None,
        *,
        author: Any = None,
        channel: Any = None,
        content: str | None = None,
        check: Check = None,
    ) -> Message | None:
        """Waits for a message that fits all that is given. Returns None after the time-out."""
        from ._events import wait_for_message

        return await wait_for_message(timeout, author, channel, content, check)

    async def wait_for_reaction(
        self,
        emoji: Any = None,
        *,
        user: Any = None,
        timeout: float | None = None,
        message: Any = None,
        check: Check = None,
    ) -> Any:
        """Waits for a reaction and gives (reaction, user). Returns None after the time-out."""
        from ._events import wait_for_reaction

        return await wait_for_reaction(emoji, user, timeout, message, check)

    async def send_message(self, destination: Any, content: Any = None, **options: Any) -> Message:
        """Sends to a channel, a user or a channel's ID. Takes the options of send."""
        return await _destination(destination).send(content, **options)

    async def send_file(
        self, destination: Any, fp: Any, *, filename: str | None = None, **options: Any
    ) -> Message:
        return await _destination(destination).send(file=discord.File(fp, filename), **options)

    async def send_typing(self, destination: Any) -> None:
        await _destination(destination).typing()

    async def edit_message(
        self, message: Message, new_content: Any = None, *, embed: Any = None
    ) -> Message:
        return await message.edit(
            content=MISSING if new_content is None else new_content,
            embed=MISSING if embed is None else embed,
        )

    async def delete_message(self, message: Message) -> None:
        await message.delete()

    async def add_reaction(self, message: Message, emoji: Any) -> None:
        await message.add_reaction(emoji)

    async def remove_reaction(self, message: Message, emoji: Any, member: Any) -> None:
        await message.remove_reaction(emoji, member)

    async def clear_reactions(self, message: Message) -> None:
        await message.clear_reactions()

    async def get_message(self, channel: Any, id: int) -> Message:
        return await _destination(channel).fetch_message(id)


_bot = Client()


def _if_has_id(thing: Any, id: int) -> Any:
    """The command's own guild or channel, for an ID that the cache lacks."""
    if thing is not None and thing.id == id:
        return thing
    note_other_shards()
    return None


def _destination(where: Any) -> Messageable:
    if isinstance(where, Messageable):
        return where
    if getattr(where, "_kind", "") not in ("", "channel"):
        raise TypeError(f"expected a channel or a user, got {where!r:.80}")
    return _bot.get_channel(where) or wait(_bot.fetch_channel(where))


class Context(Messageable, Extensible):
    """Who ran the command, and where. What it sends goes where the command's output goes."""

    _extras = "discord._client_extras"

    def __init__(self, origin: Data) -> None:
        self.bot = _bot
        self.guild = guild = Guild(origin["guild_id"]) if "guild_id" in origin else None
        self.channel = channel_stub(origin["channel_id"], guild, origin.get("channel_type"))
        self.author = person(guild, origin["author"], origin.get("member"), in_guild=True)
        self.message = Message(self.channel, origin["message"]) if "message" in origin else None
        id = origin.get("bot_id")
        self.me = None if id is None else User(id) if guild is None else Member(guild, id)

    def __repr__(self) -> str:
        return f"<Context author={self.author!r} channel={self.channel!r}>"

    async def _channel(self) -> Any:
        return self.channel

    async def _deliver(self, fields: Data, uploads: list[Data]) -> Message:
        scope = current()
        if scope.ctx.channel != self.channel:
            return await super()._deliver(fields, uploads)
        data = await scope.host.Respond({"Body": fields, "Files": uploads})
        channel = self.channel
        if data.get("channel_id", str(channel.id)) != str(channel.id):  # it went by DM
            channel = channel_stub(data["channel_id"], None, None)
        return Message(channel, {"content": fields.get("content"), **data})

    async def reply(self, content: object = None, **options: Any) -> Message:
        """Sends a reply to the command. Takes the options of send."""
        if self.message is not None:
            options.setdefault("reference", self.message.to_reference(fail_if_not_exists=False))
        return await self.send(content, **options)

"""The less used attributes of the bot and of a command's context."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from . import client
from ._hooks import current, session
from ._model import cached, call, extend, request, to_id
from ._options import image as data_uri
from .channel import channel_by_id, channel_from
from .message import Message, channel_of

if TYPE_CHECKING:
    from collections.abc import Callable

    from .application import CommandTree

    Listener = Callable[..., Any]


@extend
class Client(client.Client):
    # The connection. Code runs only while the bot is connected.

    def is_ready(self) -> bool:
        return True

    def is_closed(self) -> bool:
        return False

    async def wait_until_ready(self) -> None:
        """Returns at once."""

    @property
    def intents(self) -> discord.Intents:
        return discord.Intents(cached("connection")["intents"])

    @property
    def shard_count(self) -> int:
        return cached("connection")["shard_count"]

    @property
    def shard_id(self) -> int:
        """The shard that got this command. `guilds` and `get_*` see its cache alone."""
        return cached("connection")["shard_id"]

    @property
    def latencies(self) -> list[tuple[int, float]]:
        """(shard, latency) pairs. With several shards it refuses, since a command sees only one."""
        if self.shard_count > 1:
            raise discord.ClientException("a command knows only its own shard's bot.latency")
        return [(0, self.latency)]

    @property
    def command_prefix(self) -> str:
        """The prefix of the exec command."""
        return cached("connection")["prefix"]

    @property
    def voice_clients(self) -> list[Any]:
        guilds: list[Any] = self.guilds
        return [client for guild in guilds if (client := guild.voice_client)]

    # Presence

    async def change_presence(self, *, activity: Any = None, status: Any = None) -> None:
        """Sets the bot's status and activity on all shards. What is left out is reset."""
        from .activity import change_presence

        await change_presence(activity, status)

    @property
    def _member(self) -> Any:
        guild = current().ctx.guild or next(iter(self.guilds), None)
        if guild is None and session.presence is None:
            raise discord.ClientException("Discord tells a bot its presence only in a guild")
        return (guild or discord.Guild(0)).me

    @property
    def status(self) -> discord.Status:
        return self._member.status

    @property
    def activity(self) -> discord.BaseActivity | None:
        return self._member.activity

    # The application

    @property
    def application_id(self) -> int:
        return int(cached("connection").get("application_id") or self.application.id)

    async def application_info(self) -> discord.AppInfo:
        return discord.AppInfo(await request("GET /oauth2/applications/@me"))

    @property
    def application(self) -> discord.AppInfo:
        return wait(self.application_info())

    @property
    def owner_ids(self) -> set[int]:
        """The IDs of the application's owner, or of its team."""
        return self.application._owner_ids()

    @property
    def owner_id(self) -> int:
        application = self.application
        return application.team.owner_id if application.team else application.owner.id

    async def is_owner(self, user: Any, /) -> bool:
        """Whether the user owns the application, or is on its team."""
        return to_id(user) in (await self.application_info())._owner_ids()

    @property
    def tree(self) -> CommandTree:
        from .application import CommandTree

        return CommandTree(self.application_id)

    async def fetch_application_emojis(self) -> list[discord.Emoji]:
        found = await request("GET /applications/{}/emojis", self.application_id)
        return [discord.Emoji(None, data) for data in found["items"]]

    async def create_application_emoji(self, *, name: str, image: bytes) -> discord.Emoji:
        body = {"name": name, "image": data_uri(image)}
        data = await call("POST /applications/{}/emojis", self.application_id, body=body)
        return discord.Emoji(None, data)

    # Looking things up

    @property
    def cached_messages(self) -> list[Message]:
        """The last 1,000 messages that commands saw, oldest first."""
        return [Message(channel_of(data), data) for data in cached("messages")]

    @property
    def private_channels(self) -> list[discord.DMChannel]:
        return [channel_from(data) for data in cached("private_channels") or ()]

    def get_partial_messageable(self, id: int, *, guild_id: int | None = None) -> Any:
        """A channel that is fetched only if its attributes are read."""
        return channel_by_id(to_id(id), discord.Guild(guild_id) if guild_id else None)

    async def create_dm(self, user: Any) -> discord.DMChannel:
        return await discord.User(to_id(user)).create_dm()

    async def fetch_invite(
        self, url: Any, *, with_counts: bool = True, with_expiration: bool = True
    ) -> discord.Invite:
        """Looks an invite up. Discord gives its expiry whatever `with_expiration` says."""
        from .invite import invite_code

        code = invite_code(url)
        return discord.Invite(await request("GET /invites/{}", code, with_counts=with_counts))

    async def delete_invite(self, invite: Any, /, *, reason: str | None = None) -> None:
        from .invite import invite_code

        await request("DELETE /invites/{}", invite_code(invite), reason=reason)

    async def fetch_webhook(self, id: int, /) -> discord.Webhook:
        return discord.Webhook(await request("GET /webhooks/{}", to_id(id)))

    # Handlers. Each is a task, and ends with the limits of the command that added it.

    def add_listener(self, func: Listener, /, name: str | None = None) -> None:
        """Calls func for each event. Its name, or else `name`, is such as on_message."""
        from ._listeners import add

        add(func, name or func.__name__)

    def remove_listener(self, func: Listener, /, name: str | None = None) -> None:
        from ._listeners import remove

        remove(func, name or func.__name__)

    def listen(self, name: str | None = None) -> Callable[[Listener], Listener]:
        """A decorator for add_listener."""

        def decorate(func: Listener) -> Listener:
            self.add_listener(func, name)
            return func

        return decorate

    def event(self, func: Listener, /) -> Listener:
        """Like listen(), but replaces the function that this last gave the event."""
        from ._listeners import add

        add(func, func.__name__, replace=True)
        return func

    def add_view(self, view: Any, *, message_id: int | None = None) -> None:
        """Has a view answer for a message that was sent before, or for any with its custom IDs."""
        view._listen(message_id and to_id(message_id), current().host.Position())


@extend
class Context(client.Context):
    @property
    def prefix(self) -> str:
        return "/" if self.message is None else cached("connection")["prefix"]

    clean_prefix = prefix

    @property
    def interaction(self) -> None:
        """None for a message. The slash command's interaction is not given to code."""
        if self.message is None:
            raise discord.ClientException("answer the slash command with ctx.send or reply")

    @property
    def voice_client(self) -> Any:
        guild: Any = self.guild
        return guild and guild.voice_client

    async def defer(self) -> None:
        """Does nothing: a slash command has been deferred before its code runs."""

    @property
    def permissions(self) -> discord.Permissions:
        """What the author may do in this channel."""
        return _permissions(self.channel, self.author)

    @property
    def bot_permissions(self) -> discord.Permissions:
        return _permissions(self.channel, self.me)


def _permissions(channel: Any, who: Any) -> discord.Permissions:
    if channel.guild is None:
        raise discord.ClientException("a direct message has no permissions")
    return channel.permissions_for(who)

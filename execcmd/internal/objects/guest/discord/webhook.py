"""Webhooks, and the messages that are reached through their tokens."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import discord

from ._model import MISSING, Entity, call, field, path_segment, request, to_id
from ._options import as_is, image, snowflake, snowflakes, translate
from .asset import picture
from .channel import channel_by_id
from .enums import Kind
from .message import Message
from .outgoing import compose, revise
from .user import user_from

if TYPE_CHECKING:
    from ._model import Data


class WebhookType(Kind):
    incoming = 1
    channel_follower = 2
    application = 3


class WebhookMessage(Message):
    """A message that a webhook sent, or that answers an interaction."""

    _webhook: Webhook
    _query: Data

    async def _call(self, method: str, **parts: Any) -> Any:
        path = f"{self._webhook._token_path()}/messages/{self.id}"
        return await call(f"{method} {path}", query=self._query, **parts)


InteractionMessage = WebhookMessage


class Webhook(Entity):
    """A webhook. Its token is a handle, which works only here."""

    _kind = "webhook"
    _frozen = True
    name: str | None = field("name")
    type: WebhookType = field("type", None, WebhookType)
    guild_id: int | None = field("guild_id", None, int)
    channel_id: int | None = field("channel_id", None, int)
    user: discord.User | None = field("user", None, user_from)

    def __init__(self, data: Data) -> None:
        # With no more than an ID and a token, the rest is fetched when it is read.
        super().__init__(data["id"], data if "type" in data else None)
        self.token: str | None = data.get("token")

    @classmethod
    def partial(cls, id: int, token: str, *, session: Any = None, client: Any = None) -> Webhook:
        """A webhook by its ID and token. The bot's own connection is always used."""
        return cls({"id": to_id(id), "token": token})

    @classmethod
    def from_url(cls, url: str, *, session: Any = None, client: Any = None) -> Webhook:
        import re

        link = r"https://(?:\w+\.)?discord(?:app)?\.com/api(?:/v\d+)?/webhooks/(\d+)/([\w.-]+)/?"
        match = re.fullmatch(link, url.strip())
        if match is None:
            raise ValueError("this is not the URL of a Discord webhook")
        return cls.partial(int(match[1]), match[2])

    def _token_path(self) -> str:
        if self.token is None:
            raise ValueError("Discord gave the bot no token for this webhook")
        return f"/webhooks/{self.id}/{path_segment(self.token)}"

    def _path(self) -> str:
        """One that came from a URL may be in a guild where the bot is not."""
        from_discord = self._known is not None and "user" in self._known
        return f"/webhooks/{self.id}" if from_discord or not self.token else self._token_path()

    async def _fetch(self) -> Data:
        return await request(f"GET {self._path()}")

    async def fetch(self) -> Webhook:
        return Webhook({"token": self.token, **await self._fetch()})

    @property
    def url(self) -> str:
        from _execbot.notes import note

        if str(self.token).startswith("handle-"):
            note("This webhook's URL works only in this bot. Copy the real one from the settings.")
        return "https://discord.com/api" + self._token_path()

    @property
    def avatar(self) -> discord.Asset | None:
        return picture(f"avatars/{self.id}", self._data.get("avatar"))

    @property
    def guild(self) -> discord.Guild | None:
        return discord.Guild(self.guild_id) if self.guild_id else None

    @property
    def channel(self) -> Any:
        return self.channel_id and channel_by_id(self.channel_id, self.guild)

    async def edit(self, *, reason: str | None = None, **changes: Any) -> Webhook:
        """Changes name, avatar or channel."""
        known = {"name": as_is, "avatar": image, "channel": (snowflake, "channel_id")}
        fields = translate(changes, known)
        path = f"/webhooks/{self.id}" if "channel_id" in fields else self._path()
        self._update(await request(f"PATCH {path}", reason=reason, **fields))
        return self

    async def delete(self, *, reason: str | None = None) -> None:
        await request(f"DELETE {self._path()}", reason=reason)

    def _message(self, data: Data, thread: Any = None) -> WebhookMessage:
        message = WebhookMessage(channel_by_id(data["channel_id"], self.guild), data)
        message._webhook, message._query = self, _in_thread(thread)
        return message

    async def send(
        self,
        content: object = None,
        *,
        username: str = MISSING,
        avatar_url: Any = MISSING,
        thread: Any = None,
        thread_name: str = MISSING,
        applied_tags: Any = MISSING,
        wait: bool = False,
        **options: Any,
    ) -> WebhookMessage | None:
        """Takes the options of send too. Returns the message only with `wait`."""
        is_follow_up = self.type == WebhookType.application
        if options.get("ephemeral") and not is_follow_up:
            raise ValueError("only the answer to an interaction can be ephemeral")
        if options.get("reference") or options.get("stickers"):
            raise TypeError("a webhook can send neither replies nor stickers")
        draft = compose(content, **options)
        own = dict(username=username, avatar_url=avatar_url, thread_name=thread_name)
        if is_follow_up and (thread or any(value is not MISSING for value in own.values())):
            raise TypeError("a follow-up takes no username, avatar_url or thread")
        draft.fields.update(translate(own, dict.fromkeys(own, str)))
        if applied_tags is not MISSING:
            draft.fields["applied_tags"] = snowflakes(applied_tags)
        query = {"wait": True, **_in_thread(thread)}
        route = f"POST {self._token_path()}"
        data = await call(route, query=query, body=draft.fields, files=draft.uploads)
        message = self._message(data, thread if thread_name is MISSING else data["channel_id"])
        draft.posted(message)
        return message if wait or is_follow_up else None

    async def _on_message(self, method: str, id: Any, thread: Any, **parts: Any) -> Any:
        path = f"{self._token_path()}/messages/{id if id == '@original' else to_id(id)}"
        data = await call(f"{method} {path}", query=_in_thread(thread), **parts)
        return data and self._message(data, thread)

    async def fetch_message(self, id: Any, /, *, thread: Any = None) -> WebhookMessage:
        return await self._on_message("GET", id, thread)

    async def edit_message(
        self, message_id: Any, *, thread: Any = None, **changes: Any
    ) -> WebhookMessage:
        """Takes the options of Message.edit."""
        draft = revise(**changes)
        parts = {"body": draft.fields, "files": draft.uploads}
        return draft.posted(await self._on_message("PATCH", message_id, thread, **parts))

    async def delete_message(self, message_id: Any, /, *, thread: Any = None) -> None:
        await self._on_message("DELETE", message_id, thread)


def _in_thread(thread: Any) -> Data:
    return {"thread_id": snowflake(thread)} if thread and thread is not MISSING else {}

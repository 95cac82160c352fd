"""Interactions: what a press, a choice, a form or a slash command sends to the bot."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

import discord

from ._hooks import current
from ._model import Named, Object, ReadOnly, call, field
from .channel import channel_by_id
from .enums import Kind
from .message import Message
from .outgoing import compose, revise
from .records import Record
from .user import person
from .webhook import Webhook, WebhookMessage, WebhookType

if TYPE_CHECKING:
    from datetime import datetime

    from ._model import Data
    from .outgoing import Draft

_EPHEMERAL = 1 << 6
_TOKEN_MINUTES = 15


class InteractionType(Kind):
    application_command = 2
    component = 3
    autocomplete = 4
    modal_submit = 5


class InteractionResponseType(Kind):
    channel_message = 4
    deferred_channel_message = 5
    deferred_message_update = 6
    message_update = 7
    modal = 9


class Interaction(Object, ReadOnly):
    """An interaction. It needs a response within 3 seconds. Its token is a handle."""

    _kind = "interaction"
    type: InteractionType = field("type", None, InteractionType)
    data: Data = field("data")
    token: str = field("token")
    application_id: int = field("application_id", None, int)
    guild_id: int | None = field("guild_id", None, int)
    channel_id: int = field("channel_id", None, int)
    locale: str = field("locale")
    guild_locale: str | None = field("guild_locale")

    def __init__(self, data: Data) -> None:
        super().__init__(data["id"])
        self._data = data
        # Set once a view has called a callback for it.
        self._taken = False
        self.client = current().ctx.bot
        self.guild = guild = discord.Guild(self.guild_id) if self.guild_id else None
        self.channel = channel_by_id(self.channel_id, guild)
        member = data.get("member")
        self.user = person(guild, member["user"] if member else data["user"], member)
        self.message = Message(self.channel, data["message"]) if data.get("message") else None
        self.response = InteractionResponse(self)
        self.followup = Webhook(
            {"id": self.application_id, "type": int(WebhookType.application), "token": self.token}
            | {"guild_id": self.guild_id, "channel_id": self.channel_id}
        )
        self.extras: dict[Any, Any] = {}

    def __repr__(self) -> str:
        return f"<Interaction id={self.id} type={self.type.name} user={str(self.user)!r}>"

    @property
    def permissions(self) -> discord.Permissions:
        """What the user may do in the channel."""
        return discord.Permissions(int(self._data.get("member", {}).get("permissions", 0)))

    @property
    def app_permissions(self) -> discord.Permissions:
        return discord.Permissions(int(self._data.get("app_permissions", 0)))

    @property
    def expires_at(self) -> datetime:
        from datetime import timedelta

        return self.created_at + timedelta(minutes=_TOKEN_MINUTES)

    def is_expired(self) -> bool:
        return discord.utils.utcnow() >= self.expires_at

    async def original_response(self) -> WebhookMessage:
        return await self.followup.fetch_message("@original")

    async def edit_original_response(self, **changes: Any) -> WebhookMessage:
        """Takes the options of Message.edit."""
        return await self.followup.edit_message("@original", **changes)

    async def delete_original_response(self) -> None:
        await self.followup.delete_message("@original")


class InteractionResponse(Named):
    """The first response to an interaction. Only one can be given."""

    def __init__(self, interaction: Interaction) -> None:
        self._interaction = interaction
        self.type: InteractionResponseType | None = None

    def __repr__(self) -> str:
        return f"<InteractionResponse type={self.type and self.type.name}>"

    def is_done(self) -> bool:
        return self.type is not None

    async def _respond(self, kind: InteractionResponseType, data: Any, files: Any = None) -> Any:
        if self.is_done():
            raise discord.InteractionResponded(
                "this interaction has had its response; use interaction.followup.send"
            )
        body = {"type": int(kind)} if data is None else {"type": int(kind), "data": data}
        ids = self._interaction.id, self._interaction.token
        route = "POST /interactions/{}/{}/callback?with_response=true"
        answer = await call(route, *ids, body=body, files=files)
        self.type = kind
        return answer

    async def _write(self, kind: InteractionResponseType, draft: Draft) -> Record:
        answer = await self._respond(kind, draft.fields, draft.uploads)
        message = draft.posted(self._interaction.followup._message(answer["resource"]["message"]))
        return Record(message_id=message.id, resource=message)

    async def send_message(self, content: object = None, **options: Any) -> Record:
        """Takes the options of send, and ephemeral. The result's `resource` is the message."""
        if options.get("reference") or options.get("stickers"):
            raise TypeError("a response can be neither a reply nor a sticker")
        kind = InteractionResponseType.channel_message
        return await self._write(kind, compose(content, **options))

    async def edit_message(self, **changes: Any) -> Record:
        """Edits the message that the component is on. Takes the options of Message.edit."""
        return await self._write(InteractionResponseType.message_update, revise(**changes))

    async def defer(self, *, ephemeral: bool = False, thinking: bool = False) -> None:
        """Promises a later response. For a component or form, only `thinking` shows anything."""
        if thinking or self._interaction.type == InteractionType.application_command:
            data = {"flags": _EPHEMERAL} if ephemeral else None
            await self._respond(InteractionResponseType.deferred_channel_message, data)
        else:
            await self._respond(InteractionResponseType.deferred_message_update, None)

    async def send_modal(self, modal: Any, /) -> None:
        if not isinstance(modal, discord.ui.Modal):
            raise TypeError(f"expected a discord.ui.Modal, got {modal!r:.60}")
        position = current().host.Position()
        await self._respond(InteractionResponseType.modal, modal.to_dict())
        modal._shown_to(self._interaction.user.id, position)


# A view and a wait_for that see the same interaction get the same object, and so know
# whether the other has responded.
_alive: WeakValueDictionary[str, Interaction] = WeakValueDictionary()


def interaction_from(data: Data) -> Interaction:
    return _alive.get(data["id"]) or _alive.setdefault(data["id"], Interaction(data))

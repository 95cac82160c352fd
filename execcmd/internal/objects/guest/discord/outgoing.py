"""Sending and editing messages, and what goes into them."""

from __future__ import annotations

import asyncio
import io
import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import discord

from ._go_values import from_go
from ._hooks import Sendable, current, session
from ._model import MISSING, Named, request, to_id

if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from ._model import Data
    from .abc import Messageable

_SUPPRESS_EMBEDS, _EPHEMERAL, _SILENT = 1 << 2, 1 << 6, 1 << 12
_PER_MESSAGE = 10
_EMBED_CHARACTERS = 6000
# Discord shows "typing" for ten seconds.
_TYPING_INTERVAL = 8


class File(Named, Sendable):
    """A file to upload, from a path, a file object or bytes. It can be sent more than once."""

    def __init__(
        self,
        fp: Any,
        filename: str | None = None,
        *,
        spoiler: bool = MISSING,
        description: str | None = None,
    ) -> None:
        name = getattr(fp, "name", None)
        if isinstance(fp, (str, os.PathLike)):
            name = os.fspath(fp)
            with open(fp, "rb") as source:
                fp = source.read()
        if isinstance(fp, (bytes, bytearray, memoryview)):
            fp = io.BytesIO(fp)
        if not hasattr(fp, "read"):
            raise TypeError(f"File() takes a path, a file object or bytes, got {fp!r:.60}")
        self.fp: Any = fp
        self._start = fp.tell()
        if filename is None:
            filename = os.path.basename(name) if isinstance(name, str) else "untitled"
        self.spoiler = filename.startswith("SPOILER_") if spoiler is MISSING else spoiler
        self.filename = ("SPOILER_" if self.spoiler else "") + filename.removeprefix("SPOILER_")
        self.description = description

    def __repr__(self) -> str:
        return f"<File filename={self.filename!r}>"

    def _read(self) -> bytes:
        self.fp.seek(self._start)
        data = self.fp.read()
        if not data:  # a buffer that was written and not rewound
            self.fp.seek(0)
            data = self.fp.read()
        if isinstance(data, str):
            data = data.encode(errors="replace")
        return data


def attach(fields: Data, files: Sequence[File]) -> list[Data]:
    """Lists files among a message's attachments, and returns them as Go takes them."""
    for index, file in enumerate(files):
        described: Data = {"description": file.description} if file.description else {}
        if file.spoiler:
            described["is_spoiler"] = True
        entry = {"id": str(index), "filename": file.filename, **described}
        fields.setdefault("attachments", []).append(entry)
    return [{"Name": file.filename, "Data": file._read()} for file in files]


class AllowedMentions(Named):
    """Who a message may ping: nobody, but for what is given. users and roles may be lists."""

    def __init__(
        self,
        *,
        everyone: bool = False,
        users: Any = False,
        roles: Any = False,
        replied_user: bool = False,
    ) -> None:
        self.everyone, self.users, self.roles = everyone, users, roles
        self.replied_user = replied_user

    @classmethod
    def all(cls) -> AllowedMentions:
        return cls(everyone=True, users=True, roles=True, replied_user=True)

    @classmethod
    def none(cls) -> AllowedMentions:
        return cls()

    def __repr__(self) -> str:
        return f"AllowedMentions({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"

    def to_dict(self) -> Data:
        parse = ["everyone"] if self.everyone else []
        data: Data = {"parse": parse, "replied_user": bool(self.replied_user)}
        for kind, who in (("users", self.users), ("roles", self.roles)):
            if who is True:
                parse.append(kind)
            elif who:
                data[kind] = [str(to_id(one)) for one in who]
        return data


def _one_or_many(name: str, kind: Any, one: Any, many: Any) -> list[Any]:
    given = [value for value in (one, many) if value is not None and value is not MISSING]
    if len(given) == 2:
        raise TypeError(f"cannot pass both {name} and {name}s")
    items = [] if not given else [one] if given[0] is one else list(many)
    items = [from_go(item) for item in items]
    for item in items:
        if not isinstance(item, kind):
            raise TypeError(f"{name} must be a discord.{kind.__name__}, got {item!r:.60}")
    return items


def _embeds(embed: Any, embeds: Any) -> list[Data]:
    return [one.to_dict() for one in _one_or_many("embed", discord.Embed, embed, embeds)]


def _mentions(allowed: Any, mention_author: bool | None = None) -> Data:
    if allowed is not None and not isinstance(allowed, AllowedMentions):
        raise TypeError(f"allowed_mentions must be a discord.AllowedMentions, got {allowed!r:.60}")
    data = (allowed or AllowedMentions()).to_dict()
    if mention_author is not None:
        data["replied_user"] = bool(mention_author)
    return data


class Draft:
    """A message or an edit that is ready to go, and what has to follow it."""

    def __init__(
        self, fields: Data, files: list[File], view: Any, poll: Any, delete_after: float | None
    ) -> None:
        if view is not MISSING and view is not None:
            if not isinstance(view, discord.ui.View):
                raise TypeError(f"view must be a discord.ui.View, got {view!r:.60}")
            fields["components"] = view.to_components()
            # Someone may press a button before Discord's answer to the request has arrived.
            self._position = current().host.Position()
        elif view is None:
            fields["components"] = []
        self.fields, self.uploads = fields, attach(fields, files)
        self._view, self._poll, self._delete_after = view, poll, delete_after

    def posted[M: discord.Message](self, message: M) -> M:
        if self._view is not MISSING:
            session.views.pop(message.id, None)
            if self._view is not None:
                self._view._listen(message.id, self._position)
        if self._poll is not None:
            self._poll._attach(message, message._data["poll"])
        if self._delete_after is not None:
            delete_later(message, self._delete_after)
        return message


async def send(destination: Messageable, content: Any, /, **options: Any) -> discord.Message:
    if options.get("ephemeral") and not isinstance(destination, discord.Context):
        raise TypeError("only ctx.send, reply and the answers to interactions take ephemeral")
    draft = compose(content, **options)
    return draft.posted(await destination._deliver(draft.fields, draft.uploads))


def compose(
    content: Any,
    /,
    *,
    tts: bool = False,
    embed: Any = None,
    embeds: Any = None,
    file: Any = None,
    files: Any = None,
    delete_after: float | None = None,
    allowed_mentions: AllowedMentions | None = None,
    reference: Any = None,
    mention_author: bool | None = None,
    view: Any = None,
    poll: Any = None,
    stickers: Any = None,
    nonce: int | str | None = None,
    suppress_embeds: bool = False,
    ephemeral: bool = False,
    silent: bool = False,
) -> Draft:
    content = from_go(content)
    if isinstance(content, File) and file is None:
        content, file = None, content
    elif isinstance(content, Sendable) and embed is None:
        content, embed = None, content

    fields: Data = {"allowed_mentions": _mentions(allowed_mentions, mention_author)}
    if content is not None:
        fields["content"] = str(content)
    if embed is not None or embeds is not None:
        fields["embeds"] = _embeds(embed, embeds)
    if tts:
        fields["tts"] = True
    wanted = (_SUPPRESS_EMBEDS, suppress_embeds), (_EPHEMERAL, ephemeral), (_SILENT, silent)
    if flags := sum(flag for flag, on in wanted if on):
        fields["flags"] = flags
    if reference is not None:
        if isinstance(reference, discord.Message):
            reference = reference.to_reference()
        if not isinstance(reference, discord.MessageReference):
            raise TypeError(f"reference must be a message, got {reference!r:.60}")
        fields["message_reference"] = reference.to_dict()
    if nonce is not None:
        fields["nonce"] = str(nonce)
    if stickers:
        fields["sticker_ids"] = [str(to_id(sticker)) for sticker in stickers]
    if poll is not None:
        if not isinstance(poll, discord.Poll):
            raise TypeError(f"poll must be a discord.Poll, got {poll!r:.60}")
        fields["poll"] = poll._to_dict()
    files = _one_or_many("file", File, file, files)
    return Draft(fields, files, MISSING if view is None else view, poll, delete_after)


def revise(
    *,
    content: Any = MISSING,
    embed: Any = MISSING,
    embeds: Any = MISSING,
    attachments: Any = MISSING,
    suppress: bool = MISSING,
    delete_after: float | None = None,
    allowed_mentions: AllowedMentions | None = None,
    view: Any = MISSING,
) -> Draft:
    fields: Data = {"allowed_mentions": _mentions(allowed_mentions)}
    files: list[File] = []
    if content is not MISSING:
        fields["content"] = "" if content is None else str(content)
    if embed is not MISSING or embeds is not MISSING:
        fields["embeds"] = _embeds(embed, embeds)
    if suppress is not MISSING:
        fields["flags"] = _SUPPRESS_EMBEDS if suppress else 0
    if attachments is not MISSING:
        fields["attachments"] = kept = []
        for item in attachments:
            if isinstance(item, File):
                files.append(item)
            else:
                kept.append({"id": str(to_id(item))})
    return Draft(fields, files, view, None, delete_after)


# Users know these functions by other names, and a TypeError about a keyword names its function.
compose.__qualname__, revise.__qualname__ = "send", "edit"


def delete_later(message: discord.Message, delay: float) -> None:
    async def delete(delay: float) -> None:
        await asyncio.sleep(delay)
        with suppress(discord.HTTPException):
            await message.delete()

    # The loop keeps a reference to the task.
    asyncio.create_task(delete(float(delay)), name=f"delete message {message.id}")


async def show(items: Sequence[Any]) -> None:
    """Sends echoed embeds and files, in order, in as few messages as Discord allows."""
    ctx = current().ctx
    embeds: list[Any] = []
    files: list[File] = []
    for item in items:
        batch: list[Any] = files if isinstance(item, File) else embeds
        characters = sum(len(one) for one in (*embeds, item) if not isinstance(one, File))
        if len(batch) == _PER_MESSAGE or (embeds and characters > _EMBED_CHARACTERS):
            await ctx.send(embeds=embeds, files=files)
            embeds.clear()
            files.clear()
        batch.append(item)
    await ctx.send(embeds=embeds, files=files)


class Typing(Named):
    """Awaiting it gives itself, so that a `with` still works after the call was auto-awaited."""

    def __init__(self, destination: Messageable) -> None:
        self._destination = destination
        self._shown = False

    def __repr__(self) -> str:
        return "<typing>"

    def __await__(self) -> Generator[Any, None, Typing]:
        return self._begin().__await__()

    async def _begin(self) -> Typing:
        if not self._shown:
            self._shown = True
            await self._show()
        return self

    async def _show(self) -> None:
        await request("POST /channels/{}/typing", (await self._destination._channel()).id)

    async def _repeat(self) -> None:
        with suppress(discord.DiscordException):
            while True:
                await asyncio.sleep(_TYPING_INTERVAL)
                await self._show()

    async def __aenter__(self) -> None:
        await self
        self._task = asyncio.create_task(self._repeat(), name="typing")

    async def __aexit__(self, *_: object) -> None:
        self._shown = False
        self._task.cancel()
        await asyncio.wait([self._task])

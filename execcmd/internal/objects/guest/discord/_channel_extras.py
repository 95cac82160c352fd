"""The less used attributes of channels."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from execbot import wait

import discord

from . import _channel_options as options
from . import abc, channel
from ._gateway import voice_states
from ._listing import Listing, ascending
from ._model import MISSING, call, extend, field, parse_time, request, to_id
from ._options import as_is, image, snowflake, snowflakes, timestamp, translate
from .channel import channel_from

if TYPE_CHECKING:
    from datetime import datetime

    from ._model import Data

_NEWS, _NEWS_THREAD = 5, 10


def _fetched(key: str, default: Any = None, convert: Any = as_is) -> Any:
    """An attribute that discordgo's cache lacks or lets go stale, so it is read from Discord."""

    def read(self: Any) -> Any:
        value = wait(self._fetch()).get(key)
        return default if value is None else convert(value)

    return property(read)


def _metadata(key: str, convert: Any = as_is) -> Any:
    return field("thread_metadata", None, lambda data: convert(data.get(key, False)))


@extend
class GuildChannel(abc.GuildChannel):
    flags: Any = property(lambda self: discord.ChannelFlags(self._data.get("flags", 0)))

    @property
    def _overwrites(self) -> list[Data]:
        return self._data.get("permission_overwrites") or []

    @property
    def overwrites(self) -> dict[Any, discord.PermissionOverwrite]:
        """A copy of the channel's overwrites, by role or member."""
        return dict(options.overwrite_from(self.guild, data) for data in self._overwrites)

    def overwrites_for(self, target: Any, /) -> discord.PermissionOverwrite:
        for data in self._overwrites:
            if data["id"] == snowflake(target):
                return options.overwrite_from(self.guild, data)[1]
        return discord.PermissionOverwrite()

    @property
    def changed_roles(self) -> list[discord.Role]:
        """The roles that have an overwrite here."""
        return [target for target in self.overwrites if isinstance(target, discord.Role)]

    @property
    def permissions_synced(self) -> bool:
        category: Any = self.category
        return category is not None and category.overwrites == self.overwrites

    async def set_permissions(
        self, target: Any, /, *, overwrite: Any = MISSING, reason: Any = None, **permissions: Any
    ) -> None:
        """Replaces the overwrite for a role or member. `overwrite=None` deletes it."""
        if (overwrite is MISSING) == (not permissions):
            raise TypeError("give either overwrite or permissions as keywords")
        id = snowflake(target)
        kept = [data for data in self._overwrites if data["id"] != id]
        if overwrite is None:
            await request("DELETE /channels/{}/permissions/{}", self.id, id, reason=reason)
        else:
            if permissions:
                overwrite = discord.PermissionOverwrite(**permissions)
            fields = options.overwrite_fields(target, overwrite)
            body = {key: value for key, value in fields.items() if key != "id"}
            await call("PUT /channels/{}/permissions/{}", self.id, id, body=body, reason=reason)
            kept = [*(data for data in self._overwrites if data["id"] != id), fields]
        self._update({**self._data, "permission_overwrites": kept})

    async def clone(self, *, name: Any = None, category: Any = None, reason: Any = None) -> Any:
        """Creates a channel with the same settings and overwrites."""
        if isinstance(self, discord.Thread):
            raise TypeError("a thread cannot be cloned")
        given = {"name": name, "category": category}
        return await options.clone(self, reason, {k: v for k, v in given.items() if v is not None})

    async def move(
        self,
        *,
        beginning: bool = False,
        end: bool = False,
        before: Any = None,
        after: Any = None,
        offset: int = 0,
        category: Any = MISSING,
        sync_permissions: bool = False,
        reason: str | None = None,
    ) -> None:
        """Moves the channel within its category, or within the given one."""
        if sum(map(bool, (beginning, end, before, after))) != 1:
            raise TypeError("give exactly one of beginning, end, before and after")
        parent = self.category_id if category is MISSING else category and to_id(category)
        others = await options.peers(self)
        siblings = [one for one in others if one.category_id == parent]
        if beginning or end:
            index = 0 if beginning else len(siblings)
        else:
            ids, neighbour = [one.id for one in siblings], to_id(before or after)
            if neighbour not in ids:
                raise ValueError("before and after take a channel of the same kind and category")
            index = ids.index(neighbour) + (not before)
        index = max(index + offset, 0)
        place = others.index(siblings[index]) if index < len(siblings) else len(others)
        own: Data = {}
        if category is not MISSING or sync_permissions:
            own = {"parent_id": parent and str(parent), "lock_permissions": bool(sync_permissions)}
        await options.reorder(self, others, place, reason, **own)

    async def create_invite(
        self,
        *,
        max_age: int = 0,
        max_uses: int = 0,
        temporary: bool = False,
        unique: bool = True,
        reason: str | None = None,
    ) -> discord.Invite:
        """Creates an invite. Zero means no limit on its seconds or uses."""
        fields = dict(max_age=max_age, max_uses=max_uses, temporary=temporary, unique=unique)
        route = "POST /channels/{}/invites"
        return discord.Invite(await call(route, self.id, body=fields, reason=reason))

    async def invites(self) -> list[discord.Invite]:
        return [discord.Invite(data) for data in await request("GET /channels/{}/invites", self.id)]


async def webhooks(self: Any) -> list[discord.Webhook]:
    return [discord.Webhook(data) for data in await request("GET /channels/{}/webhooks", self.id)]


async def create_webhook(
    self: Any, *, name: str, avatar: Any = None, reason: str | None = None
) -> discord.Webhook:
    fields = {"name": name, "avatar": MISSING if avatar is None else image(avatar)}
    data = await request("POST /channels/{}/webhooks", self.id, reason=reason, **fields)
    return discord.Webhook(data)


def archived_threads(
    self: Any,
    *,
    private: bool = False,
    joined: bool = False,
    limit: int | None = 100,
    before: Any = None,
) -> Listing[discord.Thread]:
    """The archived threads, latest first. `joined` gives the private ones that the bot is in."""
    if joined and not private:
        raise ValueError("joined needs private=True")
    route = "GET /channels/{}" + ("/users/@me" if joined else "") + "/threads/archived/"
    route += "private" if private else "public"
    if before is not None:  # the bot's own threads are ordered by ID, and the others by time
        is_time = hasattr(before, "astimezone")
        if joined:
            before = str(discord.utils.time_snowflake(before) if is_time else to_id(before))
        else:
            before = timestamp(before if is_time else discord.utils.snowflake_time(to_id(before)))

    async def fetch(count: int) -> tuple[list[discord.Thread], bool]:
        nonlocal before
        page = await request(route, self.id, limit=max(count, 2), before=before)  # 2 is the least
        threads = page["threads"][:count]
        for last in threads[-1:]:
            before = last["id"] if joined else last["thread_metadata"]["archive_timestamp"]
        found = [channel_from(data, self.guild) for data in threads]
        return found, bool(found) and page["has_more"]

    return Listing(fetch, 100, limit)


def get_thread(self: Any, id: int, /) -> discord.Thread | None:
    thread = self.guild.get_thread(id)
    return thread if thread is not None and thread.parent_id == self.id else None


@extend
class _GuildChat(channel._GuildChat):
    last_message_id: int | None = _fetched("last_message_id", None, int)

    @property
    def last_message(self) -> discord.Message | None:
        return next(iter(self.history(limit=1)), None)


@extend
class TextChannel(channel.TextChannel):
    default_auto_archive_duration: int = _fetched("default_auto_archive_duration", 1440)
    default_thread_slowmode_delay: int = field("default_thread_rate_limit_per_user", 0)
    webhooks = webhooks
    create_webhook = create_webhook
    archived_threads = archived_threads
    get_thread = get_thread

    def is_news(self) -> bool:
        return self._data["type"] == _NEWS


@extend
class VoiceChannel(channel.VoiceChannel):
    nsfw: bool = field("nsfw", False)
    rtc_region: str | None = _fetched("rtc_region")
    is_nsfw: Any = channel.TextChannel.is_nsfw
    webhooks = webhooks
    create_webhook = create_webhook

    @property
    def voice_states(self) -> dict[int, discord.VoiceState]:
        """The states of those who are connected, by their IDs."""
        states = voice_states(self.guild)
        here = (state for state in states if state.get("channel_id") == str(self.id))
        return {int(state["user_id"]): discord.VoiceState(self.guild, state) for state in here}


def _in_category(method: str) -> Any:
    async def create(self: Any, name: str, **given: Any) -> Any:
        return await getattr(self.guild, method)(name, category=self, **given)

    create.__name__ = create.__qualname__ = method
    return create


@extend
class CategoryChannel(channel.CategoryChannel):
    create_text_channel = _in_category("create_text_channel")
    create_voice_channel = _in_category("create_voice_channel")
    create_stage_channel = _in_category("create_stage_channel")
    create_forum = _in_category("create_forum")

    @property
    def forums(self) -> list[discord.ForumChannel]:
        return [one for one in self.channels if isinstance(one, discord.ForumChannel)]

    @property
    def stage_channels(self) -> list[discord.StageChannel]:
        return [one for one in self.channels if isinstance(one, discord.StageChannel)]


class ThreadWithMessage(NamedTuple):
    thread: discord.Thread
    message: discord.Message


@extend
class ForumChannel(channel.ForumChannel):
    nsfw: bool = field("nsfw", False)
    slowmode_delay: int = field("rate_limit_per_user", 0)
    default_thread_slowmode_delay: int = field("default_thread_rate_limit_per_user", 0)
    is_nsfw: Any = channel.TextChannel.is_nsfw
    members: Any = channel.TextChannel.members
    webhooks = webhooks
    create_webhook = create_webhook
    archived_threads = archived_threads
    get_thread = get_thread

    @property
    def available_tags(self) -> list[discord.ForumTag]:
        return [discord.ForumTag.from_dict(tag) for tag in self._data.get("available_tags") or ()]

    def get_tag(self, id: int, /) -> discord.ForumTag | None:
        return discord.utils.get(self.available_tags, id=to_id(id))

    async def create_tag(
        self, *, name: str, emoji: Any = None, moderated: bool = False, reason: Any = None
    ) -> discord.ForumTag:
        self._update(await self._fetch())  # a tag that is left out would be deleted
        tag = discord.ForumTag(name=name, emoji=emoji, moderated=moderated)
        await self.edit(available_tags=[*self.available_tags, tag], reason=reason)
        return discord.utils.get(self.available_tags, name=name)

    async def create_thread(
        self, *, name: str, content: object = None, reason: str | None = None, **given: Any
    ) -> ThreadWithMessage:
        """Makes a post. Takes applied_tags, the settings of a thread and the options of send."""
        from .outgoing import compose

        known = {**options.NEW_THREAD, "applied_tags": snowflakes}
        fields = translate({key: given.pop(key) for key in known if key in given}, known)
        draft = compose(content, **given)
        body = {**fields, "name": name, "message": draft.fields}
        route = "POST /channels/{}/threads"
        data = await call(route, self.id, body=body, files=draft.uploads, reason=reason)
        thread = channel_from(data, self.guild)
        thread._forum = self
        message = discord.Message(thread, data.get("message"), thread.id)
        return ThreadWithMessage(thread, draft.posted(message))


@extend
class Thread(channel.Thread):
    # The object that made the post. It has the forum's tags before the cache does.
    _forum: Any = None
    auto_archive_duration: int = _metadata("auto_archive_duration")
    archive_timestamp: datetime = _metadata("archive_timestamp", parse_time)
    invitable: bool = _metadata("invitable")
    message_count: int = _fetched("message_count", 0)
    member_count: int = _fetched("member_count", 0)

    def is_news(self) -> bool:
        return self._data["type"] == _NEWS_THREAD

    def is_nsfw(self) -> bool:
        return self.parent.is_nsfw()

    @property
    def starter_message(self) -> discord.Message | None:
        """The first message of a post, or the message from which the thread was started."""
        source = self if isinstance(self.parent, discord.ForumChannel) else self.parent
        try:
            return wait(source.fetch_message(self.id))
        except discord.NotFound:
            return None

    @property
    def applied_tags(self) -> list[discord.ForumTag]:
        forum = self._forum or self.parent
        tags = [forum.get_tag(id) for id in self._data.get("applied_tags") or ()]
        return [tag for tag in tags if tag is not None]

    async def add_tags(self, *tags: Any, reason: str | None = None) -> None:
        ids = [*(self._data.get("applied_tags") or ()), *snowflakes(tags)]
        await self.edit(applied_tags=dict.fromkeys(ids), reason=reason)

    async def remove_tags(self, *tags: Any, reason: str | None = None) -> None:
        gone = snowflakes(tags)
        kept = [id for id in self._data.get("applied_tags") or () if id not in gone]
        await self.edit(applied_tags=kept, reason=reason)

    @property
    def members(self) -> list[discord.ThreadMember]:
        return wait(self.fetch_members())

    async def fetch_members(self) -> list[discord.ThreadMember]:
        route = "GET /channels/{}/thread-members?with_member=true"
        pages = ascending((route, self.id), 100, None, None, lambda data: data)
        return [discord.ThreadMember(self, data) async for data in pages]

    async def fetch_member(self, id: int, /) -> discord.ThreadMember:
        data = await request("GET /channels/{}/thread-members/{}", self.id, to_id(id))
        return discord.ThreadMember(self, data)

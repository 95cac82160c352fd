"""The tags of forums, and the members of threads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._channel_options import emoji_fields
from ._model import Named, Object, ReadOnly, field, parse_time
from ._options import partial_emoji
from .enums import Kind

if TYPE_CHECKING:
    from datetime import datetime

    from ._model import Data


class ForumLayoutType(Kind):
    not_set = 0
    list_view = 1
    gallery_view = 2


class ForumOrderType(Kind):
    latest_activity = 0
    creation_date = 1


class ForumTag(Named):
    """A label for a forum's posts. Its id is 0 until Discord has it."""

    def __init__(self, *, name: str, emoji: Any = None, moderated: bool = False) -> None:
        self.id, self.name, self.emoji, self.moderated = 0, name, partial_emoji(emoji), moderated

    @classmethod
    def from_dict(cls, data: Data) -> ForumTag:
        emoji = {"id": data.get("emoji_id"), "name": data.get("emoji_name")}
        tag = cls(name=data["name"], emoji=emoji if any(emoji.values()) else None)
        tag.id, tag.moderated = int(data["id"]), data.get("moderated", False)
        return tag

    def to_dict(self) -> Data:
        data = {"name": self.name, "moderated": bool(self.moderated), **emoji_fields(self.emoji)}
        return {**data, "id": str(self.id)} if self.id else data

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ForumTag):
            return NotImplemented
        return (self.id or self.name) == (other.id or other.name)

    def __hash__(self) -> int:
        return hash(self.id or self.name)

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<ForumTag id={self.id} name={self.name!r}>"


class ThreadMember(Object, ReadOnly):
    """Someone who has joined a thread. Its id is the user's."""

    _kind = "user"
    joined_at: datetime = field("join_timestamp", None, parse_time)

    def __init__(self, thread: Any, data: Data) -> None:
        super().__init__(data["user_id"])
        self.thread, self.thread_id, self._data = thread, thread.id, data

    def __repr__(self) -> str:
        return f"<ThreadMember id={self.id} thread_id={self.thread_id}>"

"""Polls."""

from __future__ import annotations

from datetime import timedelta
from time import monotonic
from typing import TYPE_CHECKING, Any

from execbot import wait

import discord

from ._listing import Listing, bound
from ._model import Named, ReadOnly, parse_time, request
from ._options import emoji_object, partial_emoji, without_none
from .user import person

if TYPE_CHECKING:
    from datetime import datetime

    from ._model import Data

_HOUR = timedelta(hours=1)


class PollAnswer(ReadOnly):
    """One of a poll's answers. Their IDs count from 1."""

    def __init__(self, poll: Poll, id: int, text: str, emoji: Any) -> None:
        self.poll, self.id, self.text, self.emoji = poll, id, text, partial_emoji(emoji)

    @property
    def vote_count(self) -> int:
        counts = self.poll._results().get("answer_counts", ())
        return next((one["count"] for one in counts if one["id"] == self.id), 0)

    def voters(self, *, limit: int | None = None, after: Any = None) -> Listing[Any]:
        message, position = self.poll._posted(), bound(after, high=True) or 0

        async def fetch(count: int) -> tuple[list[Any], bool]:
            nonlocal position
            route, ids = "GET /channels/{}/polls/{}/answers/{}", (message.channel.id, message.id)
            page = await request(route, *ids, self.id, limit=count, after=str(position))
            users = [person(message.guild, data, None) for data in page["users"]]
            position = max((user.id for user in users), default=position)
            return users, len(users) == count

        return Listing(fetch, 100, limit)

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"<PollAnswer id={self.id} text={self.text!r}>"


class Poll(Named):
    """A poll to send, or that a message has. Its counts are fetched when they are read."""

    def __init__(self, question: str, duration: timedelta, *, multiple: bool = False) -> None:
        if not isinstance(duration, timedelta):
            raise TypeError(f"duration must be a timedelta, got {duration!r:.60}")
        self.question, self.duration, self.multiple = question, duration, multiple
        self.message: discord.Message | None = None
        self.expires_at: datetime | None = None
        self._answers: list[PollAnswer] = []
        # The results, and when Discord gave them.
        self._counted: tuple[Data, float] = {}, 0

    @classmethod
    def _of(cls, message: discord.Message, data: Data) -> Poll:
        poll = cls(data["question"].get("text", ""), _HOUR, multiple=data["allow_multiselect"])
        for answer in data["answers"]:
            media = answer["poll_media"]
            text, emoji = media.get("text", ""), media.get("emoji")
            poll._answers.append(PollAnswer(poll, answer["answer_id"], text, emoji))
        poll._attach(message, data)
        if poll.expires_at:
            poll.duration = round((poll.expires_at - message.created_at) / _HOUR) * _HOUR
        return poll

    def _attach(self, message: discord.Message, data: Data) -> None:
        self.message = message
        self.expires_at = parse_time(data["expiry"]) if data.get("expiry") else None
        self._counted = {}, 0

    def _posted(self) -> discord.Message:
        if self.message is None:
            raise discord.ClientException("this poll has not been sent")
        return self.message

    def _results(self) -> Data:
        """Fetches the results, at most once a second, so that a loop over answers asks once."""
        results, when = self._counted
        if self.message is not None and (not results or monotonic() - when >= 1):
            results = wait(self.message._fetch())["poll"].get("results")
            if not results:
                raise discord.ClientException("Discord has not counted this poll's votes yet")
            self._counted = results, monotonic()
        return results

    def _to_dict(self) -> Data:
        if self.duration % _HOUR:
            raise ValueError("a poll's duration must be a whole number of hours")
        media = [without_none(text=a.text, emoji=emoji_object(a.emoji)) for a in self._answers]
        return {
            "question": {"text": self.question},
            "answers": [{"poll_media": one} for one in media],
            "duration": self.duration // _HOUR,
            "allow_multiselect": bool(self.multiple),
        }

    @property
    def answers(self) -> list[PollAnswer]:
        return list(self._answers)

    def add_answer(self, *, text: str, emoji: Any = None) -> Poll:
        if self.message is not None:
            raise discord.ClientException("a poll that has been sent takes no more answers")
        self._answers.append(PollAnswer(self, len(self._answers) + 1, text, emoji))
        return self

    def get_answer(self, id: int) -> PollAnswer | None:
        return discord.utils.get(self._answers, id=id)

    @property
    def total_votes(self) -> int:
        return sum(one["count"] for one in self._results().get("answer_counts", ()))

    def is_finalised(self) -> bool:
        return self._results().get("is_finalized", False)

    is_finalized = is_finalised

    async def end(self) -> Poll:
        message = self._posted()
        data = await request("POST /channels/{}/polls/{}/expire", message.channel.id, message.id)
        message._update(data)
        self._attach(message, data["poll"])
        return self

    def __repr__(self) -> str:
        return f"<Poll question={self.question!r} answers={[one.text for one in self._answers]}>"

"""Lists and finds members, also those whom discordgo's cache lacks.

Discord sends a bot few members by itself. With the server members intent, the rest are
fetched when code first needs them. Without it they cannot be, and the reply says so.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING, Any

from _execbot.notes import note
from execbot import wait

import discord

from ._hooks import current
from ._model import cached, memo, read, request
from .user import Member, User, member_from

if TYPE_CHECKING:
    from ._model import Data
    from .guild import Guild

# Up to this many members, one request fetches them all.
_ONE_PAGE = 1000


def _state(guild: Guild) -> str:
    """One of complete, fillable, uncached and partial, as members.go explains."""
    return read("MemberList", str(guild.id))


def _fill(guild: Guild) -> None:
    wait(current().host.FillMembers(str(guild.id)))


def _remark_on_partial_list() -> None:
    note(
        "The bot lacks the Server Members intent, so it knows only some members. Switch the intent "
        "on in the Developer Portal; then use `guild.fetch_members()`, or have the bot ask for the "
        "intent (the setting `members`) to get them all everywhere."
    )


def _fill_if_possible(guild: Guild) -> str:
    """Returns the guild's state once the cache has all the members that it can get."""
    state = _state(guild)
    if state != "fillable":
        return state
    _fill(guild)
    return "complete"


class _Roster:
    """The cached members of one guild."""

    def __init__(self, guild: Guild) -> None:
        self.guild_id = guild.id
        self.members = [member_from(guild, data) for data in cached("members", guild.id) or ()]

    @cached_property
    def by_role(self) -> dict[str, list[Member]]:
        index: defaultdict[str, list[Member]] = defaultdict(list)
        for member in self.members:
            for id in member._role_ids:
                index[id].append(member)
        return index


def _known_roster(guild: Guild) -> _Roster | None:
    """The guild's roster, if the memo has it. The memo keeps only the last one."""
    roster = memo().get("roster")
    return roster if roster is not None and roster.guild_id == guild.id else None


def role_members(guild: Guild, id: str) -> list[Member]:
    if _fill_if_possible(guild) != "complete":
        return [member for member in all_members(guild) if id in member._role_ids]
    if roster := _known_roster(guild):
        return list(roster.by_role.get(id, ()))
    return [member_from(guild, data) for data in cached("role_members", guild.id, id) or ()]


def member_named(guild: Guild, name: str) -> Member | None:
    if not isinstance(name, str):
        raise TypeError(f"get_member_named() takes a str, got {name!r:.60}")
    if _fill_if_possible(guild) == "complete":
        data = cached("member_named", guild.id, name)
        return None if data is None else member_from(guild, data)
    for member in all_members(guild):
        if name in (member.nick, member.global_name, member.name, str(member)):
            return member
    return None


def all_members(guild: Guild) -> list[Member]:
    state = _fill_if_possible(guild)
    if state == "uncached":
        return list(guild.fetch_members(limit=None))
    if (roster := _known_roster(guild)) is None:
        memo().pop("roster", None)  # first, so that two are never in memory
        roster = memo()["roster"] = _Roster(guild)
    members = roster.members.copy()
    if state == "partial":
        _remark_on_partial_list()
        author = current().ctx.author
        if isinstance(author, Member) and author.guild == guild and author not in members:
            members.append(author)
    return members


def all_users(guilds: list[Guild]) -> list[User]:
    others: list[Member] = []
    for guild in guilds:
        state = _state(guild)
        if state == "fillable":
            _fill(guild)
        elif state != "complete":
            others += all_members(guild)
    found = [*(cached("users") or ()), *(member._user for member in others)]
    return list({data["id"]: User(data["id"], data) for data in found}.values())


def uncached_member(guild: Guild, id: int, *, remark: bool = True) -> Member | None:
    """Looks for a member whom the cache lacks. A large guild is asked about that one alone."""
    state = _state(guild)
    if state == "partial" and remark:
        _remark_on_partial_list()
    if state in ("complete", "partial"):
        return None
    if state == "fillable" and (guild.member_count or 0) <= _ONE_PAGE:
        _fill(guild)
        return guild._known_member(id)
    data = _fetch_once((guild.id, id), "GET /guilds/{}/members/{}", guild.id, id)
    return None if data is None else member_from(guild, data)


def uncached_user(guilds: list[Guild], id: int) -> Data | None:
    """Looks for a user whom the cache lacks, in one request however many guilds there are."""
    states = {_state(guild) for guild in guilds} - {"complete"}
    if states - {"partial"}:
        return _fetch_once((0, id), "GET /users/{}", id)
    if states:
        _remark_on_partial_list()
    return None


def _fetch_once(key: tuple[int, int], route: str, *ids: int) -> Any:
    """Discord's answer, or None if it knows no such person. A command asks only once."""
    people = current().people
    if key not in people:
        try:
            people[key] = wait(request(route, *ids))
        except discord.NotFound:
            people[key] = None
    return people[key]

"""Views and modals, and the tasks in which they wait for interactions.

A view has one task for each message that shows it. The task belongs to the command that sent
the message, so the view ends with that command's limits. Callbacks run in tasks of their own.
"""

from __future__ import annotations

import asyncio
from copy import copy, deepcopy
from typing import TYPE_CHECKING, Any, Self

import discord

from .._events import EventStream
from .._hooks import session
from .._model import MISSING, Named, maybe_await
from .items import ROW_WIDTH, ActionRow, Item, Label, TextInput, new_custom_id

if TYPE_CHECKING:
    from .._model import Data

_ROWS = 5


class _Listening(Named):
    """Items in rows, which wait for interactions until they are stopped or time out."""

    def __init__(self, timeout: float | None) -> None:
        self.timeout = timeout
        self._items: list[Item] = []
        self._tasks: dict[int | None, asyncio.Task[None]] = {}
        self._last_used = 0.0
        self._ended = asyncio.Event()
        self._stopped = False

    def _declared(self) -> Data:
        """The attributes of the class and its bases, in the order of their definition."""
        return {k: v for base in reversed(type(self).__mro__) for k, v in vars(base).items()}

    @property
    def children(self) -> list[Any]:
        return list(self._items)

    def add_item(self, item: Item) -> Self:
        if not isinstance(item, Item):
            raise TypeError(f"expected an item of discord.ui, got {item!r:.60}")
        if isinstance(item, (TextInput, Label)) != isinstance(self, Modal):
            raise TypeError("a modal takes only text inputs, and a view only buttons and selects")
        _arrange([*self._items, item])
        self._items.append(item)
        item.view = self
        return self

    def remove_item(self, item: Item) -> Self:
        if item in self._items:
            self._items.remove(item)
        return self

    def clear_items(self) -> Self:
        self._items.clear()
        return self

    def to_components(self) -> list[Data]:
        rows = _arrange(self._items)
        return [{"type": 1, "components": [item._to_dict() for item in row]} for row in rows]

    async def interaction_check(self, interaction: discord.Interaction, /) -> bool:
        """Whether to act on an interaction. By default anyone's counts."""
        return True

    async def on_timeout(self) -> None:
        """Is called when `timeout` seconds have passed without an interaction."""

    def stop(self) -> None:
        self._stopped = self._stopped or not self.is_finished()
        self._end()

    def _end(self) -> None:
        self._ended.set()
        for task in self._tasks.values():
            if task is not asyncio.current_task():
                task.cancel()

    def is_finished(self) -> bool:
        return self._ended.is_set()

    async def wait(self) -> bool:
        """Waits for the end. Returns False after stop(), and True after a time-out or a limit."""
        await self._ended.wait()
        return not self._stopped

    def _listen(self, message_id: int | None, position: int) -> None:
        """Begins to take the interactions that follow a position in the log of events."""
        self._last_used = asyncio.get_running_loop().time()
        if self.is_finished() or not any(item.custom_id for item in self._items):
            return
        if message_id is not None:
            session.views[message_id] = self
        if message_id not in self._tasks:
            serving = self._serve(message_id, position)
            serving.__qualname__ = type(self).__name__  # .tasks shows this
            task = asyncio.create_task(serving, name="view" if isinstance(self, View) else "form")
            # This is for a task that is cancelled before it begins.
            task.add_done_callback(lambda _: self._forget(message_id))
            self._tasks[message_id] = task

    def _forget(self, message_id: int | None) -> None:
        self._tasks.pop(message_id, None)
        if message_id is not None and session.views.get(message_id) is self:
            del session.views[message_id]
        if not self._tasks:
            self._ended.set()

    async def _serve(self, message_id: int | None, position: int) -> None:
        try:
            await self._dispatch_until_timeout(message_id, position)
            self._end()
            await maybe_await(self.on_timeout())
        finally:  # a command that has met a limit runs no done callbacks
            self._forget(message_id)

    async def _dispatch_until_timeout(self, message_id: int | None, position: int) -> None:
        loop = asyncio.get_running_loop()
        events = EventStream("interaction", position, self._filter(message_id))
        while True:
            deadline = self._last_used + self.timeout if self.timeout else None
            if deadline is not None and deadline <= loop.time():
                break
            try:
                async with asyncio.timeout_at(deadline):
                    (interaction,) = await anext(events)
            except TimeoutError:
                if self.timeout and deadline == self._last_used + self.timeout:
                    break
                continue  # it has been used meanwhile
            if message_id is None or session.views.get(message_id) is self:
                self._dispatch(interaction)

    def _filter(self, message_id: int | None) -> Data:
        raise NotImplementedError

    def _dispatch(self, interaction: discord.Interaction) -> None:
        raise NotImplementedError

    async def _allows(self, interaction: discord.Interaction) -> bool:
        allowed = await maybe_await(self.interaction_check(interaction))
        if allowed:
            self._last_used = asyncio.get_running_loop().time()
        return bool(allowed)

    def _report(self, error: Exception) -> None:
        """Shows an error with the command's output. The user who caused it is told nothing."""
        message = f"Unhandled error in a callback of {type(self).__name__}"
        asyncio.get_running_loop().call_exception_handler({"message": message, "exception": error})

    def __repr__(self) -> str:
        return f"<{type(self).__name__} timeout={self.timeout} children={len(self._items)}>"


def _arrange(items: list[Item]) -> list[list[Item]]:
    """Puts items in their rows, and then those without one in the first that has room."""
    rows: list[list[Item]] = [[] for _ in range(_ROWS)]
    for item in sorted(items, key=lambda item: item.row is None):
        for row in rows if item.row is None else [rows[item.row]]:
            if sum(one._width for one in row) + item._width <= ROW_WIDTH:
                row.append(item)
                break
        else:
            raise ValueError("there is no room: each of 5 rows holds 5 buttons or 1 other item")
    return [row for row in rows if row]


class View(_Listening):
    """Buttons and selects for a message."""

    def __init__(self, *, timeout: float | None = 180) -> None:
        super().__init__(timeout)
        for name, method in self._declared().items():
            if make := getattr(method, "__dict__", {}).get("_make_item"):
                item = make()
                item.callback = lambda press, method=method, item=item: method(self, press, item)
                setattr(self, name, item)
                self.add_item(item)

    @classmethod
    def from_message(cls, message: Any, /, *, timeout: float | None = 180) -> View:
        """A view with a message's buttons and selects, which have no callbacks yet."""
        view = View(timeout=timeout)
        for number, row in enumerate(message.components):
            if not isinstance(row, ActionRow):
                raise discord.ClientException("this message has components that no view can hold")
            for item in row.children:
                item.row = number
                view.add_item(item)
        return view

    async def on_error(
        self, interaction: discord.Interaction, error: Exception, item: Item, /
    ) -> None:
        self._report(error)

    def _filter(self, message_id: int | None) -> Data:
        return {} if message_id is None else {"MessageID": str(message_id)}

    def _dispatch(self, interaction: discord.Interaction) -> None:
        data = interaction.data or {}
        for item in self._items:
            used = (item.type, item.custom_id) == (
                data.get("component_type"),
                data.get("custom_id"),
            )
            if used and not interaction._taken and not getattr(item, "disabled", False):
                interaction._taken = True
                asyncio.create_task(self._call(item, interaction), name="view callback")

    async def _call(self, item: Item, interaction: discord.Interaction) -> None:
        try:
            item._receive(interaction, interaction.data)
            if await maybe_await(item.interaction_check(interaction)):
                if await self._allows(interaction):
                    await maybe_await(item.callback(interaction))
        except Exception as error:
            await maybe_await(self.on_error(interaction, error, item))


class Modal(_Listening):
    """A form of text inputs, which are attributes of its class or are added as items."""

    title: str = MISSING

    def __init_subclass__(cls, *, title: str = MISSING) -> None:
        if title is not MISSING:
            cls.title = title

    def __init__(
        self, *, title: str = MISSING, timeout: float | None = None, custom_id: str | None = None
    ) -> None:
        super().__init__(timeout)
        self.title = self.title if title is MISSING else title
        if self.title is MISSING:
            raise ValueError("a modal needs a title")
        self.custom_id = new_custom_id(custom_id)
        # Those who were shown it. Other modals may have the same custom ID.
        self._users: set[int] = set()
        for name, declared in self._declared().items():
            if isinstance(declared, Item):
                item = deepcopy(declared) if isinstance(declared, Label) else copy(declared)
                setattr(self, name, item)
                self.add_item(item)

    async def on_submit(self, interaction: discord.Interaction, /) -> None:
        """Is called with the inputs filled in."""

    async def on_error(self, interaction: discord.Interaction, error: Exception, /) -> None:
        self._report(error)

    def to_dict(self) -> Data:
        return {
            "custom_id": self.custom_id,
            "title": self.title,
            "components": self.to_components(),
        }

    def _shown_to(self, user_id: int, position: int) -> None:
        self._users.add(user_id)
        self._listen(None, position)

    def _filter(self, message_id: int | None) -> Data:
        return {"CustomID": self.custom_id}

    def _dispatch(self, interaction: discord.Interaction) -> None:
        shown_to_them = interaction.user.id in self._users
        if interaction.type == discord.InteractionType.modal_submit and shown_to_them:
            if not interaction._taken:
                interaction._taken = True
                asyncio.create_task(self._submit(interaction), name="modal callback")

    async def _submit(self, interaction: discord.Interaction) -> None:
        try:
            rows = interaction.data["components"]
            inputs = [one for row in rows for one in row.get("components") or [row["component"]]]
            typed = {one["custom_id"]: one for one in inputs}
            for item in self._items:
                item._receive(interaction, typed.get(item.custom_id, {}))
            if await self._allows(interaction):
                await maybe_await(self.on_submit(interaction))
                self.stop()
        except Exception as error:
            await maybe_await(self.on_error(interaction, error))

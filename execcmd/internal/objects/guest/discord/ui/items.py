"""The parts of views and modals: buttons, selects and text inputs."""

from __future__ import annotations

import os
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

import discord

from .._model import MISSING, Named, to_id
from .._options import emoji_object, partial_emoji, without_none
from ..enums import Kind
from ..records import Record

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable

    from .._model import Data

# A row is this wide. A button takes 1, and anything else a whole row.
ROW_WIDTH = 5

# What the running callback's user chose, by select. Several users may be choosing at once.
_choices: ContextVar[dict[Any, list[Any]] | None] = ContextVar("discord_choices", default=None)


class ComponentType(Kind):
    action_row = 1
    button = 2
    select = 3
    string_select = 3
    text_input = 4
    user_select = 5
    role_select = 6
    mentionable_select = 7
    channel_select = 8


class ButtonStyle(Kind):
    primary, secondary, success, danger, link = 1, 2, 3, 4, 5
    blurple, grey, gray, green, red, url = 1, 2, 2, 3, 4, 5


class TextStyle(Kind):
    short = 1
    paragraph = 2
    long = 2


def new_custom_id(given: str | None) -> str:
    if given is None or given is MISSING:
        return os.urandom(16).hex()
    if not isinstance(given, str):
        raise TypeError(f"custom_id must be a str, got {given!r:.60}")
    return given


class Item(Named):
    """A part of a view. Override or assign `callback` to act on it."""

    type: ComponentType
    _width = ROW_WIDTH

    def __init__(self, custom_id: str | None, row: int | None) -> None:
        if row is not None and row not in range(5):
            raise ValueError(f"row must be from 0 to 4, got {row!r}")
        self.custom_id: str | None = new_custom_id(custom_id)
        self.row = row
        self.view: Any = None

    def __class_getitem__(cls, view: Any) -> Any:
        return cls

    async def callback(self, interaction: discord.Interaction) -> Any:
        """Is called when someone uses the item."""

    async def interaction_check(self, interaction: discord.Interaction, /) -> bool:
        return True

    def _receive(self, interaction: discord.Interaction, data: Data) -> None:
        """Takes what the user chose or typed."""

    def _to_dict(self) -> Data:
        raise NotImplementedError


class Button(Item):
    """A button. With a `url` it is a link, and has no callback."""

    type = ComponentType.button
    _width = 1

    def __init__(
        self,
        *,
        style: int = ButtonStyle.secondary,
        label: str | None = None,
        disabled: bool = False,
        custom_id: str | None = None,
        url: str | None = None,
        emoji: Any = None,
        row: int | None = None,
    ) -> None:
        if url is not None and custom_id is not None:
            raise TypeError("a button takes a url or a custom_id, but not both")
        super().__init__(custom_id, row)
        if url is not None:
            self.custom_id, style = None, ButtonStyle.link
        self.style, self.label, self.disabled = ButtonStyle(style), label, disabled
        self.url, self.emoji = url, partial_emoji(emoji)

    def _to_dict(self) -> Data:
        return without_none(
            type=int(self.type),
            style=int(self.style),
            label=None if self.label is None else str(self.label),
            disabled=bool(self.disabled),
            custom_id=self.custom_id,
            url=self.url,
            emoji=emoji_object(self.emoji),
        )

    def __repr__(self) -> str:
        return f"<Button label={self.label!r} disabled={self.disabled}>"


class SelectOption(Named):
    """One choice in a Select. Its value is its label unless one is given."""

    def __init__(
        self,
        *,
        label: str,
        value: str = MISSING,
        description: str | None = None,
        emoji: Any = None,
        default: bool = False,
    ) -> None:
        self.label, self.value = label, label if value is MISSING else value
        self.description, self.emoji, self.default = description, partial_emoji(emoji), default

    def to_dict(self) -> Data:
        return without_none(
            label=str(self.label),
            value=str(self.value),
            description=self.description,
            emoji=emoji_object(self.emoji),
            default=bool(self.default),
        )

    def __str__(self) -> str:
        return str(self.label)

    def __repr__(self) -> str:
        return f"<SelectOption label={self.label!r} value={self.value!r}>"


class _Menu(Item):
    def __init__(
        self,
        *,
        custom_id: str | None = None,
        placeholder: str | None = None,
        min_values: int = 1,
        max_values: int = 1,
        disabled: bool = False,
        row: int | None = None,
    ) -> None:
        super().__init__(custom_id, row)
        self.placeholder, self.disabled = placeholder, disabled
        self.min_values, self.max_values = min_values, max_values
        self._values: list[Any] = []

    @property
    def values(self) -> list[Any]:
        """In a callback, what its user chose. Elsewhere, the latest choice."""
        return (_choices.get() or {}).get(self, self._values)

    def _receive(self, interaction: discord.Interaction, data: Data) -> None:
        self._values = [self._resolve(interaction, value) for value in data.get("values", ())]
        _choices.set({self: self._values})

    def _resolve(self, interaction: discord.Interaction, value: str) -> Any:
        return value

    def _to_dict(self) -> Data:
        return without_none(
            type=int(self.type),
            custom_id=self.custom_id,
            placeholder=self.placeholder,
            min_values=self.min_values,
            max_values=self.max_values,
            disabled=bool(self.disabled),
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} placeholder={self.placeholder!r}>"


class Select(_Menu):
    """A menu of options. Its values are strings."""

    type = ComponentType.select

    def __init__(self, *, options: Iterable[SelectOption] = (), **settings: Any) -> None:
        super().__init__(**settings)
        self.options = list(options)

    def add_option(self, **option: Any) -> None:
        """Takes the arguments of SelectOption."""
        self.append_option(SelectOption(**option))

    def append_option(self, option: SelectOption) -> None:
        self.options.append(option)

    def _to_dict(self) -> Data:
        if not all(isinstance(option, SelectOption) for option in self.options):
            raise TypeError("a select's options must be discord.SelectOption objects")
        return {**super()._to_dict(), "options": [option.to_dict() for option in self.options]}


class _ObjectMenu(_Menu):
    """A menu that Discord fills with users, roles or channels."""

    def __init__(self, *, default_values: Iterable[Any] = (), **settings: Any) -> None:
        super().__init__(**settings)
        self.default_values = list(default_values)

    def _resolve(self, interaction: discord.Interaction, value: str) -> Any:
        from ..channel import channel_by_id
        from ..user import person

        guild: Any = interaction.guild
        found = {kind: items.get(value) for kind, items in interaction.data["resolved"].items()}
        if user := found.get("users"):
            return person(guild, user, found.get("members"))
        if role := found.get("roles"):
            return discord.Role(guild, role)
        return channel_by_id(value, guild)

    def _to_dict(self) -> Data:
        usual = self.type.name.removesuffix("_select")
        chosen = [
            {"id": str(to_id(one)), "type": getattr(one, "_kind", "") or usual}
            for one in self.default_values
        ]
        return {**super()._to_dict(), **without_none(default_values=chosen or None)}


class UserSelect(_ObjectMenu):
    """A menu of people."""

    type = ComponentType.user_select


class RoleSelect(_ObjectMenu):
    """A menu of roles."""

    type = ComponentType.role_select


class MentionableSelect(_ObjectMenu):
    """A menu of people and roles."""

    type = ComponentType.mentionable_select


class ChannelSelect(_ObjectMenu):
    """A menu of channels."""

    type = ComponentType.channel_select

    def __init__(self, *, channel_types: Iterable[int] = (), **settings: Any) -> None:
        super().__init__(**settings)
        self.channel_types = list(channel_types)

    def _to_dict(self) -> Data:
        kinds = [int(kind) for kind in self.channel_types]
        return {**super()._to_dict(), **without_none(channel_types=kinds or None)}


class TextInput(Item):
    """A field in a modal. As text it is what the user typed."""

    type = ComponentType.text_input

    def __init__(
        self,
        *,
        label: str | None = None,
        style: int = TextStyle.short,
        custom_id: str | None = None,
        placeholder: str | None = None,
        default: str | None = None,
        required: bool = True,
        min_length: int | None = None,
        max_length: int | None = None,
        row: int | None = None,
    ) -> None:
        super().__init__(custom_id, row)
        self.label, self.style, self.placeholder = label, TextStyle(style), placeholder
        self.default, self.required = default, required
        self.min_length, self.max_length = min_length, max_length
        self.value = default or ""

    def _receive(self, interaction: discord.Interaction, data: Data) -> None:
        self.value = data.get("value") or ""

    def _to_dict(self) -> Data:
        return without_none(
            type=int(self.type),
            custom_id=self.custom_id,
            label=self.label,
            style=int(self.style),
            placeholder=self.placeholder,
            value=self.default or None,
            required=bool(self.required),
            min_length=self.min_length,
            max_length=self.max_length,
        )

    def __str__(self) -> str:
        return self.value

    def __repr__(self) -> str:
        return f"<TextInput label={self.label!r} value={self.value!r}>"


class Label(Item):
    """A text input under a heading, which is another way to give it a label."""

    type = ComponentType.text_input

    def __init__(self, *, text: str, component: TextInput) -> None:
        if not isinstance(component, TextInput):
            raise TypeError(f"a modal takes only text inputs, got {component!r:.60}")
        super().__init__(component.custom_id, component.row)
        self.text, self.component = text, component

    def _receive(self, interaction: discord.Interaction, data: Data) -> None:
        self.component._receive(interaction, data)

    def _to_dict(self) -> Data:
        return {**self.component._to_dict(), "label": self.text}


def _declaring(kind: type[Item], settings: Data) -> Callable[[Any], Any]:
    kind(**settings)  # so that a wrong argument is reported on its own line

    def declare(method: Any) -> Any:
        method._make_item = lambda: kind(**settings)
        return method

    return declare


def button(**settings: Any) -> Callable[[Any], Any]:
    """Makes a method of a View the callback of a button. It gets the interaction and the button."""
    return _declaring(Button, settings)


def select(*, cls: type[Item] = Select, **settings: Any) -> Callable[[Any], Any]:
    """Like button, for a select of the given class."""
    return _declaring(cls, settings)


class ActionRow(Record):
    """A row of a message's components, which are its `children`."""


_MENUS = (Select, UserSelect, RoleSelect, MentionableSelect, ChannelSelect)


def component_from(data: Data) -> Any:
    """A component of a message. One of a kind that views lack is a plain record of its JSON."""

    def given(names: str, source: Data = data) -> Data:
        return {name: source[name] for name in names.split() if source.get(name) not in (None, "")}

    kind = ComponentType(data["type"])
    if kind == ComponentType.action_row:
        return ActionRow(type=kind, children=[component_from(one) for one in data["components"]])
    if kind == ComponentType.button:
        return Button(**given("style label disabled custom_id url emoji"))
    for menu in _MENUS:
        if kind == menu.type:
            item: Any = menu(**given("custom_id placeholder min_values max_values disabled"))
            for option in data.get("options") or ():
                item.add_option(**given("label value description emoji default", option))
            if menu is ChannelSelect:
                item.channel_types = data.get("channel_types") or []
            return item
    return Record(**{**data, "type": kind})

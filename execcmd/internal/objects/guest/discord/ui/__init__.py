"""Views, with their buttons and selects, and modals."""

from typing import Any

from .._model import missing
from .items import (
    Button,
    ChannelSelect,
    Item,
    Label,
    MentionableSelect,
    RoleSelect,
    Select,
    TextInput,
    UserSelect,
    button,
    select,
)
from .views import Modal, View

__all__ = [
    "Button",
    "ChannelSelect",
    "Item",
    "Label",
    "MentionableSelect",
    "Modal",
    "RoleSelect",
    "Select",
    "TextInput",
    "UserSelect",
    "View",
    "button",
    "select",
]


def __getattr__(name: str) -> Any:
    raise missing("module 'discord.ui'", name, __all__)


def __dir__() -> list[str]:
    return __all__

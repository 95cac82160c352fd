"""The live bot, under discord.py's names.

Every session imports this package and every command calls `variables`, so each
name is loaded from its module only when it is first used.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

from ._hooks import _input_source as _input_source
from ._hooks import display as display
from ._hooks import mention as mention
from ._hooks import variables as variables

if TYPE_CHECKING:
    from . import abc as abc
    from . import http as http
    from . import utils as utils
    from ._model import Object as Object
    from .asset import Asset as Asset
    from .attachment import Attachment as Attachment
    from .channel import CategoryChannel as CategoryChannel
    from .channel import DMChannel as DMChannel
    from .channel import ForumChannel as ForumChannel
    from .channel import TextChannel as TextChannel
    from .channel import Thread as Thread
    from .channel import VoiceChannel as VoiceChannel
    from .client import Client as Client
    from .client import Context as Context
    from .colour import Color as Color
    from .colour import Colour as Colour
    from .embeds import Embed as Embed
    from .enums import ChannelType as ChannelType
    from .enums import MessageType as MessageType
    from .errors import ClientException as ClientException
    from .errors import DiscordException as DiscordException
    from .errors import DiscordServerError as DiscordServerError
    from .errors import Forbidden as Forbidden
    from .errors import HTTPException as HTTPException
    from .errors import NotFound as NotFound
    from .guild import Guild as Guild
    from .message import Message as Message
    from .outgoing import AllowedMentions as AllowedMentions
    from .outgoing import File as File
    from .permissions import Permissions as Permissions
    from .reaction import Emoji as Emoji
    from .reaction import PartialEmoji as PartialEmoji
    from .reaction import Reaction as Reaction
    from .records import BanEntry as BanEntry
    from .records import MessageReference as MessageReference
    from .records import RawEvent as RawEvent
    from .records import VoiceState as VoiceState
    from .role import Role as Role
    from .user import Member as Member
    from .user import User as User

_MODULES = {
    "_model": "Object",
    "abc": "abc",
    "asset": "Asset",
    "attachment": "Attachment",
    "channel": "CategoryChannel DMChannel ForumChannel TextChannel Thread VoiceChannel",
    "client": "Client Context",
    "colour": "Color Colour",
    "embeds": "Embed",
    "enums": "ChannelType MessageType",
    "errors": "ClientException DiscordException DiscordServerError Forbidden HTTPException "
    "NotFound errors",
    "guild": "Guild",
    "http": "http",
    "message": "Message",
    "outgoing": "AllowedMentions File",
    "permissions": "Permissions",
    "reaction": "Emoji PartialEmoji Reaction",
    "records": "BanEntry MessageReference RawEvent VoiceState",
    "role": "Role",
    "user": "Member User",
    "utils": "utils",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name == "__all__":
        return __dir__()
    home = _HOMES.get(name)
    if home is None:
        from ._model import missing

        raise missing("module 'discord'", name, _HOMES)
    __import__(f"discord.{home}")
    module = sys.modules[f"discord.{home}"]
    value = globals()[name] = module if name == home else getattr(module, name)
    return value


def __dir__() -> list[str]:
    return sorted(_HOMES)

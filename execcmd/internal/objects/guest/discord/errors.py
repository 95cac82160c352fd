"""The exceptions. Go raises them by name."""


class DiscordException(Exception):
    """The base of all the others. By itself, a request that got no answer."""

    __module__ = "discord"


class ClientException(DiscordException):
    """Something that was refused without asking Discord."""

    __module__ = "discord"


class HTTPException(DiscordException):
    """Discord refused a request."""

    __module__ = "discord"
    status = 0
    code = 0
    text = ""


class Forbidden(HTTPException):
    """Status 403."""

    __module__ = "discord"
    status = 403


class NotFound(HTTPException):
    """Status 404."""

    __module__ = "discord"
    status = 404


class DiscordServerError(HTTPException):
    """Status 500 and above."""

    __module__ = "discord"
    status = 500


class InteractionResponded(ClientException):
    """An interaction got a second response."""

    __module__ = "discord"

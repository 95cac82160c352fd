"""Any route of Discord's API, as discord.py's module of this name offers it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ._model import Named, call, path_segment

if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence

    from ._model import Data
    from .outgoing import File


class Route(Named):
    """A method and a path, as in Route("GET", "/channels/{channel_id}", channel_id=1)."""

    BASE = "https://discord.com/api/v9"

    def __init__(self, method: str, path: str, *, metadata: Any = None, **parameters: Any) -> None:
        self.method, self.path, self.metadata = method, path, metadata
        if parameters:
            values = {name: getattr(value, "id", value) for name, value in parameters.items()}
            path = path.format_map({name: path_segment(value) for name, value in values.items()})
        self.url = self.BASE + path

    def __repr__(self) -> str:
        return f"<Route {self.method} {self.url.removeprefix(self.BASE)}>"


class HTTPClient(Named):
    """What bot.http is. It has no token: Go adds that."""

    def __repr__(self) -> str:
        return "<HTTPClient>"

    async def request(
        self,
        route: Route,
        *,
        json: Any = None,
        params: Data | None = None,
        files: Sequence[File] | None = None,
        form: Iterable[Data] | None = None,
        reason: str | None = None,
    ) -> Any:
        """Makes the request, and returns Discord's answer as plain data, or None if it has none.

        `files` are uploaded beside `json`. A `form`, which is a list of dicts with a name, a
        value and perhaps a filename, takes the place of both.
        """
        if not isinstance(route, Route):
            raise TypeError(f"expected a discord.http.Route, got {route!r:.60}")
        uploads = [{"Name": file.filename, "Data": file._read()} for file in files or ()]
        fields: dict[str, str] = {}
        if form is not None:
            json, uploads, fields = _read_form(form, json)
        target = f"{route.method} {route.url.removeprefix(route.BASE)}"
        return await call(
            target, query=params, body=json, files=uploads, form=fields, reason=reason
        )


# discord.py's methods for single routes. Their arguments fill the braces, and one more is the body.
_SHORTCUTS = {
    "application_info": "GET /oauth2/applications/@me",
    "get_bot_gateway": "GET /gateway/bot",
    "get_user": "GET /users/{}",
    "get_guild": "GET /guilds/{}",
    "leave_guild": "DELETE /users/@me/guilds/{}",
    "get_roles": "GET /guilds/{}/roles",
    "get_member": "GET /guilds/{}/members/{}",
    "add_role": "PUT /guilds/{}/members/{}/roles/{}",
    "remove_role": "DELETE /guilds/{}/members/{}/roles/{}",
    "get_all_guild_channels": "GET /guilds/{}/channels",
    "get_channel": "GET /channels/{}",
    "delete_channel": "DELETE /channels/{}",
    "get_message": "GET /channels/{}/messages/{}",
    "delete_message": "DELETE /channels/{}/messages/{}",
    "add_reaction": "PUT /channels/{}/messages/{}/reactions/{}/@me",
    "get_global_commands": "GET /applications/{}/commands",
    "upsert_global_command": "POST /applications/{}/commands",
    "bulk_upsert_global_commands": "PUT /applications/{}/commands",
    "delete_global_command": "DELETE /applications/{}/commands/{}",
    "get_guild_commands": "GET /applications/{}/guilds/{}/commands",
    "upsert_guild_command": "POST /applications/{}/guilds/{}/commands",
    "bulk_upsert_guild_commands": "PUT /applications/{}/guilds/{}/commands",
    "delete_guild_command": "DELETE /applications/{}/guilds/{}/commands/{}",
}


def _shortcut(name: str, route: str) -> Any:
    in_path = route.count("{}")
    wanted = in_path + ("upsert" in name)

    async def method(self: HTTPClient, *args: Any, payload: Any = None, reason: Any = None) -> Any:
        args += () if payload is None else (payload,)
        if len(args) != wanted:
            raise TypeError(f"{name}() takes {wanted} arguments for {route}, got {len(args)}")
        body = args[in_path] if wanted > in_path else None
        return await call(route, *args[:in_path], body=body, reason=reason)

    method.__name__ = method.__qualname__ = name
    method.__doc__ = route
    return method


for _name, _route in _SHORTCUTS.items():
    setattr(HTTPClient, _name, _shortcut(_name, _route))


def _read_form(form: Iterable[Data], body: Any) -> tuple[Any, list[Data], dict[str, str]]:
    from json import loads

    from .outgoing import File

    uploads: list[Data] = []
    fields: dict[str, str] = {}
    for part in form:
        name, value = part["name"], part["value"]
        if name == "payload_json":
            body = loads(value)
        elif "filename" in part:
            data = value.encode() if isinstance(value, str) else File(value)._read()
            uploads.append({"Name": part["filename"], "Field": name, "Data": data})
        else:
            fields[name] = str(value)
    return body, uploads, fields

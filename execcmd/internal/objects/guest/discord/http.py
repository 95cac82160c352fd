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

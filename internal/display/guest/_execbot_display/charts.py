"""A chart that Go draws. The Go package `chart` describes the fields of its JSON."""

from __future__ import annotations

import json
from os import PathLike, fspath
from os.path import splitext
from typing import Any

from _execbot.notes import note
from _execbot_bridge import link


class Chart:
    """Echo it to attach it as an image."""

    __module__ = "execbot"
    _used = False

    def __init__(self, count: int, **fields: Any) -> None:
        self._summary = f"{fields['kind']} chart of {count:,} value{'' if count == 1 else 's'}"
        self._json = json.dumps(fields, ensure_ascii=False, separators=(",", ":"))

    def __del__(self) -> None:
        if not self._used:
            note(f"A {self._summary} was not shown. Echo it, or `save` it in `/out`.")

    def __repr__(self) -> str:
        return f"<{self._summary}>"

    def png(self) -> bytes:
        """Returns the chart as a PNG image."""
        return self._draw()[0]

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the chart to a PNG file. One in /out is attached to the reply."""
        if splitext(fspath(path))[1].lower() not in ("", ".png"):
            self._used = True
            raise ValueError("a chart is saved as a PNG image: end the name with .png")
        png = self.png()
        with open(path, "wb") as file:
            file.write(png)

    def _repr_png_(self) -> bytes:
        return self.png()

    def _draw(self) -> tuple[bytes, str]:
        """Returns the image, and the key to the labels that it could not show in full."""
        self._used = True
        outcome, *reply = link.block(link.start("draw_chart", self._json))
        if outcome != "drawn":
            raise RuntimeError(f"the chart was not drawn: {reply[0]}")
        return reply[0], reply[1]

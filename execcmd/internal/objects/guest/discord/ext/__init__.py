"""discord.py's extensions: `tasks`, and the parts of `commands` that snippets use."""

from typing import Any


def __getattr__(name: str) -> Any:
    if name in ("commands", "tasks"):
        return __import__(f"{__name__}.{name}", fromlist=["*"])
    raise AttributeError(f"module 'discord.ext' has no attribute {name!r}")

"""The table and plot builtins, and the display of echoed values for people."""

import builtins
from types import ModuleType
from typing import Never

from . import plot
from .echo import for_people
from .tables import table

__all__ = ["for_people", "install", "plot", "table"]


class _Plot(ModuleType):
    """The plot module as users meet it: calling it draws a line, and it lists only its charts."""

    __call__ = staticmethod(plot.line)

    def __dir__(self) -> list[str]:
        return plot.__all__

    def __getattr__(self, name: str) -> Never:
        raise AttributeError(
            f"plot has no {name!r}: it has {', '.join(plot.__all__)}. Echo a chart to show it"
        )

    def __repr__(self) -> str:
        return f"<plot: {', '.join(plot.__all__)}>"


def install() -> None:
    """Puts table and plot in scope."""
    object.__setattr__(plot, "__class__", _Plot)
    builtins.__dict__.update(table=table, plot=plot)

"""The table and plot builtins, and the display of echoed values for people."""

import builtins

from . import plot
from .echo import Echo, for_people
from .tables import table

__all__ = ["Echo", "for_people", "install", "plot", "table"]


def install() -> None:
    """Puts table and plot in scope."""
    vars(builtins).update(table=table, plot=plot)

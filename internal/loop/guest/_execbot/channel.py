"""Messages to the host. This descriptor is the guest's only way out."""

from marshal import dumps, loads
from os import read, write
from typing import Any

DESCRIPTOR = 3
# The last version without references, which keeps every message a tree.
VERSION = 2
_OUT_OF_MEMORY = dumps(("fatal", "memory"), VERSION)


def send(*message: Any) -> Any:
    """Sends a message and returns the reply, or None. Other fibers may run meanwhile."""
    size = write(DESCRIPTOR, dumps(message, VERSION))
    return loads(read(DESCRIPTOR, size)) if size else None


def give_up() -> None:
    """Has the host end the session for lack of memory. It needs none itself."""
    write(DESCRIPTOR, _OUT_OF_MEMORY)

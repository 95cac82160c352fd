"""Notes: remarks for people, shown under a command's reply and kept out of its output.

Recordings keep a copy of their extension, which may import `note` from here, so the name stays.
"""

from .channel import send

# The host shortens a note further. This only keeps the message small.
MAX_LENGTH = 4000


def note(text: str) -> None:
    """Adds a one-line remark to the running command. Text in `backticks` shows as code.

    The host drops repeats, and all but the first few. A note is not recorded, and nothing is
    raised here, so adding one never changes a replay.
    """
    send("note", text[:MAX_LENGTH])

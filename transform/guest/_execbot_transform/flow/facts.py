"""The state of a search: the facts that it has found, and those that it has yet to follow."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .evidence import Evidence, Fact, Use
from .observations import Known, Observations
from .paths import MAX_LENGTH, Path
from .program import Program
from .runs import Ref, Run
from .values import Values

if TYPE_CHECKING:
    from collections.abc import Callable
    from types import FrameType

    from .graph import Node


class Context:
    """What is shared by a search and by those that it starts for side questions.

    Nothing in it may form a cycle, or the frames and objects that it has seen would outlive their
    use until the next garbage collection.
    """

    def __init__(self, frame: FrameType, facts_left: int) -> None:
        self.observations = Observations()
        self.origin = Run.of_frame(Known(frame, 0))
        self.program = Program(self.origin, self.observations)
        self.values = Values(self.observations, self.program)
        self.facts_left = facts_left  # for the search and its side questions together
        self.nesting = 0
        self.generators: dict[FrameType, Run] = {}  # those that a value is sent to
        self.kept: dict[Ref, bool] = {}  # the answers to side questions
        # Answers "is it kept if it is put into this variable of the origin?" from a cache.
        self.ask_about_variable: Callable[[Node, Path], bool] | None = None


class Facts:
    """The facts about one awaitable, whose type is `kind`."""

    def __init__(
        self, context: Context, kind: type, as_task: bool, is_kept: Callable[[Ref], bool]
    ) -> None:
        self.context = context
        self.values = context.values
        self.kind = kind
        self.evidence = Evidence(as_task)
        # The side question: will the coroutine of another call be left unawaited?
        self.is_kept = is_kept
        self.current: Any = None  # the Fact being followed
        self.itself: list[Fact] = []  # about values that are surely the coroutine itself
        self.others: list[Fact] = []
        self._seen: set[tuple[object, ...]] = set()

    def add(self, run: Run, node: Node, path: Path, backward: bool = False) -> None:
        key = (run, node, path, backward)
        if len(path) <= MAX_LENGTH and key not in self._seen:
            self._seen.add(key)
            fact = Fact(run, node, path, backward, self.current)
            (self.itself if fact.is_itself else self.others).append(fact)

    def is_new(self, *question: object) -> bool:
        """Whether this is the first time that the question has come up."""
        count = len(self._seen)
        self._seen.add(question)
        return len(self._seen) > count

    def has(self, run: Run, node: Node) -> bool:
        """Whether a node's value has been found to be the coroutine."""
        return (run, node, (), False) in self._seen

    def record(self, use: Use, user: Node) -> None:
        self.evidence.add(use, self.current, user)

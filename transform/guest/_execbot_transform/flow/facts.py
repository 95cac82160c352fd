"""The state of a search: the facts that it has found, and those that it has yet to follow."""

from __future__ import annotations

from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

from .evidence import Evidence, Fact, Objection, Use
from .graph import Op
from .observations import Known, Observations
from .paths import MAX_LENGTH, Path, Via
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

    def __init__(
        self, frame: FrameType, facts_left: int, recall: Callable[[Key], bool | None]
    ) -> None:
        self.observations = Observations()
        self.origin = Run.of_frame(Known(frame, 0))
        self.program = Program(self.origin, self.observations)
        self.values = Values(self.observations, self.program)
        self.facts_left = facts_left  # for the search and its side questions together
        self.generators: dict[FrameType, Run] = {}  # those that a value is sent to
        self.outcomes: dict[Key, bool] = {}  # whether a fact leads to a use, or a call is kept
        self.objections: list[Objection] = []  # to the uses that the search has found
        self._recall = recall  # gives the outcomes of earlier searches

    def scope(self, run: Run) -> Run | Scope:
        if run.frame and run.is_top_level:
            return Scope.TOP_LEVEL
        return Scope.ORIGIN if run is self.origin else run

    def outcome(self, key: Key) -> bool | None:
        outcome = self.outcomes.get(key)
        return self._recall(key) if outcome is None and type(key.scope) is Scope else outcome


class Key(NamedTuple):
    """Identifies a fact, or without `question` a side question, across searches."""

    scope: Run | Scope
    place: Node | tuple[int, str, bool]  # the node, or a global as other code sees it
    path: Path = ()
    backward: bool = False
    is_itself: bool = False
    question: tuple[type, bool] | None = None


class Scope(Enum):
    """Stands for a run whose outcomes hold for later searches too."""

    ORIGIN = auto()  # for those from a frame that is like the origin
    TOP_LEVEL = auto()  # for those from any frame


class SideQuestionError(Exception):
    """A fact cannot be followed until `Facts.is_kept` has an answer for the arguments."""


class Facts:
    """The facts about one awaitable, whose type is `kind`."""

    def __init__(
        self, context: Context, start: Ref, path: Path, kind: type, as_task: bool = False
    ) -> None:
        self.context = context
        self.start = start
        self.key_of_answer = Key(context.scope(start.run), start.node, path)
        self.values = context.values
        self.kind = kind
        self.evidence = Evidence(as_task)
        self.current: Any = None  # the Fact being followed
        self.itself: list[Fact] = []  # about values that are surely the coroutine itself
        self.others: list[Fact] = []
        self.followed: list[Key] = []
        # Facts about the coroutine itself that lead to no use. They matter only as evidence.
        self.spared: list[Fact] = []
        self._seen: set[tuple[object, ...]] = set()

    def add(self, run: Run, node: Node, path: Path, backward: bool = False) -> None:
        key = (run, node, path, backward, self.current and self.current.objection)
        if len(path) <= MAX_LENGTH and key not in self._seen:
            self._seen.add(key)
            self.context.facts_left -= 1
            fact = Fact(run, node, path, backward, self.current)
            (self.itself if fact.is_itself else self.others).append(fact)

    def key(self, fact: Fact) -> Key:
        run, node = fact.run, fact.node
        scope, place = self.context.scope(run), node
        if node.op is Op.SHARED and node.detail.is_global:
            scope, place = Scope.TOP_LEVEL, (id(run.namespace), node.detail.name, run.is_top_level)
        question = (self.kind, self.evidence.as_task)
        return Key(scope, place, fact.path, fact.backward, fact.is_itself, question)

    def is_kept(self, value: Ref, path: Path = ()) -> bool:
        """The side question: is the coroutine of a call kept, or one that is put into an object?"""
        answer = self.context.outcome(Key(self.context.scope(value.run), value.node, path))
        if answer is None:
            raise SideQuestionError(value, path)
        return answer

    def is_new(self, *question: object) -> bool:
        """Whether this is the first time that the question has come up."""
        count = len(self._seen)
        self._seen.add(question)
        return len(self._seen) > count

    def has(self, run: Run, node: Node) -> bool:
        """Whether a node's value has been found to be the coroutine."""
        return (run, node, (), False, None) in self._seen

    def record(self, use: Use, user: Node) -> None:
        if use is Use.BUILT_ON:
            self.add(self.current.run, user, (Via.CALL,) if user.op is Op.ATTRIBUTE else ())
        self.evidence.add(use, self.current, user)

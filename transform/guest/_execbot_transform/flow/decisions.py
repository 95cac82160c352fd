"""The questions that rewritten code asks, and a cache of their answers."""

from __future__ import annotations

from types import CoroutineType
from typing import TYPE_CHECKING

from .bytecode import graph_of
from .graph import Op
from .paths import Path, Via
from .runs import Ref
from .search import Context, Search

if TYPE_CHECKING:
    from collections.abc import Callable, Hashable
    from types import FrameType

    from .bytecode import graph_of
from .graph import Node

MAX_QUESTIONS = 5000
MAX_ANSWERS = 4  # for one question, as when a function has several callers


class _Answer:
    """The result of a search, with what it rests on."""

    def __init__(self, context: Context) -> None:
        self.is_kept = False
        self.code = context.origin.code  # Its identity is in the key, so it must stay alive.
        self.observations = context.observations
        self.parts: list[_Answer] = []

    def applies(self, frame: FrameType) -> bool:
        return self.observations.still_apply(frame) and all(p.applies(frame) for p in self.parts)


_answers: dict[Hashable, list[_Answer]] = {}


def forget_answers() -> None:
    """Empties the cache. An answer also rests on which commands and tasks were running."""
    _answers.clear()


def is_kept(frame: FrameType, kind: type, is_shared: bool = False) -> bool:
    """Whether the awaitable that frame is passing to a helper must stay as it is.

    is_shared says that something else refers to the awaitable too, so that it is not a new one.
    """
    return _ask(frame, kind, (), is_shared, False)


def is_used(frame: FrameType) -> bool:
    """Whether frame does anything with what the helper that it is calling returns."""
    node = graph_of(frame.f_code).running_at.get(frame.f_lasti)
    return bool(node and node.uses)


def is_result_kept(frame: FrameType) -> bool:
    """Like `is_kept`, for the coroutines made by a function that frame is passing to a helper."""
    return _ask(frame, CoroutineType, (Via.CALL,), False, False)


def is_result_scheduled(frame: FrameType) -> bool:
    """Whether the result of the function that frame is passing to a helper goes to a scheduler."""
    return _ask(frame, CoroutineType, (Via.CALL,), False, True)


def _ask(frame: FrameType, kind: type, path: Path, is_shared: bool, as_task: bool) -> bool:
    def search(context: Context, answer: _Answer) -> bool:
        run = context.origin
        if (node := run.current) is None:
            return False

        def ask_about_variable(load: Node, inner: Path) -> bool:
            answer.parts.append(_about_variable(frame, kind, Ref(run, load), inner))
            return answer.parts[-1].is_kept

        context.ask_about_variable = ask_about_variable
        start = node
        if node.op is Op.LOOK or (node.op is Op.AUTO_AWAIT and node.detail):
            if not is_shared:
                return False
            start = node.inputs[0]  # The helper does not pass the value on.
        return Search(context, kind, as_task).finds_use(Ref(run, start), path, is_shared)

    return _answer(frame, (id(frame.f_code), frame.f_lasti, kind, is_shared), search).is_kept


def _about_variable(frame: FrameType, kind: type, load: Ref, path: Path) -> _Answer:
    """One answer serves all lines such as `jobs.append(f())`, or the cost would be quadratic."""

    def search(context: Context, _: _Answer) -> bool:
        return Search(context, kind).finds_use(Ref(context.origin, load.node), path, backward=True)

    return _answer(frame, (*load.run.graph.definitions(load.node), kind, path), search)


def _answer(frame: FrameType, key: Hashable, search: Callable[[Context, _Answer], bool]) -> _Answer:
    earlier = _answers.get(key, ())
    for answer in earlier:
        if answer.applies(frame):
            return answer
    context = Context(frame)
    answer = _Answer(context)
    answer.is_kept = search(context, answer)
    if len(_answers) >= MAX_QUESTIONS:
        _answers.clear()
    _answers[key] = [answer, *earlier[: MAX_ANSWERS - 1]]
    return answer

"""The questions that rewritten code asks, and a cache of their answers."""

from __future__ import annotations

from types import CoroutineType
from typing import TYPE_CHECKING

from ..host import host
from .bytecode import graph_of
from .facts import Context
from .graph import Op
from .paths import Path, Via
from .returns import returns_coroutine
from .runs import Ref
from .search import finds_use

if TYPE_CHECKING:
    from collections.abc import Callable, Hashable
    from types import FrameType

    from .graph import Node

MAX_QUESTIONS = 5000
MAX_ANSWERS = 4  # for one question, as when a function has several callers
MAX_FACTS = 20_000  # for one search
FACTS_PER_SEARCH = 100  # on average, once MAX_FACTS are used up


class _Answer:
    """The result of a search, with what it rests on."""

    def __init__(self, context: Context) -> None:
        self.is_yes = False
        self.code = context.origin.code  # Its identity is in the key, so it must stay alive.
        self.observations = context.observations
        self.parts: list[_Answer] = []

    def applies(self, frame: FrameType) -> bool:
        return self.observations.still_apply(frame) and all(p.applies(frame) for p in self.parts)


class _Budget:
    """The facts that searches may still follow.

    Each search adds a few, and one that finds no use pays for those that it has followed. That
    bounds the searches of a command in which each call feeds all the later ones.
    """

    facts = MAX_FACTS


_answers: dict[Hashable, list[_Answer]] = {}
_budget = _Budget()


def forget_answers() -> None:
    """Empties the cache. An answer also rests on which commands and tasks were running."""
    _answers.clear()
    _budget.facts = MAX_FACTS


def is_kept(frame: FrameType, kind: type, is_shared: bool = False) -> bool:
    """Whether the awaitable that frame is passing to a helper must stay as it is.

    is_shared says that something else refers to the awaitable too, so that it is not a new one.
    """
    return _ask(frame, kind, (), is_shared, False)


def is_returned(frame: FrameType) -> bool:
    """Whether all that frame does with what the helper that it is calling gives is to return it."""
    node = graph_of(frame.f_code).running_at.get(frame.f_lasti)
    while node and len(node.uses) == 1 and node.op in (Op.AUTO_AWAIT, Op.EITHER):
        if node.op is Op.AUTO_AWAIT and node.detail:
            return False
        node = node.uses[0][0]
    return node is not None and node.op is Op.RETURN


def is_used(frame: FrameType) -> bool:
    """Whether frame does anything with what the helper that it is calling returns."""
    node = graph_of(frame.f_code).running_at.get(frame.f_lasti)
    return bool(node and node.uses)


def is_stored_operand(frame: FrameType) -> bool:
    """Whether what frame is passing to a helper is read from a variable, attribute or item."""
    node = graph_of(frame.f_code).running_at.get(frame.f_lasti)
    return bool(node and node.inputs and node.inputs[0].op in (Op.LOAD, Op.ATTRIBUTE, Op.ITEM))


def is_result_kept(frame: FrameType) -> bool:
    """Like `is_kept`, for the coroutines made by a function that frame is passing to a helper."""
    return _ask(frame, CoroutineType, (Via.CALL,), False, False)


def is_result_scheduled(frame: FrameType) -> bool:
    """Whether the result of the function that frame is passing to a helper goes to a scheduler."""
    return _ask(frame, CoroutineType, (Via.CALL,), False, True)


def hands_on_coroutine(frame: FrameType) -> bool:
    """Whether the plain function that frame is passing to a helper may return a coroutine."""

    def search(context: Context, _: _Answer) -> bool:
        node = context.origin.current
        return node is not None and returns_coroutine(context.values, Ref(context.origin, node))

    return _answer(frame, (id(frame.f_code), frame.f_lasti), search).is_yes


def _ask(frame: FrameType, kind: type, path: Path, is_shared: bool, as_task: bool) -> bool:
    def search(context: Context, answer: _Answer) -> bool:
        run = context.origin
        if (node := run.current) is None:
            return False

        def ask_about_variable(load: Node, inner: Path) -> bool:
            answer.parts.append(_about_variable(frame, kind, Ref(run, load), inner))
            return answer.parts[-1].is_yes

        if run.code.co_name == "<module>":  # It returns nothing, so no route is lost.
            context.ask_about_variable = ask_about_variable
        start = node
        if node.op is Op.LOOK or (node.op is Op.AUTO_AWAIT and node.detail):
            if not is_shared:
                return False
            start = node.inputs[0]  # The helper does not pass the value on.
        return finds_use(context, kind, Ref(run, start), path, backward=is_shared, as_task=as_task)

    return _answer(frame, (id(frame.f_code), frame.f_lasti, kind, is_shared), search).is_yes


def _about_variable(frame: FrameType, kind: type, load: Ref, path: Path) -> _Answer:
    """One answer serves all lines such as `jobs.append(f())`, or the cost would be quadratic."""

    def search(context: Context, _: _Answer) -> bool:
        return finds_use(context, kind, Ref(context.origin, load.node), path, backward=True)

    return _answer(frame, (*load.run.graph.definitions(load.node), kind, path), search)


def _answer(frame: FrameType, key: Hashable, search: Callable[[Context, _Answer], bool]) -> _Answer:
    earlier = _answers.get(key, ())
    for answer in earlier:
        if answer.applies(frame):
            return answer
    granted = _budget.facts = min(_budget.facts + FACTS_PER_SEARCH, MAX_FACTS)
    context = Context(frame, granted)
    answer = _Answer(context)
    try:
        answer.is_yes = search(context, answer)
        is_complete = answer.is_yes or context.facts_left > 0
    except Exception:  # The stack is nearly full, say. That must not fail the user's call.
        is_complete = False
    if not answer.is_yes:
        _budget.facts = max(_budget.facts - (granted - context.facts_left), 0)
    if not is_complete:
        host.note(
            f"The result of the call on line {frame.f_lineno} could not be followed, so it was "
            "awaited at once. If the code awaits it later, wrap the call in `noawait(...)`."
        )
    if len(_answers) >= MAX_QUESTIONS:
        _answers.clear()
    _answers[key] = [answer, *earlier[: MAX_ANSWERS - 1]]
    return answer

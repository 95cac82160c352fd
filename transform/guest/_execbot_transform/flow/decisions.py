"""The questions that rewritten code asks, and a cache of their answers."""

from __future__ import annotations

from functools import partial
from inspect import CO_COROUTINE
from opcode import opmap
from types import CoroutineType
from typing import TYPE_CHECKING, Any

from .. import early_results
from ..host import host
from . import library
from .bytecode import graph_of
from .facts import Context, Key, Scope
from .graph import Op
from .paths import Path, Via
from .program import running
from .reach import forget_reach, nested_code
from .returns import returns_coroutine
from .runs import Ref
from .search import finds_use

if TYPE_CHECKING:
    from collections.abc import Callable, Hashable
    from types import CodeType, FrameType

    from .observations import Observations

MAX_QUESTIONS = 5000
MAX_ANSWERS = 4  # for one question, as when a function has several callers
MAX_REPEATS = 8  # of a search with the same answer, for objects that differ only in identity
MAX_FACTS = 20_000  # for one search, and one more for each byte of the running commands' bytecode
FACTS_PER_SEARCH = 100  # on average, once MAX_FACTS are used up
MIN_SHARED_FACTS = 100  # A shorter search costs less to repeat than its outcomes do to keep.
MAX_OUTCOMES = 50_000

_CATCH = opmap["PUSH_EXC_INFO"]


class _Answer:
    """The result of a search, with what it rests on."""

    def __init__(self, frame: FrameType) -> None:
        self.is_yes = False
        self.objection = ""  # why it is no, if Python may say otherwise
        self.repeats = 0  # how many searches in a row have given it before
        self.code = frame.f_code  # Its identity is in the key, so it must stay alive.
        # Its own and those of the outcomes that it took, each with whether the frame matters.
        self.observations: dict[tuple[Observations, bool], None] = {}

    def applies(self, frame: FrameType | None) -> bool:
        return all(
            each.still_apply(frame if has_frame else None) for each, has_frame in self.observations
        )

    def generalize(self, previous: _Answer, frame: FrameType) -> None:
        """Stops a loop that makes a new object in each round from paying for a search in each."""
        own, _ = next(iter(previous.observations))
        if previous.is_yes == self.is_yes and own.without_holders().still_apply(frame):
            self.repeats = previous.repeats + 1
        if self.repeats >= MAX_REPEATS:
            self.observations = {(o.without_holders(), f): None for o, f in self.observations}


class _Budget:
    """The facts that searches may still follow.

    Each search adds a few, and one that finds no use pays for those that it has followed. That
    bounds the searches of a command in which each call feeds all the later ones.
    """

    def __init__(self) -> None:
        self.limit = self.facts = 0

    def grant(self) -> int:
        if not self.limit:
            codes = [part for code, _ in list(running.values()) for part in nested_code(code)]
            self.limit = self.facts = MAX_FACTS + sum(len(code.co_code) for code in codes)
        self.facts = min(self.facts + FACTS_PER_SEARCH, self.limit)
        return self.facts


_answers: dict[Hashable, list[_Answer]] = {}
_outcomes: dict[Key, tuple[bool, _Answer]] = {}  # those of long searches
_budget = _Budget()


def forget_answers() -> None:
    """Empties the cache. An answer also rests on which commands and tasks were running."""
    _answers.clear()
    _outcomes.clear()
    forget_reach()
    _budget.limit = 0


def is_kept(frame: FrameType, value: Any, is_shared: bool = False) -> bool:
    """Whether the awaitable that frame is passing to a helper must stay as it is.

    is_shared says that something else refers to the awaitable too, so that it is not a new one.
    """
    answer = _ask(frame, type(value), (), is_shared)
    if not (answer.is_yes or answer.objection):
        return False
    if frame.f_code.co_name != "<module>" and must_keep_order(value):  # a rule, so it has no note
        return answer.is_yes and _ask(frame, type(value), (), is_shared, keeps_order=True).is_yes
    if answer.objection:
        early_results.note_doubt(frame, answer.objection)
    return answer.is_yes


def must_keep_order(value: Any) -> bool:
    """Whether an awaitable is a call to Discord or to Go, which no later call may overtake."""
    is_coroutine = type(value) is CoroutineType
    if is_coroutine and not value.cr_code.co_filename.startswith("/lib/"):  # the quick way
        return False
    inner = value.cr_frame if is_coroutine else None
    module = inner.f_globals.get("__name__") if inner else type(value).__module__
    return str(module).partition(".")[0] in ("discord", "_execbot_bridge")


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


def is_made_earlier(frame: FrameType) -> bool:
    """Whether what frame is passing to a helper or a scheduler existed before that expression.

    It may not if it is the result of one of the program's functions, which may wait by itself.
    """

    def search(context: Context) -> bool:
        run = context.origin
        if (node := run.current) is None:
            return False
        operands = node.inputs[1:2] if node.op is Op.CALL else node.inputs[:1]
        operands = [each.inputs[0] if each.op is Op.AUTO_AWAIT else each for each in operands]
        if not operands or operands[0].op is not Op.CALL:
            return any(each.op in (Op.LOAD, Op.ATTRIBUTE, Op.ITEM, Op.EITHER) for each in operands)
        targets = list(context.values.targets_of(Ref(run, operands[0])))
        return bool(targets) and all(target.name in library.TAKERS for target in targets)

    return _answer(frame, (id(frame.f_code), frame.f_lasti, "earlier"), search).is_yes


def awaits_in_try(code: CodeType) -> bool:
    """Whether an async function with parameters awaits a variable within `try`."""
    if not (code.co_flags & CO_COROUTINE and code.co_nlocals and _CATCH in code.co_code[::2]):
        return False
    awaits = [node for node in graph_of(code).all(Op.AWAIT) if node.block.is_tried()]
    operands = [part for node in awaits for part in (node.inputs[0], *node.inputs[0].inputs[:1])]
    return any(each.op is Op.LOAD and each.uses[0][0].op is not Op.CALL for each in operands)


def is_result_kept(frame: FrameType) -> bool:
    """Like `is_kept`, for the coroutines made by a function that frame is passing to a helper."""
    return _ask(frame, CoroutineType, (Via.CALL,)).is_yes


def is_result_scheduled(frame: FrameType) -> bool:
    """Whether the result of the function that frame is passing to a helper goes to a scheduler."""
    return _ask(frame, CoroutineType, (Via.CALL,), as_task=True).is_yes


def hands_on_coroutine(frame: FrameType) -> bool:
    """Whether the plain function that frame is passing to a helper may return a coroutine."""

    def search(context: Context) -> bool:
        node = context.origin.current
        return node is not None and returns_coroutine(context.values, Ref(context.origin, node))

    return _answer(frame, (id(frame.f_code), frame.f_lasti), search).is_yes


def _ask(
    frame: FrameType,
    kind: type,
    path: Path,
    is_shared: bool = False,
    *,
    as_task: bool = False,
    keeps_order: bool = False,
) -> _Answer:
    def search(context: Context) -> bool:
        run = context.origin
        if (node := run.current) is None:
            return False
        start = node
        if node.op is Op.LOOK or (node.op is Op.AUTO_AWAIT and node.detail):
            if not is_shared:
                return False
            start = node.inputs[0]  # The helper does not pass the value on.
        return finds_use(
            context,
            kind,
            Ref(run, start),
            path,
            backward=is_shared,
            as_task=as_task,
            keeps_order=keeps_order,
        )

    return _answer(
        frame, (id(frame.f_code), frame.f_lasti, kind, is_shared, as_task, keeps_order), search
    )


def _objection(context: Context) -> str:
    """Why a use was overruled, unless the function is surely meant to give results."""
    if not context.objections:
        return ""
    returned = [node.inputs[0] for node in context.origin.graph.all(Op.RETURN)]
    if any(node.op is Op.CONSTANT and node.detail is not None for node in returned):
        return ""
    return max(each.value for each in context.objections)


def _recall(
    frame: FrameType, answer: _Answer, checked: dict[tuple[_Answer, bool], bool], key: Key
) -> bool | None:
    """The outcome of a fact in an earlier search, on which answer then rests too."""
    if key not in _outcomes:
        return None
    outcome, source = _outcomes[key]
    is_local = key.scope is Scope.ORIGIN
    if (source, is_local) not in checked:
        checked[source, is_local] = source.applies(frame if is_local else None)
        if checked[source, is_local]:
            for each, has_frame in source.observations:
                answer.observations[each, has_frame and is_local] = None
    return outcome if checked[source, is_local] else None


def _answer(frame: FrameType, key: Hashable, search: Callable[[Context], bool]) -> _Answer:
    earlier = _answers.get(key, ())
    for answer in earlier:
        if answer.applies(frame):
            return answer
    granted = _budget.grant()
    answer = _Answer(frame)
    context = Context(frame, granted, partial(_recall, frame, answer, {}))
    answer.observations[context.observations, True] = None
    try:
        answer.is_yes = search(context)
        is_complete = answer.is_yes or context.facts_left > 0
    except Exception:  # The stack is nearly full, say. That must not fail the user's call.
        is_complete = False
    if is_complete and granted - context.facts_left >= MIN_SHARED_FACTS:
        if len(_outcomes) >= MAX_OUTCOMES:
            _outcomes.clear()
        for fact, outcome in context.outcomes.items():
            if type(fact.scope) is Scope:
                _outcomes[fact] = (outcome, answer)
    if not answer.is_yes:
        answer.objection = _objection(context)
        _budget.facts = max(_budget.facts - (granted - context.facts_left), 0)
    if not is_complete:
        host.note(
            f"The result of the call on line {frame.f_lineno} could not be followed, so it was "
            "awaited at once. If the code awaits it later, wrap the call in `noawait(...)`."
        )
    if earlier:
        answer.generalize(earlier[0], frame)
    if len(_answers) >= MAX_QUESTIONS:
        _answers.clear()
    _answers[key] = [answer, *earlier[: MAX_ANSWERS - 1]]
    return answer

"""A Run is one execution of a code object: one that is under way, or one that is to come."""

from __future__ import annotations

from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_GENERATOR, CO_VARARGS, CO_VARKEYWORDS
from typing import TYPE_CHECKING, Any, NamedTuple

from ..started_calls import calling_frame
from .bytecode import graph_of
from .graph import ANY
from .observations import MISSING
from .paths import ANY_ITEM, Path, Via, item

if TYPE_CHECKING:
    from types import CodeType, FrameType

    from .graph import Graph, Node
    from .observations import Known, Observations

MAX_REPEATS = 8  # of one call on the stack. Stacked decorators repeat a call too.


class Ref(NamedTuple):
    """The value that a node makes in one run."""

    run: Run
    node: Node


class Argument(NamedTuple):
    """An argument of a call, or a part of a collection. The first fields are those of an Entry."""

    key: Any
    named: bool = False
    spread: bool = False
    source: Any = None  # a Ref, or one of the values in `values`
    path: Path | None = None  # where the coroutine is in it, if this argument carries it

    def shifted(self, by: int) -> Argument:
        return self if self.named or self.key is ANY else self._replace(key=self.key + by)


class Global(NamedTuple):
    """A place that is reached from a global variable."""

    namespace: dict[str, Any]
    name: str
    steps: Path  # For the getter of a property, they end in Via.CALL.


class Run:
    """Which of the optional fields are set depends on how the search came to the code."""

    frame: Known | None = None  # if it is under way
    function: Known | None = None  # if the function exists already
    definition: Ref | None = None  # if not, the FUNCTION node that will make it
    found_in: Global | None = None  # where the function is stored, if no call of it is known
    call: Ref | None = None  # the node that gets its result
    call_steps: Path = ()  # where in that node's value the result is
    arguments: tuple[Argument, ...] = ()
    is_linked = False  # For a run under way: `Values.link` has looked for its call.
    _places: tuple[tuple[int, int], ...] = ()  # where the runs above it on the stack are

    def __init__(self, code: CodeType, namespace: dict[str, Any]) -> None:
        self.code = code
        self.namespace = namespace
        self.is_top_level = code.co_name == "<module>"
        self._graph: Graph | None = None
        self._outer: Run | None = MISSING

    @classmethod
    def of_frame(cls, frame: Known) -> Run:
        run = cls(frame.value.f_code, frame.value.f_globals)
        run.frame = frame
        return run

    @property
    def graph(self) -> Graph:
        if self._graph is None:
            self._graph = graph_of(self.code)
        return self._graph

    @property
    def current(self) -> Node | None:
        """The node that a run under way is executing."""
        return self.frame and self.graph.running_at.get(self.frame.value.f_lasti)

    @property
    def is_timed(self) -> bool:
        """Whether the code seems to have `with asyncio.timeout(...)`."""
        return "timeout" in self.code.co_names or "timeout_at" in self.code.co_names

    def has_passed(self, node: Node) -> bool:
        return self.frame is not None and node.offset <= self.frame.value.f_lasti

    def outer(self, observations: Observations) -> Run | None:
        """The run below this one on the stack. The middle of a deep recursion is left out."""
        if self._outer is MISSING:
            self._outer = None
            if self.frame:
                places = (*self._places, (id(self.code), self.frame.value.f_lasti))
                is_deep = places.count(places[-1]) >= MAX_REPEATS
                if frame := observations.read(_outer_frame, self.frame, is_deep):
                    self._outer = Run.of_frame(frame)
                    self._outer._places = places
        return self._outer

    @property
    def result_steps(self) -> Path:
        """Where, in the result of a call, the values are that the code returns or yields."""
        if self.code.co_flags & (CO_GENERATOR | CO_ASYNC_GENERATOR):
            return (ANY_ITEM,)
        return (Via.AWAIT,) if self.code.co_flags & CO_COROUTINE else ()

    def parameters_for(self, argument: Argument) -> list[tuple[str, Path]]:
        """The parameters that may receive an argument, and where in each it then is."""
        code, key = self.code, argument.key
        names, positional = code.co_varnames, code.co_argcount
        count = positional + code.co_kwonlyargcount
        has_varargs = bool(code.co_flags & CO_VARARGS)
        if argument.named:
            fitting = [n for n in names[code.co_posonlyargcount : count] if key in (ANY, n)]
            rest = names[count + has_varargs] if code.co_flags & CO_VARKEYWORDS else None
        else:
            given = sum(not (a.named or a.spread or a.key is ANY) for a in self.arguments)
            fitting = names[given:positional] if key is ANY else names[:positional][key : key + 1]
            rest = names[count] if has_varargs else None
            key = key if key is ANY else key - positional
        found: list[tuple[str, Path]] = [(name, ()) for name in fitting]
        if rest and (key is ANY or not fitting):
            found.append((rest, (item(key, argument.named),)))
        return found


def _outer_frame(frame: FrameType, is_deep: bool) -> Any:
    """The caller of frame or, with is_deep, of the outermost frame that is at the same place."""
    code, offset = frame.f_code, frame.f_lasti
    each = frame.f_back if is_deep else None
    while each:
        if each.f_code is code and each.f_lasti == offset:
            frame = each
        each = each.f_back
    return calling_frame(frame) or MISSING

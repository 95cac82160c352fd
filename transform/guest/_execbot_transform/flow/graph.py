"""The data flow within one code object: which operations use the value of which.

`bytecode` builds a Graph. Nothing else in this package knows about instructions.
"""

from __future__ import annotations

from bisect import bisect
from enum import Enum, auto
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence
    from types import CodeType

MAX_DEFINITIONS = 8  # that reach one block. An EITHER node stands for more.
MANY_USES = (
    16  # of one value. With more, a search for one attribute or key avoids visiting them all.
)

_OFFSET = attrgetter("offset")


class Op(Enum):
    """What a Node does. Each comment gives the node's inputs, and then its detail."""

    CONSTANT = auto()  # none; the value
    IMPORT = auto()  # none; the module's name
    FUNCTION = auto()  # the tuple of defaults, the dict of keyword defaults; the code
    ENTRY = auto()  # none; the Variable. It is the value with which the code starts.
    LOAD = auto()  # see Graph.definitions; the Variable
    STORE = auto()  # the value; the Variable
    EVERY = auto()  # all values stored in a variable; the Variable. Each load of it is a use.
    SHARED = auto()  # none; the Variable. It stands for the variable as other code sees it.
    ATTRIBUTE = auto()  # the owner; the name
    SET_ATTRIBUTE = auto()  # the owner, the value; the name
    FIELD = auto()  # the subject and the class of a pattern; the index of a positional part
    SUPER = auto()  # self, the class
    ITEM = auto()  # the collection; the key, or ANY
    SET_ITEM = auto()  # the collection, the value; the key, or ANY
    BUILD = auto()  # the parts of a collection; an Entry for each
    COMBINE = auto()  # collections that are sliced, added or merged; the operator or slice's start
    ITERATE = auto()  # the iterable
    NEXT = auto()  # the iterator
    CALL = auto()  # the callee, the arguments; an Entry for each argument
    EITHER = auto()  # values, one of which is passed on unchanged
    AWAIT = auto()  # the operand
    AUTO_AWAIT = auto()  # a call; whether its result is awaited whatever its uses are
    RETURN = auto()  # the value
    YIELD = auto()  # the value
    YIELD_FROM = auto()  # the iterable
    LOOK = auto()  # values that are shown, compared or tested for truth; whether shown
    COMPUTE = auto()  # the operands of arithmetic, which no coroutine supports
    UNKNOWN = auto()


ANY: Any = object()  # an index or key that is only known when the code runs


class Entry(NamedTuple):
    """Where a value goes in a collection or a call's arguments."""

    key: Any = ANY  # its index, key or keyword; for `*value`, the index of the first item
    named: bool = False  # It is a keyword argument, or a value of a dict.
    spread: bool = False  # It is `*value` or, if named, `**value`.


class DictEntries(list[Entry]):
    """The detail of a BUILD node that makes a dict."""


class Variable(NamedTuple):
    name: str
    is_global: bool


class Block:
    """Instructions that run one after another."""

    __slots__ = ("catches", "handler", "manager", "start", "successors")

    def __init__(self, start: int) -> None:
        self.start = start
        self.successors: list[Block] = []
        self.handler: Block | None = None  # where an exception leads
        self.catches = False  # It is the handler of a `try` or `with`.
        self.manager: Node | None = None  # the subject of that `with`

    def guards(self) -> list[Block]:
        """The handlers of the `try` and `with` statements around the block."""
        handlers: list[Block] = []
        block = self
        while (block := block.handler) and block not in handlers:
            handlers.append(block)
        return [handler for handler in handlers if handler.catches]

    def is_tried(self) -> bool:
        """Whether the block is in a `try` statement."""
        return any(handler.manager is None for handler in self.guards())

    def followers(self, avoided: Block) -> Iterator[Block]:
        """The block itself, and those that can run after it before the avoided one does."""
        reached: list[Block] = [self]
        seen = {self, avoided}
        for block in reached:
            yield block
            for later in (*block.successors, block.handler):
                if later and later not in seen:
                    seen.add(later)
                    reached.append(later)

    def is_in_loop(self) -> bool:
        reached, seen = [self], set[Block]()
        for block in reached:
            reached += (fresh := [later for later in block.successors if later not in seen])
            seen.update(fresh)
        return self in seen


class Node:
    """One operation, and the value that it makes."""

    __slots__ = ("block", "detail", "inputs", "offset", "op", "uses")

    def __init__(
        self, op: Op, detail: Any, inputs: Sequence[Node], block: Block, offset: int
    ) -> None:
        self.op = op
        self.detail = detail
        self.block = block
        self.offset = offset
        self.inputs: list[Node] = []
        self.uses: list[tuple[Node, int]] = []  # each user, and which of its inputs this is
        for node in inputs:
            self.add_input(node)

    def add_input(self, node: Node) -> None:
        node.uses.append((self, len(self.inputs)))
        self.inputs.append(node)


class Graph:
    """The nodes of one code object. Loads are linked to stores on first need, per variable."""

    def __init__(self, code: CodeType) -> None:
        self.code = code
        self.is_rewritten = False
        self.first = Block(0)
        self.nodes: list[Node] = []
        self.running_at: dict[int, Node] = {}  # by a frame's f_lasti
        self.accesses: dict[Variable, list[Node]] = {}  # the loads and stores
        self.makers: dict[int, list[Node]] = {}  # the FUNCTION nodes, by the identity of their code
        self.keyed_uses: dict[tuple[Node, bool], dict[Any, list[tuple[Node, int]]]] = {}
        self._entries: dict[Variable, Node] = {}
        self._summaries: dict[tuple[Op, Variable], Node] = {}
        self._by_op: dict[Op, list[Node]] = {}

    def all(self, op: Op) -> list[Node]:
        if op not in self._by_op:
            self._by_op[op] = sorted((node for node in self.nodes if node.op is op), key=_OFFSET)
        return self._by_op[op]

    def between(self, op: Op, start: int, end: int) -> list[Node]:
        """The nodes of one kind after the offset start, up to the offset end."""
        nodes = self.all(op)
        return nodes[bisect(nodes, start, key=_OFFSET) : bisect(nodes, end, key=_OFFSET)]

    def summary(self, op: Op, variable: Variable) -> Node:
        """The EVERY or SHARED node of a variable."""
        if (op, variable) not in self._summaries:
            node = Node(op, variable, (), self.first, -1)
            accesses = self.accesses.get(variable, ()) if op is Op.EVERY else ()
            node.inputs = [each.inputs[0] for each in accesses if each.op is Op.STORE]
            node.uses = [(each, 0) for each in accesses if each.op is Op.LOAD]
            self._summaries[op, variable] = node
        return self._summaries[op, variable]

    def entry(self, variable: Variable) -> Node:
        """The ENTRY node of a variable. Asking for it also fills in the uses of the stores."""
        if variable not in self._entries:
            entry = Node(Op.ENTRY, variable, (), self.first, -1)
            self._link(entry, self.accesses.get(variable, []))
            self._entries[variable] = entry  # last, because the command may be stopped meanwhile
        return self._entries[variable]

    def definitions(self, load: Node) -> list[Node]:
        """The STORE, ENTRY and EITHER nodes whose value a load may get."""
        self.entry(load.detail)
        return load.inputs

    def are_alternatives(self, one: Node, other: Node, source: Node) -> bool:
        """Whether the nodes are in different branches, so that only one follows a run of source."""
        return not any(
            copy.block in one.block.followers(source.block)
            or one.block in copy.block.followers(source.block)
            for copy in self._copies(other)
        )

    def _copies(self, node: Node) -> Iterator[Node]:
        """A node, and its copies if it is a load. Python copies `return x` into each branch."""
        yield node
        for each in self.accesses[node.detail] if node.op is Op.LOAD else ():
            if self._positions[each.offset // 2] == self._positions[node.offset // 2]:
                yield each

    @cached_property
    def _positions(self) -> list[object]:
        """Where in the source each two bytes of the bytecode come from."""
        return list(self.code.co_positions())

    def may_go_unread(self, store: Node) -> bool:
        """Whether the code may return, or set the variable again, before it reads the value."""
        accesses = self.accesses[store.detail]
        reached, seen = [(store.block, store.offset)], set[Block]()
        for block, start in reached:
            index = bisect(accesses, start - 1, key=_OFFSET)
            if block is store.block and start == store.offset and not seen:
                index = accesses.index(store, index) + 1
            if index < len(accesses) and accesses[index].block is block:
                if accesses[index].op is Op.STORE:
                    return True
            elif block in self.returning:
                return True
            else:
                reached += [(later, later.start) for later in block.successors if later not in seen]
                seen.update(block.successors)
        return False

    @cached_property
    def returning(self) -> set[Block]:
        return {node.block for node in self.all(Op.RETURN)}

    def _link(self, entry: Node, accesses: list[Node]) -> None:
        stores = [node for node in accesses if node.op is Op.STORE]
        if not stores or (len(stores) == 1 and self._comes_first(stores[0], accesses)):
            for node in accesses:
                if node.op is Op.LOAD:
                    node.add_input(stores[0] if stores else entry)
            return
        reaching = _reaching_definitions(entry, stores)
        block, current = None, ()
        for node in accesses:
            if node.block is not block:
                block, current = node.block, reaching.get(node.block, ())
            if node.op is Op.STORE:
                current = (node,)
            else:
                for definition in current:
                    node.add_input(definition)

    def _comes_first(self, store: Node, accesses: list[Node]) -> bool:
        """Whether nothing can have given the variable a value before store does."""
        code, name = self.code, store.detail.name
        parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount + 2]
        return store is accesses[0] and name not in parameters and name not in code.co_freevars


def _reaching_definitions(entry: Node, stores: list[Node]) -> dict[Block, dict[Node, None]]:
    """For each block, the definitions of one variable that may be in force at its start."""
    stored: dict[Block, dict[Node, None]] = {}
    for store in stores:
        stored.setdefault(store.block, {})[store] = None
    reaching: dict[Block, dict[Node, None]] = {}
    merged: dict[Block, Node] = {}
    pending: list[tuple[Block, dict[Node, None]]] = [(entry.block, {entry: None})]
    for block, arriving in pending:
        is_new = block not in reaching
        known = reaching.setdefault(block, {})
        added = {node: None for node in arriving if node not in known}
        if block in merged:
            for node in added:
                merged[block].add_input(node)
            continue
        if len(known) + len(added) > MAX_DEFINITIONS:  # Or the links would be quadratic.
            merged[block] = Node(Op.EITHER, None, [*known, *added], block, block.start)
            added = {merged[block]: None}
            known.clear()
        known.update(added)
        own = stored.get(block)
        if block.handler and (added or is_new):
            pending.append((block.handler, added | own if own else added))
        if is_new or (added and not own):
            leaving = {next(reversed(own)): None} if own else added
            pending += [(later, leaving) for later in block.successors]
    return reaching

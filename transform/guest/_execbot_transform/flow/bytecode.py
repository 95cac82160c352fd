"""Builds the Graph of a code object from its CPython 3.14 bytecode.

Bytecode is read, and not source, because every function has it: one from an earlier command, from
an imported module, or made by `dataclass`. The reader runs each instruction once, on a stack that
holds nodes in place of values.
"""

from __future__ import annotations

import dis
from heapq import heappop, heappush
from inspect import CO_OPTIMIZED
from opcode import opname, stack_effect
from typing import TYPE_CHECKING, Any

from ..nodes import is_helper_owner
from .graph import ANY, Block, DictEntries, Entry, Graph, Node, Op, Variable

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from types import CodeType

MAX_GRAPHS = 3000
MAX_IDLE_GRAPHS = 200  # that are kept from one command to the next

_PRIVATE: Any = vars(dis)
_OPERATORS: list[str] = [symbol for _, symbol in _PRIVATE["_nb_ops"]]
_JUMPS = frozenset(dis.hasjump) - {dis.opmap["END_ASYNC_FOR"]}
_NEVER_GO_ON = frozenset(
    "RETURN_VALUE RAISE_VARARGS RERAISE JUMP_FORWARD JUMP_BACKWARD "
    "JUMP_BACKWARD_NO_INTERRUPT".split()
)

_SHOWING = frozenset(
    "CONVERT_VALUE FORMAT_SIMPLE FORMAT_WITH_SPEC BUILD_STRING BUILD_INTERPOLATION "
    "BUILD_TEMPLATE".split()
)

# What a call of each helper of the rewriter does with its first argument. The rest only show it.
_HELPERS: dict[str, tuple[Op, object]] = {
    "check": (Op.AUTO_AWAIT, False),
    "wait": (Op.AWAIT, None),
    "statement": (Op.AUTO_AWAIT, True),
    **dict.fromkeys(["iterable", "async_iterable"], (Op.ITERATE, None)),
    **dict.fromkeys(
        "awaitable manager async_manager blocking mapper EitherGenerator result decorated".split(),
        (Op.EITHER, None),
    ),
}

_graphs: dict[int, Graph] = {}  # by the identity of the code, which the graph keeps alive


def graph_of(code: CodeType) -> Graph:
    graph = _graphs.get(id(code))
    if graph is None:
        _keep_latest(MAX_GRAPHS)
        graph = _graphs[id(code)] = _Reader(code).read()
    return graph


def forget_graph(code: CodeType) -> None:
    """Frees the graph of a command that has ended, and the oldest of the others."""
    _graphs.pop(id(code), None)
    _keep_latest(MAX_IDLE_GRAPHS)


def _keep_latest(count: int) -> None:
    while len(_graphs) > count:
        _graphs.pop(next(iter(_graphs)), None)


class _Reader:
    def __init__(self, code: Any) -> None:
        self.code = code
        self.graph = Graph(code)
        self.block = self.graph.first
        self.offset = 0
        self.stack: list[Node] = []
        # Stands for the empty stack entry that marks a call without `self`.
        self.null = Node(Op.UNKNOWN, None, (), self.block, -1)
        self._blocks = {0: self.block}
        self._arrivals: dict[int, list[list[Node]]] = {0: [[]]}  # the stacks that reach a block
        self._unread = [0]
        self._class_names: set[str] = set()

    def read(self) -> Graph:
        instructions = self._decode()
        handlers: dict[int, Any] = {}
        entries = _PRIVATE["_parse_exception_table"](self.code)
        for entry in entries:
            for offset in (entry.start, entry.end, entry.target):
                self._block_at(offset)
        for entry in entries:
            handlers |= dict.fromkeys(range(entry.start, entry.end, 2), entry)
        # In order of offset, all forward jumps to a block are seen before it is read. A backward
        # jump adds nothing, because a loop leaves the stack as it found it.
        while self._unread:
            start = heappop(self._unread)
            self.block, self.offset = self._blocks[start], start
            columns = zip(*self._arrivals[start], strict=True)
            self.stack = [self._merge(column) for column in columns]
            if entry := handlers.get(start):
                stack = self.stack[: entry.depth] + [self.null] * (1 + entry.lasti)
                self.block.handler = self._arrive(entry.target, stack)
            self._read_block(instructions, start)
        return self.graph

    def _decode(self) -> dict[int, tuple[int, int, int, int | None]]:
        """By offset, each instruction's opcode, argument, next offset and jump target."""
        data, caches = self.code.co_code, _PRIVATE["_inline_cache_entries"]
        instructions: dict[int, tuple[int, int, int, int | None]] = {}
        offset = extension = 0
        while offset < len(data):
            opcode, arg = data[offset], data[offset + 1] | extension
            extension = arg << 8 if opcode == dis.EXTENDED_ARG else 0
            after = offset + 2 + 2 * caches.get(opname[opcode], 0)
            target = None
            if opcode in _JUMPS:
                target = after + 2 * (-arg if "BACKWARD" in opname[opcode] else arg)
                self._block_at(target)
                self._block_at(after)
            instructions[offset] = (opcode, arg, after, target)
            offset = after
        return instructions

    def _read_block(self, instructions: dict[int, Any], offset: int) -> None:
        while True:
            self.offset = offset
            opcode, arg, offset, target = instructions[offset]
            name = opname[opcode]
            if rule := _RULES.get(name):
                rule(self, arg)
            elif name in _OPERATIONS:
                operands = self.pop(1 - stack_effect(opcode, arg))
                self.push(_OPERATIONS[name], name in _SHOWING or None, operands)
            elif (effect := stack_effect(opcode, arg)) < 0:
                self.pop(-effect)
            else:
                self.stack += [self.null] * effect
            if target is not None:
                self.block.successors.append(self._arrive(target, self.stack.copy()))
            if name in _NEVER_GO_ON:
                return
            if offset in self._blocks:
                self.block.successors.append(self._arrive(offset, self.stack))
                return

    def _block_at(self, offset: int) -> None:
        if offset not in self._blocks:
            self._blocks[offset] = Block(offset)

    def _arrive(self, offset: int, stack: list[Node]) -> Block:
        if offset not in self._arrivals:
            heappush(self._unread, offset)
        self._arrivals.setdefault(offset, []).append(stack)
        return self._blocks[offset]

    def _merge(self, nodes: tuple[Node, ...]) -> Node:
        if nodes.count(nodes[0]) == len(nodes):
            return nodes[0]
        return self.add(Op.EITHER, None, nodes)

    def add(self, op: Op, detail: object = None, inputs: Sequence[Node] = ()) -> Node:
        node = Node(op, detail, inputs, self.block, self.offset)
        self.graph.nodes.append(node)
        self.graph.running_at[self.offset] = node
        return node

    def push(self, op: Op, detail: object = None, inputs: Sequence[Node] = ()) -> None:
        self.stack.append(self.add(op, detail, inputs))

    def pop(self, count: int = 1) -> list[Node]:
        """The top of the stack, with the topmost last."""
        first = len(self.stack) - count
        nodes = self.stack[first:]
        del self.stack[first:]
        return nodes

    # Variables.

    def local(self, index: int) -> Variable:
        return Variable(self.code._varname_from_oparg(index), False)

    def named(self, index: int, storing: bool = False) -> Variable:
        """The variable of LOAD_NAME or STORE_NAME: a global, unless a class body has set it."""
        name = self.code.co_names[index]
        if storing and is_class_body(self.code):
            self._class_names.add(name)
        return Variable(name, name not in self._class_names)

    def load(self, *variables: Variable) -> None:
        for variable in variables:
            self.push(Op.LOAD, variable)
            self.graph.accesses.setdefault(variable, []).append(self.stack[-1])

    def store(self, *variables: Variable) -> None:
        for variable in variables:
            node = self.add(Op.STORE, variable, self.pop())
            self.graph.accesses.setdefault(variable, []).append(node)

    def load_global(self, arg: int) -> None:
        self.load(Variable(self.code.co_names[arg >> 1], True))
        self.stack += [self.null] * (arg & 1)

    def load_in_class(self, variable: Variable) -> None:
        self.pop()
        self.load(variable)

    def store_and_load(self, arg: int) -> None:
        self.store(self.local(arg >> 4))
        self.load(self.local(arg & 15))

    # Attributes and items.

    def attribute(self, name: str, for_call: int) -> None:
        self.push(Op.ATTRIBUTE, name, self.pop())
        self.stack += [self.null] * for_call

    def super_attribute(self, arg: int) -> None:
        _, kind, instance = self.pop(3)
        self.push(Op.SUPER, None, (instance, kind))
        self.attribute(self.code.co_names[arg >> 2], arg & 1)

    def import_name(self, arg: int) -> None:
        _, names = self.pop(2)
        module = self.code.co_names[arg]
        self.push(Op.IMPORT, module if names.detail else module.partition(".")[0])

    def binary(self, arg: int) -> None:
        left, right = self.pop(2)
        symbol = _OPERATORS[arg]
        if symbol != "[]":
            op = Op.COMBINE if symbol.removesuffix("=") in ("+", "|", "*") else Op.COMPUTE
            # A coroutine can be formatted with `%`.
            self.push(Op.LOOK if symbol == "%" else op, symbol, (left, right))
        elif type(right.detail) is slice:
            self.push(Op.COMBINE, None if right.detail.step else right.detail.start, (left,))
        else:
            self.push(Op.ITEM, _key(right), (left,))

    def set_item(self, _: int) -> None:
        value, collection, key = self.pop(3)
        if type(key.detail) is slice:
            self.add(Op.SET_ITEM, ANY, (collection, self.add(Op.NEXT, None, (value,))))
        else:
            self.add(Op.SET_ITEM, _key(key), (collection, value))

    def unpack(self, before: int, after: int | None = None) -> None:
        """Unpacks into targets. With after, there is a starred one between two groups."""
        source = [self.add(Op.ITERATE, None, self.pop())]
        for index in range(1, 1 + (after or 0)):
            self.push(Op.ITEM, -index, source)
        if after is not None:
            self.push(Op.COMBINE, before, source)
        for index in reversed(range(before)):
            self.push(Op.ITEM, index, source)
        self.graph.running_at[self.offset] = source[0]

    def match_class(self, count: int) -> None:
        subject, kind, names = self.pop(3)
        parts = [self.add(Op.FIELD, index, (subject, kind)) for index in range(count)]
        parts += [self.add(Op.ATTRIBUTE, name, (subject,)) for name in names.detail]
        self.push(Op.BUILD, [Entry(index) for index in range(len(parts))], parts)

    def match_keys(self, _: int) -> None:
        self.push(Op.BUILD, [Entry()], (self.add(Op.ITEM, ANY, (self.stack[-2],)),))

    # Collections.

    def build(self, count: int) -> None:
        self.push(Op.BUILD, [Entry(index) for index in range(count)], self.pop(count))

    def build_dict(self, count: int) -> None:
        parts = self.pop(2 * count)
        self.push(Op.BUILD, DictEntries())
        for key, value in zip(parts[::2], parts[1::2], strict=True):
            self._add_pair(self.stack[-1], key, value)

    def add_to_dict(self, depth: int) -> None:
        key, value = self.pop(2)
        self._add_pair(self.stack[-depth], key, value)

    def _add_pair(self, collection: Node, key: Node, value: Node) -> None:
        if key.op is not Op.CONSTANT:
            self._add_part(collection, Entry(), key)
        self._add_part(collection, Entry(_key(key), named=True), value)

    def extend(self, depth: int, named: bool = False, spread: bool = False) -> None:
        (value,) = self.pop()
        collection = self.stack[-depth]
        parts = collection.detail if collection.op is Op.BUILD else []
        is_first = spread and not named and _are_indexed(parts)
        self._add_part(collection, Entry(len(parts) if is_first else ANY, named, spread), value)

    def _add_part(self, collection: Node, entry: Entry, value: Node) -> None:
        if collection.op is Op.BUILD:
            collection.detail.append(entry)
            collection.add_input(value)
            self.graph.running_at[self.offset] = collection

    # Functions and calls.

    def make_function(self, _: int) -> None:
        code = self.pop()[0].detail
        self.push(Op.FUNCTION, code, (self.null, self.null))
        self.graph.makers.setdefault(id(code), []).append(self.stack[-1])

    def set_function_attribute(self, flag: int) -> None:
        value, function = self.pop(2)
        if flag <= 2 and function.op is Op.FUNCTION:  # the defaults, or the keyword defaults
            function.inputs[flag - 1] = value
            value.uses.append((function, flag - 1))
        self.stack.append(function)

    def call(self, count: int, keywords: tuple[str, ...] = ()) -> None:
        callee, first, *args = self.pop(count + 2)
        if first is not self.null:
            args.insert(0, first)
        helper = _helper_name(callee)
        if helper == "callees":  # It stands between a function and its call, and changes neither.
            self.stack.append(args[0])
            self.graph.running_at[self.offset] = args[0]
            return
        if helper:
            self.graph.is_rewritten = True
            op, detail = _HELPERS.get(helper, (Op.LOOK, True))
            self.push(op, detail, args[:1])
            if helper == "statement":  # The `await` that follows is not the program's.
                self.stack[-1] = self.null
            return
        entries = [Entry(index) for index in range(len(args) - len(keywords))]
        entries += [Entry(keyword, named=True) for keyword in keywords]
        self.push(Op.CALL, entries, (callee, *args))

    def call_with_stars(self, unused: int) -> None:
        callee, _, positional, named = self.pop(4)
        self.push(Op.CALL, [], (callee,))
        call = self.stack[-1]
        for group, entry in ((positional, Entry(0, spread=True)), (named, Entry(ANY, True, True))):
            if group.op is Op.BUILD:
                call.detail += group.detail
                for part in group.inputs:
                    call.add_input(part)
            elif group is not self.null:
                call.detail.append(entry)
                call.add_input(group)

    def yield_value(self, is_delegated: int) -> None:
        if not is_delegated:
            self.push(Op.YIELD, None, self.pop())

    def send(self, _: int) -> None:
        self.graph.running_at[self.offset] = self.stack[-2]

    def catch(self, _: int) -> None:
        self.block.catches = True
        self.stack.append(self.null)

    def leave_with(self, _: int) -> None:
        self.block.manager = next(iter(self.stack[-5].inputs), None)  # the owner of `__exit__`
        self.stack.append(self.null)

    def swap(self, depth: int) -> None:
        stack = self.stack
        stack[-1], stack[-depth] = stack[-depth], stack[-1]


def is_class_body(code: CodeType) -> bool:
    return not code.co_flags & CO_OPTIMIZED and code.co_name != "<module>"


def _key(node: Node) -> Any:
    is_simple = node.op is Op.CONSTANT and type(node.detail) in (int, str)
    return node.detail if is_simple else ANY


def _are_indexed(entries: list[Entry]) -> bool:
    return not entries or (entries[-1].key is not ANY and not entries[-1].spread)


def _helper_name(callee: Node) -> str | None:
    """The name of the rewriter's helper that callee is, if it is one."""
    if callee.op is Op.ITEM:
        callee = callee.inputs[0]
    if callee.op is Op.ATTRIBUTE and is_helper_owner(callee.inputs[0].detail):
        return callee.detail
    return None


# Instructions that replace their operands with one result.
_OPERATIONS: dict[str, Op] = {
    "GET_AWAITABLE": Op.AWAIT,
    "GET_YIELD_FROM_ITER": Op.YIELD_FROM,
    "BINARY_SLICE": Op.COMBINE,
    **dict.fromkeys(["GET_ITER", "GET_AITER"], Op.ITERATE),
    **dict.fromkeys(["UNARY_INVERT", "UNARY_NEGATIVE"], Op.COMPUTE),
    **dict.fromkeys(["TO_BOOL", "UNARY_NOT", "IS_OP", "COMPARE_OP", "CONTAINS_OP"], Op.LOOK),
    **dict.fromkeys(_SHOWING, Op.LOOK),
}

# An instruction that is in neither table only changes the height of the stack.
_RULES: dict[str, Callable[[_Reader, int], object]] = {
    "LOAD_CONST": lambda r, arg: r.push(Op.CONSTANT, r.code.co_consts[arg]),
    "LOAD_SMALL_INT": lambda r, arg: r.push(Op.CONSTANT, arg),
    "LOAD_COMMON_CONSTANT": lambda r, _: r.push(Op.UNKNOWN),
    "LOAD_BUILD_CLASS": lambda r, _: r.push(Op.CONSTANT, __build_class__),
    "IMPORT_NAME": _Reader.import_name,
    "IMPORT_FROM": lambda r, arg: r.push(Op.ATTRIBUTE, r.code.co_names[arg], r.stack[-1:]),
    **dict.fromkeys(
        "LOAD_FAST LOAD_FAST_BORROW LOAD_FAST_CHECK LOAD_FAST_AND_CLEAR LOAD_DEREF".split(),
        lambda r, arg: r.load(r.local(arg)),
    ),
    **dict.fromkeys(
        ["LOAD_FAST_LOAD_FAST", "LOAD_FAST_BORROW_LOAD_FAST_BORROW"],
        lambda r, arg: r.load(r.local(arg >> 4), r.local(arg & 15)),
    ),
    "LOAD_NAME": lambda r, arg: r.load(r.named(arg)),
    "LOAD_GLOBAL": _Reader.load_global,
    "LOAD_FROM_DICT_OR_DEREF": lambda r, arg: r.load_in_class(r.local(arg)),
    "LOAD_FROM_DICT_OR_GLOBALS": lambda r, arg: r.load_in_class(r.named(arg)),
    **dict.fromkeys(["STORE_FAST", "STORE_DEREF"], lambda r, arg: r.store(r.local(arg))),
    "STORE_FAST_STORE_FAST": lambda r, arg: r.store(r.local(arg >> 4), r.local(arg & 15)),
    "STORE_FAST_LOAD_FAST": _Reader.store_and_load,
    "STORE_NAME": lambda r, arg: r.store(r.named(arg, storing=True)),
    "STORE_GLOBAL": lambda r, arg: r.store(Variable(r.code.co_names[arg], True)),
    "LOAD_ATTR": lambda r, arg: r.attribute(r.code.co_names[arg >> 1], arg & 1),
    "LOAD_SPECIAL": lambda r, arg: r.attribute(_PRIVATE["_special_method_names"][arg], 1),
    "LOAD_SUPER_ATTR": _Reader.super_attribute,
    "STORE_ATTR": lambda r, arg: r.add(Op.SET_ATTRIBUTE, r.code.co_names[arg], r.pop(2)[::-1]),
    "BINARY_OP": _Reader.binary,
    "BUILD_SLICE": lambda r, arg: r.push(Op.COMPUTE, slice(None), r.pop(arg)),
    "STORE_SUBSCR": _Reader.set_item,
    "UNPACK_SEQUENCE": _Reader.unpack,
    "UNPACK_EX": lambda r, arg: r.unpack(arg & 255, arg >> 8),
    "MATCH_CLASS": _Reader.match_class,
    "MATCH_KEYS": _Reader.match_keys,
    **dict.fromkeys(["FOR_ITER", "GET_ANEXT"], lambda r, _: r.push(Op.NEXT, None, r.stack[-1:])),
    **dict.fromkeys(["BUILD_LIST", "BUILD_TUPLE", "BUILD_SET"], _Reader.build),
    "BUILD_MAP": _Reader.build_dict,
    "MAP_ADD": _Reader.add_to_dict,
    **dict.fromkeys(["LIST_APPEND", "SET_ADD"], _Reader.extend),
    **dict.fromkeys(["LIST_EXTEND", "SET_UPDATE"], lambda r, arg: r.extend(arg, spread=True)),
    **dict.fromkeys(["DICT_UPDATE", "DICT_MERGE"], lambda r, arg: r.extend(arg, True, True)),
    "MAKE_FUNCTION": _Reader.make_function,
    "PUSH_EXC_INFO": _Reader.catch,
    "WITH_EXCEPT_START": _Reader.leave_with,
    "SET_FUNCTION_ATTRIBUTE": _Reader.set_function_attribute,
    "CALL": _Reader.call,
    "CALL_KW": lambda r, arg: r.call(arg, r.pop()[0].detail),
    "CALL_FUNCTION_EX": _Reader.call_with_stars,
    "RETURN_VALUE": lambda r, _: r.add(Op.RETURN, None, r.pop()),
    "YIELD_VALUE": _Reader.yield_value,
    "SEND": _Reader.send,
    **dict.fromkeys(
        ["POP_JUMP_IF_NONE", "POP_JUMP_IF_NOT_NONE"], lambda r, _: r.add(Op.LOOK, None, r.pop())
    ),
    "COPY": lambda r, depth: r.stack.append(r.stack[-depth]),
    "SWAP": _Reader.swap,
}

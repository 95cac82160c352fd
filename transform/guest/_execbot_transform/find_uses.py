"""Finds the calls whose awaitable result a program may want as it is.

The search starts where an awaitable is wanted (`await`, a scheduler's argument) and goes back
through collections and variables to the calls that could have made it.
"""

from __future__ import annotations

import ast
from enum import Enum, auto
from typing import Any, NamedTuple

from .callees import DottedName, dotted_name, guess
from .nodes import Position, end
from .schedulers import Scheduler, Parameter
from .parsing import SilencedWarnings
from .variables import ANY, MAX_PATH, Path, Place, Variables, step, steps_meet


class Use(Enum):
    """A need that, except for the first, applies only if the value is fit for that use."""

    AWAITED = auto()
    ENTERED = auto()
    ITERATED = auto()
    DELEGATED = auto()  # by `yield from`
    AS_FUTURE = auto()


class Argument(NamedTuple):
    """A need that applies if the callee turns out to be a scheduler."""

    call: Position
    callee: DottedName | None
    guess: Scheduler | None
    parameter: Parameter
    depth: int


class Returned(NamedTuple):
    """A need that applies if the caller wants the function's result, or at depth 1 its items."""

    depth: int


class Method(NamedTuple):
    """A need that applies if the awaitable itself has the method, as in `query().limit(5)`."""

    name: str


type Need = Use | Argument | Returned | Method


class Site(NamedTuple):
    """A call or other access, and the needs for its result at each depth of nesting."""

    callee: DottedName | None
    needs: list[tuple[Need, int]]


_AWAITED_METHODS = frozenset({"__aenter__", "__aexit__", "__anext__"})
_ATTRIBUTE_USES = {
    **dict.fromkeys(["__await__", "cr_await", "cr_code", "cr_frame"], Use.AWAITED),
    **dict.fromkeys(["cr_origin", "cr_running", "cr_suspended"], Use.AWAITED),
    **dict.fromkeys(["__aenter__", "__aexit__"], Use.ENTERED),
    "__aiter__": Use.ITERATED,
    **dict.fromkeys(["add_done_callback", "cancel", "cancelled", "done"], Use.AS_FUTURE),
    **dict.fromkeys(["exception", "result", "then", "catch", "finally_"], Use.AS_FUTURE),
}
_SAME_ITEMS = frozenset(
    {"list", "tuple", "set", "frozenset", "deque", "iter", "reversed", "islice"}
)
_TAKE_ITEM = frozenset({"pop", "popleft", "get"})
_AS_ITEMS = ((), (ANY,), (ANY, ANY))  # the path to each depth


def find_sites(python: str, namespace: dict[str, Any]) -> dict[Position, Site]:
    """The sites of a command's source that have needs, by where they end."""
    with SilencedWarnings():
        tree = ast.parse(python)
    return _Search(Variables(tree), namespace).run()


class _Search:
    def __init__(self, variables: Variables, namespace: dict[str, Any]) -> None:
        self._variables = variables
        self._namespace = namespace
        self._sites: dict[Position, Site] = {}
        self._pending: list[tuple[ast.expr, Need, Path]] = []
        self._seen: set[tuple[ast.expr, Need, Path]] = set()

    def run(self) -> dict[Position, Site]:
        for node, place in self._variables.nodes:
            if type(node) is not ast.Name and type(node) is not ast.Constant:
                self._seed(node, place)
        for node, need, path in self._pending:
            self._trace(node, need, path)
        return self._sites

    def _want(self, node: ast.expr | None, need: Need, path: Path = ()) -> None:
        if node is None or type(node) is ast.Constant or len(path) > MAX_PATH:
            return
        if (node, need, path) not in self._seen:
            self._seen.add((node, need, path))
            self._pending.append((node, need, path))

    def _seed(self, node: ast.AST, place: Place) -> None:
        match node:
            case ast.Call():
                self._seed_call(node)
            case ast.Attribute(attr=name) if name in _ATTRIBUTE_USES:
                self._want(node.value, _ATTRIBUTE_USES[name])
            case ast.Await():
                self._want(node.value, Use.AWAITED)
            case ast.withitem():
                self._want(node.context_expr, Use.ENTERED)
            case ast.For() | ast.AsyncFor():
                self._want(node.iter, Use.ITERATED)
            case ast.ListComp() | ast.SetComp() | ast.DictComp() | ast.GeneratorExp():
                for clause in node.generators:
                    self._want(clause.iter, Use.ITERATED)
            case ast.YieldFrom():
                in_await = getattr(place.scope.node, "name", "") == "__await__"
                self._want(node.value, Use.AWAITED if in_await else Use.DELEGATED)
            case ast.Lambda():
                self._seed_result(node.body)
            case ast.Return() if type(function := place.scope.node) is ast.FunctionDef:
                if function.name in _AWAITED_METHODS:
                    self._want(node.value, Use.AWAITED)
                elif not place.guarded:  # Else the guard would miss the coroutine's run.
                    self._seed_result(node.value)

    def _seed_result(self, node: ast.expr | None) -> None:
        for depth in (0, 1):
            self._want(node, Returned(depth), _AS_ITEMS[depth])

    def _seed_call(self, call: ast.Call) -> None:
        callee = call.func
        arguments: list[tuple[Parameter, ast.expr, Path]] = [
            (index, arg.value, (ANY,)) if type(arg) is ast.Starred else (index, arg, ())
            for index, arg in enumerate(call.args)
        ]
        arguments += [(named.arg, named.value, ()) for named in call.keywords if named.arg]
        match call:
            case (
                ast.Call(func=ast.Attribute(value=driven, attr="send"), args=[ast.Constant(None)])
                | ast.Call(func=ast.Attribute(value=driven, attr="throw"))
            ):
                self._want(driven, Use.AWAITED)
            case ast.Call(func=ast.Attribute(attr="enter_async_context"), args=[entered]):
                self._want(entered, Use.ENTERED)
            case ast.Call(func=ast.Name(id="aiter" | "anext"), args=[iterated, *_]):
                self._want(iterated, Use.ITERATED)
            case ast.Call(func=ast.Name(id="map"), args=[function, items]):
                callee = function
                arguments = [(0, items, (ANY,))]
            case ast.Call(func=ast.Attribute(value=ast.Call() as owner, attr=method)):
                self._record(owner, Method(method), ())
        arguments = [entry for entry in arguments if type(entry[1]) is not ast.Constant]
        if not arguments:
            return
        name = dotted_name(callee, self._variables)
        likely = guess(callee, self._variables, self._namespace)
        for parameter, node, path in arguments:
            for depth in likely.depths if likely else (0, 1):
                need = Argument(end(call), name, likely, parameter, depth)
                self._want(node, need, path + _AS_ITEMS[depth])

    def _trace(self, node: ast.expr, need: Need, path: Path) -> None:
        """Passes a need for the part of node at path on to where that part comes from."""
        match node:
            case ast.Name():
                self._trace_variable(node, need, path)
            case ast.Call():
                self._record(node, need, path)
                self._trace_call(node, need, path)
            case ast.Attribute():
                self._record(node, need, path)
                self._trace_variable(node, need, path)
            case ast.Subscript(slice=key):
                self._record(node, need, path)
                self._want(node.value, need, path if type(key) is ast.Slice else (step(key), *path))
            case ast.IfExp():
                self._want(node.body, need, path)
                self._want(node.orelse, need, path)
            case ast.BoolOp():
                for value in node.values if type(node.op) is ast.Or else node.values[-1:]:
                    self._want(value, need, path)
            case ast.NamedExpr():
                self._want(node.value, need, path)
            case _ if path:
                self._trace_collection(node, need, path[0], path[1:])

    def _trace_collection(self, node: ast.expr, need: Need, key: Any, rest: Path) -> None:
        match node:
            case ast.List(elts=items) | ast.Tuple(elts=items) | ast.Set(elts=items):
                for index, item in enumerate(items):
                    if type(item) is ast.Starred:
                        key = ANY
                        self._want(item.value, need, (ANY, *rest))
                    elif steps_meet(key, index) or key == index - len(items):
                        self._want(item, need, rest)
            case ast.Dict():
                for name, value in zip(node.keys, node.values, strict=True):
                    if name is None:
                        self._want(value, need, (key, *rest))
                    elif steps_meet(key, step(name)):
                        self._want(value, need, rest)
            case ast.ListComp(elt=item) | ast.SetComp(elt=item) | ast.DictComp(value=item):
                self._want(item, need, rest)
            case ast.GeneratorExp() if type(need) is not Returned:
                self._want(node.elt, need, rest)
            case ast.BinOp(op=ast.Add() | ast.BitOr()):
                self._want(node.left, need, (key, *rest))
                self._want(node.right, need, (ANY, *rest))

    def _trace_call(self, call: ast.Call, need: Need, path: Path) -> None:
        """Looks through the well-known calls that only move items about."""
        func, args = call.func, call.args
        owner = func.value if type(func) is ast.Attribute else None
        name = func.id if type(func) is ast.Name else getattr(func, "attr", "")
        if name in _TAKE_ITEM or name == "next":
            self._want(args[0] if args and not owner else owner, need, (ANY, *path))
        if not path:
            return
        rest = path[1:]
        if name in ("values", "copy"):
            self._want(owner, need, path)
        elif name in _SAME_ITEMS or name == "chain":
            for arg in args if name == "chain" else args[:1]:
                self._want(arg, need, (ANY, *rest))
        elif name == "dict":
            for named in call.keywords:
                if steps_meet(path[0], named.arg):
                    self._want(named.value, need, rest)
        elif name == "map" and args and type(args[0]) is ast.Lambda:
            if type(need) is not Returned:
                self._want(args[0].body, need, rest)
        elif rest and name in ("zip", "enumerate", "items"):
            columns = args if name == "zip" else [None, args[0] if args else owner]
            for index, column in enumerate(columns):
                if steps_meet(rest[0], index):
                    self._want(column, need, (ANY, *rest[1:]))

    def _trace_variable(self, use: ast.Name | ast.Attribute, need: Need, path: Path) -> None:
        if isinstance(need, Returned):
            return
        if isinstance(need, Argument):
            # The assignment runs before the callee is known, so the guess must do.
            if need.guess is None or not need.guess.wants(need.parameter, need.depth):
                return
            need = Use.AWAITED
        for binding in self._variables.reaching(use, (need, path)):
            depth = len(binding.into)
            if depth <= len(path) and all(map(steps_meet, binding.into, path, strict=False)):
                if path or binding.replaces:
                    self._want(binding.value, need, binding.out_of + path[depth:])

    def _record(self, node: ast.expr, need: Need, path: Path) -> None:
        site = self._sites.get(end(node))
        if site is None:
            callee = dotted_name(node.func, self._variables) if type(node) is ast.Call else None
            site = self._sites[end(node)] = Site(callee, [])
        site.needs.append((need, len(path)))

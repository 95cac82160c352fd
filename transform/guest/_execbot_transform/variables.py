"""The variables of a command: their scopes, and which assignments each use of one can see."""

from __future__ import annotations

import ast
from bisect import bisect_right
from operator import attrgetter
from typing import TYPE_CHECKING, Any, NamedTuple

from .nodes import Position, end, start
from .schedulers import NAMES as SCHEDULER_NAMES

if TYPE_CHECKING:
    from collections.abc import Hashable, Iterable, Iterator

# A path leads into nested collections. Each step is a constant index or key, or ANY.
type Path = tuple[Hashable, ...]
type Span = tuple[Position, Position]

ANY = object()
MAX_PATH = 4

_EVERYWHERE: Span = ((0, 0), (1 << 29, 0))
_ADD_ITEM = frozenset({"append", "appendleft", "add", "insert", "setdefault"})
_ADD_ITEMS = frozenset({"extend", "extendleft", "update"})
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_position = attrgetter("at")


class Scope:
    def __init__(self, node: ast.AST, parent: Scope | None) -> None:
        self.node = node
        self.parent = parent
        # A comprehension runs in step with the code around it.
        self.flow: Scope = parent.flow if parent and isinstance(node, _COMPREHENSIONS) else self
        self.names: set[str] = set()
        self.globals: set[str] = set()
        self.nonlocals: set[str] = set()


class Place(NamedTuple):
    """Where a node stands."""

    scope: Scope
    block: Span = _EVERYWHERE
    loops: tuple[Span, ...] = ()
    guarded: bool = False  # by a `try` or `with` of the same function


class Binding(NamedTuple):
    """Puts the part `out_of` of value into the part `into` of a variable."""

    at: Position
    place: Place
    value: ast.expr | None
    out_of: Path = ()
    into: Path = ()
    replaces: bool = True
    origin: ast.AST | str | None = None  # what the variable then is; a str is an imported name


class _Variable:
    def __init__(self) -> None:
        self.ordered: list[Binding] = []  # made by the code of its own scope, in order
        self.remote: list[Binding] = []  # made at times that cannot be told
        self.searched: set[Hashable] = set()


def step(index: ast.expr | None) -> Hashable:
    return index.value if type(index) is ast.Constant else ANY


def steps_meet(one: Hashable, other: Hashable) -> bool:
    return one is ANY or other is ANY or one == other


class Variables:
    """A survey of one syntax tree. All attributes of one name count as one variable."""

    def __init__(self, tree: ast.Module) -> None:
        self._module = Scope(tree, None)
        self.nodes: list[tuple[Any, Place]] = []
        self._places: dict[ast.AST, Place] = {}
        self._bindings: list[tuple[str, bool, Binding]] = []
        self._variables: dict[tuple[Scope | None, str], _Variable] = {}
        self._add(tree.body, Place(self._module))
        for node, place in self.nodes:
            self._visit(node, place)
        self._bindings.sort(key=lambda entry: entry[2].at)
        for name, is_attribute, binding in self._bindings:
            scope = None if is_attribute else self._owner(name, binding.place.scope)
            variable = self._variables.setdefault((scope, name), _Variable())
            in_order = binding.place.scope.flow is scope
            (variable.ordered if in_order else variable.remote).append(binding)

    def is_global(self, use: ast.Name) -> bool:
        return self._owner(use.id, self._places[use].scope) is self._module

    def origin(self, use: ast.Name | ast.Attribute) -> ast.AST | str | None:
        """What the likeliest assignment to a variable gives it."""
        variable, _ = self._find(use)
        if variable is None:
            return None
        before = bisect_right(variable.ordered, start(use), key=_position)
        bindings = variable.ordered[before - 1 : before] or variable.remote[-1:]
        if not bindings and self._is_elsewhere(use):
            bindings = variable.ordered[-1:]
        return bindings[0].origin if bindings else None

    def reaching(self, use: ast.Name | ast.Attribute, purpose: Hashable) -> Iterator[Binding]:
        """The bindings that use can see, less most of those already given for this purpose."""
        variable, _ = self._find(use)
        if variable is None:
            return
        if (purpose, "remote") not in variable.searched:
            variable.searched.add((purpose, "remote"))
            yield from variable.remote
        if type(use) is ast.Attribute or self._is_elsewhere(use):
            if (purpose, "all") not in variable.searched:
                variable.searched.add((purpose, "all"))
                yield from variable.ordered
            return
        here = start(use)
        earliest = _EVERYWHERE[0]
        for binding in _search(variable, purpose, earliest, here):
            yield binding
            if binding.replaces and here <= binding.place.block[1]:
                earliest = binding.at
        for loop_start, loop_end in self._places[use].loops:
            if loop_start >= earliest:  # An earlier round may have made the value.
                yield from _search(variable, (purpose, "again"), here, loop_end)
                break

    def _is_elsewhere(self, use: ast.Name | ast.Attribute) -> bool:
        """Whether use is in another function than its variable, and so runs at any time."""
        scope = self._find(use)[1]
        return scope is None or scope.flow is not self._places[use].scope.flow

    def _find(self, use: ast.Name | ast.Attribute) -> tuple[_Variable | None, Scope | None]:
        if isinstance(use, ast.Attribute):
            return self._variables.get((None, use.attr)), None
        scope = self._owner(use.id, self._places[use].scope)
        return self._variables.get((scope, use.id)), scope

    def _owner(self, name: str, inner: Scope) -> Scope:
        scope = inner
        while scope.parent and name not in scope.globals:
            visible = scope is inner or type(scope.node) is not ast.ClassDef
            if visible and name in scope.names and name not in scope.nonlocals:
                return scope
            scope = scope.parent
        return self._module

    def _add(self, nodes: Iterable[object], place: Place) -> None:
        self.nodes += [(node, place) for node in nodes if isinstance(node, ast.AST)]

    def _add_block(self, block: list[ast.stmt], place: Place) -> None:
        if block:
            self._add(block, place._replace(block=(start(block[0]), end(block[-1]))))

    def _visit(self, node: Any, place: Place) -> None:
        kind = type(node)
        if kind is ast.Name:
            self._places[node] = place
        elif kind is ast.Constant:
            pass
        elif kind in _COMPREHENSIONS:
            self._visit_comprehension(node, place)
        elif kind in (ast.FunctionDef, ast.AsyncFunctionDef, ast.Lambda, ast.ClassDef):
            self._visit_definition(node, place)
        elif kind in (ast.For, ast.AsyncFor, ast.While):
            self._visit_loop(node, place)
        elif kind in (ast.With, ast.AsyncWith):
            self._add(node.items, place)
            self._add(node.body, place._replace(guarded=True))
        else:
            self._record_bindings(node, place)
            if kind is ast.Try or kind is ast.TryStar:
                place = place._replace(guarded=True)
            for field, child in vars(node).items():
                if type(child) is not list:
                    if field != "ctx" and isinstance(child, ast.AST):
                        self.nodes.append((child, place))
                elif field in ("body", "orelse", "finalbody"):
                    self._add_block(child, place)
                else:
                    self._add(child, place)

    def _visit_comprehension(self, node: Any, place: Place) -> None:
        inner = place._replace(scope=Scope(node, place.scope))
        for clause in node.generators:
            self._bind(clause.target, Binding(start(node), inner, clause.iter, (ANY,)))
            self._add([clause.iter], place if clause is node.generators[0] else inner)
            self._add([clause.target, *clause.ifs], inner)
        self._add([node.key, node.value] if type(node) is ast.DictComp else [node.elt], inner)

    def _visit_definition(self, node: Any, place: Place) -> None:
        inner = Place(Scope(node, place.scope))
        if type(node) is ast.ClassDef:
            self._add([*node.bases, *node.keywords], place)
        else:
            args = node.args
            self._add([*args.defaults, *args.kw_defaults], place)
            every = [*args.posonlyargs, *args.args, *args.kwonlyargs, args.vararg, args.kwarg]
            inner.scope.names.update(arg.arg for arg in every if arg)
        if type(node) is ast.Lambda:
            self._add([node.body], inner)
            return
        self._bind_name(node.name, Binding(end(node), place, None, origin=node))
        self._add(node.decorator_list, place)
        self._add(node.body, inner)

    def _visit_loop(self, node: ast.For | ast.AsyncFor | ast.While, place: Place) -> None:
        first = start(node) if isinstance(node, ast.While) else end(node.iter)
        span = (first, end(node.body[-1]))
        inner = place._replace(block=span, loops=(*place.loops, span))
        if isinstance(node, ast.While):
            self._add([node.test], inner)
        else:
            self._add([node.target, node.iter], place)
            self._bind(node.target, Binding(start(node.body[0]), inner, node.iter, (ANY,)))
        self._add(node.body, inner)
        self._add_block(node.orelse, place)

    def _record_bindings(self, node: ast.AST, place: Place) -> None:
        match node:
            case ast.Call(func=ast.Attribute(value=target, attr=method), args=args):
                added = Binding(end(node), place, args[-1] if args else None, replaces=False)
                if method in _ADD_ITEM:
                    self._bind(target, added._replace(into=(ANY,)))
                elif method in _ADD_ITEMS:
                    self._bind(target, added)
            case ast.Assign(value=value):
                for target in node.targets:
                    self._bind(target, Binding(end(node), place, value, origin=value))
            case ast.AnnAssign(value=ast.expr() as value):
                self._bind(node.target, Binding(end(node), place, value, origin=value))
            case ast.AugAssign():
                self._bind(node.target, Binding(end(node), place, node.value, replaces=False))
            case ast.NamedExpr(value=value):
                place = place._replace(scope=place.scope.flow)
                self._bind(node.target, Binding(end(node), place, value, origin=value))
            case ast.withitem(context_expr=value, optional_vars=ast.expr() as target):
                self._bind(target, Binding(end(target), place, None, origin=value))
            case ast.Import() | ast.ImportFrom():
                self._record_import(node, place)
            case ast.Global():
                place.scope.globals.update(node.names)
            case ast.Nonlocal():
                place.scope.nonlocals.update(node.names)

    def _record_import(self, node: ast.Import | ast.ImportFrom, place: Place) -> None:
        for alias in node.names:
            if isinstance(node, ast.ImportFrom):
                names = SCHEDULER_NAMES if alias.name == "*" and node.module == "asyncio" else ()
                bound = {n: f"{node.module}.{n}" for n in names} or {
                    alias.asname or alias.name: f"{node.module}.{alias.name}"
                }
            elif alias.asname:
                bound = {alias.asname: alias.name}
            else:
                package = alias.name.partition(".")[0]
                bound = {package: package}
            for name, origin in bound.items():
                self._bind_name(name, Binding(end(node), place, None, origin=origin))

    def _bind(self, target: ast.expr, binding: Binding) -> None:
        pending = [(target, binding)]
        for target, binding in pending:
            match target:
                case ast.Name():
                    self._bind_name(target.id, binding)
                case ast.Attribute():
                    self._bindings.append((target.attr, True, binding))
                case ast.Tuple(elts=parts) | ast.List(elts=parts):
                    shift = 0
                    for index, part in enumerate(parts):
                        if type(part) is ast.Starred:
                            shift = len(parts)  # The rest are counted from the end.
                            pending.append((part.value, binding._replace(origin=None)))
                        else:
                            out_of = (*binding.out_of, index - shift)
                            pending.append((part, binding._replace(out_of=out_of, origin=None)))
                case (
                    ast.Subscript(value=owner, slice=key)
                    | ast.Call(func=ast.Attribute(value=owner, attr="setdefault"), args=[key, _])
                ) if len(binding.into) < MAX_PATH:
                    into = binding.into if type(key) is ast.Slice else (step(key), *binding.into)
                    pending.append(
                        (owner, binding._replace(into=into, replaces=False, origin=None))
                    )

    def _bind_name(self, name: str, binding: Binding) -> None:
        if binding.replaces:
            binding.place.scope.names.add(name)
        self._bindings.append((name, False, binding))


def _search(
    variable: _Variable, purpose: Hashable, first: Position, last: Position
) -> Iterator[Binding]:
    """The bindings from last back to first whose value may still be there at last."""
    bindings = variable.ordered
    index = bisect_right(bindings, last, key=_position) - 1
    while index >= 0 and bindings[index].at >= first and (purpose, index) not in variable.searched:
        binding = bindings[index]
        yield binding
        block_start, block_end = binding.place.block
        if binding.replaces and last <= block_end:
            return
        variable.searched.add((purpose, index))
        if binding.replaces:  # It hides all earlier ones of its block.
            index = min(index, bisect_right(bindings, block_start, key=_position))
        index -= 1

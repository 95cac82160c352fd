"""The one pass over a command's syntax tree. It does not recurse, so no tree is too deep for it."""

from __future__ import annotations

import ast
import re
from ast import Attribute, Call, Constant, Name
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from .nodes import COMMAND, become, constant, end, helper, located, moved
from .top_level_return import lower_returns

if TYPE_CHECKING:
    from collections.abc import Callable

    from .parsing import Parsed

ECHO_MODES = ("all", "last_expr", "last_expr_or_assign", "none")

# Where code stands: outside every function and class, in other synchronous code, in `async def`.
_TOP, _SYNC, _ASYNC = range(3)

# The children to visit, for nodes that need no rule. Annotations and type aliases are left out,
# because Python can show their code as text. Patterns are left out because they contain no calls.
_CHILDREN: dict[type, tuple[str, ...]] = {
    ast.AnnAssign: ("target", "value"),
    ast.Assert: ("test", "msg"),
    ast.Assign: ("targets", "value"),
    ast.Attribute: ("value",),
    ast.AugAssign: ("target", "value"),
    ast.BinOp: ("left", "right"),
    ast.BoolOp: ("values",),
    ast.Compare: ("left", "comparators"),
    ast.Delete: ("targets",),
    ast.Dict: ("keys", "values"),
    ast.ExceptHandler: ("type", "body"),
    ast.FormattedValue: ("value", "format_spec"),
    ast.If: ("test", "body", "orelse"),
    ast.IfExp: ("test", "body", "orelse"),
    ast.Interpolation: ("value", "format_spec"),
    ast.JoinedStr: ("values",),
    ast.List: ("elts",),
    ast.Match: ("subject", "cases"),
    ast.NamedExpr: ("value",),
    ast.Raise: ("exc", "cause"),
    ast.Set: ("elts",),
    ast.Slice: ("lower", "upper", "step"),
    ast.Starred: ("value",),
    ast.Subscript: ("value", "slice"),
    ast.TemplateStr: ("values",),
    ast.Tuple: ("elts",),
    ast.UnaryOp: ("operand",),
    ast.While: ("test", "body", "orelse"),
    ast.keyword: ("value",),
    ast.match_case: ("guard", "body"),
}

# Calls whose result is never for awaiting: a half-made object, a task's own coroutine, and the
# iterator that does the awaiting.
_UNCHECKED_METHODS = frozenset({"__new__", "get_coro", "__await__"})
_TAKE_FUNCTION = frozenset({"map", "filter"})
_TAKE_KEY = frozenset({"sorted", "sort", "min", "max", "nlargest", "nsmallest", "groupby"})
_DISPLAYS = frozenset({Constant, ast.List, ast.Tuple, ast.Set, ast.Dict, ast.ListComp})
_FINAL_SEMICOLON = re.compile(rb"(?:[ \t\f]|\\\n)*;(?:[ \t\f]|\\\n)*(?:[#\n]|\Z)")


class _Mention(ast.expr):
    """Marks the stand-in for a Discord mention, until the walk reaches it."""


class Rewriter:
    """Rewrites one parsed command in place.

    Checks double the depth of a chain of calls. With `shallow`, only a chain's last call has one.
    """

    def __init__(self, parsed: Parsed, echo: str, semicolon: bool, shallow: bool = False) -> None:
        if echo not in ECHO_MODES:
            raise ValueError(f"unknown echo mode {echo!r}; want one of {', '.join(ECHO_MODES)}")
        self.parsed = parsed
        self.echo = echo
        self.returns = False
        self.task_calls: set[Call] = set()  # set by the caller: see `task_calls`
        self.callee_count = 0  # how many of them have been given an index in `Command.callees`
        self._shallow = shallow
        self._last: ast.stmt | None = None
        self._mode = _TOP
        self._pending: list[Any] = []
        self._scopes: list[tuple[int, list[Any]]] = []
        self._line_starts: list[int] = []
        if semicolon and ";" in parsed.text:
            self._bytes = parsed.text.encode()
            self._line_starts = [0, *accumulate(len(s) + 1 for s in self._bytes.split(b"\n"))]

    def run(self) -> None:
        body = self.parsed.tree.body
        if not body:
            return
        if self.parsed.mentions:
            for node in ast.walk(self.parsed.tree):
                if type(node) is Call and end(node) in self.parsed.mentions:
                    become(node, located(_Mention, node))
        head = self._take_head(body)
        if self.echo == "last_expr_or_assign" and body:
            self._repeat_assigned(body)
        self._last = body[-1] if body else None
        self._scopes.append((_TOP, body.copy()))
        for mode, pending in self._scopes:
            self._mode, self._pending = mode, pending
            self._walk(pending)
        if self.returns:
            lower_returns(body, show=self.echo != "none")
        body[:0] = head

    def _walk(self, pending: list[Any]) -> None:
        for node in pending:
            kind = type(node)
            if kind is Name or kind is Constant:
                continue
            if kind in _CHILDREN:
                fields = node.__dict__
                for name in _CHILDREN[kind]:
                    child = fields[name]
                    if type(child) is list:
                        pending += child
                    else:
                        pending.append(child)
            elif kind in _RULES:
                _RULES[kind](self, node)

    @staticmethod
    def _take_head(body: list[ast.stmt]) -> list[ast.stmt]:
        """Removes and returns what must stay first: the docstring and `__future__` imports.

        A copy of the docstring stays in body, so that it is echoed like any other string.
        """
        first = body[0]
        documented = (
            type(first) is ast.Expr
            and type(first.value) is Constant
            and type(first.value.value) is str
        )
        count = skip = int(documented)
        while count < len(body):
            node = body[count]
            if type(node) is not ast.ImportFrom or node.module != "__future__" or node.level:
                break
            count += 1
        head = body[:count]
        del body[skip:count]
        if documented:
            head[0] = located(ast.Expr, first, value=first.__dict__["value"])
        return head

    @staticmethod
    def _repeat_assigned(body: list[ast.stmt]) -> None:
        match body[-1]:
            case ast.Assign(targets=targets):
                pass
            case ast.AugAssign(target=target) | ast.AnnAssign(target=target, value=ast.expr()):
                targets = [target]
            case _:
                return
        for target in targets:
            if type(target) is Name:
                value = located(Name, target, id=target.id, ctx=ast.Load())
                body.append(located(ast.Expr, body[-1], value=value))
                return

    def _is_silenced(self, node: Any) -> bool:
        if not self._line_starts:
            return False
        offset = self._line_starts[node.end_lineno - 1] + node.end_col_offset
        return _FINAL_SEMICOLON.match(self._bytes, offset) is not None

    def _statement(self, node: ast.Expr) -> None:
        value = node.value
        if self._mode == _TOP:
            self._echo(node, value)
            return
        self._pending.append(value)
        if self._mode == _ASYNC and type(value) is Call:
            where = _reported_at(value)
            node.value = located(ast.Await, where, value=helper("statement", where, [value]))

    def _echo(self, node: ast.Expr, value: ast.expr) -> None:
        last = node is self._last
        shown = (self.echo != "none" if last else self.echo == "all") and not self._is_silenced(
            node
        )
        if type(value) is Call and (shown or last) and _is_checked(value):
            # Nothing can want this awaitable, so the analysis is spared.
            self._call_parts(value)
            value = helper("result" if last else "emit_result", _reported_at(value), [value])
        else:
            self._pending.append(value)
            if shown and not last:
                value = helper("emit", value, [value])
        if last:
            value = helper("show_last" if shown else "keep_last", node.value, [value], COMMAND)
        node.value = value

    def _call(self, node: Call) -> None:
        self._call_parts(node)
        is_checked, where = self._mode != _ASYNC and _is_checked(node), _reported_at(node)
        if node in self.task_calls:
            node.func = self._examined(node.func)
        if is_checked:
            node.__dict__ = helper("check", where, [moved(node)]).__dict__

    def _examined(self, func: ast.expr) -> ast.expr:
        """The expression `command.callees[n](func)`."""
        call = helper("callees", func, [func], COMMAND)
        index = constant(self.callee_count, func)
        call.func = located(ast.Subscript, func, value=call.func, slice=index, ctx=ast.Load())
        self.callee_count += 1
        return call

    def _call_parts(self, node: Call) -> None:
        func, args, pending = node.func, node.args, self._pending
        pending += args
        for keyword in node.keywords:
            pending.append(keyword.value)
        if self._shallow:
            self._unchecked_chain(func)
            return
        pending.append(func.value if type(func) is Attribute else func)
        name = func.id if type(func) is Name else getattr(func, "attr", "")
        if self._mode == _ASYNC:
            if name == "map" and args and self.task_calls and type(args[0]) is not ast.Starred:
                args[0] = self._examined(args[0])
        elif name in _TAKE_FUNCTION and args and type(func) is Name:
            args[0] = _callback(name, node, args[0])
        elif name in _TAKE_KEY:
            for keyword in node.keywords:
                if keyword.arg == "key":
                    keyword.value = _callback("key", node, keyword.value)

    def _unchecked_chain(self, link: ast.expr) -> None:
        while isinstance(link, (Call, Attribute, ast.Subscript)):
            if isinstance(link, Call):
                self._pending += (*link.args, *link.keywords)
                link = link.func
            else:
                self._pending.append(getattr(link, "slice", None))
                link = link.value
        self._pending.append(link)

    def _mention(self, node: _Mention) -> None:
        name, parts = self.parsed.mentions[end(node)]
        args: list[ast.expr] = [constant(part, node) for part in parts]
        become(node, helper("wait", node, [helper(name, node, args, COMMAND)]))

    def _await(self, node: ast.Await) -> None:
        value = node.value
        if type(value) is Call:
            self._call_parts(value)
        else:
            self._pending.append(value)
        if self._mode == _ASYNC:
            node.value = helper("awaitable", value, [value])
        else:
            become(node, helper("wait", node, [value]))

    def _return(self, node: ast.Return) -> None:
        self._pending.append(node.value)
        if self._mode == _TOP:
            self.returns = True

    def _yield(self, node: ast.Yield) -> None:
        self._pending.append(node.value)
        if self._mode == _TOP:
            args = [node.value or constant(None, node), constant(self.echo != "none", node)]
            become(node, helper("show_yield", node, args))

    def _yield_from(self, node: ast.YieldFrom) -> None:
        node.value = self._iterable(node.value, is_async=False)
        if self._mode == _TOP:
            args = [node.value, constant(self.echo != "none", node)]
            become(node, helper("show_each", node, args))

    def _iterable(self, node: ast.expr, is_async: bool) -> ast.expr:
        self._pending.append(node)
        if self._mode == _ASYNC or type(node) in _DISPLAYS:
            return node
        return helper("async_iterable" if is_async else "iterable", node, [node])

    def _for(self, node: ast.For | ast.AsyncFor) -> None:
        node.iter = self._iterable(node.iter, type(node) is ast.AsyncFor)
        self._pending += (node.target, *node.body, *node.orelse)
        if self._mode != _ASYNC:
            node.__class__ = ast.For  # pyright: ignore[reportAttributeAccessIssue]

    def _with(self, node: ast.With | ast.AsyncWith) -> None:
        name = "manager" if type(node) is ast.With else "async_manager"
        for item in node.items:
            self._pending += (item.context_expr, item.optional_vars)
            if self._mode != _ASYNC:
                item.context_expr = helper(name, item.context_expr, [item.context_expr])
        self._pending += node.body
        if self._mode != _ASYNC:
            node.__class__ = ast.With  # pyright: ignore[reportAttributeAccessIssue]

    def _try(self, node: ast.Try | ast.TryStar) -> None:
        self._pending += (*node.body, *node.handlers, *node.orelse, *node.finalbody)

    def _comprehension(self, node: Any) -> None:
        mode, outer = self._mode, self._pending
        both = mode != _ASYNC and type(node) is ast.GeneratorExp and self._is_async(node)
        if mode == _TOP:  # A yield in here is not the command's, and stays an error.
            self._pending = []
            self._scopes.append((_SYNC, self._pending))
        self._pending += (node.key, node.value) if type(node) is ast.DictComp else (node.elt,)
        for clause in node.generators:
            clause.iter = self._iterable(clause.iter, bool(clause.is_async))
            self._pending += (clause.target, *clause.ifs)
            if mode != _ASYNC:
                clause.is_async = 0
        self._pending = outer
        if both:
            become(node, helper("EitherGenerator", node, [moved(node)]))

    def _is_async(self, node: ast.GeneratorExp) -> bool:
        return self.parsed.has_async_words() and any(
            type(part) is ast.Await or (type(part) is ast.comprehension and part.is_async)
            for part in ast.walk(node)
        )

    def _lambda(self, node: ast.Lambda) -> None:
        self._pending += (*node.args.defaults, *node.args.kw_defaults)
        self._scopes.append((_SYNC, [node.body]))

    def _function(self, node: ast.FunctionDef | ast.AsyncFunctionDef) -> None:
        self._pending += (*node.args.defaults, *node.args.kw_defaults)
        self._definition(node, _SYNC if type(node) is ast.FunctionDef else _ASYNC)

    def _class(self, node: ast.ClassDef) -> None:
        self._pending += (*node.bases, *node.keywords)
        self._definition(node, _SYNC)

    def _definition(self, node: Any, mode: int) -> None:
        self._scopes.append((mode, node.body.copy()))
        self._pending += node.decorator_list
        if self._mode != _ASYNC and node.decorator_list:
            node.decorator_list = [
                part for item in node.decorator_list for part in (_after_decorator(item), item)
            ]


def _is_checked(call: Call) -> bool:
    func = call.func
    if type(func) is Name:
        return func.id != "super"
    return type(func) is not Attribute or func.attr not in _UNCHECKED_METHODS


def _after_decorator(decorator: ast.expr) -> ast.expr:
    """A decorator that awaits what the given one returns."""
    return located(Attribute, decorator, **helper("decorated", decorator, []).func.__dict__)


def _callback(role: str, call: Call, function: ast.expr) -> ast.expr:
    """Lets a builtin such as `sorted` or `map`, which calls from C, take an async function."""
    if type(function) in (Name, Attribute, Call) or (
        role == "map" and type(function) is ast.Lambda
    ):
        return helper("mapper" if role == "map" else "blocking", call, [function])
    return function


def _reported_at(call: Call) -> ast.expr:
    """Where Python reports a call: in a chain over several lines, from the method's name on."""
    func = call.func
    if type(func) is not Attribute or func.end_lineno == call.lineno:
        return call
    where = located(Call, call)
    where.lineno, column = end(func)
    where.col_offset = max(column - len(func.attr), 0)
    return where


_RULES: dict[type, Callable[[Rewriter, Any], None]] = {
    _Mention: Rewriter._mention,
    ast.AsyncFor: Rewriter._for,
    ast.AsyncFunctionDef: Rewriter._function,
    ast.AsyncWith: Rewriter._with,
    ast.Await: Rewriter._await,
    ast.Call: Rewriter._call,
    ast.ClassDef: Rewriter._class,
    ast.DictComp: Rewriter._comprehension,
    ast.Expr: Rewriter._statement,
    ast.For: Rewriter._for,
    ast.FunctionDef: Rewriter._function,
    ast.GeneratorExp: Rewriter._comprehension,
    ast.Lambda: Rewriter._lambda,
    ast.ListComp: Rewriter._comprehension,
    ast.Return: Rewriter._return,
    ast.SetComp: Rewriter._comprehension,
    ast.Try: Rewriter._try,
    ast.TryStar: Rewriter._try,
    ast.With: Rewriter._with,
    ast.Yield: Rewriter._yield,
    ast.YieldFrom: Rewriter._yield_from,
}

"""Top-level `return`, done with `break`.

An exception would be seen by `except` and `with`; a `break` is not, and still runs `finally`. The
command becomes the body of a loop that runs once. A return inside the program's own loops marks
each of them as being left, and a test after each passes the break on.
"""

from __future__ import annotations

import ast
from typing import Any

from .nodes import COMMAND, DEFINITIONS, become, constant, helper, inner_blocks, located, moved

type _Loops = tuple[ast.For | ast.While, ...]


def lower_returns(body: list[ast.stmt], show: bool) -> None:
    """Rewrites the statements of a command in place."""
    jumps = _find_jumps(body)
    numbers: dict[ast.For | ast.While, int] = {}
    for node, loops in jumps:
        if isinstance(node, ast.Return):
            left = tuple(numbers.setdefault(loop, len(numbers)) for loop in loops)
            args = [node.value or constant(None, node), constant(show, node), constant(left, node)]
            _replace(node, _run("leave", node, args), located(ast.Break, node))
        elif not loops:
            body[:] = [node]  # The added loop must not make this stray jump legal.
            return
    # A `finally` can call a return off, so every other way out of a loop clears its mark.
    for node, loops in jumps:
        if isinstance(node, ast.Break) and loops[-1] in numbers:
            _replace(node, _run("stay", node, [constant(numbers[loops[-1]], node)]), moved(node))
    for loop, number in numbers.items():
        loop.orelse.insert(0, _run("stay", loop, [constant(number, loop)]))
        test = helper("is_leaving", loop, [constant(number, loop)], COMMAND)
        onward = located(ast.If, loop, test=test, body=[located(ast.Break, loop)], orelse=[])
        _replace(loop, moved(loop), onward)
    once = [*body, located(ast.Break, body[-1])]
    body[:] = [located(ast.While, body[0], test=constant(True, body[0]), body=once, orelse=[])]


def _find_jumps(body: list[ast.stmt]) -> list[tuple[ast.stmt, _Loops]]:
    """Each top-level return, break and continue, with the loops around it."""
    jumps: list[tuple[ast.stmt, _Loops]] = []
    blocks: list[tuple[list[Any], _Loops]] = [(body, ())]
    for block, loops in blocks:
        for node in block:
            if isinstance(node, (ast.Return, ast.Break, ast.Continue)):
                jumps.append((node, loops))
            elif isinstance(node, (ast.For, ast.While)):
                blocks += ((node.body, (*loops, node)), (node.orelse, loops))
            elif not isinstance(node, DEFINITIONS):
                blocks += [(inner, loops) for inner in inner_blocks(node)]
    return jumps


def _run(method: str, where: ast.stmt, args: list[ast.expr]) -> ast.stmt:
    return located(ast.Expr, where, value=helper(method, where, args, COMMAND))


def _replace(node: ast.stmt, *statements: ast.stmt) -> None:
    become(node, located(ast.If, node, test=constant(True, node), body=list(statements), orelse=[]))

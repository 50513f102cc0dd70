"""Holds interpreted steps to 64-bit integers, so that both engines fail at the same line.

Checking only what is stored would let `a * b % m` pass here and overflow when compiled. So, as
pytest does for assertions, each function is recompiled from its own source with its arithmetic
checked. Files and line numbers stay as they are, for `pdb` and for errors.
"""

import ast
import copy
from functools import cache
from types import FunctionType
from typing import Any

from node import rules, source
from node.rules import GREATEST_INTEGER, LEAST_INTEGER
from node.schema import Schema


def _fit(value: Any) -> Any:
    if type(value) is int and not LEAST_INTEGER <= value <= GREATEST_INTEGER:
        raise rules.overflow()
    return value


def _shift(value: Any, count: Any) -> Any:
    # A capped count fails as surely, and without first building a gigantic integer.
    return _fit(value << (min(count, 64) if type(count) is int else count))


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, int) and isinstance(exponent, int):
        if exponent < 0:
            raise rules.negative_power()
        if abs(base) > 1:
            exponent = min(exponent, 64)
    return _fit(base**exponent)


# No Python source can spell these names, so they collide with nothing in the user's module.
_CHECKS = {"@fit": _fit, "@shift": _shift, "@power": _power}
_GROWING = (ast.Add, ast.Sub, ast.Mult, ast.FloorDiv, ast.LShift, ast.Pow)


def _call(check: str, *arguments: ast.expr) -> ast.Call:
    call = ast.Call(ast.Name(check, ast.Load()), list(arguments), [])
    return ast.copy_location(call, arguments[0])


class _CheckArithmetic(ast.NodeTransformer):
    def visit_BinOp(self, item: ast.BinOp) -> ast.AST:
        self.generic_visit(item)
        if isinstance(item.op, ast.LShift | ast.Pow):
            check = "@shift" if isinstance(item.op, ast.LShift) else "@power"
            return _call(check, item.left, item.right)
        return _call("@fit", item) if isinstance(item.op, _GROWING) else item

    def visit_UnaryOp(self, item: ast.UnaryOp) -> ast.AST:
        self.generic_visit(item)
        negates = isinstance(item.op, ast.USub) and not isinstance(item.operand, ast.Constant)
        return _call("@fit", item) if negates else item

    def visit_Call(self, item: ast.Call) -> ast.AST:
        self.generic_visit(item)
        grows = isinstance(item.func, ast.Name) and item.func.id in ("abs", "int", "sum")
        return _call("@fit", item) if grows else item

    def visit_AugAssign(self, item: ast.AugAssign) -> ast.AST | list[ast.AST]:
        self.generic_visit(item)
        # Fields check what is stored in them; local variables have to be checked here.
        if not (isinstance(item.target, ast.Name) and isinstance(item.op, _GROWING)):
            return item
        variable = ast.copy_location(ast.Name(item.target.id, ast.Load()), item)
        return [item, ast.copy_location(ast.Expr(_call("@fit", variable)), item)]

    def visit_match_case(self, item: ast.match_case) -> ast.AST:
        pattern, item.pattern = item.pattern, ast.MatchAs()  # a pattern may hold no call
        self.generic_visit(item)
        item.pattern = pattern
        return item


@cache
def check_arithmetic(schema: Schema) -> None:
    """Rewrite, in place, every function that a step can reach and whose source is known."""
    for function in source.step_functions(schema):
        _rewrite(function)


@cache
def _rewrite(function: FunctionType) -> None:
    tree = source.definition(function)
    if tree is None:
        return
    old = function.__code__
    # The host gives the function its free variables again, and its class for private names.
    scope = old.co_qualname.split(".")[-2:-1]
    class_name = scope[0] if scope and scope[0].isidentifier() else "_"
    module = ast.parse(f"def host({', '.join(old.co_freevars)}):\n class {class_name}: pass")
    holder = next(item for item in ast.walk(module) if isinstance(item, ast.ClassDef))
    holder.body = [_CheckArithmetic().visit(copy.deepcopy(tree))]
    if class_name not in old.co_freevars:
        holder.name = f"_{class_name}"  # mangles alike, and hides no global of that name
    compiled = compile(ast.fix_missing_locations(module), old.co_filename, "exec")
    for code in source.nested_code(compiled):
        if (code.co_name, code.co_firstlineno, code.co_freevars) == (
            old.co_name,
            old.co_firstlineno,
            old.co_freevars,
        ):
            function.__globals__.update(_CHECKS)
            function.__code__ = code.replace(co_qualname=old.co_qualname)
            return

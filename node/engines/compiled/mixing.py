"""Finds where Numba would quietly turn an integer into a float.

Python lets `best = min(best, identifier)` stay an exact integer although `best` began as
infinity. Numba gives it one type, and a float drops the bits beyond the 53rd.
"""

from collections.abc import Iterator
from typing import Any

from numba.core import ir, types

from node.engines.base import NotCompilableError


def refuse_mixing(name: str, state: Any) -> None:
    """`state` is Numba's, after it has typed the translated function `name`."""
    for result, sources in _choices(state):
        if result == types.float64 and any(_may_round(state.typemap[s.name]) for s in sources):
            raise NotCompilableError(
                f"a value in {name} is an integer at one time and a float at another; "
                "keep to one of them, with float(...) or an integer in place of infinity"
            )


def _choices(state: Any) -> Iterator[tuple[Any, list[Any]]]:
    """Each place where one of some variables is passed on as it is, with the type it gets."""
    choosers = set()
    for block in state.func_ir.blocks.values():
        for assignment in block.find_insts(ir.Assign):
            value = assignment.value
            if isinstance(value, ir.Global) and value.name in ("least", "greatest"):
                choosers.add(assignment.target.name)
    for block in state.func_ir.blocks.values():
        for assignment in block.find_insts(ir.Assign):
            value, result = assignment.value, state.typemap[assignment.target.name]
            if isinstance(value, ir.Var):
                yield result, [value]
            elif isinstance(value, ir.Expr) and value.op == "cast":
                yield state.return_type, [value.value]
            elif isinstance(value, ir.Expr) and value.op == "call" and value.func.name in choosers:
                yield result, value.args


def _may_round(kind: Any) -> bool:
    if isinstance(kind, types.IntegerLiteral):
        return bool(float(kind.literal_value) != kind.literal_value)
    return isinstance(kind, types.Integer)

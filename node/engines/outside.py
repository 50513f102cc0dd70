"""Catches state that a protocol keeps outside its nodes: globals, class attributes, closures.

All nodes of one process would share it, which the model forbids and which makes results depend
on the workers. So each changeable thing that a step's source names is looked at after every
step. Most protocols name none, and pay nothing. Compiled steps cannot reach such things at all.
"""

import ast
import inspect
import itertools
import random
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from node import rules, source
from node.schema import Schema

_CONTAINERS = (list, dict, set, deque, bytearray, np.ndarray)
_DEEPEST, _MOST_ITEMS = 4, 200
_Look = Callable[[], object]


@dataclass
class Suspect:
    complaint: rules.Violation
    file: str
    line: int
    look: _Look
    before: object


def find_suspects(schema: Schema) -> list[Suspect]:
    functions = [f for f in source.step_functions(schema) if not source.is_ours(_file(f))]
    classes = list(dict.fromkeys(cls for part in schema.parts for cls in part.protocol.__mro__))
    fields = {name for part in schema.parts for name in part.members}
    suspects: dict[str, Suspect] = {}
    for function in functions:
        for item, name, look, is_stored in _mentions(function, classes, fields):
            if is_stored or (name not in suspects and _is_changeable(look())):
                is_random = isinstance(look(), random.Random | np.random.Generator)
                complaint = rules.shared_random() if is_random else rules.outside_state(name)
                suspects[name] = Suspect(
                    complaint, _file(function), item.lineno, look, _mark(look())
                )
    return list(suspects.values())


def first_changed(suspects: list[Suspect]) -> Suspect | None:
    return next((s for s in suspects if _mark(s.look()) != s.before), None)


def _file(function: FunctionType) -> str:
    return function.__code__.co_filename


def _mentions(
    function: FunctionType, classes: list[type], fields: set[str]
) -> Iterator[tuple[ast.expr | ast.stmt, str, _Look, bool]]:
    """Each name that leads out of the node, a way to look at it, and whether it is assigned."""
    tree, code = source.definition(function), function.__code__
    if tree is None:
        return
    for name, parameter in inspect.signature(function, follow_wrapped=False).parameters.items():
        yield tree, f"the default of `{name}`", partial(getattr, parameter, "default"), False
    cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))

    def way_to(item: ast.expr) -> _Look | None:
        match item:
            case ast.Name(name) if name in cells:
                return partial(_contents, cells[name])
            case ast.Name(name) if name not in (*code.co_varnames, *code.co_cellvars):
                return partial(function.__globals__.get, name)
            case ast.Attribute(holder, name):
                owner = look() if (look := way_to(holder)) else None
                if isinstance(owner, ModuleType | type | FunctionType):
                    return partial(inspect.getattr_static, owner, name, None)
        return None

    for item in sorted(_names(tree), key=lambda item: item.lineno):
        is_stored, text = not isinstance(item.ctx, ast.Load), f"`{ast.unparse(item)}`"
        if look := way_to(item):
            generator = getattr(look(), "__self__", None)  # as for random.choice
            if isinstance(generator, random.Random | np.random.RandomState):
                look = partial(getattr, look(), "__self__")
            yield item, text, look, is_stored
        elif isinstance(item, ast.Attribute):
            holder = ast.unparse(item.value)
            by_class = holder.endswith(("__class__", "cls")) or holder.startswith("type(")
            if by_class or (item.attr not in fields and holder != "node"):
                look = partial(_class_attributes, classes, item.attr)
                yield item, f"the class attribute `{item.attr}`", look, is_stored and by_class


def _names(tree: ast.AST) -> Iterator[ast.Name | ast.Attribute]:
    return (item for item in ast.walk(tree) if isinstance(item, ast.Name | ast.Attribute))


def _contents(cell: Any) -> object:
    with suppress(ValueError):  # the cell is empty
        return cell.cell_contents
    return None


def _class_attributes(classes: list[type], name: str) -> tuple[object, ...]:
    return tuple(vars(cls)[name] for cls in classes if name in vars(cls))


def _is_record(value: object) -> bool:
    """An object of the user's own, as against a logger or a file, which may change freely."""
    file = getattr(inspect.getmodule(type(value)), "__file__", None)
    is_users = type(value).__module__ == "__main__" or (file and not source.is_library(file))
    is_plain = hasattr(value, "__dict__") and not isinstance(value, type)
    return isinstance(value, SimpleNamespace) or bool(is_users and is_plain)


def _is_changeable(value: object) -> bool:
    if isinstance(value, tuple):
        return any(map(_is_changeable, value))
    generators = (itertools.count, random.Random, np.random.Generator, np.random.RandomState)
    return isinstance(value, _CONTAINERS + generators) or _is_record(value)


def _mark(value: Any, depth: int = 0) -> object:
    """Something that compares equal for as long as the value stays the same."""
    if value is None or type(value) in (int, bool, str):
        return value
    if isinstance(value, random.Random):
        return id(value) if isinstance(value, random.SystemRandom) else value.getstate()
    if isinstance(value, np.random.Generator):
        return repr(value.bit_generator.state)
    if isinstance(value, np.random.RandomState):
        return repr(value.get_state())
    if isinstance(value, float | itertools.count):
        return repr(value)
    if isinstance(value, np.ndarray):
        return value.flat[:10_000].tobytes()
    if depth < _DEEPEST and isinstance(value, (tuple, *_CONTAINERS)):
        items = itertools.islice(
            value.items() if isinstance(value, Mapping) else value, _MOST_ITEMS
        )
        return len(value), [_mark(item, depth + 1) for item in items]
    if isinstance(value, tuple):
        return len(value)  # a dict's items are fresh tuples each time
    return _mark(vars(value), depth + 1) if depth < _DEEPEST and _is_record(value) else id(value)

"""Finds the source of a protocol: the functions that a step can reach, and the user's lines."""

import ast
import inspect
import linecache
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

from node.model import Protocol
from node.schema import Schema

_PACKAGE = Path(__file__).parent
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def is_ours(file: str) -> bool:
    return Path(file).is_relative_to(_PACKAGE)


def file_lines(function: FunctionType) -> list[str]:
    """The text of the function's file; empty for a function typed at a prompt."""
    return linecache.getlines(function.__code__.co_filename, function.__globals__)


def definition(function: FunctionType) -> ast.FunctionDef | None:
    """The function's syntax tree, with the line numbers of its file."""
    code = function.__code__
    return _definitions("".join(file_lines(function))).get((code.co_name, code.co_firstlineno))


@cache
def _definitions(text: str) -> dict[tuple[str, int], ast.FunctionDef]:
    try:
        tree = ast.parse(text)
    except SyntaxError:
        return {}
    return {
        (item.name, min(part.lineno for part in (item, *item.decorator_list))): item
        for item in ast.walk(tree)
        if isinstance(item, ast.FunctionDef)
    }


def plain_function(member: object) -> FunctionType | None:
    """The function behind a method, a static method, a class method or a property."""
    if isinstance(member, staticmethod | classmethod):
        member = member.__func__
    elif isinstance(member, property):
        member = member.fget
    return member if isinstance(member, FunctionType) else None


def nested_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


@cache
def step_functions(schema: Schema) -> list[FunctionType]:
    """Every function of the protocol's own that a step may call, found by name."""
    classes = dict.fromkeys(
        cls
        for part in schema.parts
        for cls in part.protocol.__mro__
        if issubclass(cls, Protocol) and cls is not Protocol
    )

    def methods(name: str) -> list[FunctionType]:
        return [f for cls in classes if (f := plain_function(vars(cls).get(name)))]

    found = methods("step")
    own_files = {function.__code__.co_filename for function in found}
    for function in found:  # grows as it is walked
        names = [name for code in nested_code(function.__code__) for name in code.co_names]
        scopes = [function.__globals__]
        scopes += [vars(m) for name in names if isinstance(m := scopes[0].get(name), ModuleType)]
        helpers = [
            helper
            for name in names
            for scope in scopes
            if inspect.isfunction(helper := scope.get(name)) and _is_own(helper, own_files)
        ]
        reached = helpers + [method for name in names for method in methods(name)]
        found += [f for f in dict.fromkeys(reached) if f not in found]
    return found


def _is_own(function: FunctionType, own_files: set[str]) -> bool:
    file = function.__code__.co_filename
    if is_ours(file):
        return Path(file).parent.name == "protocols"
    return file in own_files or not file.startswith((*_LIBRARIES, "<"))


@cache
def main_step(schema: Schema) -> CodeType:
    """The outermost step that the user wrote, or ours where all of it is built in."""
    steps = [f.__code__ for f in step_functions(schema) if f.__name__ == "step"]
    return next((code for code in steps if not is_ours(code.co_filename)), steps[0])

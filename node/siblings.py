"""A user's protocol as files: its own, and the modules beside it that it imports."""

import ast
import tokenize
from collections.abc import Iterator
from pathlib import Path


def read_source(file: Path) -> str:
    """The same text whatever the file's line endings."""
    with tokenize.open(file) as stream:
        return stream.read()


def with_siblings(file: Path) -> dict[str, str]:
    """Each text by its path from the file's folder, the file itself first. None of it is run."""
    home, files, texts = file.parent, [file], {}
    for current in files:  # grows as it is walked
        try:
            texts[current.relative_to(home).as_posix()] = text = read_source(current)
            tree = ast.parse(text)
        except (OSError, SyntaxError, ValueError):
            continue  # importing it gives the better error
        for found in _imported(tree, home, current.parent):
            if found.is_file() and found.is_relative_to(home) and found not in files:
                files.append(found)
    return texts


def _imported(tree: ast.Module, home: Path, folder: Path) -> Iterator[Path]:
    """Every file that the imports could mean."""
    for item in ast.walk(tree):
        for alias in item.names if isinstance(item, ast.Import | ast.ImportFrom) else ():
            place, name = home, alias.name
            if isinstance(item, ast.ImportFrom):
                name = f"{item.module or ''}.{name}"
                place = [home, folder, *folder.parents][min(item.level, len(folder.parts))]
            for part in filter(str.isidentifier, name.split(".")):
                yield place / f"{part}.py"
                place /= part
                yield place / "__init__.py"

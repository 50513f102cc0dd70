"""Writes a result to a file, in the format that its extension names."""

import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from coordinator.files import atomic_file, check_writable
from emulator.result import Result
from node.errors import InputError


def _json(result: Result) -> Iterator[str]:
    yield result.to_json()
    yield "\n"


WRITERS: dict[str, Callable[[Result], Iterable[str]]] = {".json": _json}


def check_targets(targets: Iterable[Path | None], inputs: Iterable[object]) -> None:
    """Before the run: each file can be written, and is neither an input nor another target."""
    sources = [Path(s) for s in inputs if isinstance(s, str | os.PathLike) and os.path.exists(s)]  # noqa: PTH110
    seen = set()
    for target in filter(None, targets):
        check_writable(target)
        if target.exists() and any(target.samefile(source) for source in sources):
            raise InputError(f"will not write over the input {target}")
        if target.resolve() in seen:
            raise InputError(f"{target} is named for two outputs")
        seen.add(target.resolve())


def check_extension(path: Path, option: str, extensions: Iterable[str]) -> None:
    if path.suffix.lower() not in extensions:
        raise InputError(f"{option} {path} must end in {', '.join(extensions)}")


def write_result(result: Result, path: Path) -> None:
    with atomic_file(path) as stream:
        for piece in WRITERS[path.suffix.lower()](result):
            stream.write(piece.encode(errors="backslashreplace"))

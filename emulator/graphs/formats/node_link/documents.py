"""Parsing JSON, and finding afterwards on which line a value lies."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from emulator.graphs import limits
from emulator.graphs.errors import SourceError
from emulator.graphs.wording import quoted

Path = tuple[str | int, ...]
"""The keys and indices that lead to a value, starting with the number of its document."""

# An unclosed string runs to the end, so that no quote inside it starts another search.
_STRING = re.compile(r'"[^"\\]*+(?:\\.?[^"\\]*+)*"?', re.DOTALL)
_GAP = re.compile(r"[\s,:]*+")
_SPACE = re.compile(r"\s*+")
_VITAL_KEYS = ("nodes", "links", "edges", "id", "source", "target")


class MisfitError(Exception):
    """Sound JSON that is no network. Its line is looked up only when one is raised."""

    def __init__(self, cause: str, path: Path) -> None:
        super().__init__(cause)
        self.path = path


def parse(text: str) -> list[Any]:
    """Each document: JSON Lines has several."""
    _check_nesting(text)
    decoder = json.JSONDecoder(strict=False, object_pairs_hook=_object)
    documents, offset = [], _skip(_SPACE, text, 0)
    while offset < len(text):
        try:
            document, end = decoder.raw_decode(text, offset)
        except json.JSONDecodeError as error:
            is_cut = error.msg.startswith("Unterminated") or not re.search(
                r"[\]}]", text[error.pos :]
            )
            problem = "the file is cut short" if is_cut else "the JSON is malformed"
            detail = error.msg.removesuffix(" at").removesuffix(" starting")
            raise SourceError(f"{problem}: {detail} (column {error.colno})", error.lineno) from None
        except ValueError:
            raise SourceError("a number has thousands of digits") from None
        documents.append(document)
        offset = _skip(_SPACE, text, end)
    return documents


def line_of(text: str, path: Path) -> int:
    offset = 0
    for depth, step in enumerate(path):
        is_object = depth > 0 and text[offset] == "{"
        members = _members(text, offset + (depth > 0), is_object)
        offset = next((start for key, start in members if key == step), offset)
    return text.count("\n", 0, offset) + 1


def _members(text: str, offset: int, is_object: bool) -> Iterator[tuple[str | int, int]]:
    """The key or index of each member, and where its value starts."""
    decoder, index = json.JSONDecoder(strict=False), 0
    while (offset := _skip(_GAP, text, offset)) < len(text) and text[offset] not in "]}":
        key, offset = decoder.raw_decode(text, offset) if is_object else (index, offset)
        offset = _skip(_GAP, text, offset)
        yield key, offset
        offset, index = decoder.raw_decode(text, offset)[1], index + 1


def _skip(pattern: re.Pattern[str], text: str, offset: int) -> int:
    match = pattern.match(text, offset)
    return match.end() if match else offset


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Python keeps the last of two equal keys, which would drop links without a word."""
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, count in Counter(key for key, _ in pairs).items():
            if count > 1 and key in _VITAL_KEYS:
                raise SourceError(f"an object has the key {quoted(key)} twice")
    return members


def _check_nesting(text: str) -> None:
    others = bytes(set(range(256)) - set(b"[]{}\n"))
    outline = _STRING.sub("", text).encode(errors="replace").translate(None, others)
    marks = np.frombuffer(outline, np.uint8)
    steps = np.zeros(256, np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    depths = np.cumsum(steps[marks], dtype=np.int32)
    if (too_deep := depths > limits.MAX_NESTING).any():
        first = int(too_deep.argmax())
        limits.check_nesting(int(depths[first]), outline.count(b"\n", 0, first) + 1)

"""Names that may be one node spelled in two ways.

An edge list declares no nodes, so a second spelling would quietly become a second node.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import compress

import numpy as np

from emulator.graphs.graph import Links
from emulator.graphs.wording import counted, quoted

_NUMBER = re.compile(r"[-+]?\d++(?:\.\d*+)?(?:e[-+]?\d{1,2})?")
_NO_BREAK_SPACES = str.maketrans("\u00a0\u2007\u202f", "   ")


def reconcile(names: Sequence[str], ends: Links) -> tuple[Sequence[str], Links, list[str]]:
    """Join the names that look the same, and point out those that are merely alike."""
    same_as = np.arange(len(names), dtype=np.int32)
    alike = []
    for group in _alike(names):
        first_with: dict[str, int] = {}
        for node in group:
            same_as[node] = first_with.setdefault(_appearance(names[node]), node)
        if len(first_with) > 1:
            alike.append([quoted(names[node]) for node in first_with.values()])
    notices = []
    if alike:
        others = f" (and {counted(len(alike) - 1, 'such case')} more)" if len(alike) > 1 else ""
        notices.append(f"{alike[0][0]} and {alike[0][1]} are different nodes{others}")
    is_kept = same_as == np.arange(len(names))
    if is_kept.all():
        return names, ends, notices
    joined = counted(int((~is_kept).sum()), "name")
    notices.append(f"{joined} joined to another that differs only in invisible ways")
    new_index = np.cumsum(is_kept, dtype=np.int32) - 1
    return tuple(compress(names, is_kept)), new_index[same_as][ends], notices


def _alike(names: Sequence[str]) -> Iterator[list[int]]:
    """Groups of two or more. Hashes find them, to spare a second copy of every name."""
    hashes = np.fromiter((hash(_gist(name)) for name in names), np.int64, len(names))
    ordered = np.sort(hashes)
    groups = defaultdict(list)
    for node in np.flatnonzero(np.isin(hashes, ordered[1:][ordered[1:] == ordered[:-1]])).tolist():
        groups[_gist(names[node])].append(node)
    return (group for group in groups.values() if len(group) > 1)


def _appearance(name: str) -> str:
    return unicodedata.normalize("NFC", name).translate(_NO_BREAK_SPACES)


def _gist(name: str) -> str | Decimal:
    """What is left without case, character width, stray punctuation and number format."""
    gist = unicodedata.normalize("NFKC", name).casefold().strip(",;'\"").rstrip(".")
    return Decimal(gist) if _NUMBER.fullmatch(gist) else gist

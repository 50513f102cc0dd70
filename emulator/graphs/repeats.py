"""The three rules that say when a repeated record is a parallel link.

It matters, because neither of two parallel links is a bridge. Where records become one link,
the link takes the place of the first, so that ports follow the order of the file.
"""

import numpy as np
from numpy.typing import NDArray

from emulator.graphs.graph import Links, Parallel
from emulator.graphs.records import Kind, Records
from emulator.graphs.wording import counted

_Keys = NDArray[np.int64]
_Mask = NDArray[np.bool_]
_KEEP_HINT = "(--parallel keep makes each a link)"


def settle_repeats(records: Records, parallel: Parallel | None) -> tuple[Links, tuple[str, ...]]:
    """The links that the records stand for, and what was decided on the way."""
    ends = records.ends
    kinds = np.broadcast_to(np.asarray(records.kinds, np.uint8), len(ends))
    rows, arcs = kinds == Kind.ROW, kinds == Kind.ARC
    dropped = np.zeros(len(ends), bool)
    notices = []
    if parallel == "merge":
        dropped = _is_repeat(pair_keys(ends))
        if dropped.any():
            notices.append(f"{counted(int(dropped.sum()), 'repeated link')} merged")
    elif parallel is None:
        dropped[rows] = _is_repeat(pair_keys(ends[rows]))
        dropped[arcs] = _is_return(ends[arcs])
        if merged := int(dropped[rows].sum()):
            notices.append(f"{counted(merged, 'repeated or reversed row')} merged {_KEEP_HINT}")
        if paired := int(dropped[arcs].sum()):
            notices.append(f"{counted(paired, 'pair')} of opposite directions joined {_KEEP_HINT}")
    if arcs.any():
        notices.insert(0, "directions ignored")
    return (ends[~dropped] if dropped.any() else ends), tuple(notices)


def pair_keys(ends: Links) -> _Keys:
    """A number for each record that is the same for the same two nodes, in either order."""
    keys: _Keys = np.minimum(ends[:, 0], ends[:, 1]).astype(np.int64)
    keys <<= 31
    keys |= np.maximum(ends[:, 0], ends[:, 1])
    return keys


def _is_repeat(keys: _Keys) -> _Mask:
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    repeat = np.zeros(len(keys), bool)
    repeat[order[1:]] = keys[1:] == keys[:-1]
    return repeat


def _is_return(arcs: Links) -> _Mask:
    """Which arcs answer an earlier one that runs the other way and is still unanswered."""
    keys = pair_keys(arcs)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    step = np.where(arcs[order, 0] <= arcs[order, 1], 1, -1)
    # For each arc, how far the earlier arcs of its two nodes lean one way.
    lean = np.cumsum(step) - step
    lean -= lean[np.searchsorted(keys, keys)]
    returning = np.zeros(len(arcs), bool)
    returning[order] = lean * step < 0
    return returning

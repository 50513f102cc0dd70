"""The random families. None has self-loops or parallel links.

networkx has them all, but needs about a gigabyte for a million nodes.
"""

from __future__ import annotations

import random
from array import array
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from emulator.graphs.generators.shapes import Shape, joining, require, require_size, star
from emulator.graphs.graph import Links

if TYPE_CHECKING:
    from numpy.random import Generator

_REPAIRS_PER_PAIRING = 200


def tree(rng: Generator, n: int) -> Shape:
    """Uniform over labelled trees, by Aldous's construction."""
    require_size(n, n - 1)
    children = np.arange(1, n)
    parents = np.minimum(rng.integers(n, size=n - 1), children - 1)
    return _in_order(n, _keys(rng.permutation(n).astype(np.int32)[joining(parents, children)], n))


def gnp(rng: Generator, n: int, p: float) -> Shape:
    require(0 <= p <= 1, "P is a probability, from 0 to 1")
    require_size(n, 0)
    pairs = n * (n - 1) // 2
    return gnm(rng, n, int(rng.binomial(pairs, p)))


def gnm(rng: Generator, n: int, m: int) -> Shape:
    require_size(n, m)
    pairs = n * (n - 1) // 2
    require(m <= pairs, f"M can be at most {pairs:,}, the number of pairs of nodes")
    chosen = rng.choice(pairs, size=m, replace=False, shuffle=False)
    chosen.sort()
    # Pairs are numbered (0, 1), (0, 2), …, (1, 2), …, so each node starts a run of them.
    nodes = np.arange(n)
    starts = nodes * (2 * n - nodes - 1) // 2
    low = np.searchsorted(starts, chosen, side="right") - 1
    return Shape(n, joining(low, chosen - starts[low] + low + 1))


def scale_free(rng: Generator, n: int, m: int) -> Shape:
    """Barabási and Albert's preferential attachment, grown from a star."""
    require(1 <= m < n, "M, the links of each new node, must be at least 1 and less than N")
    require_size(n, m * (n - m))
    # One draw at a time is many times faster from the standard library than from NumPy.
    draw = random.Random(rng.bytes(16)).random
    ends = array("i", star(m + 1).links.ravel().tolist())
    for node in range(m + 1, n):
        targets: set[int] = set()
        while len(targets) < m:
            targets.add(ends[int(draw() * len(ends))])
        for target in sorted(targets):
            ends.extend((target, node))
    return Shape(n, np.asarray(ends).reshape(-1, 2))


def regular(rng: Generator, n: int, degree: int) -> Shape:
    """Pair the ports at random, then switch the faulty links away. Close to uniform."""
    require_size(n, n * degree // 2)
    require(degree < n, "D, the degree, must be less than N")
    require(n * degree % 2 == 0, "N × D must be even, since every link has two ends")
    if 2 * degree >= n:
        # Switches seldom succeed in a dense graph, so build its sparse complement.
        absent = regular(rng, n, n - 1 - degree).links
        linked = np.triu(np.ones((n, n), bool), k=1)
        linked[absent[:, 0], absent[:, 1]] = False
        return Shape(n, joining(*linked.nonzero()))
    ports = np.repeat(np.arange(n, dtype=np.int32), degree)
    while True:
        keys = _keys(rng.permutation(ports).reshape(-1, 2), n)
        for _ in range(_REPAIRS_PER_PAIRING):
            keys.sort()
            faulty = keys % (n + 1) == 0  # The self-loop at v has the key v·n + v.
            faulty[1:] |= keys[1:] == keys[:-1]
            if not faulty.any():
                return _in_order(n, keys)
            _switch(rng, keys, faulty, n)


def _switch(rng: Generator, keys: NDArray[np.int64], faulty: NDArray[np.bool_], n: int) -> None:
    """Let faulty links trade ends with sound ones, where both results are new links."""
    bad, sound = np.flatnonzero(faulty), np.flatnonzero(~faulty)
    bad = bad[: len(sound)]
    partners = rng.choice(sound, size=len(bad), replace=False)
    ours, theirs = joining(*np.divmod(keys[bad], n)), joining(*np.divmod(keys[partners], n))
    traded = _keys(joining(ours, rng.permuted(theirs, axis=1)), n)
    taken = keys[np.searchsorted(keys, traded) % len(keys)] == traded
    accepted = (~taken & (traded % (n + 1) != 0)).reshape(-1, 2).all(axis=1)
    keys[bad[accepted]], keys[partners[accepted]] = traded.reshape(-1, 2)[accepted].T


def _keys(links: Links, n: int) -> NDArray[np.int64]:
    """low·n + high for each link."""
    keys: NDArray[np.int64] = np.minimum(*links.T).astype(np.int64) * n + np.maximum(*links.T)
    return keys


def _in_order(n: int, keys: NDArray[np.int64]) -> Shape:
    return Shape(n, joining(*np.divmod(np.sort(keys), n)))

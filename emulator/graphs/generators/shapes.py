"""The families that need no random numbers."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emulator.graphs import limits
from emulator.graphs.errors import SourceError
from emulator.graphs.graph import Links, Positions


class Shape(NamedTuple):
    """A generated graph on the nodes 0 to `nodes` − 1."""

    nodes: int
    links: Links
    positions: Positions | None = None


def require(condition: bool, cause: str) -> None:
    if not condition:
        raise SourceError(cause)


def require_size(nodes: int, links: int) -> None:
    """Every generator calls this before it allocates anything."""
    require(nodes >= 1, "a graph needs at least one node")
    limits.check_size(nodes, links)


def joining(sources: ArrayLike, targets: ArrayLike) -> Links:
    return np.stack(np.broadcast_arrays(sources, targets), axis=-1, dtype=np.int32).reshape(-1, 2)


def path(n: int) -> Shape:
    return balanced_tree(n, 1)


def cycle(n: int) -> Shape:
    require(n >= 3, "a cycle needs at least 3 nodes")
    require_size(n, n)
    nodes = np.arange(n, dtype=np.int32)
    return Shape(n, joining(nodes, np.roll(nodes, -1)))


def star(n: int) -> Shape:
    return balanced_tree(n, n)


def balanced_tree(n: int, k: int) -> Shape:
    require_size(n, n - 1)
    require(k >= 1, "K, the number of children, must be at least 1")
    children = np.arange(1, n, dtype=np.int32)
    return Shape(n, joining((children - 1) // min(k, n), children))


def grid(rows: int, columns: int) -> Shape:
    return _lattice(rows, columns, wrap=False)


def torus(rows: int, columns: int) -> Shape:
    return _lattice(rows, columns, wrap=True)


def _lattice(rows: int, columns: int, *, wrap: bool) -> Shape:
    n = rows * columns
    require_size(n, 2 * n)
    nodes = np.arange(n, dtype=np.int32).reshape(rows, columns)
    neighbours = np.stack([np.roll(nodes, -1, axis=1), np.roll(nodes, -1, axis=0)], axis=-1)
    # Wrapping a side of 1 or 2 would only make self-loops or parallel links.
    wanted = np.ones(neighbours.shape, bool)
    wanted[:, -1, 0] = wrap and columns > 2
    wanted[-1, :, 1] = wrap and rows > 2
    links = joining(nodes[..., None], neighbours)[wanted.ravel()]
    row, column = np.divmod(nodes.ravel(), columns)
    return Shape(n, links, np.stack([column, rows - 1 - row], axis=1, dtype=np.float64))


def hypercube(dimension: int) -> Shape:
    n = 1 << min(dimension, 64)  # 2⁶⁴ is past the limit, and costs nothing to compute.
    require_size(n, dimension * n // 2)
    nodes = np.arange(n, dtype=np.int32)[:, None]
    links = joining(nodes, nodes ^ (1 << np.arange(dimension, dtype=np.int32)))
    return Shape(n, links[links[:, 0] < links[:, 1]])


def complete(n: int) -> Shape:
    require_size(n, n * (n - 1) // 2)
    return Shape(n, joining(*np.triu_indices(n, k=1)))


def barbell(n: int, m: int) -> Shape:
    require(n >= 2, "each bell needs at least 2 nodes")
    require_size(2 * n + m, n * (n - 1) + m + 1)
    bell, bar = complete(n).links, path(m + 2).links
    return Shape(2 * n + m, np.concatenate([bell, bar + (n - 1), bell + (n + m)], dtype=np.int32))

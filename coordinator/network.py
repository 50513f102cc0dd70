"""The port-numbered network."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Forest:
    """A breadth-first search from each component's leader."""

    order: NDArray[np.int32]
    """The nodes as they were reached, component by component."""
    component: NDArray[np.int32]
    depth: NDArray[np.int32]
    leaders: list[int]


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes 0 to V − 1. Ports are numbered through the whole network, node by node."""

    first_port: NDArray[np.int32]
    """Where each node's ports begin, and at the end how many there are."""
    peer: NDArray[np.int32]
    """For each port, the one at the other end of its link."""

    @classmethod
    def from_links(
        cls, nodes: int, links: NDArray[np.int32], shuffle_seed: int | None = None
    ) -> "Network":
        """Each node's ports follow the order of `links`, or with a seed a random order."""
        ends = links.ravel()
        tiebreak = np.arange(len(ends))
        if shuffle_seed is not None:
            tiebreak = np.random.default_rng(shuffle_seed).permutation(len(ends))
        end_of_port = np.argsort(ends.astype(np.int64) << 32 | tiebreak)
        port_of_end = np.empty(len(ends), np.int32)
        port_of_end[end_of_port] = np.arange(len(ends), dtype=np.int32)
        return cls(offsets(np.bincount(ends, minlength=nodes)), port_of_end[end_of_port ^ 1])

    @property
    def nodes(self) -> int:
        return len(self.first_port) - 1

    @property
    def links(self) -> int:
        return len(self.peer) // 2

    @cached_property
    def degree(self) -> NDArray[np.int32]:
        return np.diff(self.first_port)

    @cached_property
    def owner(self) -> NDArray[np.int32]:
        """For each port, its node."""
        return np.repeat(np.arange(self.nodes, dtype=np.int32), self.degree)

    @cached_property
    def neighbour(self) -> NDArray[np.int32]:
        """For each port, the node at the other end."""
        return self.owner[self.peer]

    def ports_of(self, nodes: NDArray[Any]) -> NDArray[np.int32]:
        """All ports of these nodes, in their order."""
        degree = self.degree[nodes]
        starts = self.first_port[nodes] - offsets(degree)[:-1]
        ports: NDArray[np.int32] = np.repeat(starts, degree)
        ports += np.arange(len(ports), dtype=np.int32)
        return ports

    def search(self, leaders: list[int]) -> Forest:
        """Search from these leaders, then from the first node of each component without one."""
        first_port, neighbour = self.first_port.data, self.neighbour.data
        depth, order, roots, sizes = [-1] * self.nodes, [], [], []
        for root in (*leaders, *range(self.nodes)):
            if depth[root] >= 0:
                continue
            depth[root], reached = 0, [root]
            for node in reached:  # grows as it is walked
                below = depth[node] + 1
                for other in neighbour[first_port[node] : first_port[node + 1]]:
                    if depth[other] < 0:
                        depth[other] = below
                        reached.append(other)
            order += reached
            roots.append(root)
            sizes.append(len(reached))
            if len(order) == self.nodes:
                break
        component = np.empty(self.nodes, np.int32)
        component[order] = np.repeat(np.arange(len(roots)), sizes)
        return Forest(np.array(order, np.int32), component, np.array(depth, np.int32), roots)


def offsets(sizes: NDArray[Any]) -> NDArray[np.int32]:
    """Where each of some runs begins, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)

"""Families of small networks. Each is laid out as the components of one graph, for one run."""

import random
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from emulator.graphs import Graph

REAL = Path(__file__).parents[3] / "shared" / "graphs" / "real"


def real(name):
    if not (REAL / name).exists():
        pytest.skip(f"the published graphs are not at {REAL}")
    return REAL / name


@dataclass(frozen=True)
class Case:
    """A connected multigraph on nodes 0 to V − 1, led by node 0."""

    V: int
    links: tuple

    @cached_property
    def graph(self):
        graph = nx.empty_graph(self.V, nx.MultiGraph)
        graph.add_edges_from(self.links)
        return graph

    @cached_property
    def figures(self):
        """The letters of the manual's formulas, worked out apart from the product's own."""
        nodes, depths = self.V, nx.single_source_shortest_path_length(self.graph, 0).values()
        return {
            "V": nodes,
            "E": len(self.links),
            "B": sum(1 for _ in nx.bridges(self.graph)),
            "D": max(depths),
            "H": sum(depths),
            "lg": (nodes - 1).bit_length(),
            "L": nodes.bit_length(),
            "c": 2 * nodes - 1 + max(max(depths) - 1, 0),
        }


@cache
def atlas():
    """Every connected graph of up to 7 nodes, with every leader."""
    cases = []
    for graph in nx.graph_atlas_g()[1:]:
        for leader in graph if nx.is_connected(graph) else ():
            swap = {leader: 0, 0: leader}
            links = tuple((swap.get(a, a), swap.get(b, b)) for a, b in graph.edges)
            cases.append(Case(len(graph), links))
    return cases


@cache
def multigraphs(count=150, greatest=24, seed=1):
    """Deep and shallow trees with extra links, among them parallel ones and self-loops."""
    draw = random.Random(seed)
    cases = []
    for _ in range(count):
        nodes, reach = draw.randint(1, greatest), draw.choice((1, 3, greatest))
        links = [(draw.randrange(max(0, n - reach), n), n) for n in range(1, nodes)]
        links += [(draw.randrange(nodes), draw.randrange(nodes)) for _ in range(draw.randrange(9))]
        links += draw.sample(links, min(len(links), draw.randrange(3)))
        names = draw.sample(range(nodes), nodes)
        draw.shuffle(links)
        cases.append(Case(nodes, tuple((names[a], names[b]) for a, b in links)))
    return cases


def side_by_side(cases, ids=None):
    links, first = [], 0
    for case in cases:
        links += [(first + a, first + b) for a, b in case.links]
        first += case.V
    ids = [str(node) for node in ids or range(first)]
    return Graph("cases", ids, ids, np.array(links, np.int32).reshape(-1, 2))

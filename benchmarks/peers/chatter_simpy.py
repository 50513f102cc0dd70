"""Chatter in SimPy, at its fastest: a process a node, and plain lists as wires. SIDE ROUNDS"""

import sys
from collections.abc import Iterator
from time import perf_counter

import networkx as nx
import simpy

side, rounds = map(int, sys.argv[1:])
grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
inboxes = [[[0] * grid.degree[node] for node in grid] for _ in range(2)]
environment = simpy.Environment()


def chatter(node: int) -> Iterator[simpy.Event]:
    ends = [(other, list(grid[other]).index(node)) for other in grid[node]]
    yield environment.timeout(1)
    for time in range(rounds):
        symbol, arriving = (sum(inboxes[time % 2][node]) + 1) % 3, inboxes[1 - time % 2]
        for other, port in ends:
            arriving[other][port] = symbol
        yield environment.timeout(1)


for each in grid:
    environment.process(chatter(each))
environment.run(until=0.5)  # wiring up is not timed
began = perf_counter()
environment.run()
print(2 * len(grid.edges) * rounds, perf_counter() - began, sum(map(sum, inboxes[rounds % 2])))

"""Chatter in PyDistSim, where a node ends a round by counting its messages. SIDE ROUNDS"""

import sys
from collections import defaultdict
from time import perf_counter
from typing import Any

import networkx as nx
from pydistsim import Simulation
from pydistsim.algorithm.node_algorithm import NodeAlgorithm, StatusValues
from pydistsim.message import Message
from pydistsim.network import BidirectionalNetwork

side, rounds = map(int, sys.argv[1:])


class Chatter(NodeAlgorithm):
    class Status(StatusValues):
        TALKING = "TALKING"

    S_init = S_term = (Status.TALKING,)

    def initializer(self) -> None:
        for node in self.network.nodes():
            node.status, node.memory["heard"] = self.Status.TALKING, defaultdict(list)
            node.push_to_inbox(Message(meta_header=NodeAlgorithm.INI, destination=node))

    @Status.TALKING
    def spontaneously(self, node: Any, message: Any) -> None:
        self.send(node, data=(1, 1), destination=list(node.neighbors()))

    @Status.TALKING
    def receiving(self, node: Any, message: Any) -> None:
        time, symbol = message.data
        heard, others = node.memory["heard"][time], list(node.neighbors())
        heard.append(symbol)
        if len(heard) == len(others) and time < rounds:
            self.send(node, data=(time + 1, (sum(heard) + 1) % 3), destination=others)


grid, network = nx.grid_2d_graph(side, side), BidirectionalNetwork()
nodes = {place: network.add_node(pos=(place[0] + 1, place[1] + 1)) for place in grid}
network.add_edges_from((nodes[a], nodes[b]) for a, b in grid.edges)
simulation = Simulation(network, (Chatter,), check_restrictions=False)
simulation.run(steps=1)  # setting up is not timed
began = perf_counter()
simulation.run()
seconds = perf_counter() - began
heard = sum(sum(node.memory["heard"][rounds]) for node in nodes.values())
print(2 * len(grid.edges) * rounds, seconds, heard)

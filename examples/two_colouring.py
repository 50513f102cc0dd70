"""Two-colouring: colours alternate away from the leader, and an odd cycle shows as a clash.

emulate hypercube:3 --protocol examples/two_colouring.py --replay colouring.html
"""

from typing import Any

from node import Node, Protocol, exactly

RED, BLUE = 0, 1


class TwoColouring(Protocol):
    """Each node learns a colour, and whether a neighbour has the same one."""

    alphabet = ("red", "blue")
    round_bound = exactly("D + 1")
    traffic_bound = exactly("2*E")

    colour: int = -1
    clashes: bool

    def step(self, node: Node) -> None:
        if self.colour >= 0:
            self.clashes = node.hears(self.colour)
            node.halt()
        elif node.is_leader or node.hears(RED) or node.hears(BLUE):
            self.colour = BLUE if node.hears(RED) else RED
            node.send_all(self.colour)
        else:
            node.sleep()

    def answer(self) -> str:
        return "clash" if self.clashes else self.alphabet[self.colour]

    @staticmethod
    def check(graph: Any, leader: str, answers: dict[str, str]) -> None:
        import networkx as nx

        if nx.is_bipartite(graph):
            assert all({answers[a], answers[b]} == {"red", "blue"} for a, b in graph.edges())
        else:
            assert "clash" in answers.values(), "no node noticed the odd cycle"

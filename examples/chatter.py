"""The busiest protocol there is: every node sends on every port in every round.

emulate grid:100x100 --protocol examples/chatter.py
"""

from node import Node, Protocol, exactly

ROUNDS = 1000


class Chatter(Protocol):
    """Each node passes on the sum of what it hears, plus 1, modulo 3."""

    alphabet = ("0", "1", "2")
    strongly_terminating = True
    needs_leader = False
    round_bound = exactly(f"{ROUNDS}")
    traffic_bound = exactly(f"{ROUNDS} * 2*E")

    heard: int

    def step(self, node: Node) -> None:
        heard = sum(node.read(port) for port in node.ports) if node.time > 0 else 0
        if node.time < ROUNDS:
            node.send_all((heard + 1) % 3)
        else:
            self.heard = heard
            node.halt()

    def answer(self) -> int:
        return self.heard

"""A maximal independent set by random bits, after Luby. It needs no leader and no identifiers.

emulate regular:30,3 --protocol examples/independent_set.py --seed 1 --replay set.html
"""

from typing import Any

from node import Node, Protocol

BID, JOIN = 0, 1


class IndependentSet(Protocol):
    """Each node learns whether it is a member. The network must have no self-loop."""

    alphabet = ("bid", "join")
    needs_leader = False

    is_member: bool
    has_bid: bool

    def step(self, node: Node) -> None:
        if node.time % 2 == 1:
            if self.has_bid and not node.hears(BID):
                self.is_member = True
                node.send_all(JOIN)
                node.halt()
        elif node.hears(JOIN):
            node.halt()
        else:
            self.has_bid = node.random(node.degree + 1) == 0
            if self.has_bid:
                node.send_all(BID)

    def answer(self) -> bool:
        return self.is_member

    @staticmethod
    def check(graph: Any, leader: str, answers: dict[str, bool]) -> None:
        for node, is_member in answers.items():
            has_member_beside = any(answers[other] for other in graph[node])
            assert is_member != has_member_beside, f"node {node} and its neighbours"

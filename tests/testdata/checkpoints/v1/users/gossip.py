"""Random symbols, folded into every kind of field, so that one lost symbol changes the answers."""

import os
import time

from node import Deque, PerPort, Protocol, Tape

ROUNDS = int(os.environ.get("GOSSIP_ROUNDS", "120"))
PAUSE = float(os.environ.get("GOSSIP_PAUSE", "0"))


class Gossip(Protocol):
    alphabet = ("a", "b", "c")
    strongly_terminating = True

    digest: PerPort[int]
    recent: Deque
    said: Tape
    mean: float

    def step(self, node):
        if node.is_leader:
            time.sleep(PAUSE)
            if node.time % 10 == 0:
                print(f"round {node.time};")
        for port in node.ports:
            self.digest[port] = (self.digest[port] * 5 + node.read(port) + 2) % 1_000_003
        self.recent.append(node.random(3))
        if node.time == ROUNDS:
            node.halt()
        elif len(self.recent) > 3:
            self.said.append((self.recent.popleft() + sum(self.digest)) % 3)
            self.mean += (self.said[-1] - self.mean) / node.time
            node.send_all(self.said[-1], but=node.random(node.degree))

    def answer(self):
        return [self.digest, self.recent, self.said, self.mean]

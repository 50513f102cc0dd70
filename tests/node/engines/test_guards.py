"""Every guard bites alike in both engines: the same message, node, round and line."""

import enum
import math
import re
from pathlib import Path

import networkx as nx
import pytest

from emulator import emulate
from node import NO_PORT, Deque, PerPort, Protocol, Tape
from node.errors import ProtocolError

GREATEST = 2**63 - 1
TABLE = [1, 2]


class Signal(enum.IntEnum):
    GO = 0
    STRAY = 7


class StuckError(Exception):
    def __init__(self, port):
        super().__init__(f"stuck at port {port + 1}")


def square(x):
    return x * x  # 13: does not fit in 64 bits


class Inner(Protocol):
    def step(self, node):
        node.send(0, 0)  # 30: used symbol 0, but the alphabet is empty


class Offender(Protocol):
    """The centre of a star picks its offence by its degree, so one compilation serves for all.

    The comment on the line to blame gives the degree and a part of the message.
    """

    alphabet = ("go", "stop")
    big: int = GREATEST
    zero: int = 0
    share: float = 1.5
    marks: PerPort[int]
    queue: Deque
    tape: Tape
    inner: Inner

    def step(self, node):
        if node.time == 2:
            self.misuse_ports(node, node.degree)
            self.miscalculate(node.degree)
            self.misuse_state(node, node.degree)
            self.give_up(node.degree)
            node.halt()

    def misuse_ports(self, node, case):
        if case == 2:
            node.send(1, 2)  # 2: used symbol 2, but the alphabet has symbols 0 to 1
        elif case == 3:
            node.send_all(Signal.STRAY)  # 3: used symbol 7, but
        elif case == 4:
            node.hears(-2)  # 4: used symbol -2, but
        elif case == 5:
            node.send(case, 0)  # 5: used port 5, but it has ports 0 to 4
        elif case == 6:
            node.read(NO_PORT)  # 6: used port -1 (that is NO_PORT)
        elif case == 7:
            self.marks[case] = 1  # 7: used port 7
        elif case == 8:
            node.send_all(0, but=case)  # 8: used port 8
        elif case == 9:
            node.send_all(0)
            node.send(True, 1)  # 9: wrote twice on port 1
        elif case == 10:
            node.random(self.zero)  # 10: called random(0)

    def miscalculate(self, case):
        x = self.big
        if case == 11:
            self.big += 1  # 11: does not fit in 64 bits
        elif case == 12:
            x = x * 2 % 7  # 12: does not fit in 64 bits
        elif case == 13:
            x = square(x) % 7
        elif case == 14:
            x <<= x  # 14: does not fit in 64 bits
        elif case == 15:
            x = sum((x, 1, -5))  # 15: does not fit in 64 bits
        elif case == 16:
            x = divmod(-x - 1, -1)[1]  # 16: does not fit in 64 bits
        elif case == 17:
            x //= self.zero  # 17: ZeroDivisionError
        elif case == 18:
            x %= self.zero  # 18: ZeroDivisionError
        elif case == 19:
            self.share /= self.zero  # 19: ZeroDivisionError
        elif case == 20:
            self.marks[1] **= -1  # 20: raised an integer to a negative power
        elif case == 21:
            x >>= -case  # 21: negative shift count
        elif case == 22:
            x = int(self.share * math.inf)  # 22: cannot convert float infinity
        elif case == 23:
            x = int(self.zero * math.inf)  # 23: cannot convert float NaN

    def misuse_state(self, node, case):
        if case == 24:
            self.queue.pop()  # 24: took a symbol from an empty Deque
        elif case == 25:
            self.queue.popleft()  # 25: took a symbol from an empty Deque
        elif case == 26:
            self.queue[-1] = 0  # 26: asked for position -1 in a sequence of 0
        elif case == 27:
            self.tape.append(1)
            self.zero = self.tape[1]  # 27: asked for position 1 in a sequence of 1
        elif case == 28:
            self.tape.append(256)  # 28: stored 256 in a sequence of symbols
        elif case == 29:
            self.zero = TABLE[case]  # 29: list index out of range
        elif case == 30:
            node.run(self.inner)
        elif case == 31:
            self.zero = min(m for m in self.marks if m)  # 31: ValueError: min()

    def give_up(self, case):
        assert case != 32, f"{case} and {self.share}"  # 32: AssertionError: 32 and 1.5
        assert case != 33  # 33: raised AssertionError
        if case == 34:
            raise ValueError("no {way}")  # 34: raised ValueError: no {way}
        if case == 35:
            raise KeyError(case)  # 35: raised KeyError: 35
        if case == 36:
            raise StuckError(case)  # 36: raised StuckError: stuck at port 37
        if case != 37:
            known = 1
        self.zero = known  # 37: UnboundLocalError


OFFENCES = [
    pytest.param(int(found[1]), number, found[2], id=found[1])
    for number, line in enumerate(Path(__file__).read_text("utf-8").splitlines(), start=1)
    if (found := re.search(r"  # (\d+): (.*)", line))
]


def complaint(graph, engine):
    with pytest.raises(ProtocolError) as caught:
        emulate(graph, Offender, engine=engine)
    return str(caught.value)


def test_the_offender_is_compiled():
    assert emulate(nx.path_graph(2), Offender, engine="compiled").engine == "compiled"


@pytest.mark.parametrize(("degree", "line", "words"), OFFENCES)
def test_a_guard_bites_alike_in_both_engines(degree, line, words, caplog):
    star = nx.relabel_nodes(nx.star_graph(degree), {0: "hub"})
    message = complaint(star, "interpreted")
    assert complaint(star, "compiled") == message
    assert "runs interpreted" not in caplog.text
    story, _, place = message.partition("test_guards.py, ")
    assert words in story
    assert story.startswith("in round 2, node hub ")
    assert place.startswith(f"line {line}:")


@pytest.mark.parametrize("engine", ["interpreted", "compiled"])
def test_of_two_offenders_in_one_round_the_first_is_named(engine):
    graph = nx.Graph([("a", "first"), ("first", "second"), ("second", "b"), ("second", "c")])
    assert "node first" in complaint(graph, engine)

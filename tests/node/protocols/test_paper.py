"""Khuziev's paper, statement by statement, and the four places where it is wrong."""

from collections import defaultdict

import networkx as nx
import pytest

from emulator import InputError, ProtocolError, emulate
from node import Protocol
from node.protocols import Certificate, Echo, Synchronized
from tests.support.command import TESTDATA
from tests.support.networks import Case, side_by_side
from tests.support.runs import record

TREE = "11101101011011000100000"
HEIGHT_ENDS, NUMBERING_ENDS = 13, 38


@pytest.fixture(scope="module")
def example():
    return record(None, "all-bridges")


@pytest.mark.parametrize(
    ("protocol", "rounds", "symbols"),
    [
        ("echo", 8, 22),
        ("height", 13, 33),
        ("numbering", 38, 319),
        ("bridges", 48, 429),
        ("all-bridges", 73, 715),
        (Synchronized[Echo], 19, 55),
        ("fast-numbering", 14, 84),
        ("fast-bridges", 21, 128),
        ("two-edge-components", 27, 128),
        ("election", 17, 156),
        ("cut-nodes", 86, 139),
    ],
)
def test_the_example_costs(protocol, rounds, symbols):
    result = emulate(None, protocol)
    assert (result.rounds, result.symbols, result.verified) == (rounds, symbols, True)


def test_the_example_round_by_round(example):
    rounds = defaultdict(list)
    for round_, sender, receiver, name in example.symbols():
        rounds[round_].append(f"{sender}>{receiver}:{name}")
    transcript = [f"{round_:2}  {' '.join(symbols)}" for round_, symbols in rounds.items()]
    assert transcript == (TESTDATA / "example.transcript").read_text().splitlines()


def test_section_1_height_takes_3d_plus_4_rounds_and_gives_d():
    result = emulate("path:9", "height", leader=2)
    assert (result.rounds, result.components[0].height) == (3 * 6 + 4, 6)


def test_section_1_synchronization_leaves_the_first_track_unchanged():
    alone = list(record("grid:3x4", Echo).symbols())
    wrapped = record("grid:3x4", Synchronized[Echo]).symbols()
    inner = [(*where, name.split("/")[1]) for *where, name in wrapped if not name.endswith("λ")]
    assert inner == alone


def test_section_2_nodes_are_numbered_breadth_first(example):
    assert [node.number for node in example.result.nodes] == list(range(1, 13))
    assert example.result.components[0].certificate == TREE


def test_section_2_a_certificate_gives_number_parent_and_paths(example):
    assert example.result.certificate(7).text == "11101102011011000100000"
    tree = nx.Graph((node.number, int(node.parent)) for node in example.result.nodes[1:])
    for node in example.result.nodes:
        certificate = Certificate(example.result.certificate(node.id).text)
        assert certificate.number == node.number
        assert certificate.parent == (node.parent and int(node.parent))
        for other in tree:
            assert certificate.path_to(other) == nx.shortest_path(tree, node.number, other)


@pytest.mark.parametrize("text", ["", "1", "00", "010", "22000", "1x0"])
def test_section_2_other_strings_are_no_certificates(text):
    with pytest.raises(InputError, match="not a node's certificate"):
        Certificate(text)


def test_statement_2_1_a_subtree_streams_up_without_a_gap(example):
    assert example.stream(2, 1, HEIGHT_ENDS, HEIGHT_ENDS + 9) == "110110000"
    assert example.stream(2, 1, HEIGHT_ENDS + 9, NUMBERING_ENDS) == ""


def test_statement_2_2_each_child_is_sent_its_own_certificate(example):
    for node in example.result.nodes[1:]:
        sent = example.stream(node.parent, node.id, HEIGHT_ENDS, NUMBERING_ENDS)
        assert sent == example.result.certificate(node.id).text


def test_theorem_1_numbering_is_linear():
    assert [emulate(f"star:{n}", "numbering").rounds for n in (10, 20, 40)] == [26, 46, 86]


def test_theorem_2_parallel_links_and_self_loops_are_no_bridges():
    graph = nx.MultiGraph([(0, 1), (0, 1), (1, 2), (2, 2), (2, 3), (3, 4), (4, 2)])
    assert emulate(graph, "bridges").bridges == [("1", "2")]


def test_theorem_3_every_node_receives_the_bridge_certificate(example):
    assert example.result.components[0].bridge_certificate == TREE.replace("1", "2")
    for node in example.result.nodes[1:]:
        assert example.stream(node.parent, node.id, after=48) == TREE.replace("1", "2")


def test_error_1_statement_3_1_as_printed_fails_on_a_triangle():
    as_printed = TESTDATA / "statement_3_1.py"
    assert emulate("path:5", as_printed).verified
    assert len(emulate("cycle:3", as_printed, verify=False).bridges) == 2
    with pytest.raises(ProtocolError, match=r"node 0 gives \[0, 1\] as the ports with bridges"):
        emulate("cycle:3", as_printed)
    assert emulate("cycle:3", "bridges").bridges == []


def test_error_2_a_node_reports_the_greatest_of_its_childrens_values():
    # Under node 1, node 2 closes a cycle at the leader and node 3 hangs by a bridge.
    case = Case(5, ((0, 1), (1, 2), (1, 3), (0, 4), (4, 2)))
    run = record(side_by_side([case]), "bridges")
    last_stage = run.result.rounds - 2 * 2
    reports = [run.stream(a, b, after=last_stage) for a, b in ((2, 1), (3, 1), (1, 0))]
    assert reports == ["110", "0", "110"]
    assert run.result.bridges == [("1", "3")]


def test_error_3_a_port_that_calls_with_the_parent_counts_as_answered():
    # Node 2 hears 1 on both ports in round 2. It must not wait for a 0, nor echo before time 4.
    symbols = list(record("cycle:4", "echo").symbols())
    assert [s for s in symbols if s[1] == "2"] == [(3, "2", "3", "0"), (5, "2", "1", "0")]
    assert (3, "3", "2", "0") not in symbols


class Dawdle(Protocol):
    """Halts after a delay that no other node can know."""

    def step(self, node):
        if node.time == 0:
            node.sleep(until=1 + node.random(60))
        else:
            node.halt()


@pytest.mark.parametrize("seed", range(5))
def test_error_4_synchronization_measures_depths_from_time_0(seed):
    run = record("path:5", Synchronized[Dawdle], seed=seed)
    assert next(run.symbols()) == (1, "0", "1", "1/λ")
    last = emulate("path:5", Dawdle, seed=seed).rounds
    assert last <= run.result.rounds <= max(last, 3 * 4 + 4) + 2 * 4

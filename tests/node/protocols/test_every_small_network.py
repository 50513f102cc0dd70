"""Each protocol against its formulas and networkx, on the atlas and on random multigraphs."""

from itertools import islice

import pytest

from node.protocols import Bridges, Echo, Synchronized
from tests.support.networks import atlas, multigraphs, side_by_side
from tests.support.runs import record

ROUNDS = {
    "echo": "2*D + 2",
    "height": "3*D + 4",
    "numbering": "3*D + 4 + c",
    "bridges": "5*D + 4 + c + lg",
    "all-bridges": "5*D + 4 + 2*c + lg",
}
FAST_NUMBERING = "2*E + (V - 1)*L + S"
FAST_BRIDGES = f"{FAST_NUMBERING} + (2*E - V + 1)*L"
EXACT_COSTS = {
    "fast-numbering": ("3*D + L + 1", FAST_NUMBERING),
    "fast-bridges": ("4*D + 2*L + 1", FAST_BRIDGES),
    "two-edge-components": ("5*D + 3*L", f"{FAST_BRIDGES} + (V - 1 - B)*L"),
    "cut-nodes": ("3*D + L + 1 + 6*V", f"{FAST_NUMBERING} + 2*E + 3*(V - 1)"),
}
TRAFFIC = "2*(2*V - 1)*(V - 1) + 4*H + 2*E*lg + 4*E + V*(D + 2)"


def test_the_atlas_is_whole():
    assert len(atlas()) == 6781


@pytest.mark.parametrize("family", [atlas, multigraphs])
@pytest.mark.parametrize("protocol", ROUNDS)
def test_rounds_traffic_and_answers(protocol, family):
    cases = family()
    run = record(side_by_side(cases), protocol, shuffle_ports=family is multigraphs)
    assert run.result.verified
    own_bound = run.plan.loaded.protocol.traffic_bound
    for case, component, symbols in zip(
        cases, run.result.components, run.symbols_by_component, strict=True
    ):
        assert component.rounds == eval(ROUNDS[protocol], {}, case.figures), case
        assert symbols <= own_bound.value(case.figures) <= eval(TRAFFIC, {}, case.figures), case


@pytest.mark.parametrize("family", [atlas, multigraphs])
@pytest.mark.parametrize("protocol", EXACT_COSTS)
def test_exact_rounds_symbols_and_answers(protocol, family):
    cases = family()
    run = record(side_by_side(cases), protocol, shuffle_ports=family is multigraphs)
    assert run.result.verified
    nodes = list(run.result.nodes)
    sizes = {node.id: 1 for node in nodes}
    for node in sorted(nodes, key=lambda node: -node.depth):
        if node.parent:
            sizes[node.parent] += sizes[node.id]
    remaining = iter(nodes)
    for case, component, symbols in zip(
        cases, run.result.components, run.symbols_by_component, strict=True
    ):
        lengths = sum(sizes[n.id].bit_length() for n in islice(remaining, case.V) if n.parent)
        figures = case.figures | {"S": lengths}
        stated = [eval(formula, {}, figures) for formula in EXACT_COSTS[protocol]]
        assert [component.rounds, symbols] == stated, case


@pytest.mark.parametrize(
    ("inner", "name", "cases"),
    [(Echo, "echo", atlas), (Echo, "echo", multigraphs), (Bridges, "bridges", multigraphs)],
)
def test_synchronization_adds_at_most_2d_rounds(inner, name, cases):
    # The engine itself refuses a run in which the nodes of a component halt apart.
    run = record(side_by_side(cases()), Synchronized[inner], shuffle_ports=True)
    assert run.result.verified
    for case, component in zip(cases(), run.result.components, strict=True):
        last = eval(ROUNDS[name], {}, case.figures)
        height = case.figures["D"]
        assert last <= component.rounds <= max(last, 3 * height + 4) + 2 * height, case

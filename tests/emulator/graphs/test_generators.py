import networkx as nx
import numpy as np
import pytest

from emulator.graphs import FAMILIES, generate, load_graph, spec_for_size
from node.errors import InputError


def network_of(spec, seed=0):
    graph = generate(spec, seed)
    network = nx.empty_graph(len(graph.ids))
    network.add_edges_from(graph.links.tolist())
    assert graph.links.dtype == np.int32
    assert list(graph.ids) == list(map(str, network))
    assert len(network.edges) == len(graph.links), "parallel links"
    assert nx.number_of_selfloops(network) == 0
    return network


SHAPES = {
    "path:1": nx.path_graph(1),
    "path:5": nx.path_graph(5),
    "cycle:5": nx.cycle_graph(5),
    "star:5": nx.star_graph(4),
    "tree:11,3": nx.full_rary_tree(3, 11),
    "grid:3x4": nx.grid_2d_graph(3, 4),
    "torus:3x4": nx.grid_2d_graph(3, 4, periodic=True),
    "torus:2x4": nx.grid_2d_graph(2, 4, periodic=True),
    "hypercube:3": nx.hypercube_graph(3),
    "complete:5": nx.complete_graph(5),
    "barbell:4,0": nx.barbell_graph(4, 0),
    "barbell:4,3": nx.barbell_graph(4, 3),
    "gnp:6,1": nx.complete_graph(6),
    "gnp:6,0": nx.empty_graph(6),
}


@pytest.mark.parametrize("spec", SHAPES)
def test_shapes_agree_with_networkx(spec):
    expected = nx.convert_node_labels_to_integers(SHAPES[spec], ordering="sorted")
    assert nx.utils.edges_equal(network_of(spec).edges, expected.edges)


def test_a_grid_starts_at_the_top_left():
    assert generate("grid:2x2").positions.tolist() == [[0, 1], [1, 1], [0, 0], [1, 0]]


@pytest.mark.parametrize("nodes", [*range(1, 12), 40])
def test_every_possible_degree(nodes):
    for degree in range(0, nodes, 1 + nodes % 2):
        degrees = dict(network_of(f"regular:{nodes},{degree}", seed=degree).degree)
        assert set(degrees.values()) == {degree}


def test_random_families_have_the_links_asked_for():
    assert nx.is_tree(network_of("tree:200"))
    assert len(network_of("gnm:50,700").edges) == 700
    assert len(network_of("scale-free:50,3").edges) == 3 * 47


@pytest.mark.parametrize("family", ["tree", "regular", "gnp", "gnm", "scale-free"])
def test_the_seed_decides(family):
    spec = spec_for_size(family, 50)
    first, again, other = (load_graph(spec, seed=seed).links.tolist() for seed in (1, 1, -1))
    assert first == again != other


@pytest.mark.parametrize("family", FAMILIES)
def test_specs_for_sizes(family):
    for nodes in (1, 2, 3, 10, 101):
        assert nodes * 0.7 <= len(network_of(spec_for_size(family, nodes))) <= nodes * 1.5 + 3


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("gird:3x3", "not a generator"),
        ("grid", "write grid:RxC"),
        ("tree:1,2,3", "write tree:N or tree:N,K"),
        ("path:0", "at least one node"),
        ("path:-3", "negative"),
        ("path:2.5", "whole number"),
        ("cycle:2", "at least 3"),
        ("tree:5,0", "at least 1"),
        ("barbell:1,1", "at least 2"),
        ("regular:5,3", "even"),
        ("regular:4,4", "less than N"),
        ("gnp:5,nan", "probability"),
        ("gnm:4,7", "at most 6"),
        ("scale-free:3,3", "less than N"),
        ("complete:1000000", "more links than the limit"),
        ("gnp:1000000,0.5", "more links than the limit"),
        ("hypercube:99999999999", "more nodes than the limit"),
        (f"grid:{10**30}x2", "more nodes than the limit"),
    ],
)
def test_refusals(spec, cause):
    with pytest.raises(InputError, match=cause):
        load_graph(spec)

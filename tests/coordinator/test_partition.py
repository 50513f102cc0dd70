import sys

import numpy as np
import pytest

from coordinator.network import Network
from coordinator.partition import cut_into_shards, partition
from emulator.graphs import generate
from tests.support.networks import multigraphs, side_by_side


def network_of(graph, shuffle_seed=None):
    network = Network.from_links(len(graph.ids), graph.links, shuffle_seed)
    return network, network.search([])


def test_ports_follow_the_order_of_the_links():
    network = Network.from_links(3, np.array([[0, 2], [1, 1], [1, 0], [0, 2]], np.int32))
    assert network.neighbour.tolist() == [2, 1, 2, 1, 1, 0, 0, 0]
    assert network.peer.tolist() == [6, 5, 7, 4, 3, 1, 0, 2]


@pytest.mark.parametrize("has_metis", [True, False])
def test_shards_are_balanced_and_few_links_are_cut(has_metis, monkeypatch):
    if not has_metis:
        monkeypatch.setitem(sys.modules, "pymetis", None)
    network, forest = network_of(generate("grid:60x60", 0))
    shard_of = partition(network, forest, 4)
    assert np.bincount(shard_of).max() < 1.1 * 900
    assert np.mean(shard_of[network.owner] != shard_of[network.neighbour]) < 0.05


def test_a_hub_leaves_no_shard_empty():
    assert set(partition(*network_of(generate("star:8", 0)), 7).tolist()) == set(range(7))


@pytest.mark.parametrize("parts", [1, 2, 5])
def test_the_shards_wire_up_to_the_whole_network(parts):
    network, forest = network_of(side_by_side(multigraphs(12)), shuffle_seed=parts)
    leaders = np.zeros(network.nodes, np.bool_)
    shards = cut_into_shards(network, forest, parts, leaders, np.zeros(0, np.int64), 0)
    assert sorted(np.concatenate([shard.nodes for shard in shards])) == list(range(network.nodes))
    sides = {}
    for worker, shard in enumerate(shards):
        ports, inner = network.ports_of(shard.nodes), shard.targets < shard.port_count
        assert (ports[shard.targets[inner]] == network.peer[ports[inner]]).all()
        assert (shard.owners()[shard.cut_ports] < shard.border).all()
        cuts = np.split(ports[shard.cut_ports], np.cumsum(shard.cut_sizes, dtype=int))
        sides |= {(worker, other): cut for other, cut in zip(shard.neighbours, cuts, strict=False)}
    for (worker, other), cut in sides.items():
        assert (network.peer[cut] == sides[other, worker]).all()

"""Published files, and tiny ones with one oddity each, against counts made with networkx."""

import json
from pathlib import Path

import networkx as nx
import pytest

from emulator.graphs import load_graph
from node.errors import InputError

QUIRKS = Path(__file__).parent / "quirks"
REAL = Path(__file__).parents[4] / "shared" / "graphs" / "real"
UNREAD_SUFFIXES = {".col", ".dot", ".g6", ".gexf", ".gr", ".graph", ".gv", ".json", ".mtx", ".net"}


def files(*, readable):
    for folder in (QUIRKS, REAL):
        if not folder.is_dir():
            absent = pytest.mark.skip(reason=f"the published graphs are not at {folder}")
            yield pytest.param(None, None, marks=absent)
            continue
        for name, expected in json.loads((folder / "expected.json").read_bytes()).items():
            is_unread = Path(name).suffix in UNREAD_SUFFIXES or expected.get("format") == "sndlib"
            if readable != is_unread:
                yield pytest.param(folder / name, expected, id=name)


@pytest.mark.parametrize(("path", "expected"), list(files(readable=True)))
def test_counts_and_bridges(path, expected):
    graph = load_graph(path)
    assert (len(graph.ids), len(graph.links)) == (expected["nodes"], expected["links"])
    assert (graph.links[:, 0] == graph.links[:, 1]).sum() == expected["self_loops"]
    if len(graph.links) > 10_000:
        return  # networkx would take seconds.
    network = nx.empty_graph(len(graph.ids), nx.MultiGraph)
    network.add_edges_from(graph.links.tolist())
    bridges = sorted(sorted(graph.labels[end] for end in link) for link in nx.bridges(network))
    assert nx.number_connected_components(network) == expected["components"]
    assert len(bridges) == expected["bridges"]
    assert bridges == expected.get("bridge_pairs", bridges)


@pytest.mark.parametrize(("path", "expected"), list(files(readable=False)))
def test_other_formats_are_refused_whatever_their_name(path, expected, refusal):
    with pytest.raises(InputError, match="not read"):
        load_graph(path)
    assert "not read" in refusal(path.read_bytes(), "nameless")

import json

import networkx as nx
import pytest

A_B = {"source": "a", "target": "b"}
IDS = [{"id": "a"}, {"id": "b"}]
NAMES = [{"name": "a"}, {"name": "b"}]
SHAPES = {
    "D3 by position": {"nodes": NAMES, "links": [{"source": 0, "target": 1}]},
    "positions as a spreadsheet has them": {"nodes": IDS, "links": [[0.0, "1"]]},
    "D3 by name": {"nodes": NAMES, "links": [A_B]},
    "D3 after a simulation": {"nodes": IDS, "links": [{"source": IDS[0], "target": IDS[1]}]},
    "names beside ids": {"nodes": [{"id": 7, "name": "a"}, {"id": 8, "name": "b"}], "links": [A_B]},
    "Cytoscape": {"elements": {"nodes": [{"data": n} for n in IDS], "edges": [{"data": A_B}]}},
    "Cytoscape's list": [{"data": element} for element in (A_B, *IDS)],
    "JGF 1": {"graphs": [{"nodes": IDS, "edges": [A_B, {"source": "b", "target": "a"}]}]},
    "JGF 2": {"graph": {"nodes": {"x": {"label": "a"}, "b": {}}, "edges": [A_B | {"source": "x"}]}},
    "Graphology": {"nodes": [{"key": "a"}, {"key": "b"}], "edges": [A_B]},
    "vis.js": {"nodes": IDS, "edges": [{"from": "a", "to": "b"}]},
    "only links": [A_B],
    "pairs": {"nodes": ["a", "b"], "edges": [["a", "b"]]},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(pairs, shape):
    assert pairs(json.dumps(SHAPES[shape])) == [("a", "b")]


@pytest.mark.parametrize("export", [nx.node_link_data, nx.adjacency_data, nx.cytoscape_data])
@pytest.mark.parametrize(("kind", "links"), [(nx.MultiGraph, 4), (nx.MultiDiGraph, 3)])
@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_what_networkx_writes(pairs, export, kind, links):
    found = pairs(json.dumps(export(kind([(2, 0), (0, 2), (0, 1), (1, 1)]))))
    assert len(found) == links
    assert {"".join(sorted(link)) for link in found} == {"02", "01", "11"}


def test_numbers_that_may_be_ids_or_positions_are_noticed(read):
    graph = read('{"nodes": [{"id": "1"}, {"id": "0"}], "links": [{"source": 0, "target": 1}]}')
    assert graph.links.tolist() == [[1, 0]]
    assert "not as positions" in graph.notices[0]


def test_json_lines(pairs, refusal):
    assert pairs('{"source": 1, "target": 2}\n{"source": 2, "target": 3}') == [
        ("1", "2"),
        ("2", "3"),
    ]
    assert "line 2: this link has no target" in refusal('{"source": 1, "target": 2}\n{"source": 2}')
    assert "holds 2 graphs" in refusal(2 * (json.dumps(SHAPES["vis.js"]) + "\n"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"nodes": [1, 2], "links": [\n[1, 2],\n[0, 1]]}', "line 3: a link names the undeclared"),
        ('{"nodes": [{}, {}], "links": [\n[1, 2]]}', 'the undeclared node "2"'),
        ('{"nodes": [1,\n1], "links": []}', "line 2: two nodes have the id"),
        ('{"nodes": [1],\n"links": [', "line 2: the file is cut short"),
        ('{"nodes": ["a", "b"], "links": [[0, 1], [0, "n/a"]]}', 'the undeclared node "n/a"'),
        ('{"nodes": [1,]}', "malformed"),
        ('{"nodes": [1], "links": [], "links": []}', '"links" twice'),
        ('{"nodes": [1], "cables": []}', 'no "links" or "edges"'),
        ('{"a": 1}', "no graph"),
        ("[[0, 1, 1], [1, 0, 0], [1, 0, 0]]", "matrix"),
        ("[" * 101, "nested deeper"),
    ],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)

import networkx as nx
import pytest

NODES = '<nodes><node id="a"/><node id="b"/></nodes>\n'


def gexf(body, attributes=""):
    return f"<gexf><graph {attributes}>{body}</graph></gexf>"


@pytest.mark.parametrize("version", ["1.1draft", "1.2draft"])
def test_what_networkx_writes(read, version):
    network = nx.MultiGraph([(1, 2), (1, 2), (2, 2)])
    network.add_node(1, label="one", viz={"position": {"x": 1, "y": 2, "z": 0}})
    network.add_node(2, Latitude=60.0, Longitude=10.0)
    graph = read("\n".join(nx.generate_gexf(network, version=version)))
    assert list(graph.labels) == ["one", "2"]
    assert graph.links.tolist() == [[0, 1], [0, 1], [1, 1]]
    assert graph.positions.tolist() == [[1, 2], [10, 60]]


@pytest.mark.parametrize(
    ("default", "own", "links"),
    [("", "", 2), ("directed", "", 1), ("directed", "mutual", 2), ("undirected", "directed", 1)],
)
def test_directions(pairs, default, own, links):
    edges = "".join(f'<edge source="{a}" target="{b}" type="{own}"/>' for a, b in ("ab", "ba"))
    assert len(pairs(gexf(NODES + edges, f'defaultedgetype="{default}"'))) == links


def test_hierarchy_and_time_are_flattened_with_notices(read):
    graph = read(gexf(f'<nodes><node id="group" start="1">{NODES}</node></nodes>'))
    assert list(graph.ids) == ["group", "a", "b"]
    assert graph.notices[0] == "2 nested nodes flattened"
    assert "times ignored" in graph.notices[1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (gexf(NODES + '<edge source="a" target="c"/>'), "line 2: a link names the undeclared"),
        (gexf(NODES + '<edge source="a"/>'), "line 2: this <edge> has no target"),
        (gexf(NODES, 'defaultedgetype="up"'), 'not "up"'),
        (f"<gexf>{NODES}</gexf>", "not inside a <graph>"),
    ],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)

import pytest

TWO_NODES = '<node id="a"/><node id="b"/>'
EDGE = '<edge source="a" target="b"/>'
BACK = '<edge source="b" target="a"/>'


def document(body, keys="", default="undirected"):
    return f'<graphml>{keys}<graph edgedefault="{default}">{body}</graph></graphml>'


@pytest.mark.parametrize(
    "text",
    [
        document(EDGE + TWO_NODES),
        document(TWO_NODES + EDGE + BACK, default="directed"),
        document(TWO_NODES + '<hyperedge><endpoint node="a"/><endpoint node="b"/></hyperedge>'),
        document(TWO_NODES + EDGE + f"<data><graph>{EDGE}</graph></data>"),
        document(f'<node id="a"><graph><node id="b"/>{EDGE}</graph></node>'),
        '\n<?xml version="1.0" encoding="UTF-16"?><!-- a > b -->' + document(TWO_NODES + EDGE),
        '<!DOCTYPE graphml SYSTEM "graphml.dtd">' + document(TWO_NODES + EDGE),
        f'<g:graphml xmlns:g="urn:g"><g:graph>{TWO_NODES}{EDGE}</g:graph></g:graphml>',
    ],
)
def test_ways_to_write_one_link(pairs, text):
    assert pairs(text) == [("a", "b")]


def test_only_directed_edges_pair_up_in_a_mixed_graph(pairs):
    arcs = (EDGE + BACK).replace("/>", ' directed="true"/>')
    assert pairs(document(TWO_NODES + BACK + arcs)) == [("b", "a"), ("a", "b")]


def test_a_group_comes_before_its_members(read):
    graph = read(document(f'<node id="group"><graph>{TWO_NODES}</graph></node>'))
    assert list(graph.ids) == ["group", "a", "b"]
    assert graph.notices == ("1 nested graph flattened",)


def test_labels_and_positions_from_keys(read):
    keys = """<key id="d0" for="node" attr.name="Label"/><key id="d1" attr.name="Longitude"/>
        <key id="d2" for="node" attr.name="Latitude"><default>60</default></key>"""
    node = '<node id="a"><data key="d0"><![CDATA[A&B]]></data><data key="d1">5</data></node>'
    graph = read(document(node, keys))
    assert (list(graph.labels), graph.positions.tolist()) == (["A&B"], [[5, 60]])


def test_labels_and_positions_from_yed(read):
    shape = """<y:ShapeNode><y:Geometry x="10" y="20" width="4" height="2"/>
        <y:NodeLabel>Hub<y:LabelModel/></y:NodeLabel></y:ShapeNode>"""
    graph = read(document(f'<node id="n0"><data key="d6">{shape}</data></node>'))
    assert (list(graph.labels), graph.positions.tolist()) == (["Hub"], [[12, -21]])


def test_the_declared_encoding_is_used(read):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + document('<node id="Омск"/>')
    graph = read(text.encode("cp1251"))
    assert (list(graph.ids), graph.notices) == (["Омск"], ())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (document('<node id="a"/>\n' + EDGE), 'line 2: a link names the undeclared node "b"'),
        ("\n" + document("\n<node/>"), "line 3: this <node> has no id"),
        (document(TWO_NODES)[:-5], "cut short"),
        (document("\n<node id=a/>"), "line 2: the XML is malformed"),
        (document('<hyperedge><endpoint node="a"/></hyperedge>'), "has 1 end"),
        (document('<locator href="other.graphml"/>'), "not fetched"),
        (document('<node id="a"><node id="b"/></node>'), "not directly inside"),
        ('<!DOCTYPE graphml [<!ENTITY a "aa">]>' + document('<node id="&a;"/>'), "not expanded"),
        ('<!DOCTYPE graphml [<!ENTITY a SYSTEM "other.txt">]>' + document("&a;"), "not expanded"),
        (document('<node id="a"><graph>' * 200), "nested deeper"),
        ("<other/>", "not <graphml>"),
    ],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text, "graph.graphml")

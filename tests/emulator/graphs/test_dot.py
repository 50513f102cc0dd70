import pytest

from emulator.graphs import limits


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("graph { a -- b -- c; a--b }", "ab bc ab"),
        ("GRAPH g { a -- { b c } -- d }", "ab ac bd cd"),
        ("graph { a, b -- c }", "ac bc"),
        ("graph { subgraph s { a { b } } c -- subgraph s { d } }", "ca cb cd"),
        ('graph { a:p:ne -- b:"q" [x=1, y="]"; z=<<b>--</b>>][w=2] }', "ab"),
        ('/* x */ graph /* y */ {\n# 1 "f"\n a -- b // -- c\n node [x=y] k=v }', "ab"),
        ('graph { "a" + "b" -- "c\\\nd" nodes -- -1.5 é--1 }', "abcd nodes-1.5 é1"),
        ("digraph { a -> b -> a; a -> b }", "ab ab"),
        ("strict graph { a -- b -- a -- a -- a }", "ab aa"),
        ("strict digraph { a -> b -> a -> b }", "ab"),
        ("graph { a -- b [key=0] b -- a [key=0] a -- b [key=1] }", "ab ab"),
    ],
)
def test_links(pairs, text, links):
    assert " ".join(a + b for a, b in pairs(text)) == links


def test_labels_and_positions(read):
    graph = read(
        r'graph { a [label="Oslo\n\N", pos="1,2!"] b [label=<<b>R</b>&amp;D<br/>lab>]'
        ' c -- a [label=link] d [label=""] }'
    )
    assert list(graph.labels) == ["Oslo a", "R&D lab", "c", "d"]
    assert graph.positions[0].tolist() == [1, 2]


def test_every_node_of_a_large_subgraph_is_linked_in_order(pairs):
    left, right = "abcdefghijk", "lmnopqrstuvw"
    text = f"graph {{ {{ {' '.join(left)} }} -- {{ {' '.join(right)} }} }}"
    assert pairs(text) == [(a, b) for a in left for b in right]


def test_merging_is_noticed(read):
    notices = read("strict graph { a -- b -- a }").notices
    assert notices == ("1 repeated edge merged, as the graph is strict",)


def test_several_graphs(pairs, refusal):
    text = "graph { a -- b }\ndigraph { c -> d }"
    assert "holds 2 graphs" in refusal(text)
    assert pairs(text, graph=2) == [("c", "d")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("graph {\na -- b\n", "line 2: the file is cut short"),
        ("graph {\na -- ;\n}", 'line 2: did not expect ";" here; a link needs two ends'),
        ("graph {\na -> b }", "line 2: a graph joins nodes with --"),
        ('graph {\na -- "b }', "line 2: this string is never closed"),
        ("graph { 10.0.0.1 -- b }", "double quotes"),
        ("graph { r-1 -- b }", "double quotes"),
        ("graph { a " + "{" * 100, "nested deeper"),
    ],
)
def test_refusals(refusal, text, cause):
    assert cause in refusal(text)


def test_a_product_of_subgraphs_is_refused_before_it_is_made(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINKS", 8)
    assert "more links than the limit" in refusal("graph { {a b c} -- {d e f} }")

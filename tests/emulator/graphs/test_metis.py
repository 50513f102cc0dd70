import pytest

from emulator.graphs.formats.metis import fits

NAME = "mesh.graph"


@pytest.mark.parametrize(
    "text",
    [
        "4 2\n3\n\n1 4\n3\n",
        "% a path\n\n 4 2 000\n3 \n \n% between\n1\t4\n3\n\n\n",
        "4 2 1\n3 9\n\n1 9 4 2.5\n3 2.5",
        "4 2 10\n7 3\n7\n7 1 4\n7 3\n",
        "4 2 011 2\n7 8 3 9\n7 8\n7 8 1 9 4 9\n7 8 3 9\n",
        "4 2 100\n5 3\n5\n5 1 4\n5 3\n",
        "4 2 111\n5 7 3 9\n5 7\n5 7 1 9 4 9\n5 7 3 9\n",
    ],
)
def test_spellings_of_one_graph(read, text):
    graph = read(text, NAME)
    assert list(graph.ids) == ["1", "2", "3", "4"]
    assert graph.links.tolist() == [[0, 2], [2, 3]]
    assert fits(text)


def test_parallel_links_and_self_loops(pairs):
    assert pairs("2 3\n1 2 2\n1 1\n", NAME) == [("1", "1"), ("1", "2"), ("1", "2")]


@pytest.mark.parametrize(
    ("text", "nodes", "links", "notice"),
    [
        ("4 1\n2\n1\n", 4, 1, "2 nodes at the end with no line"),
        ("2 2\n2\n1\n", 2, 1, "the header declares 2 links, and the lines hold 1"),
        ("3 2\n2\n3\n\n", 3, 2, "2 links listed at one end only"),
        ("2 1\n\n2\n\n1\n\n", 2, 1, "2 blank lines skipped"),
        ("2 2\n1 1 2\n1\n", 2, 2, "1 self-loop listed twice"),
    ],
)
def test_careless_files_get_a_notice(read, text, nodes, links, notice):
    graph = read(text, NAME)
    assert (len(graph.ids), len(graph.links)) == (nodes, links)
    assert notice in graph.notices[0]
    assert not fits(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n2\n1 3\n", "line 3: the file is cut short"),
        ("4 2\n2\n1\n", "line 3: the file is cut short"),
        ("3 3\n2 3\n1 3\n1", "line 4: 1 link listed at one end only; is the file cut short?"),
        ("2 1\n3\n1\n", 'line 2: a link names the undeclared node "3"'),
        ("2 1\n1\n0\n", "the numbers run from 1 to 2"),
        ("2 1\n2\n1\n1\n", "line 4: more lines than the 2 nodes"),
        ("2 1 1\n2 5\n1\n", "line 3: a weight that FMT announces is missing"),
        ("2 1 2\n2\n1\n", "line 1: FMT is"),
        ("2 1 1 2\n2\n1\n", "line 1: NCON"),
        ("2\n", "line 1: expected"),
        ("% nothing\n", "ends before"),
        ("50000001 1\n", "line 1: more nodes than the limit"),
        ("2 100000001\n", "line 1: more links than the limit"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal(text, NAME)
    assert not fits(text)


@pytest.mark.parametrize("text", ["", "1 2\n2 3\n3 1\n", "2 1\n1 2\n2 1\n", "1 0\n\n", "a b\n"])
def test_an_edge_list_does_not_fit(text):
    assert not fits(text)

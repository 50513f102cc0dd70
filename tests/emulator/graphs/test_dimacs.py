import pytest

NAME = "graph.col"


@pytest.mark.parametrize(
    "text",
    [
        "c a path\np edge 4 2\ne 1 2\ne 2 3\n",
        "p col 4 2\n\n  e\t1 2  \nc between\ne 2 3",
        "P EDGE 4 2\nE 1 2\nE 2 3\n",
        "p edge 4 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n",
        "p edge 4 2\nn 1 70\nv 1 5 5\ne 1 2 9\ne 2 3 9\n",
        "p sp 4 3\na 1 2 7\na 2 1 7\na 2 3 1\n",
        "p max 4 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 5\n",
        "p min 4 2\nn 1 4\nn 3 -4\na 1 2 0 4 1\na 2 3 0 4 1\n",
        "p tw 4 2\n1 2\n2 3\n",
        "p ocr 2 2 2\n1 2\n2 3\n",
    ],
)
def test_spellings_of_one_graph(read, text):
    graph = read(text, NAME)
    assert list(graph.ids) == ["1", "2", "3", "4"]
    assert graph.links.tolist() == [[0, 1], [1, 2]]


def test_repeated_arcs_are_parallel_and_repeated_edges_are_not(pairs):
    assert pairs("p sp 2 2\na 1 2 1\na 1 2 1\n") == [("1", "2")] * 2
    assert pairs("p edge 2 2\ne 1 2\ne 1 2\n") == [("1", "2")]


@pytest.mark.parametrize(("declared", "notice"), [(4, "count each twice"), (1, "all 2 rows")])
def test_a_header_that_counts_otherwise_gets_a_notice(read, declared, notice):
    graph = read(f"p edge 3 {declared}\ne 1 2\ne 2 3\n")
    assert len(graph.links) == 2
    assert notice in graph.notices[0]


def test_each_problem_line_starts_a_graph(pairs, refusal):
    text = "p edge 2 1\ne 1 2\np edge 3 1\ne 2 3\n"
    assert pairs(text, graph=2) == [("2", "3")]
    assert "holds 2 graphs" in refusal(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p edge 3 3\ne 1 2\ne 2 3\n", "line 3: the file is cut short"),
        ("p edge 3 4\ne 1 2\ne 2 1\n", "line 3: the file is cut short"),
        ("p sp 3 2\na 1 2 5\n", "line 2: the file is cut short"),
        ("p sp 30 2\na 1 2 5\na 1 2", "line 3: the file is cut short"),
        ("p edge 3 1\ne 1 4\n", 'line 2: a link names the undeclared node "4"'),
        ("p edge 3 1\ne 0 1\n", "the numbers run from 1 to 3"),
        ("p edge 3 1\ne 1\n", "line 2: this row has only one end"),
        ("p edge 3 1\ne 1 b\n", 'line 2: expected a node\'s number, not "b"'),
        ("p edge 3 1\nq 1 2\n", 'line 2: expected an "e" or "a" line'),
        ("e 1 2\n", 'line 1: expected "p PROBLEM'),
        ("c nothing\n", "ends before"),
        ("p edge 3\n", "line 1: expected"),
        ("p cnf 2 1\n1 -2 0\n", "is not a graph"),
        ("p edge 50000001 0\n", "line 1: more nodes than the limit"),
        pytest.param(f"p edge 2 {'9' * 5000}\n", "line 1: more links than the limit", id="long"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal(text, NAME)


def test_lines_are_counted_across_blocks(refusal):
    assert "line 30002:" in refusal("p edge 2 30001\n" + "e 1 2\n" * 30_000 + "e 1 3\n")

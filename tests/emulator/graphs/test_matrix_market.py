import pytest


def matrix(banner, body):
    return f"%%MatrixMarket matrix {banner}\n{body}"


@pytest.mark.parametrize(
    "text",
    [
        matrix("coordinate pattern symmetric", "% a path\n\n4 4 2\n2 1\n3 2\n"),
        matrix("coordinate pattern symmetric", "4 4 2\n1 2\n2 3"),
        matrix("coordinate pattern symmetric", "4 4 4\n1 2\n2 1\n2 3\n3 2\n"),
        matrix("coordinate real general", "4 4 3\n1 2 .5\n2 1 1D+00\n3 2 -1e3\n"),
        matrix("coordinate integer skew-symmetric", "4 4 2\n2 1 -1\n3 2 1\n"),
        matrix("coordinate complex hermitian", "4 4 2\n2 1 0 1\n3 2 1 0\n"),
        matrix("array real general", "4 4\n0 1 0 0\n1 0 1 0\n0 0 0 0\n0 0 0 0.0\n"),
        matrix("array integer symmetric", "4 4\n0\n1\n0\n0\n0\n1\n0\n0\n0\n0\n"),
        matrix("array real skew-symmetric", "4 4\n1\n0\n0\n-1\n0\n0\n"),
        matrix("array complex hermitian", "4 4\n0 0\n1 1\n" + "0 0\n" * 3 + "0 1\n" + "0 0\n" * 4),
        "%matrixmarket MATRIX Coordinate Pattern Symmetric\n4 4 2\n2 1\n3 2\n",
        "% no banner\n4 4 2\n2 1\n3 2\n",
    ],
)
def test_spellings_of_one_graph(read, text):
    graph = read(text, "graph.mtx")
    assert list(graph.ids) == ["1", "2", "3", "4"]
    assert sorted(map(sorted, graph.links.tolist())) == [[0, 1], [1, 2]]
    assert not any("zero" in notice for notice in graph.notices)


def test_a_diagonal_entry_is_a_self_loop(pairs):
    assert pairs(matrix("coordinate pattern symmetric", "2 2 1\n2 2\n")) == [("2", "2")]
    assert pairs(matrix("array real symmetric", "2 2\n0\n0\n3\n")) == [("2", "2")]


def test_a_stored_zero_is_a_link_with_a_notice(read):
    graph = read(matrix("coordinate real symmetric", "3 3 2\n2 1 0.0\n3 2 1\n"))
    assert len(graph.links) == 2
    assert graph.notices == ("1 stored zero kept, each as a link",)


@pytest.mark.parametrize(
    "text",
    [
        matrix("coordinate pattern general", "2 3 3\n2 1\n1 2\n2 3\n"),
        matrix("array real general", "2 3\n0\n1\n1\n0\n0\n1\n"),
    ],
)
def test_a_rectangular_matrix_is_bipartite(read, pairs, text):
    assert pairs(text) == [("R2", "C1"), ("R1", "C2"), ("R2", "C3")]
    assert list(read(text).ids) == ["R1", "R2", "C1", "C2", "C3"]
    assert "bipartite" in read(text).notices[0]


@pytest.mark.parametrize(
    ("banner", "body", "message"),
    [
        ("coordinate pattern general", "3 3 2\n1 2\n", "line 3: the file is cut short"),
        ("coordinate real general", "30 30 2\n1 2 1\n1 2", "line 4: the file is cut short"),
        ("coordinate real general", "% no sizes\n", "line 2: the file is cut short"),
        ("coordinate pattern general", "3 3 1\n1 2\n2 3\n", "line 4: more entries than the 1"),
        ("coordinate pattern general", "3 3 1\n1 4\n", "line 3: a link names the undeclared"),
        ("coordinate pattern general", "2 3 1\n3 1\n", "the numbers run from 1 to 2"),
        ("coordinate pattern general", "3 3 1\n1\n", "line 3: this row has only one end"),
        ("coordinate pattern general", "3 3\n", "line 2: expected the sizes"),
        ("coordinate pattern symmetric", "2 3 0\n", "cannot be symmetric"),
        ("coordinate pattern symetric", "2 2 0\n", 'line 1: the banner\'s "symetric"'),
        ("coordinate real general", "30000000 30000001 0\n", "line 2: more nodes than the limit"),
        ("coordinate real general", "2 2 999999999\n", "line 2: more links than the limit"),
        ("array real general", "40000000 40000000\n1\n", "line 3: the file is cut short"),
        ("array real general", "1 1\n1\n1\n", "line 4: more entries"),
        ("array real general", "1 1\nx\n", 'line 3: expected a number, not "x"'),
    ],
)
def test_refusals(refusal, banner, body, message):
    assert message in refusal(matrix(banner, body))

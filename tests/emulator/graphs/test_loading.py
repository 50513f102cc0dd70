"""Sources, archives, encodings, and telling the format."""

import bz2
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import networkx as nx
import numpy as np
import pytest

from emulator.graphs import ReadOptions, limits, load_graph, printable
from node.errors import InputError

TEXT = "Évora Malmö\nMalmö Oslo\n"
LINKS = [("Évora", "Malmö"), ("Malmö", "Oslo")]


def zipped(data, names=("links.txt", "__MACOSX/._links.txt")):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return packed.getvalue()


def test_the_example_tree():
    graph = load_graph(None)
    links = " ".join(f"{graph.ids[a]}-{graph.ids[b]}" for a, b in graph.links)
    assert links == "1-2 1-3 1-4 2-5 2-6 3-7 4-8 4-9 5-10 5-11 8-12"


def test_standard_input(monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(b"a b\n"))))
    graph = load_graph("-")
    assert (graph.name, list(graph.ids)) == ("standard input", ["a", "b"])


@pytest.mark.skipif(sys.platform == "win32", reason="no file name has a colon there")
def test_a_file_outranks_a_generator(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "path:9").write_text("a b")
    assert (len(load_graph("path:9").ids), len(load_graph("path:8").ids)) == (2, 8)


def test_sources_that_cannot_be_read(tmp_path):
    causes = {
        tmp_path / "absent": "no such file",
        tmp_path: "directory",
        "a\0": "file name",
        7: "int",
    }
    for source, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            load_graph(source)


@pytest.mark.parametrize("options", [{"graph": 0}, {"parallel": "yes"}, {"columns": ("a", "a")}])
def test_nonsensical_options(options):
    with pytest.raises(InputError):
        ReadOptions(**options)


@pytest.mark.parametrize(
    ("kind", "links"), [(nx.Graph, 1), (nx.DiGraph, 1), (nx.MultiGraph, 3), (nx.MultiDiGraph, 2)]
)
def test_networkx_graphs(kind, links):
    network = kind([(1, "b"), ("b", 1), (1, "b")])
    network.add_node((0, 0), label="lone", pos=np.array([1, 2]))
    graph = load_graph(network)
    assert (list(graph.ids), list(graph.labels)) == (["1", "b", "(0, 0)"], ["1", "b", "lone"])
    assert graph.links.tolist() == [[0, 1]] * links
    assert graph.positions[2].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("edges", "cause"), [([(1, "1")], 'two nodes have the id "1"'), ([], "empty")]
)
def test_networkx_graphs_that_are_refused(edges, cause):
    with pytest.raises(InputError, match=cause):
        load_graph(nx.Graph(edges))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_encodings_and_line_endings(pairs, encoding, ending):
    assert pairs(TEXT.replace("\n", ending).encode(encoding)) == LINKS


def test_a_code_page_is_noticed_unless_it_is_named(read, pairs):
    assert pairs(TEXT.encode("cp1252")) == LINKS
    assert "Windows-1252" in read(TEXT.encode("cp1252")).notices[0]
    named = read("Омск Уфа".encode("cp1251"), encoding="cp1251")
    assert (list(named.ids), named.notices) == (["Омск", "Уфа"], ())


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_archives(pairs, refusal, monkeypatch, pack):
    packed = pack(TEXT.encode())
    assert pairs(packed) == LINKS
    assert "damaged or cut short" in refusal(packed[:-10])
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    assert "unpacked file is larger than the limit" in refusal(pack(b"a b\n" * 1000))


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (b" \n", {}, "the file is empty"),
        (bytes(range(256)), {}, "binary"),
        (b"a b\nc\0 d", {}, "line 2: a zero byte"),
        (TEXT.encode() + b"\xff b", {}, "line 3: byte 0xff is not utf-8"),
        (zipped(b"a b", ["a", "b"]), {}, "holds 2 files"),
        (zipped(b"", ["[Content_Types].xml", "xl/workbook.xml"]), {}, "workbook is damaged"),
        (zipped(b"", ["mimetype", "content.xml"]), {}, "save the links as xlsx or CSV"),
        (b"\xd0\xcf\x11\xe0", {}, "save it as xlsx or CSV"),
        (b"a b", {"format": "xlsx"}, "not a workbook"),
        (zipped(zipped(zipped(zipped(b"a b")))), {}, "packed more than"),
        (b"a b", {"encoding": "zlib"}, "not a known text encoding"),
        (b"a b", {"format": "gdf"}, "--format is one of"),
        (b"graph [ ]", {"columns": ("a", "b")}, "--columns is for edge lists"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(refusal, content, options, cause):
    assert cause in refusal(content, **options)


def test_content_outranks_the_name_and_the_option_outranks_both(pairs, refusal):
    assert pairs("graph [ node [ id 1 ] edge [ source 1 target 1 ] ]", "a.csv") == [("1", "1")]
    assert "METIS" in refusal(gzip.compress(b"1 2"), "a.graph.gz")
    assert pairs("1 2", "a.graph", format="edgelist") == [("1", "2")]


@pytest.mark.parametrize("name", ["nameless", "a.txt", "a.edges"])
def test_metis_is_told_from_an_edge_list(read, pairs, refusal, name):
    star, ring = "4 3\n2 3 4\n1\n1\n1\n", "3 3\n2 3\n1 3\n1 2\n"
    assert pairs(star, name) == [("1", "2"), ("1", "3"), ("1", "4")]
    assert "read as METIS" in read(star, name).notices[0]
    assert "--format metis or --format edgelist" in refusal(ring, name)
    assert len(pairs(ring, name, format="metis")) == 3
    assert len(pairs(ring, name, format="edgelist")) == 4
    assert "--format metis" in refusal("4 6\n2 3 4\n1 3 4\n1 2 4\n", name)


def test_a_name_settles_an_ambiguous_file_with_a_notice(read):
    assert "read as METIS" in read("3 3\n2 3\n1 3\n1 2\n", "a.graph").notices[0]


@pytest.mark.parametrize(
    "text", ["1 2\n2 3\n3 1\n", "2 1\n2 3\n3 1\n", "3 2\n1 2\n2 3\n1 3\n", "0 1\n1 2\n", "a b\n"]
)
def test_a_misnamed_edge_list_is_read_or_refused(pairs, refusal, text):
    assert pairs(text, "a.net") == pairs(text)
    for suffix in ("graph", "gr", "mtx", "g6", "dot", "json", "gexf", "paj", "xlsx"):
        assert "--format" in refusal(text, f"a.{suffix}")


def test_integer_ids_behave_as_a_list_of_strings(read):
    ids = read("30 10\n20 30\n").ids
    assert (ids.index("20"), ids[-1], list(ids[1:]), ids.count("10")) == (2, "20", ["10", "20"], 1)
    assert not any(other in ids for other in ("010", "15", "99", "x", 10, "9" * 30))
    with pytest.raises(ValueError, match="not an id"):
        ids.index("30", 1)


def test_printable():
    assert printable("\x1b[2J\n\u202e\x9b\udc80 札幌") == r"\x1b[2J\n\u202e\x9b\udc80 札幌"


def test_importing_is_light():
    # NumPy and the standard library may bring in decompressors of their own accord.
    script = """
import sys, importlib.metadata, numpy, pathlib, random, shutil
before = set(sys.modules)
import emulator.graphs
print(*set(sys.modules) - before)"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    heavy = {"networkx", "lark", "openpyxl", "pyexpat", "gzip", "bz2", "lzma", "zipfile"}
    assert not heavy & set(run.stdout.split())

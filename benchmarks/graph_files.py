"""Writing a graph in each format, for the benchmark of reading."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isqrt
from pathlib import Path

import networkx as nx
import numpy as np
import openpyxl

from emulator.graphs import Graph

Writer = Callable[[Path, Graph], None]


@dataclass(frozen=True)
class Style:
    """A way to write a graph, as templates. Nodes are numbered from 1."""

    link: str
    node: str = ""
    start: str = ""
    middle: str = ""
    end: str = ""

    def __call__(self, path: Path, graph: Graph) -> None:
        with path.open("w", encoding="utf-8") as file:
            file.write(self.start.format(V=len(graph.ids), E=len(graph.links)))
            file.writelines(map(self.node.format, range(1, len(graph.ids) + 1)))
            file.write(self.middle)
            file.writelines(map(self.link.format, *(graph.links.T + 1).tolist()))
            file.write(self.end)


def write_metis(path: Path, graph: Graph) -> None:
    rows: list[list[str]] = [[] for _ in graph.ids]
    for a, b in graph.links.tolist():
        rows[a].append(str(b + 1))
        rows[b].append(str(a + 1))
    path.write_text("\n".join([f"{len(rows)} {len(graph.links)}", *map(" ".join, rows), ""]))


def write_sparse6(path: Path, graph: Graph) -> None:
    path.write_bytes(nx.to_sparse6_bytes(nx.Graph(graph.links.tolist())))


def write_graph6(path: Path, graph: Graph) -> None:
    """graph6 has a bit for every pair, so a dense graph of about as many links stands in."""
    nodes = isqrt(4 * len(graph.links))
    size = [63, nodes >> 12, nodes >> 6 & 63, nodes & 63]
    bits = np.random.default_rng(0).integers(64, size=(nodes * (nodes - 1) // 2 + 5) // 6)
    bits[-1] = 0
    path.write_bytes(b">>graph6<<" + bytes(value + 63 for value in [*size, *bits]) + b"\n")


def write_workbook(path: Path, graph: Graph) -> None:
    book = openpyxl.Workbook()
    for row in [("source", "target"), *graph.links.tolist()]:
        book.active.append(row)
    book.save(path)


EDGE_LISTS = {
    "integer ids": Style("{} {}\n"),
    "sparse integer ids": Style("9{}0017 9{}0017\n"),
    "names": Style("router-{} router-{}\n"),
}
_XML_NODE, _XML_EDGE = '<node id="{}"/>\n', '<edge source="{}" target="{}"/>\n'
_SNDLIB_XML = Style(
    "<link><source>{}</source><target>{}</target></link>\n",
    _XML_NODE,
    "<network><networkStructure><nodes>\n",
    "</nodes><links>\n",
    "</links></networkStructure></network>\n",
)
_JSON = Style(
    '{{"source": {}, "target": {}}},\n',
    '{{"id": {}}},\n',
    '{{"nodes": [\n',
    '{"id": 0}], "links": [\n',
    '{"source": 0, "target": 1}]}\n',
)
_GEXF = Style(
    _XML_EDGE, _XML_NODE, "<gexf><graph><nodes>", "</nodes><edges>", "</edges></graph></gexf>"
)
_MATRIX_HEAD = "%%MatrixMarket matrix coordinate pattern general\n{V} {V} {E}\n"

# Each writer and its share of the links: slow formats get fewer, to keep the run short.
FORMATS: dict[str, tuple[Writer, float]] = {
    "edge list": (EDGE_LISTS["integer ids"], 5),
    "quoted CSV": (Style('"Site {}","Site {}",1.5\n', start="source,target,weight\n"), 1),
    "xlsx": (write_workbook, 0.3),
    "GML": (Style("edge [ source {} target {} ]\n", "node [ id {} ]\n", "graph [\n", "", "]\n"), 1),
    "GraphML": (Style(_XML_EDGE, _XML_NODE, "<graphml><graph>", "", "</graph></graphml>"), 1),
    "GEXF": (_GEXF, 1),
    "DOT": (Style("{} -- {};\n", "{};\n", "graph {{\n", "", "}\n"), 0.3),
    "JSON": (_JSON, 1),
    "Pajek": (Style("{} {}\n", '{0} "Site {0}"\n', "*Vertices {V}\n", "*Edges\n"), 1),
    "METIS": (write_metis, 1),
    "Matrix Market": (Style("{} {}\n", start=_MATRIX_HEAD), 1),
    "DIMACS": (Style("e {} {}\n", start="p edge {V} {E}\n"), 1),
    "graph6": (write_graph6, 1),
    "sparse6": (write_sparse6, 1),
    "SNDlib": (
        Style("L ( N{} N{} ) 0 0 0 0 ( )\n", "N{}\n", "NODES (\n", ")\nLINKS (\n", ")\n"),
        1,
    ),
    "SNDlib XML": (_SNDLIB_XML, 0.5),
}

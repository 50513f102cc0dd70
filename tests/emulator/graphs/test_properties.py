"""Seeded random multigraphs: written and read back, and then damaged."""

import csv
import gzip
import io
import json
import random
from collections import Counter
from xml.sax.saxutils import escape, quoteattr

import networkx as nx
import openpyxl
import pytest

from node.errors import InputError

NAMES = [
    *("0", "7", "007", "-1", "1e3", "nan", "source", "graph", "node [", "]", "a b", "a,b", "a;b"),
    *("a|b", "a\tb", "two\nlines", '"', 'say "hi"', "O'Neil", "#tag", "a # b", "100%", "\\"),
    *("<&>", "&amp;", "{}", "(0, 1)", "=1+1", "Łódź", "札幌", "مصر", "👩‍🔬"),
]


def random_multigraph(rng):
    nodes = rng.sample(NAMES, rng.randint(1, 8))
    return nodes, [(rng.choice(nodes), rng.choice(nodes)) for _ in range(rng.randint(1, 14))]


def as_table(rng, nodes, links):
    table = io.StringIO()
    writer = csv.writer(table, delimiter=rng.choice(",;\t| "), quoting=csv.QUOTE_ALL)
    writer.writerows([("Source", "Target"), *links])
    return table.getvalue()


def as_gml(rng, nodes, links):
    def string(name):
        return '"' + name.replace("&", "&amp;").replace('"', "&quot;").replace("\\", "&#92;") + '"'

    items = [f"node [ id {string(node)} ]" for node in nodes]
    items += [f"edge [ source {string(a)} target {string(b)} ]" for a, b in links]
    return rng.choice(" \n").join(["graph [", *items, "]"])


def as_graphml(rng, nodes, links):
    items = [f"<node id={quoteattr(node)}/>" for node in nodes]
    items += [f"<edge source={quoteattr(a)} target={quoteattr(b)}/>" for a, b in links]
    return rng.choice(" \n").join(["<graphml><graph>", *items, "</graph></graphml>"])


def as_numbers(rng, nodes, links):
    separator = rng.choice(",;\t| ")
    return "".join(f"{nodes.index(a)}{separator}{nodes.index(b)}\n" for a, b in links)


def as_gexf(rng, nodes, links):
    items = ["<nodes>", *(f"<node id={quoteattr(node)}/>" for node in nodes), "</nodes><edges>"]
    items += [f"<edge source={quoteattr(a)} target={quoteattr(b)}/>" for a, b in links]
    return rng.choice(" \n").join(["<gexf><graph>", *items, "</edges></graph></gexf>"])


def as_dot(rng, nodes, links):
    def string(name):
        # No quoted string can end in one backslash.
        return f"<{name}>" if name.endswith("\\") else '"' + name.replace('"', '\\"') + '"'

    items = [*map(string, nodes), *(f"{string(a)} -- {string(b)}" for a, b in links)]
    return "graph {\n" + rng.choice(" ;\n").join(items) + "}"


def as_json(rng, nodes, links):
    end = rng.choice([str, nodes.index])
    if end is not str and any(node.isdecimal() for node in nodes):
        end = str
    graph = {
        "nodes": [{"id": node} for node in nodes],
        rng.choice(["links", "edges"]): [{"source": end(a), "target": end(b)} for a, b in links],
    }
    return json.dumps(graph, indent=rng.choice([None, 1]), ensure_ascii=rng.random() < 0.5)


def as_sndlib_xml(rng, nodes, links):
    items = ["<nodes>", *(f"<node id={quoteattr(node)}/>" for node in nodes), "</nodes><links>"]
    for a, b in links:
        items.append(f"<link><source>{escape(a)}</source><target>{escape(b)}</target></link>")
    body = "\n".join(items)
    return f"<network><networkStructure>{body}</links></networkStructure></network>"


def as_workbook(rng, nodes, links):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in [("Source", "Target"), *links]:
        book.active.append(row)
    for row in book.active:
        for cell in row:
            cell.data_type = "s"
    book.save(data)
    return data.getvalue()


def numbered(nodes, links):
    return [(nodes.index(a) + 1, nodes.index(b) + 1) for a, b in links]


def as_sndlib(rng, nodes, links):
    rows = [f"N{number} ( 1 2 )" for number in range(1, len(nodes) + 1)] + [")", "LINKS ("]
    rows += [f"L ( N{a} N{b} ) 0 0 0 0 ( )" for a, b in numbered(nodes, links)]
    return "\n".join(["NODES (", *rows, ")"])


def as_pajek(rng, nodes, links):
    rows = [f'{number} "{node}"' for number, node in enumerate(nodes, 1) if fits_pajek(node)]
    rows += ["*Edges", *(f"{a} {b}" for a, b in numbered(nodes, links))]
    return "\n".join([f"*Vertices {len(nodes)}", *rows, ""])


def fits_pajek(name):
    return not set(name) & set('"\n\\&')


def both_ways(nodes, links):
    pairs = numbered(nodes, links)
    return pairs + [(b, a) for a, b in pairs if a != b]


def as_matrix_market(rng, nodes, links):
    arcs = both_ways(nodes, links)
    head = "%%MatrixMarket matrix coordinate pattern general\n"
    return f"{head}{len(nodes)} {len(nodes)} {len(arcs)}\n" + "".join(f"{a} {b}\n" for a, b in arcs)


def as_dimacs(rng, nodes, links):
    arcs = both_ways(nodes, links)
    return f"p sp {len(nodes)} {len(arcs)}\n" + "".join(f"a {a} {b} 1\n" for a, b in arcs)


def as_metis(rng, nodes, links):
    arcs = both_ways(nodes, links)
    rows = (" ".join(str(b) for a, b in arcs if a == node + 1) for node in range(len(nodes)))
    return "\n".join([f"{len(nodes)} {len(links)}", *rows, ""])


def as_sparse6(rng, nodes, links):
    network = nx.empty_graph(range(1, len(nodes) + 1), nx.MultiGraph)
    network.add_edges_from(numbered(nodes, links))
    return nx.to_sparse6_bytes(network).decode()


WITH_NAMES = [as_table, as_gml, as_graphml, as_gexf, as_dot, as_json, as_sndlib_xml, as_workbook]
WITH_NUMBERS = [as_sndlib, as_pajek, as_matrix_market, as_dimacs, as_metis, as_sparse6]


def seeds(write, count):
    """Workbooks are slow to write."""
    return range(count // 8 if write is as_workbook else count)


def mutate(rng, data):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(
            [b"", rng.randbytes(1), bytes([rng.choice(b'"#[]<>,\t\n {}')]), data[:at]]
        )
        data = data[:at] + piece + data[at + rng.choice([0, 1, 5, len(data)]) :]
    return data


@pytest.mark.parametrize("write", WITH_NAMES)
def test_round_trips_with_names(read, write):
    for seed in seeds(write, 100):
        rng = random.Random(seed)
        nodes, links = random_multigraph(rng)
        is_table = write in (as_table, as_workbook)
        graph = read(write(rng, nodes, links), parallel="keep" if is_table else None)
        assert [(graph.ids[a], graph.ids[b]) for a, b in graph.links] == links, seed
        assert is_table or list(graph.ids) == nodes, seed


@pytest.mark.parametrize("write", WITH_NUMBERS)
def test_round_trips_with_numbers(read, write):
    for seed in range(100):
        rng = random.Random(seed)
        nodes, links = random_multigraph(rng)
        if write is as_metis:
            links = [(a, b) for a, b in links if a != b]
        graph = read(write(rng, nodes, links), "a.graph" if write is as_metis else "nameless")
        assert len(graph.ids) == len(nodes), seed
        found = sorted(map(sorted, (graph.links + 1).tolist()))
        assert found == sorted(map(sorted, numbered(nodes, links))), seed
        if write is as_pajek:
            assert set(filter(fits_pajek, nodes)) <= set(graph.labels), seed


@pytest.mark.parametrize("names", [range(12), "abcdefuvxy", [f"node{n}" for n in range(9)]])
def test_plain_rows_are_taken_for_nothing_else(pairs, names):
    for seed in range(100):
        rng = random.Random(seed)
        links = [tuple(map(str, rng.choices(names, k=2))) for _ in range(rng.randint(2, 9))]
        separator, weights = rng.choice(",;\t| "), rng.choice([(), ("0.5",), ("2", "x")])
        text = "\n".join(separator.join(link + weights) for link in links)
        assert pairs(text, parallel="keep") == links, seed


def test_the_rules_for_repeated_links(pairs):
    for seed in range(60):
        rng = random.Random(seed)
        nodes, links = random_multigraph(rng)
        seen, merged, paired = Counter(), [], []
        for a, b in links:
            if not seen[a, b] and not seen[b, a]:
                merged.append((a, b))
            if seen[a, b] >= seen[b, a]:
                paired.append((a, b))
            seen[a, b] += 1
        gml = as_gml(rng, nodes, links)
        assert pairs(gml) == links, seed
        assert pairs(gml.replace("[", "[ directed 1", 1)) == paired, seed
        assert pairs(gml, parallel="merge") == pairs(as_table(rng, nodes, links)) == merged, seed


@pytest.mark.parametrize("write", [as_numbers, *WITH_NAMES, *WITH_NUMBERS])
def test_a_damaged_file_gives_a_graph_or_one_clean_line(read, write):
    messages = []
    for seed in seeds(write, 200):
        rng = random.Random(seed)
        data = write(rng, *random_multigraph(rng))
        if isinstance(data, str):
            data = data.encode(rng.choice(["utf-8"] * 5 + ["utf-16"]))
        try:
            graph = read(mutate(rng, gzip.compress(data, mtime=0) if seed % 10 == 0 else data))
        except InputError as error:
            messages.append(str(error))
        else:
            assert ((graph.links >= 0) & (graph.links < len(graph.ids))).all(), seed
    assert all(len(message.splitlines()) == 1 for message in messages)


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (as_gml, "a.gml"),
        (as_graphml, "a.graphml"),
        (as_gexf, "a.gexf"),
        (as_dot, "a.dot"),
        (as_json, "a.json"),
        (as_sndlib, "a.sndlib"),
        (as_sndlib_xml, "a.xml"),
    ],
)
def test_a_bracketed_file_cut_anywhere_is_refused(refusal, write, name):
    text = write(random.Random(0), ["a", "b"], [("a", "b")])
    for length in range(len(text)):
        refusal(text[:length], name)

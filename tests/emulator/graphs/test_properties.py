"""Seeded random multigraphs: written and read back, and then damaged."""

import csv
import gzip
import io
import random
from collections import Counter
from xml.sax.saxutils import quoteattr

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


def mutate(rng, data):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice(
            [b"", rng.randbytes(1), bytes([rng.choice(b'"#[]<>,\t\n {}')]), data[:at]]
        )
        data = data[:at] + piece + data[at + rng.choice([0, 1, 5, len(data)]) :]
    return data


@pytest.mark.parametrize("write", [as_table, as_gml, as_graphml])
def test_round_trips(pairs, write):
    for seed in range(100):
        rng = random.Random(seed)
        nodes, links = random_multigraph(rng)
        assert pairs(write(rng, nodes, links), parallel="keep") == links, seed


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


@pytest.mark.parametrize("write", [as_table, as_numbers, as_gml, as_graphml])
def test_a_damaged_file_gives_a_graph_or_one_clean_line(read, write):
    messages = []
    for seed in range(300):
        rng = random.Random(seed)
        data = write(rng, *random_multigraph(rng)).encode(rng.choice(["utf-8"] * 5 + ["utf-16"]))
        try:
            graph = read(mutate(rng, gzip.compress(data, mtime=0) if seed % 10 == 0 else data))
        except InputError as error:
            messages.append(str(error))
        else:
            assert ((graph.links >= 0) & (graph.links < len(graph.ids))).all(), seed
    assert all(len(message.splitlines()) == 1 for message in messages)


@pytest.mark.parametrize(("write", "name"), [(as_gml, "a.gml"), (as_graphml, "a.graphml")])
def test_a_bracketed_file_cut_anywhere_is_refused(refusal, write, name):
    text = write(random.Random(0), ["a", "b"], [("a", "b")])
    for length in range(len(text)):
        refusal(text[:length], name)

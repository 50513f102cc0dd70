"""From whatever the user names to a `Graph`."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emulator.graphs import limits
from emulator.graphs.decoding import decode
from emulator.graphs.errors import SourceError, naming
from emulator.graphs.formats import read_every, read_records, read_workbook
from emulator.graphs.from_networkx import read_networkx
from emulator.graphs.generators import generate, looks_like_spec
from emulator.graphs.graph import Graph, ReadOptions
from emulator.graphs.records import Records
from emulator.graphs.repeats import settle_repeats
from emulator.graphs.unpacking import read_file, read_standard_input
from emulator.graphs.wording import printable
from node.errors import InputError
from node.garbage import without_collection

if TYPE_CHECKING:
    import networkx as nx

_NO_OPTIONS = ReadOptions()


def load_graph(
    source: str | os.PathLike[str] | nx.Graph[Any] | None,
    options: ReadOptions = _NO_OPTIONS,
    *,
    seed: int = 0,
) -> Graph:
    """Read a file, standard input ("-"), a generator's spec or a networkx graph.

    `None` or "example" is the paper's tree. A string such as "grid:3x4" is a spec unless a file
    has that name. Whatever is wrong with the source, the error is an `InputError`.
    """
    if source is None or (source == "example" and not os.path.isfile(source)):  # noqa: PTH113
        return _example_tree()
    if not isinstance(source, str | os.PathLike):
        return _load_networkx(source, options)
    if isinstance(source, str) and looks_like_spec(source) and not os.path.lexists(source):
        return generate(source, seed)
    return _load_file(None if source == "-" else Path(source), options)


def load_graphs(path: Path) -> tuple[int, Iterator[Graph | InputError]]:
    """How many graphs a file holds, and each in turn, or else what is wrong with that one."""
    with naming(str(path)):
        name, data, is_workbook = read_file(path)
        if is_workbook:
            return 1, iter([load_graph(path)])
        every = read_every(name, decode(data, None)[0])
        if not every:
            raise SourceError("the file holds no graph")

    def graphs() -> Iterator[Graph | InputError]:
        for number in range(len(every)):
            name = f"{path.name} --graph {number + 1}"
            try:
                yield _settle(name, every[number], _NO_OPTIONS)
            except SourceError as error:
                yield error.naming(name)

    return len(every), graphs()


def _example_tree() -> Graph:
    ids = tuple(str(number) for number in range(1, 13))
    parents = (1, 1, 1, 2, 2, 3, 4, 4, 5, 5, 8)
    links = [(parent - 1, child - 1) for child, parent in enumerate(parents, start=2)]
    return Graph("the paper's example tree", ids, ids, np.array(links, np.int32))


def _load_networkx(graph: nx.Graph[Any], options: ReadOptions) -> Graph:
    with naming("the graph"):
        records = read_networkx(graph)
        return _settle(str(graph.name or "a networkx graph"), records, options)


def _load_file(path: Path | None, options: ReadOptions) -> Graph:
    name, place = (path.name, str(path)) if path else ("standard input", "standard input")
    with naming(place), without_collection():
        records, notices = _read_records(path, options)
        return _settle(name, records, options, notices)


def _read_records(path: Path | None, options: ReadOptions) -> tuple[Records, tuple[str, ...]]:
    """The chosen graph of a file, and the notices about the file as a whole."""
    name, data, is_workbook = read_file(path) if path else read_standard_input()
    if is_workbook:
        return read_workbook(data, options), ()
    text, notices = decode(data, options.encoding)
    del data  # Freed before the text is parsed, to lower the peak.
    return read_records(name, text, options), notices


def _settle(
    name: str, records: Records, options: ReadOptions, notices: tuple[str, ...] = ()
) -> Graph:
    if not records.ids:
        raise SourceError("the graph is empty: it has no nodes")
    limits.check_size(len(records.ids), len(records.ends))
    links, decisions = settle_repeats(records, options.parallel)
    return Graph(
        name=printable(name),
        ids=records.ids,
        labels=records.labels,
        links=links,
        positions=records.positions,
        notices=(*notices, *records.notices, *decisions),
    )

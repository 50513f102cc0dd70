"""DOT, Graphviz's language.

networkx's readers need Graphviz itself, or else lose the links inside subgraphs.
"""

import html
import re
from array import array
from collections.abc import Collection
from itertools import product

import numpy as np

from emulator.graphs import limits
from emulator.graphs.coordinates import point, position_in
from emulator.graphs.errors import SourceError
from emulator.graphs.formats.dot.syntax import Chain, DotGraph, Html, Subgraph, parse
from emulator.graphs.graph import Links, ReadOptions
from emulator.graphs.records import Declarations, Kind, Point, Records
from emulator.graphs.wording import counted

_TAG = re.compile(r"<(/?(?:br|td)\b)?[^<>]*+>", re.IGNORECASE)
_ESCAPE = re.compile(r"\\(.)")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#[xX][0-9a-fA-F]{1,6}|\w+);")
_FEW = 100
_Members = dict[int, None]
"""A set of nodes that keeps its order."""


def read(text: str, options: ReadOptions) -> list[Records]:
    return [_GraphReader(graph).read() for graph in parse(text)]


class _GraphReader:
    def __init__(self, graph: DotGraph) -> None:
        self._graph = graph
        self._index_of: dict[str, int] = {}
        self._attributes: dict[int, dict[str, str]] = {}
        self._subgraphs: dict[str, _Members] = {}
        self._keyed: set[tuple[int, int, str]] = set()
        self._repeats = 0
        self._ends = array("i")

    def read(self) -> Records:
        self._follow(self._graph.chains, {})
        declarations = Declarations()
        for node, index in self._index_of.items():
            values = self._attributes.get(index, {})
            declarations.add_node(node, _label(node, values), _position(values), None)
        nodes = declarations.records()
        ends = np.asarray(self._ends).reshape(-1, 2)
        if self._graph.is_strict:
            ends = self._without_repeats(ends)
        reason = "the graph is strict" if self._graph.is_strict else "their keys are the same"
        notice = f"{counted(self._repeats, 'repeated edge')} merged, as {reason}"
        kind = Kind.ARC if self._graph.is_directed else Kind.EDGE
        notices = (notice,) if self._repeats else ()
        return Records(nodes.ids, nodes.labels, ends, kind, nodes.positions, notices)

    def _follow(self, chains: list[Chain], members: _Members) -> None:
        for chain in chains:
            groups = [self._nodes_of(end, members) for end in chain.ends]
            for operator, sources, targets in zip(
                chain.operators, groups, groups[1:], strict=False
            ):
                self._check_operator(operator, operator.line)
                self._link(sources, targets, chain.attributes.get("key"))
            if chain.attributes and not chain.operators and isinstance(chain.ends[0], list):
                for node in groups[0]:
                    self._attributes.setdefault(node, {}).update(chain.attributes)

    def _nodes_of(self, end: list[str] | Subgraph, parent: _Members) -> Collection[int]:
        if isinstance(end, list):
            nodes = [self._index_of.setdefault(name, len(self._index_of)) for name in end]
            parent.update(dict.fromkeys(nodes))
            return nodes
        added: _Members = {}
        self._follow(end.chains, added)
        parent.update(added)
        if end.name is None:
            return added
        # A subgraph that is opened again still has its earlier nodes.
        members = self._subgraphs.setdefault(end.name, {})
        members.update(added)
        return members

    def _check_operator(self, operator: str, line: int | None) -> None:
        what, right = ("digraph", "->") if self._graph.is_directed else ("graph", "--")
        if operator != right:
            raise SourceError(f"a {what} joins nodes with {right}, not {operator}", line)

    def _link(self, sources: Collection[int], targets: Collection[int], key: str | None) -> None:
        count = len(sources) * len(targets)
        limits.check_size(0, len(self._ends) // 2 + self._repeats + count)
        if key is None and count > _FEW:
            # Two subgraphs can stand for millions of links.
            grid = np.meshgrid(
                *(np.fromiter(end, np.intc) for end in (sources, targets)),
                indexing="ij",
                copy=False,
            )
            self._ends.frombytes(np.stack(grid, axis=-1).tobytes())
            return
        for source, target in product(sources, targets) if count else ():
            if key is None or self._is_new(source, target, key):
                self._ends.extend((source, target))
            else:
                self._repeats += 1

    def _is_new(self, source: int, target: int, key: str) -> bool:
        if not self._graph.is_directed and source > target:
            source, target = target, source
        is_new = (source, target, key) not in self._keyed
        self._keyed.add((source, target, key))
        return is_new

    def _without_repeats(self, ends: Links) -> Links:
        pairs = (ends if self._graph.is_directed else np.sort(ends, axis=1)).astype(np.int64)
        _, firsts = np.unique(pairs[:, 0] << 31 | pairs[:, 1], return_index=True)
        self._repeats += len(ends) - len(firsts)
        return ends[np.sort(firsts)]


def _label(node: str, attributes: dict[str, str]) -> str:
    label = attributes.get("label", "")
    if isinstance(label, Html):
        label = " ".join(_TAG.sub(lambda tag: " " if tag[1] else "", label).split())
    else:
        meanings = {"N": node, "n": " ", "l": " ", "r": " "}
        label = _ESCAPE.sub(lambda escape: meanings.get(escape[1], escape[1]), label)
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), label)


def _position(attributes: dict[str, str]) -> Point | None:
    x, _, rest = attributes.get("pos", "").rstrip("!").partition(",")
    named = position_in({name.lower(): value for name, value in attributes.items()})
    return named or point(x, rest.partition(",")[0])

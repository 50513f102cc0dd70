"""GEXF, Gephi's format, in every version.

networkx's reader accepts only some namespaces, and refuses graphs that mix kinds of edge.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from emulator.graphs.coordinates import position_in
from emulator.graphs.errors import SourceError
from emulator.graphs.formats.xml_elements import Element, walk
from emulator.graphs.graph import ReadOptions
from emulator.graphs.records import Declarations, Kind, Records
from emulator.graphs.wording import counted, quoted

# "simple" and "double" are the words of version 1.0.
_KINDS = dict.fromkeys(("undirected", "mutual", "simple", "sim", "double", "dou"), Kind.EDGE)
_KINDS |= dict.fromkeys(("directed", "dir"), Kind.ARC)
_TIMES = frozenset(("start", "end", "startopen", "endopen", "timestamp", "timestamps", "intervals"))


def read(text: str, options: ReadOptions) -> list[Records]:
    events = walk(text)
    _, root = next(events)
    if root.tag != "gexf":
        raise SourceError("the outermost element is not <gexf>", root.line)
    graphs = []
    for opens, element in events:
        if opens and element.tag == "graph":
            graphs.append(_GraphReader(element).read(events))
        elif element.tag in ("node", "edge"):
            raise SourceError(f"this <{element.tag}> is not inside a <graph>", element.line)
    return graphs


@dataclass(slots=True)
class _Node:
    element: Element
    values: dict[str, str] = field(default_factory=dict)


class _GraphReader:
    def __init__(self, graph: Element) -> None:
        self._graph = graph
        self._default = _kind(graph, "defaultedgetype", Kind.EDGE)
        self._declarations = Declarations()
        self._titles: dict[str, str] = {}
        self._open: list[_Node] = []
        # A group is declared before its members, but is complete only after them.
        self._waiting: list[_Node] = []
        self._nested = 0
        self._has_times = False

    def read(self, events: Iterator[tuple[bool, Element]]) -> Records:
        for opens, element in events:
            if element is self._graph:
                break
            if opens:
                self._enter(element)
            elif element.tag == "node":
                self._leave_node()
        notices = [f"{counted(self._nested, 'nested node')} flattened"] if self._nested else []
        if self._has_times:
            notices.append("times ignored, so every node and link is present")
        return self._declarations.records(tuple(notices))

    def _enter(self, element: Element) -> None:
        tag, attributes = element.tag, element.attributes
        if tag == "edge":
            source, target = element.required("source"), element.required("target")
            kind = _kind(element, "type", self._default)
            self._declarations.add_link(source, target, kind, element.line)
        elif tag == "node":
            self._nested += bool(self._open)
            self._open.append(_Node(element))
            self._waiting.append(self._open[-1])
        elif tag == "attribute" and element.parent:
            if element.parent.attributes.get("class", "node") == "node":
                self._titles[attributes.get("id", "")] = attributes.get("title", "")
        elif tag == "attvalue" and self._open:
            key = attributes.get("for") or attributes.get("id", "")
            self._open[-1].values[self._titles.get(key, key).lower()] = attributes.get("value", "")
        elif tag == "position" and self._open:
            self._open[-1].values.update(attributes)
        if tag in ("node", "edge", "spell", "slice") and not _TIMES.isdisjoint(attributes):
            self._has_times = True

    def _leave_node(self) -> None:
        self._open.pop()
        if self._open:
            return
        for node in self._waiting:
            element = node.element
            label, position = element.attributes.get("label"), position_in(node.values)
            self._declarations.add_node(element.required("id"), label, position, element.line)
        self._waiting.clear()


def _kind(element: Element, attribute: str, default: Kind) -> Kind:
    word = element.attributes.get(attribute, "").strip().lower()
    if word in ("", "mixed"):
        return default
    if word not in _KINDS:
        cause = f"{attribute} is directed, undirected or mutual, not {quoted(word)}"
        raise SourceError(cause, element.line)
    return _KINDS[word]

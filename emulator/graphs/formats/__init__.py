"""The table of file formats, and how a file's format is told.

To add a format, write a module with a `read` function and name it in the format's row.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath

from emulator.graphs.errors import SourceError
from emulator.graphs.graph import ReadOptions
from emulator.graphs.records import Records
from emulator.graphs.wording import quoted

Reader = Callable[[str, ReadOptions], Sequence[Records]]
"""From a file's text to each of its graphs. A reader raises nothing but `SourceError`."""


@dataclass(frozen=True)
class Format:
    title: str
    module: str | None
    """The reader's module, imported on first use. None: recognised only to be refused."""
    suffixes: str
    signature: str | None = None
    """How a file starts, as a regular expression that ignores case and leading white space."""


# Possessive repeats keep these patterns linear. None follows a group, here or in any reader,
# because Python before 3.11.5 matches those wrongly.
_COMMENTS = r"(?:[#%].*+\s*+)*"
_C_COMMENTS = r"(?:(?>(?:#|//).*|/\*(?s:.*?)\*/)\s*+)*"
_XML_ROOT = r"(?:(?><!--(?s:.*?)-->|<[?!][^>]*+>|\]>)\s*+)*<(?:\w+:)?"
_GML_PAIRS = r'(?:(?!graph\b)[a-z]\w*+\s++(?:"[^"]*+"|[-+.\d]++)\s*+|#.*+\s*+)*'
_DOT_START = r'(?:strict\s+)?(?:di)?graph\b\s*+(?:"[^"]*+"|[\w.]++)?\s*+\{(?![}\'])'
_DIMACS_START = r"(?:c\b.*+\s*+)*p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+\s"
_GRAPH6_START = r">>(?:di)?(?:graph|sparse)6<<|(?=.*[?@`~^])[:&]?[?-{}~]++\n(?:[:&]?[?-~]++\n?)*\Z"

# The first signature that matches wins.
FORMATS = {
    "graphml": Format("GraphML", "graphml", ".graphml .graphmlz", _XML_ROOT + r"graphml\b"),
    "gexf": Format("GEXF", None, ".gexf", _XML_ROOT + r"gexf\b"),
    "xml": Format("XML or HTML", None, ".xml .html", r"<[?!]|<(?:html|svg|network)[\s>]"),
    "gml": Format("GML", "gml", ".gml", _GML_PAIRS + r"graph\s*+(?:#.*+\s*+)*\["),
    "mtx": Format("Matrix Market", "matrix_market", ".mtx", r"%+\s*MatrixMarket"),
    "dot": Format("DOT", None, ".dot .gv", _C_COMMENTS + _DOT_START),
    "pajek": Format("Pajek", "pajek", ".paj", _COMMENTS + r"\*(?:vertices|network)\b"),
    "json": Format("JSON", None, ".json .jsonl", r'\{\s*["}]|\[\s*[\[\]{"]'),
    "sndlib": Format("SNDlib", None, "", r"\?SNDlib|" + _COMMENTS + r"(?:NODES|META)\s*\(\s"),
    "dimacs": Format("DIMACS", "dimacs", ".col .gr .clq .dimacs", _DIMACS_START),
    "graph6": Format("graph6 or sparse6", "graph6", ".g6 .s6 .d6", _GRAPH6_START),
    "metis": Format("METIS", "metis", ".graph .metis .chaco"),
    "adjlist": Format("an adjacency list", None, ".adjlist .adj"),
    "gdf": Format("GDF", None, ".gdf", r"nodedef>"),
    "dl": Format("UCINET DL", None, ".dl", r"dl[\s,]+n\s*="),
    "leda": Format("LEDA", None, ".gw .lgr", _COMMENTS + r"LEDA\.GRAPH"),
    "tulip": Format("Tulip", None, ".tlp", r"\(tlp\b"),
    "tgf": Format("TGF", None, ".tgf"),
    "sif": Format("SIF", None, ".sif"),
    "yaml": Format("YAML", None, ".yaml .yml"),
    "document": Format("PDF or RTF", None, ".pdf .rtf", r"%PDF-|\{\\rtf"),
    "edgelist": Format("an edge list", "edge_list", ".csv .tsv .edges .edgelist"),
}
_READABLE = [name for name, row in FORMATS.items() if row.module]
_HEAD = 1 << 16


def read_records(name: str, text: str, options: ReadOptions) -> Sequence[Records]:
    """Each graph of a file, in the format that the options or the file itself give."""
    if not text or text.isspace():
        raise SourceError("the file is empty")
    found = _named(options.format) if options.format else _detect(name, text)
    if found.module is None:
        raise SourceError(
            f"this looks like {found.title}, which is not read; convert it, "
            f"or name its real format with --format {'|'.join(_READABLE)}"
        )
    if options.columns and found is not FORMATS["edgelist"]:
        raise SourceError(f"--columns is for edge lists, and this is {found.title}")
    read: Reader = import_module(f"{__name__}.{found.module}").read
    return read(text, options)


def _named(name: str) -> Format:
    """The format that has this name, or this suffix."""
    found = FORMATS.get(name.lower()) or _with_suffix(f".{name}")
    if found is None or found.module is None:
        raise SourceError(f"--format is one of {', '.join(_READABLE)}, not {quoted(name)}")
    return found


def _detect(name: str, text: str) -> Format:
    """Content outranks the name, and a file with no sign of anything else is an edge list."""
    head = text[:_HEAD].lstrip()
    for row in FORMATS.values():
        if row.signature and re.match(row.signature, head, re.IGNORECASE):
            return row
    return _with_suffix(PurePath(name).suffix) or FORMATS["edgelist"]


def _with_suffix(suffix: str) -> Format | None:
    return next((row for row in FORMATS.values() if suffix.lower() in row.suffixes.split()), None)

"""How fast and lean reading is. Run it with `python -m benchmarks.reading`.

Every measurement has a fresh process, so that its peak memory is its own. Unix only.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import ParamSpec, TypeVar

import networkx as nx

from emulator.graphs import generate, load_graph

P = ParamSpec("P")
T = TypeVar("T")

LINKS_PER_NODE = 4


@dataclass(frozen=True)
class Style:
    """A way to write a graph, as templates."""

    link: str
    node: str = ""
    start: str = ""
    end: str = ""


EDGE_LISTS = {
    "integer ids": Style("{} {}\n"),
    "sparse integer ids": Style("9{}0017 9{}0017\n"),
    "names": Style("router-{} router-{}\n"),
}
FORMATS = {
    "edge list": EDGE_LISTS["integer ids"],
    "quoted CSV": Style('"Site {}","Site {}",1.5\n', start="source,target,weight\n"),
    "GML": Style("edge [ source {} target {} ]\n", "node [ id {} ]\n", "graph [\n", "]\n"),
    "GraphML": Style(
        '<edge source="{}" target="{}"/>\n',
        '<node id="{}"/>\n',
        "<graphml><graph>\n",
        "</graph></graphml>\n",
    ),
}


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """How far reading raised the process's peak."""

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def write(path: Path, style: Style, links: int) -> None:
    graph = generate(f"gnm:{links // LINKS_PER_NODE},{links}")
    with path.open("w", encoding="utf-8") as file:
        file.write(style.start)
        file.writelines(map(style.node.format, graph.ids))
        file.writelines(map(style.link.format, *graph.links.T.tolist()))
        file.write(style.end)


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def measure(read: Callable[[Path], object], path: Path) -> Cost:
    before, start = peak_megabytes(), time.process_time()
    read(path)
    return Cost(time.process_time() - start, peak_megabytes() - before)


def read_with_networkx(path: Path) -> object:
    return nx.read_edgelist(path)


def in_fresh_process(function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args, **kwargs).result()


def against_networkx(path: Path, links: int) -> Iterator[str]:
    yield f"| {links:,} links | bitrounds | networkx | speed | memory |\n|---|---|---|---|---|"
    for name, style in EDGE_LISTS.items():
        in_fresh_process(write, path, style, links)
        ours = in_fresh_process(measure, load_graph, path)
        theirs = in_fresh_process(measure, read_with_networkx, path)
        speed, memory = theirs.seconds / ours.seconds, ours.megabytes / max(theirs.megabytes, 1)
        yield f"| {name} | {ours} | {theirs} | {speed:.1f}× | {memory:.0%} |"


def growth(path: Path, links: int) -> Iterator[str]:
    sizes = (links // 10, links)
    yield f"| format | {sizes[0]:,} links | {sizes[1]:,} links | ratio |\n|---|---|---|---|"
    for name, style in FORMATS.items():
        seconds = []
        for size in sizes:
            in_fresh_process(write, path, style, size)
            seconds.append(in_fresh_process(measure, load_graph, path).seconds)
        small, large = seconds
        yield f"| {name} | {small:.2f} s | {large:.2f} s | {large / small:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=2_000_000, help="at least 10,000")
    links = max(parser.parse_args().links, 10_000)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph")
        for table in (against_networkx(path, links), growth(path, links // 4)):
            for row in table:
                print(row, flush=True)
            print()


if __name__ == "__main__":
    main()

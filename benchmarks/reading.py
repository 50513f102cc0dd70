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
from statistics import fmean
from typing import ParamSpec, TypeVar

import networkx as nx

from benchmarks.graph_files import EDGE_LISTS, FORMATS, Writer
from emulator.graphs import generate, load_graph

P = ParamSpec("P")
T = TypeVar("T")

LINKS_PER_NODE = 4
TURNS = 5
SMALL_READINGS = 3


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float
    """How far reading raised the process's peak."""

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def write(path: Path, writer: Writer, links: int) -> None:
    writer(path, generate(f"gnm:{links // LINKS_PER_NODE},{links}"))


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
    for name, writer in EDGE_LISTS.items():
        in_fresh_process(write, path, writer, links)
        ours = in_fresh_process(measure, load_graph, path)
        theirs = in_fresh_process(measure, read_with_networkx, path)
        speed, memory = theirs.seconds / ours.seconds, ours.megabytes / max(theirs.megabytes, 1)
        yield f"| {name} | {ours} | {theirs} | {speed:.1f}× | {memory:.0%} |"


def typical_seconds(small: Path, large: Path) -> tuple[float, float]:
    """The time for each file, in the turn whose ratio is the median.

    A shared machine's speed drifts, so each reading of the large file is compared with the
    readings of the small one just before and after it.
    """

    def read_small() -> float:
        return fmean(measure(load_graph, small).seconds for _ in range(SMALL_READINGS))

    load_graph(small)  # Imports the reader.
    turns, before = [], read_small()
    for _ in range(TURNS):
        whole, after = measure(load_graph, large).seconds, read_small()
        turns.append(((before + after) / 2, whole))
        before = after
    return sorted(turns, key=lambda turn: turn[1] / turn[0])[TURNS // 2]


def growth(folder: Path, links: int) -> Iterator[str]:
    yield "| format | links | a tenth of them | all | ratio |\n|---|---|---|---|---|"
    for name, (writer, share) in FORMATS.items():
        size, small, large = int(links * share), folder / "small", folder / "large"
        write(small, writer, size // 10)
        write(large, writer, size)
        tenth, whole = in_fresh_process(typical_seconds, small, large)
        yield f"| {name} | {size:,} | {tenth:.3f} s | {whole:.3f} s | {whole / tenth:.1f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=2_000_000, help="at least 10,000")
    parser.add_argument("--growth", action="store_true", help="print only the table of growth")
    arguments = parser.parse_args()
    links = max(arguments.links, 10_000)
    with tempfile.TemporaryDirectory() as folder:
        comparison = [] if arguments.growth else [against_networkx(Path(folder, "graph"), links)]
        for table in (*comparison, growth(Path(folder), max(links // 40, 10_000))):
            for row in table:
                print(row, flush=True)
            print()


if __name__ == "__main__":
    main()

"""The Python interface. The command line is a thin layer over it."""

import logging
import os
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, TypeAlias

from coordinator.barrier import DEFAULT_WINDOW
from coordinator.switchboard import DEFAULT_TIMEOUT
from emulator.execution import EngineChoice, Execution, Progress, check_number, execute
from emulator.graphs import Graph, ReadOptions, load_graph
from emulator.output import WRITERS, check_extension, check_targets, write_result
from emulator.plan import Plan
from emulator.result import Result
from node import Protocol
from node.loading import Loaded, load_protocol

if TYPE_CHECKING:
    import networkx as nx

log = logging.getLogger("bitrounds")

PathLike: TypeAlias = str | os.PathLike[str]
GraphSource: TypeAlias = "PathLike | nx.Graph[Any] | None"
ProtocolSource: TypeAlias = str | Path | type[Protocol]


def emulate(
    graph: GraphSource = None,
    protocol: ProtocolSource = "all-bridges",
    *,
    workers: int | None = 0,
    leader: object = None,
    engine: EngineChoice = "auto",
    window: int = DEFAULT_WINDOW,
    seed: int = 0,
    shuffle_ports: bool = False,
    max_rounds: int | None = None,
    verify: bool = True,
    synchronize: bool = False,
    read: ReadOptions | None = None,
    output: PathLike | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    progress: Progress | None = None,
) -> Result:
    """Run a protocol on a network, and check its answers.

    `graph` is a networkx graph, a path, a generator such as "grid:10x10", or None for the
    paper's example. `protocol` is a built-in's name, "FILE.py[:Class]" or a class. With
    `workers=0` the run stays in this process, and with None the fastest number is chosen. The
    other arguments are the command's options. Notices go to the logger "bitrounds".

    Raises InputError for bad input, ProtocolError if the protocol breaks the model, does not end
    or answers wrongly, and RunError if a worker is lost.

    >>> result = emulate(protocol="numbering")
    >>> result.rounds, result.node(7).parent
    (38, '3')
    """
    began = perf_counter()
    execution = Execution(workers, engine, window, max_rounds, verify, timeout, progress)
    check_number("--seed", seed, 0, 2**63 - 1)
    loaded = prepare_protocol(protocol, synchronize)
    target = Path(output) if output is not None else None
    if target:
        check_extension(target, "--output", WRITERS)
    check_targets([target], [graph, loaded.file])
    plan = Plan.make(read_graph(graph, read, seed), loaded, leader, int(seed), shuffle_ports)
    if (components := len(plan.forest.leaders)) > 1:
        each = "with a leader of its own" if loaded.protocol.needs_leader else "by itself"
        log.warning("the network has %s components, and each runs %s", f"{components:,}", each)

    def deliver(result: Result) -> None:
        if target:
            write_result(result, target)

    return execute(plan, execution, deliver, began=began)


def prepare_protocol(protocol: ProtocolSource, synchronize: bool) -> Loaded:
    loaded = load_protocol(protocol)
    return loaded.wrapped("synchronized") if synchronize else loaded


def read_graph(source: GraphSource, options: ReadOptions | None, seed: int) -> Graph:
    graph = load_graph(source, options or ReadOptions(), seed=int(seed))
    if graph.notices:
        log.warning("%s: %s", graph.name, "; ".join(graph.notices))
    return graph

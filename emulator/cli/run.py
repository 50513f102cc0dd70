"""`emulate run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from coordinator.barrier import DEFAULT_WINDOW
from coordinator.switchboard import DEFAULT_TIMEOUT
from emulator.api import emulate
from emulator.cli import options
from emulator.cli.terminal import progress_bar, show
from emulator.summary import summary


def run(
    graph: Annotated[
        str | None,
        Argument(
            metavar="[GRAPH]",
            help="A file, - for standard input, or a generator such as grid:100x100.",
            show_default="the paper's example tree",
        ),
    ] = None,
    protocol: Annotated[
        str,
        Option("--protocol", "-p", metavar="NAME", help="A built-in's name, or FILE.py[:Class]."),
    ] = "all-bridges",
    workers: options.Workers = None,
    leader: options.Leader = None,
    synchronize: options.Synchronize = False,
    engine: options.Engine = "auto",
    window: Annotated[
        int, Option(metavar="W", help="Rounds that a grant may run ahead of the slowest worker.")
    ] = DEFAULT_WINDOW,
    seed: options.Seed = 0,
    shuffle_ports: options.ShufflePorts = False,
    max_rounds: Annotated[
        int | None,
        Option(metavar="N", help="Give up after this many rounds.", show_default="by the size"),
    ] = None,
    no_verify: Annotated[bool, Option("--no-verify", help="Do not check the answers.")] = False,
    as_json: options.Json = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Write the result as .json.")
    ] = None,
    format_: options.Format = None,
    encoding: options.Encoding = None,
    columns: options.Columns = None,
    parallel: options.Parallel = None,
    graph_number: options.GraphNumber = None,
    timeout: Annotated[
        float, Option(metavar="SECONDS", help="How long a worker may be silent, or in one step.")
    ] = DEFAULT_TIMEOUT,
) -> None:
    """Run a protocol on a network, and check its answers."""
    with progress_bar("round", wanted=workers != 0) as progress:
        result = emulate(
            graph,
            protocol,
            workers=workers,
            leader=leader,
            engine=engine,
            window=window,
            seed=seed,
            shuffle_ports=shuffle_ports,
            max_rounds=max_rounds,
            verify=not no_verify,
            synchronize=synchronize,
            read=options.read_options(format_, encoding, columns, parallel, graph_number),
            output=output,
            timeout=timeout,
            progress=progress,
        )
    if as_json:
        print(result.to_json())
    else:
        show(summary(result))

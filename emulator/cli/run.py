"""`emulate run`."""

import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from coordinator.barrier import DEFAULT_WINDOW
from coordinator.switchboard import DEFAULT_TIMEOUT, DEFAULT_WAIT
from emulator.api import emulate
from emulator.cli import options
from emulator.cli.terminal import progress_bar, show
from emulator.result import Result
from emulator.summary import summary


def _cluster(metavar: str, text: str, default: str | bool = True) -> Any:
    return Option(metavar=metavar, help=text, show_default=default, rich_help_panel=options.CLUSTER)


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
        str | None,
        Option(
            "--protocol",
            "-p",
            metavar="NAME",
            help="A built-in's name, or FILE.py[:Class].",
            show_default="all-bridges",
        ),
    ] = None,
    workers: options.Workers = None,
    leader: options.Leader = None,
    elect: options.Elect = False,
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
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Write the result as .json, .csv, .graphml or .dot.",
        ),
    ] = None,
    format_: options.Format = None,
    encoding: options.Encoding = None,
    columns: options.Columns = None,
    parallel: options.Parallel = None,
    graph_number: options.GraphNumber = None,
    listen: Annotated[
        str | None, _cluster("tcp://HOST:PORT", "Wait here for `emulate worker` to join.")
    ] = None,
    secret_file: options.SecretFile = None,
    scheduler: options.Scheduler = None,
    wait: Annotated[
        float, _cluster("SECONDS", "How long workers may take to join.")
    ] = DEFAULT_WAIT,
    timeout: Annotated[
        float, _cluster("SECONDS", "How long a worker may be silent, or in one step.")
    ] = DEFAULT_TIMEOUT,
    checkpoint: Annotated[Path | None, _cluster("DIR", "Save the run here now and then.")] = None,
    checkpoint_every: Annotated[
        float | None, _cluster("SECONDS", "The time between checkpoints.", "60, or more if large")
    ] = None,
    resume: Annotated[Path | None, _cluster("DIR", "Go on from the checkpoint here.")] = None,
) -> None:
    """Run a protocol on a network, and check its answers."""
    bar = ExitStack()

    def report(result: Result) -> None:
        bar.close()
        if as_json:
            print(result.to_json())
        else:
            show(summary(result))
        sys.stdout.flush()
        # The run has succeeded, whatever an orchestrator does on seeing the workers leave.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)

    with bar:
        emulate(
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
            elect=elect,
            read=options.read_options(format_, encoding, columns, parallel, graph_number),
            output=output,
            listen=listen,
            secret_file=secret_file,
            scheduler=scheduler,
            timeout=timeout,
            wait=wait,
            checkpoint=checkpoint,
            checkpoint_every=checkpoint_every,
            resume=resume,
            progress=bar.enter_context(progress_bar("round", wanted=workers != 0)),
            on_result=report,
        )

"""How a plan is carried out: on which engine and workers. None of it changes a result."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from time import perf_counter
from typing import Final, Literal, get_args

from coordinator.barrier import DEFAULT_WINDOW
from coordinator.crew import Crew, OwnProcess
from coordinator.job import Job
from coordinator.launchers import LocalWorkers
from coordinator.session import Hooks, Observer, run_session
from coordinator.switchboard import DEFAULT_TIMEOUT, DEFAULT_WAIT, Switchboard
from emulator.assembly import assemble
from emulator.plan import Plan
from emulator.result import Result
from node.errors import InputError
from node.rules import NEVER

log = logging.getLogger("bitrounds")

EngineChoice = Literal["auto", "compiled", "interpreted"]
Progress = Callable[[int, int | None], None]
"""Is told the round reached, and the rounds expected if the protocol states them."""

_GREATEST_CREW: Final = 1024
# Interpreting this many steps and symbols takes about as long as a first compilation.
_WORK_WORTH_COMPILING: Final = 500_000


def check_number(name: str, value: object, least: int, greatest: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > greatest:
        raise InputError(f"{name} can be at most {greatest:,}, not {value}")


def check_seconds(name: str, value: object, least: float) -> None:
    if not isinstance(value, Real) or not least <= float(value) <= 1e6 or math.isnan(value):
        raise InputError(f"{name} must be from {least:g} to 1,000,000 seconds, not {value!r}")


@dataclass(frozen=True)
class Execution:
    workers: int | None = 0
    """0 is the caller's own process, and None the number that is fastest."""
    engine: EngineChoice = "auto"
    window: int = DEFAULT_WINDOW
    max_rounds: int | None = None
    verify: bool = True
    timeout: float = DEFAULT_TIMEOUT
    progress: Progress | None = None

    def __post_init__(self) -> None:
        check_number("--workers", self.workers or 0, 0, NEVER)
        check_number("--window", self.window, 1, NEVER)
        if self.max_rounds is not None:
            check_number("--max-rounds", self.max_rounds, 1, NEVER // 2)
        check_seconds("--timeout", self.timeout, 1)
        if self.engine not in get_args(EngineChoice):
            raise InputError(f"--engine is auto, compiled or interpreted, not {self.engine!r}")


def execute(
    plan: Plan,
    execution: Execution,
    deliver: Callable[[Result], None] = lambda _: None,
    observer: Observer | None = None,
    began: float | None = None,
) -> Result:
    began = began or perf_counter()
    job = _job(plan, execution)
    workers = _worker_count(plan, execution)
    progress = execution.progress
    hooks = Hooks(progress and (lambda time: progress(time, plan.expected_rounds)), observer)
    crew = _crew(job, execution, workers)
    outcome = run_session(job, crew, hooks)
    crew.dismiss(None)
    verified = None
    if execution.verify:
        from emulator.checks import verify  # networkx takes a while to import

        verified = verify(plan, outcome)
    result = assemble(plan, outcome, workers, verified, perf_counter() - began)
    deliver(result)
    return result


def _job(plan: Plan, execution: Execution) -> Job:
    is_large = execution.engine == "auto" and plan.work > _WORK_WORTH_COMPILING
    return Job(
        network=plan.network,
        forest=plan.forest,
        identifiers=plan.identifiers,
        loaded=plan.loaded,
        seed=plan.seed,
        compiled=execution.engine == "compiled" or is_large,
        window=int(execution.window),
        max_rounds=int(execution.max_rounds or plan.default_max_rounds),
        name_node=plan.name,
    )


def _worker_count(plan: Plan, execution: Execution) -> int:
    workers, nodes = execution.workers, plan.network.nodes
    if workers is None:
        return 1
    if workers > nodes:
        log.info("there are only %d nodes, so %d workers run", nodes, nodes)
    check_number("--workers", min(workers, nodes), 0, _GREATEST_CREW)
    return int(min(workers, nodes))


def _crew(job: Job, execution: Execution, workers: int) -> Crew:
    loaded = job.loaded
    if workers == 0:
        return OwnProcess(loaded.protocol)
    if loaded.recipe.digest and loaded.location is None:
        raise InputError(
            f"workers cannot load {loaded.recipe.name} from a script, a notebook or a function; "
            "move it to the top level of a file of its own, or run it with workers=0"
        )
    launcher = LocalWorkers(loaded.location)
    return Switchboard(
        workers, launcher, loaded.recipe, job.name_node, execution.timeout, DEFAULT_WAIT
    )

"""How a plan is carried out: on which engine and workers. None of it changes a result."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from time import perf_counter
from typing import Final, Literal, get_args

from coordinator.barrier import DEFAULT_WINDOW
from coordinator.conductor import Conductor, Hooks, Observer
from coordinator.crew import Crew, OwnProcess, WorkerLostError
from coordinator.job import Job, Midpoint, Outcome
from emulator.assembly import assemble
from emulator.checkpoints import CheckpointFolder
from emulator.crews import Staffing
from emulator.forecast import announce, fastest_crew
from emulator.plan import Plan
from emulator.quantities import check_number
from emulator.result import Result
from node.errors import InputError
from node.garbage import without_collection
from node.rules import NEVER

log = logging.getLogger("bitrounds")

EngineChoice = Literal["auto", "compiled", "interpreted"]
Progress = Callable[[int, int | None], None]
"""Is told the round reached, and the rounds expected if the protocol states them."""

# Interpreting this many steps and symbols takes about as long as a first compilation.
_WORK_WORTH_COMPILING: Final = 500_000
# Workers that are lost this often, with no new checkpoint between, will be lost again.
_FRESH_STARTS: Final = 3


@dataclass(frozen=True)
class Execution:
    staffing: Staffing = field(default_factory=Staffing)
    engine: EngineChoice = "auto"
    window: int = DEFAULT_WINDOW
    max_rounds: int | None = None
    verify: bool = True
    progress: Progress | None = None

    def __post_init__(self) -> None:
        check_number("--window", self.window, 1, NEVER)
        if self.max_rounds is not None:
            check_number("--max-rounds", self.max_rounds, 1, NEVER // 2)
        if self.engine not in get_args(EngineChoice):
            raise InputError(f"--engine is auto, compiled or interpreted, not {self.engine!r}")


def execute(
    plan: Plan,
    execution: Execution,
    *,
    deliver: Callable[[Result], None] = lambda _: None,
    observer: Observer | None = None,
    keeper: CheckpointFolder | None = None,
    start: Midpoint | None = None,
    began: float | None = None,
) -> Result:
    began = began or perf_counter()
    progress, staffing = execution.progress, execution.staffing
    hooks = Hooks(
        progress and (lambda time: progress(time, plan.expected_rounds)), observer, keeper
    )
    job = _job(plan, execution)
    if staffing.workers is None and not staffing.is_remote:
        staffing = replace(staffing, workers=fastest_crew(plan, job.compiled))
    announce(plan, job.compiled, staffing.workers or 1, is_local=not staffing.is_remote)
    crew, outcome = _run(job, staffing, hooks, start, keeper)
    # Local workers give their memory back at once. Remote ones stay until the result is safe,
    # because an orchestrator may stop everything as soon as one of them exits.
    with crew, without_collection():
        if not staffing.is_remote:
            crew.dismiss(None)
        verified = None
        if execution.verify:
            from emulator.checks import verify  # networkx takes a while to import

            verified = verify(plan, outcome)
        workers = 0 if isinstance(crew, OwnProcess) else crew.size
        result = assemble(plan, outcome, workers, verified, perf_counter() - began)
        deliver(result)
    return result


def _run(
    job: Job,
    staffing: Staffing,
    hooks: Hooks,
    start: Midpoint | None,
    keeper: CheckpointFolder | None,
) -> tuple[Crew, Outcome]:
    """With checkpoints, lost local workers are replaced."""
    losses: list[int] = []
    while True:
        crew = staffing.hire(job)
        try:
            return crew, Conductor(job, crew, hooks, start).run()
        except BaseException as error:
            crew.dismiss(error)
            if keeper is None or staffing.is_remote or not isinstance(error, WorkerLostError):
                raise
            losses.append(keeper.round)
            if losses.count(keeper.round) > _FRESH_STARTS:
                raise
            log.warning("%s; going on from round %s with new workers", error, f"{keeper.round:,}")
        start = keeper.latest()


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

"""What a worker does with a design."""

import math
import socket
import time
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from objectives.components import UnavailableComponent
from objectives.errors import Infeasible, UserError
from objectives.power.workload import WORKLOAD_JSON
from optimizer.trial import Outcome
from search_spaces.design import Design

if TYPE_CHECKING:  # a Dask worker, which only minds our processes, need not import the tasks
    from objectives.metrics.detail import Detail, StressRow
    from objectives.metrics.learning_curve import LearningCurve
    from objectives.tasks.base import Task

Work = Callable[["Task", Design], Any]
_LONGEST_REASON = 500


@dataclass(frozen=True)
class Job:
    number: int
    work: Work
    design: Design
    timeout_s: float
    affinity: Hashable = None


@dataclass(frozen=True)
class JobFailure:
    """Why a job gave nothing. It is given up after `tries`; with None, it was not to blame."""

    reason: str
    tries: int | None = 1


def overran(job: Job) -> JobFailure:
    return JobFailure(f"time limit: over {job.timeout_s:g} s (resources.trial_timeout_s)")


def attempt(work: Work, task: "Task", design: Design) -> Any:
    """Return the result, or what is at fault: a `JobFailure` or, for the machine, a `UserError`."""
    try:
        return work(task, design)
    except (OSError, ImportError, UnavailableComponent) as error:
        # A full disk under numba's cache, say, must not be held against the design for good.
        return UserError(
            f"a worker on {socket.gethostname()} cannot continue: {str(error).rstrip('.')}. Fix "
            "this on that machine, then run the same command."
        )
    except Exception as error:
        kind = "infeasible" if isinstance(error, Infeasible) else type(error).__name__
        words = "".join(c if c.isprintable() else " " for c in str(error)[:_LONGEST_REASON])
        return JobFailure(f"{kind}: {words}")


def evaluate(task: "Task", design: Design) -> Outcome:
    """Score and price a design."""
    began = time.perf_counter()
    evaluation = task.evaluate(design)
    modelled, node = task.context.solver.solve(evaluation.workload)
    figures = evaluation.scores | modelled
    if broken := [name for name, value in figures.items() if not math.isfinite(value)]:
        raise ArithmeticError(f"{broken[0]} is not finite")
    workload = WORKLOAD_JSON.dump_json(evaluation.workload).decode()
    held_out = evaluation.held_out.as_json() if evaluation.held_out else ""
    seconds = time.perf_counter() - began
    return Outcome(figures, task.describe(design), workload, None, seconds, held_out, node)


def inspect(task: "Task", design: Design) -> "Detail":
    return task.inspect(design)


def stress(task: "Task", design: Design) -> "tuple[StressRow, ...]":
    from objectives.tasks.stressing import stress_table

    return stress_table(task, design)


def learning_curve(task: "Task", design: Design) -> "LearningCurve":
    return task.learning_curve(design)

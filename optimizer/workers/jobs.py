"""The two things that a worker does with a design."""

import math
import time

from objectives.errors import Infeasible
from objectives.metrics.sheet import Detail
from objectives.power.workload import WORKLOAD_JSON
from objectives.tasks.base import Task
from optimizer.trial import Outcome
from search_spaces.design import Design


def evaluate(task: Task, design: Design) -> Outcome:
    """Score and price a design. Whatever goes wrong is this trial's failure, not the study's."""
    began = time.perf_counter()
    try:
        evaluation = task.evaluate(design)
        figures = evaluation.scores | task.price(evaluation.workload)
        if broken := [name for name, value in figures.items() if not math.isfinite(value)]:
            raise ArithmeticError(f"{broken[0]} is not finite")
        workload = WORKLOAD_JSON.dump_json(evaluation.workload).decode()
        return Outcome(figures, task.describe(design), workload, None, time.perf_counter() - began)
    except Exception as error:
        kind = "infeasible" if isinstance(error, Infeasible) else type(error).__name__
        return Outcome(failure=f"{kind}: {error}", seconds=time.perf_counter() - began)


def inspect(task: Task, design: Design) -> Detail:
    return task.inspect(design)

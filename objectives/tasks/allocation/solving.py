"""The bound of a study's search side, and the solvers' answers to it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from objectives.records import Array
from objectives.tasks.allocation.bound import Allocation, Bound, Case, log_sum_exp
from objectives.tasks.allocation.measurements import Model
from objectives.tasks.allocation.options import AllocationOptions
from objectives.tasks.allocation.problem import Problem, Solution, saving

EQUAL = "equal allocation"
_MAX_NODES = 2000
_LEAST_LOG10 = -1e6  # stands for a bound of 0, which only a certain next class gives


@dataclass(frozen=True, eq=False)
class Outlook:
    """A problem for each state, or one for all. States weigh as their classes do in the data."""

    problems: tuple[Problem, ...]
    shares: Array

    @classmethod
    def of(cls, models: Sequence[Model], costs: Array, options: AllocationOptions) -> Self:
        """Personal models share one allocation, whose bound is the mean of theirs."""
        sizes = np.array([model.sizes for model in models], dtype=float)
        if options.transitions == "equal":
            sizes = sizes.sum(axis=1, keepdims=True)
        problems = []
        for state, own in enumerate(sizes.T):
            weights = own / own.sum() if own.any() else np.full(len(own), 1 / len(own))
            cases = [
                Case(model.autoregressions, model.priors[state].astype(float), weight)
                for model, weight in zip(models, weights, strict=True)
                if weight
            ]
            problems.append(Problem(Bound(cases, options.total), costs, options.free_total))
        return cls(tuple(problems), sizes.sum(axis=0) / sizes.sum())

    def log10_bound(self, allocations: Sequence[Allocation]) -> float:
        logs = [p.bound.log(each) for p, each in zip(self.problems, allocations, strict=False)]
        with np.errstate(divide="ignore"):
            log = float(log_sum_exp(np.log(self.shares) + logs))
        return max(log / math.log(10), _LEAST_LOG10)

    def saving(self, counts: Array) -> float:
        return saving(self.problems[0].costs, counts, self.problems[0].total)


Answers = dict[str, list[Solution]]  # by the solver's name, for each problem


def nodes_in_time(outlook: Outlook, options: AllocationOptions) -> int:
    """Return the `max_nodes` that keeps the exact solver within the time limit on this machine."""
    answers = solve(outlook, options, options.time_limit_s or math.inf)
    found = [each for solutions in answers.values() for each in solutions]
    cut_short = [each.nodes for each in found if each.gap]
    return min(cut_short, default=max(1, *(each.nodes for each in found)))


def solve(outlook: Outlook, options: AllocationOptions, time_limit_s: float = math.inf) -> Answers:
    # SciPy's optimisers are slow to import, and workers that only score never need them.
    from objectives.tasks.allocation import branch_and_bound as exact
    from objectives.tasks.allocation import relaxation

    effort = exact.Effort(
        options.max_nodes or (math.inf if options.time_limit_s else _MAX_NODES), time_limit_s
    )
    log_limit, relative = options.log_limit, options.max_bound is None
    free = ", free total" if options.free_total else ""
    solvers: dict[str, Callable[[Problem], Solution]] = {
        EQUAL: lambda problem: problem.solution(np.array(problem.equal), None),
        f"least error (exact{free})": partial(exact.least_error, effort=effort),
        f"least error (relaxed{free})": relaxation.least_error,
        f"least cost (exact{free})": partial(
            exact.least_cost, log_limit=log_limit, effort=effort, relative=relative
        ),
        f"least cost (relaxed{free})": partial(
            relaxation.least_cost, log_limit=log_limit, relative=relative
        ),
    }
    return {name: list(map(solver, outlook.problems)) for name, solver in solvers.items()}


def in_words(
    allocations: Sequence[Allocation], sensors: Sequence[str], classes: Sequence[str]
) -> list[str]:
    """Spell out the allocation of each state, or the one that all have."""
    words = [", ".join(map("{} {}".format, sensors, each)) for each in allocations]
    if len(set(words)) == 1:
        return words[:1]
    return [f"after {name}: {each}" for name, each in zip(classes, words, strict=False)]


def notices(
    outlook: Outlook,
    answers: Answers,
    sensors: Sequence[str],
    classes: Sequence[str],
    error_of: Callable[[Sequence[Allocation]], float],
) -> Iterator[str]:
    """A sentence for each answer. `error_of` gives the error in the search's folds."""
    for name, solutions in answers.items():
        allocations = [each.allocation for each in solutions]
        facts = in_words(allocations, sensors, classes)
        facts.append(f"bound {_bound(outlook.log10_bound(allocations))}")
        facts.append(f"held-out error {error_of(allocations):.3f}")
        if name != EQUAL:
            saved = outlook.saving(outlook.shares @ allocations)
            facts.append(f"saves {saved:.1%}" if saved >= 0 else f"costs {-saved:.1%} more")
            facts[-1] += (" (not comparable with the saving for a fixed total)") * outlook.problems[
                0
            ].free_total
        yield f"{name.capitalize()}: {'; '.join(facts)}.{_standing(solutions, classes)}"
    yield (
        "The bound does not predict the error on new people. To judge that, use the held-out error."
    )


def _bound(log10: float) -> str:
    if log10 == _LEAST_LOG10:
        return "0"
    return f"{10**log10:.3g}" if log10 > -300 else f"1e{log10:.0f}"


def _standing(solutions: Sequence[Solution], classes: Sequence[str]) -> str:
    over = [name for name, each in zip(classes, solutions, strict=False) if not each.within_limit]
    where = f" after {', '.join(over)}" if len(solutions) > 1 else ""
    if solutions[0].gap is None:
        return f" That is over the limit on the bound{where}." if over else ""
    gap = max(each.gap or 0 for each in solutions)
    proof = (
        f" Stopped early, proven within {100 * gap:.2g}% of the best." if gap else " Proven best."
    )
    if not over:
        return proof
    verdict = "was not" if gap else "cannot be"
    return (
        f" The limit on the bound {verdict} reached{where}, so this is the allocation with the "
        f"lowest bound.{proof} Raise options.bound_ratio or options.max_bound, or raise "
        "options.total."
    )

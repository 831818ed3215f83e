"""The choice of one design from the front. Locked scores play no part."""

from collections.abc import Callable, Sequence

import numpy as np

from objectives.errors import UserError
from objectives.records import Array
from optimizer.goals import Goals, Limit
from optimizer.pareto import pareto_front
from optimizer.trial import Trial


def scaled_losses(trials: Sequence[Trial], goals: Goals) -> Array:
    """Return the objectives from 0 at their best to 1 at their worst, modelled ones by log."""
    losses = np.array([goals.losses(trial.figures) for trial in trials], dtype=float)
    for column, objective in zip(losses.T, goals.objectives, strict=True):
        if objective.modelled and column.all():
            column[:] = np.sign(column) * np.log(np.abs(column))
    return np.asarray((losses - losses.min(axis=0)) / np.maximum(np.ptp(losses, axis=0), 1e-12))


def knee(front: Sequence[Trial], goals: Goals) -> Trial:
    """Return the design farthest from the line between the front's ends."""
    scaled = scaled_losses(front, goals)
    return front[int(np.lexsort((scaled[:, 0], scaled.sum(axis=1).round(9)))[0])]


def best(front: Sequence[Trial], goals: Goals) -> Trial:
    """Return the design that does best on the first objective that measures recognition."""
    figure = next((o for o in goals.objectives if not o.modelled), None)
    name, sign = (figure.name, -1 if figure.higher_is_better else 1) if figure else ("f1", -1)
    return min(front, key=lambda trial: (sign * trial.figures[name], trial.figures["power_uw"]))


def cheapest(front: Sequence[Trial], goals: Goals) -> Trial:
    return min(front, key=lambda trial: (trial.figures["power_uw"], goals.losses(trial.figures)))


PICKS = {"knee": knee, "best": best, "cheapest": cheapest}
RECOMMENDED = "recommended"  # the one pick that may lie behind the front


def pick(
    trials: Sequence[Trial],
    goals: Goals,
    which: str | int,
    limits: Sequence[Limit],
    recommend: Callable[[Goals], Trial],
) -> Trial:
    """Choose among the trials within the study's limits and these further ones."""
    scored = [trial for trial in trials if not trial.failure]
    if not scored:
        raise UserError("this study has no scored trial yet. Run it first.")
    if str(which).isdecimal():
        goals = Goals(goals.objectives, tuple(limits))
        if not (named := [trial for trial in scored if trial.number == int(which)]):
            raise UserError(
                f"trial {which} was not scored. `wattfront front DIR --all` lists those that were."
            )
        if broken := goals.shortfall(named[0].figures):
            raise UserError(f"trial {which} has {broken}. Loosen that, or pick another.")
        return named[0]
    if which not in (names := (RECOMMENDED, *PICKS)):
        raise UserError(f"cannot pick {which!r}. Give {', '.join(names)} or a trial's number.")
    goals = Goals(goals.objectives, (*goals.limits, *limits))
    if not (front := pareto_front(scored, goals)):
        raise UserError(none_within(scored, goals))
    return recommend(goals) if which == RECOMMENDED else PICKS[str(which)](front, goals)


def none_within(scored: Sequence[Trial], goals: Goals) -> str:
    nearest = min(scored, key=lambda trial: goals.excess(trial.figures))
    return (
        f"no design meets the limits. The nearest is trial {nearest.number}, with "
        f"{goals.shortfall(nearest.figures)}. Loosen that, or run more trials."
    )

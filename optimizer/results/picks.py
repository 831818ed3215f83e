"""The choice of one design from the front. Locked scores play no part."""

from collections.abc import Sequence

import numpy as np

from objectives.errors import UserError
from objectives.records import Array
from optimizer.goals import Goals, Limit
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
    """Return the design that does best on the first objective that the folds measure as a score."""
    score = next((o for o in goals.objectives if o.is_score and not o.modelled), goals.lead)
    return min(front, key=lambda t: (-score.sign * t.figures[score.name], t.figures["power_uw"]))


def cheapest(front: Sequence[Trial], goals: Goals) -> Trial:
    return min(front, key=lambda trial: (trial.figures["power_uw"], goals.losses(trial.figures)))


PICKS = {"knee": knee, "best": best, "cheapest": cheapest}
RECOMMENDED = "recommended"


def numbered(scored: Sequence[Trial], number: int, limits: Sequence[Limit]) -> Trial:
    """Return a trial that the user named, if it is within these limits."""
    if not (named := [trial for trial in scored if trial.number == number]):
        raise UserError(
            f"trial {number} was not scored. `wattfront front DIR --all` lists those that were."
        )
    if broken := Goals((), tuple(limits)).shortfall(named[0].figures):
        raise UserError(
            f"trial {number} has {broken}. Relax that limit, or give --pick another trial."
        )
    return named[0]


def none_within(scored: Sequence[Trial], goals: Goals) -> str:
    nearest = min(scored, key=lambda trial: goals.excess(trial.figures))
    return (
        f"no design meets the limits. The nearest is trial {nearest.number}, with "
        f"{goals.shortfall(nearest.figures)}. If a flag set that limit, relax the flag. If the "
        "study file did, run more trials, or relax it under [limits] and start a new study with "
        "another --out. `wattfront front DIR --all` lists every trial."
    )

"""Which design to take for a requirement, and why. Locked scores play no part."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from objectives.figures import Figure
from optimizer.goals import Goals, Limit
from optimizer.quantities import format_life, format_power
from optimizer.results.picks import cheapest, knee
from optimizer.trial import Trial

# Both are in F1, and another lead score has them times its `scale`.
NEGLIGIBLE = 0.005
# What twice the whole node's power must buy, where nothing is required. The node's floor counts,
# so a saving that is small beside that floor is worth little.
_WORTH_OF_DOUBLING = 0.03
_BUDGETS = ("power_uw", "battery_hours", "ram_bytes", "flash_bytes")


@dataclass(frozen=True)
class Recommendation:
    trial: Trial
    reason: str  # one sentence: why this design, and what it gives up


def budgets_of(goals: Goals) -> list[Limit]:
    return [limit for limit in goals.limits if limit.figure.name in _BUDGETS]


def recommend(
    front: Sequence[Trial], goals: Goals, min_expected: float | None, scored: Sequence[Trial]
) -> Recommendation:
    """Choose from the `front`, all of which meets the requirement. `scored` is every design."""
    lead, budgets = goals.lead, budgets_of(goals)
    costs = {objective.name for objective in goals.objectives if objective.modelled}
    if len(scored) == 1:
        return Recommendation(front[0], "It is the only design that was scored.")
    if min_expected is not None:
        chosen = cheapest(front, goals)
        why = f"It is the cheapest design whose expected {lead.label} reaches {min_expected:g}"
    elif budgets:
        top = max(goals.merit(trial.figures) for trial in front)
        near = [t for t in front if top - goals.merit(t.figures) < NEGLIGIBLE * lead.scale]
        chosen, within = cheapest(near, goals), " and ".join(map(_in_words, budgets))
        why = f"It is the best design with {within}"
        if goals.merit(chosen.figures) < top:
            why = f"Of the designs with {within}, it is the cheapest that is as good as the best"
    elif costs and costs.isdisjoint(_BUDGETS[:2]):
        chosen, why = (
            knee(front, goals),
            "It is the knee of the front: beyond it, each further gain costs much more",
        )
    else:
        rate = _WORTH_OF_DOUBLING * lead.scale

        def worth(trial: Trial) -> float:
            power_uw = max(trial.figures["power_uw"], 1e-9)
            return goals.merit(trial.figures) - rate * math.log2(power_uw)

        chosen = max(front, key=worth)
        why = f"It is the best trade-off if twice the power is worth {_gain(lead, rate)}"
    return Recommendation(chosen, f"{why}. {_given_up(chosen, scored, goals)}.")


def _given_up(chosen: Trial, scored: Sequence[Trial], goals: Goals) -> str:
    top = max(scored, key=lambda t: (goals.merit(t.figures), -t.figures["power_uw"]))
    if (gain := goals.merit(top.figures) - goals.merit(chosen.figures)) <= 0:
        return "No design that was tried scored better in the search"
    power, life = format_power(top.figures["power_uw"]), format_life(top.figures["battery_hours"])
    cost = f"would draw {power} and last {life}"
    if top.figures["power_uw"] <= chosen.figures["power_uw"]:
        cost = f"has {goals.shortfall(top.figures) or 'no expected score that is good enough'}"
    return (
        f"The best-scoring design, trial {top.number}, would gain {_gain(goals.lead, gain)}, "
        f"but {cost}"
    )


def _gain(lead: Figure, amount: float) -> str:
    return f"{lead.amount(amount)} in {lead.label}"


def _in_words(limit: Limit) -> str:
    return {
        "power_uw": f"at most {format_power(limit.bound)}",
        "battery_hours": f"a battery life of at least {format_life(limit.bound)}",
        "ram_bytes": f"at most {limit.bound / 1000:g} kB of RAM",
        "flash_bytes": f"at most {limit.bound / 1000:g} kB of flash",
    }[limit.figure.name]

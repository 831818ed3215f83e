"""The report's sentences. Each is computed from the trials, and says when they are too few."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from objectives.figures import Figure
from optimizer.quantities import format_life, format_power
from optimizer.report.facets import Facet, value_text
from optimizer.report.intervals import Resampled
from optimizer.results.snapshot import Results
from optimizer.trial import Trial
from search_spaces.design import Design
from search_spaces.dimensions import Allotment
from search_spaces.space import Space

# To judge a value of a dimension takes this share of the trials, and a count within these bounds.
_ENOUGH_SHARE, _ENOUGH_LEAST, _ENOUGH_MOST = 0.05, 10, 50
_FEW_FOR_A_FRONT = 50


def _at(trial: Trial, lead: Figure) -> str:
    return f"{lead.amount(trial.figures[lead.name])} at {format_power(trial.figures['power_uw'])}"


def _count(trials: int) -> str:
    return f"{trials} trial{'s' * (trials != 1)}"


def savings(results: Results) -> list[str]:
    """Say what giving up a little of the lead score saves."""
    if not (results.within and results.is_search):
        return []
    lead, merit = results.lead, results.goals.merit
    best = min(results.within, key=lambda t: (-merit(t.figures), t.figures["power_uw"]))
    sentences = []
    for loss in (0.01 * lead.scale, 0.03 * lead.scale, 0.05 * lead.scale):
        floor = merit(best.figures) - loss
        enough = [trial for trial in results.within if merit(trial.figures) >= floor]
        cheapest = min(enough, key=lambda trial: trial.figures["power_uw"])
        saved = 1 - cheapest.figures["power_uw"] / best.figures["power_uw"]
        lives = (format_life(trial.figures["battery_hours"]) for trial in (cheapest, best))
        gain = (
            f"saves {saved:.0%} of the power: trial {cheapest.number} reaches "
            f"{_at(cheapest, lead)}, and lasts {' instead of '.join(lives)}"
            if saved >= 0.005
            else "saves next to nothing among the designs tried"
        )
        sentences.append(f"Giving up {lead.amount(loss)} in {lead.label} {gain}.")
    if len(results.within) < _FEW_FOR_A_FRONT:
        sentences.append(f"This rests on {_count(len(results.within))}, too few to rely on.")
    return sentences


def facet_sentence(facet: Facet, lead: Figure) -> str:
    """A rare value may look worse than it is, so it is only given a figure if it leads."""
    leader, *others = groups = facet.without or facet.groups
    enough = min(max(_ENOUGH_SHARE * facet.trials, _ENOUGH_LEAST), _ENOUGH_MOST)
    word = "without" if facet.without else "with"
    judged = [leader, *(group for group in others if group.trials >= enough)]
    reached = "; ".join(f"{_at(group.best, lead)} {word} {group.name}" for group in judged)
    few = ", ".join(f"{g.name} ({g.trials})" for g in groups if g.trials < enough)
    doubt = f" Too few trials to judge designs {word} {few}." if few else ""
    return f"The best {lead.label} found is {reached}.{doubt}"


def likeness(results: Results, search: Resampled) -> str | None:
    """Name the designs that the folds cannot tell from the best."""
    best = results.picks.get("best")
    if best is None or len(results.front) < 2 or search.interval(best.number) is None:
        return None
    alike = [t for t in results.front if t is not best and search.alike(t.number, best.number)]
    if not alike:
        return (
            f"The best design, trial {best.number}, scores clearly better than the rest of "
            "the front."
        )
    among = " The recommended one is among them." * (results.recommendation.trial in alike)
    return (
        f"{len(alike)} of the front's designs cannot be told apart from the best, trial "
        f"{best.number}, by these recordings. {'The cheapest of those' if alike[1:] else 'It'} "
        f"is trial {alike[0].number}, with {_at(alike[0], results.lead)}.{among}"
    )


@dataclass(frozen=True)
class Step:
    """From one front design to the next costlier one."""

    start: Trial
    end: Trial
    changes: str
    gain: float  # in the lead score
    power_share: float
    alike: bool | None


def steps(space: Space, front: list[Trial], search: Resampled, lead: Figure) -> list[Step]:
    return [
        Step(
            start,
            end,
            "; ".join(_changes(space, start.design, end.design)),
            end.figures[lead.name] - start.figures[lead.name],
            end.figures["power_uw"] / start.figures["power_uw"] - 1,
            search.alike(start.number, end.number),
        )
        for start, end in pairwise(front)
    ]


def _changes(space: Space, before: Design, after: Design) -> Iterator[str]:
    """A dimension that begins or ceases to apply follows from another change, and is left out."""
    for name, new in after.items():
        if (old := before.get(name, new)) == new:
            continue
        if name in space.loci and isinstance(space.loci[name][0], Allotment):
            parts = zip(old, Allotment.counts(new), Allotment.counts(old), strict=True)
            moved = (
                f"{part.replace('=', ' ')} → {now}" for part, now, then in parts if now != then
            )
            yield f"{name} {', '.join(moved)}"
        elif isinstance(new, tuple):
            added = [f"+{item}" for item in new if item not in old]
            yield f"{name} {' '.join(added + [f'−{item}' for item in old if item not in new])}"
        else:
            yield f"{name} {value_text(old)} → {value_text(new)}"

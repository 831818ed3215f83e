"""Whether more recordings would help, by the recommended design's learning curve."""

from objectives.metrics.learning_curve import LearningCurve
from optimizer.results.snapshot import Results

_WORTH_IT = 0.02  # of F1. Twice the people is weeks of work, and the curve is not surer than this.
_WIDE_INTERVAL = 0.3  # of F1. A learning curve on such scores shows little.
_GROUPS = {"subjects": "people", "sources": "sources", "blocks": "blocks of time"}


def groups_of(results: Results) -> str:
    """Name what the folds are made of."""
    return _GROUPS.get(results.plan.scoring.scheme, "recordings")


def learning_curve(results: Results) -> LearningCurve | None:
    detail = results.details.get(results.recommendation.trial.number) if results.front else None
    return detail.learning_curve if detail else None


def more_data(results: Results) -> str | None:
    if (curve := learning_curve(results)) is None:
        return None
    detail, groups = results.details[results.recommendation.trial.number], groups_of(results)
    count = sum(len(side.by_group) for side in (detail.search, detail.locked) if side)
    alike = " of the same kind" * (results.plan.scoring.scheme in ("recordings", "blocks"))
    lead, question = results.lead, f"Should you record more {groups}{alike}?"
    if (gain := curve.gain_from_doubling(count, lead)) is None:
        return f"{question} There are too few folds to tell."
    if gain >= (worth := _WORTH_IT * lead.scale):
        gained = f"{lead.amount(gain)} in {lead.label}"
        return f"{question} Yes: going from {count} to {2 * count} would gain about {gained}."
    expected = results.expected(results.recommendation.trial)
    if expected and expected.high - expected.low > _WIDE_INTERVAL * lead.scale:
        return f"{question} Yes: with {count}, the {lead.label} to expect is very uncertain."
    return (
        f"{question} Not for this design: going from {count} to {2 * count} would gain under "
        f"{lead.amount(worth)} in {lead.label}."
    )

"""What to know before taking a design. The terminal, the report and the data sheet all say it."""

from collections.abc import Iterator

from objectives.figures import F1, UNENROLLED, Figure
from objectives.power.nodes import WORST_POWER
from objectives.recordings.doubts import PROBABLY_WRONG
from objectives.recordings.plan import OPEN_QUESTION
from objectives.tasks.registry import remarks
from optimizer.quantities import format_duration, format_power
from optimizer.results.recommendation import NEGLIGIBLE, budgets_of
from optimizer.results.snapshot import Results
from optimizer.trial import Trial

_STANDARD_ERRORS = 2
_MUCH_CHEAPER = 0.8  # of a design's power
_BLIND_MARGIN = 0.05  # of F1, where there are too few groups for a standard error


def no_answer(results: Results, trial: Trial) -> str | None:
    """Say so, if the best design or this one cannot be told from an answer that needs no sensor."""
    if (baseline := results.baseline) is None or not results.front:
        return None
    best, lead = results.picks["best"], results.lead
    for each in (best, trial):
        for score, level, what in (
            (lead, baseline.constant, "always giving the same answer"),
            (F1, baseline.chance_f1, "guessing"),
        ):
            value, margin = _with_margin(results, each, score)
            if score.sign * (value - level) > margin:
                continue
            found = (
                f"is not clearly better than {what}: its {score.label} is {score.amount(value)}, "
                f"against {score.amount(level)} with no sensor at all."
            )
            if each is not best:
                return (
                    f"Trial {each.number} {found} Trial {best.number} is clearly better, so "
                    "consider choosing it, even if you must relax your requirement."
                )
            subject = "The best design" if results.is_search else "The design"
            return f"There is no answer here. {subject} {found} {_causes(results)}"
    return None


def _with_margin(results: Results, trial: Trial, score: Figure) -> tuple[float, float]:
    """Return the score to go by, and how far it must lie from another to be told from it."""
    expectation = results.expectations[score.name]
    if (expected := expectation.of(trial)) is None:
        return trial.figures[score.name], _BLIND_MARGIN * score.scale
    error = _STANDARD_ERRORS * expectation.standard_error(trial)
    return expected.value, max(error, NEGLIGIBLE * score.scale)


def _causes(results: Results) -> str:
    causes = [
        *["the limits leave no good design"] * bool(results.goals.limits),
        "the labels are wrong or shifted in time (look at `wattfront check --report`)",
        "a class is rare, or few people show it",
        "these sensors cannot tell the classes apart",
    ]
    return f"Likely causes: {'; '.join(causes)}."


def cautions(results: Results, trial: Trial) -> list[str]:
    """Say where a design may fall short of what its study's keys seem to promise."""
    plan, goals = results.plan, results.goals
    found = [each for each in plan.warnings if each.startswith((PROBABLY_WRONG, OPEN_QUESTION))]
    scores, where = trial.test or trial.figures, "the locked groups" if trial.test else "the folds"
    found += remarks(plan.task, plan.options, scores, where)
    if plan.scoring.scheme in ("recordings", "blocks"):
        found.append(
            "The same people or devices were both trained and tested on, so these scores do not "
            "hold for new ones. For that, record several, and name each as a subject."
        )
    if plan.clips:
        found.append(
            "Each clip was scored from its own start. On a device, an activity may begin at any "
            "time, or there may be none. To score that, use continuous recordings."
        )
    found += _about_the_expected_score(results, trial)
    for limit in goals.limits:
        score, expected = limit.figure, trial.expectations.get(limit.figure.name)
        if expected and limit.excess({score.name: expected.value}) > 0:
            found.append(
                f"{limit} is met by the search's score, but expect "
                f"{score.amount(expected.value)} on new data. "
                + "To choose by the expected score, give --min-expected."
                * (score == goals.lead)
            )
    if (key := UNENROLLED + goals.lead.name) in trial.figures:
        lead = goals.lead
        enrol_s, where = plan.options["enrol_s"], "locked" if trial.test else "search's"
        found.append(
            f"The scores are for wearers who enrol, by recording {enrol_s:g} s of each class. "
            f"The {where} {lead.label} is {lead.amount(scores[lead.name])} with enrolment, and "
            f"{lead.amount(scores[key])} without."
        )
    power_uw, worst_uw = (trial.figures.get(key, 0) for key in ("power_uw", WORST_POWER.name))
    if results.workload and results.workload(trial.number).busiest:
        mix = (
            "the hours under [day]"
            if plan.day
            else "the recordings' mix of classes; give the real hours a day of each class "
            "under [day]"
        )
        found.append(
            f"Its modelled {format_power(power_uw)} assumes {mix}. In the worst case, if it "
            f"wakes as often as it can, it draws {format_power(worst_uw)}."
        )
    latency_s, max_delay_s = trial.figures["latency_s"], plan.scoring.max_delay_s
    is_bound = any(limit.figure.name == "latency_s" for limit in goals.limits)
    if latency_s > max_delay_s and not (is_bound or plan.clips):
        found.append(
            f"The node may take up to {format_duration(latency_s)} to report what happened. "
            "To limit this latency, set max_latency_s under [limits]; scoring.max_delay_s does "
            "not limit it."
        )
    return found


def _about_the_expected_score(results: Results, trial: Trial) -> Iterator[str]:
    lead, power_uw = results.lead, trial.figures["power_uw"]
    if not (own := results.expected(trial)):
        return
    if own.low == own.high:
        yield (
            f"Every group scored alike, so the interval of the expected {lead.label} has no width. "
            "That is no certainty: new recordings may still go wrong."
        )
    if not results.front or trial.number != results.recommendation.trial.number:
        return
    for other in sorted(results.front, key=lambda each: each.figures["power_uw"]):
        theirs, their_uw = results.expected(other), other.figures["power_uw"]
        if (
            theirs
            and their_uw < _MUCH_CHEAPER * power_uw
            and lead.sign * (theirs.value - own.value) >= 0
        ):
            yield (
                f"Trial {other.number} scored worse in the search, but is expected to do at least "
                f"as well, at a modelled {format_power(their_uw)}. Consider --pick {other.number}."
            )
            return


def how_to_require(results: Results) -> str | None:
    """Say how to state a requirement, if none decided the recommendation."""
    if budgets_of(results.goals) or results.requirement.min_expected is not None:
        return None
    what = "limit on power, battery or memory" if results.goals.limits else "requirement"
    return (
        f"No {what} was given. To set one, run front, report or export with a flag such as "
        "--max-power 50uW, --min-battery 1y or --min-expected SCORE."
    ) * results.is_search or None

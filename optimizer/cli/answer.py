"""A study's answer in the terminal: any doubt first, then the designs, and the one to take last."""

from collections.abc import Sequence
from pathlib import Path

from optimizer.cli.tables import print_trials
from optimizer.cli.terminal import print_paragraphs, say
from optimizer.goals import Requirement
from optimizer.quantities import format_duration, format_life, format_power
from optimizer.results.cautions import cautions, how_to_require, no_answer
from optimizer.results.failures import by_cause
from optimizer.results.more_data import more_data
from optimizer.results.own_designs import gains_over
from optimizer.results.picks import RECOMMENDED
from optimizer.results.savings import floor_uw, power_by_use, savings
from optimizer.results.snapshot import Results
from optimizer.results.weak_spots import weak_spots
from optimizer.shell import command
from optimizer.trial import Trial


def print_answer(results: Results, trials: Sequence[Trial], report: Path | None = None) -> None:
    reasons = [trial.failure for trial in results.stored if trial.failure]
    if reasons and not results.repricing:
        causes = "; ".join(f"{count} failed with: {why}" for why, count in by_cause(reasons)[:3])
        say(f"Note: {len(reasons)} of the trials failed. {causes}.")
    if results.front and (doubt := no_answer(results, results.recommendation.trial)):
        print_paragraphs(f"Warning: {doubt}")
        print()
    left, shown = len(results.front) - len(trials), {trial.number for trial in trials}
    if own := [t for t in results.own if not t.failure and t.number not in shown]:
        trials = sorted([*trials, *own], key=lambda trial: trial.figures["power_uw"])
    if trials:
        print_trials(trials, results.goals, results.is_search, results.plan.designs)
    if not results.front:
        say("No scored trial meets the limits yet.")
        return
    if results.why_no_expected:
        say(f"Note: {results.why_no_expected}")
    if left > 0:
        print(f"{left} more are on the front. To list them all: {command('front', results.folder)}")
    print()
    print_paragraphs(*(gains_over(results, trial) for trial in results.own))
    _print_power(results, results.recommendation.trial)
    print_paragraphs(more_data(results), *weak_spots(results).sentences(), how_to_require(results))
    if report:
        print(f"Report: {report}")
    print()
    _print_recommendation(results)


def _print_power(results: Results, trial: Trial) -> None:
    uses = sorted(power_by_use(trial.figures).items(), key=lambda item: -item[1])
    largest = ", ".join(f"{use} {format_power(power_uw)}" for use, power_uw in uses[:4])
    found = savings(results, trial)[:3]
    print_paragraphs(
        f"Most of trial {trial.number}'s power goes to: {largest}. The node draws "
        f"{format_power(floor_uw(results))} when idle, so no design can draw less."
        + " These changes to the node were not searched, and would save power:"
        * bool(found),
        *(
            f"- {each.change} saves {format_power(each.saved_uw)}, but {each.gives_up}."
            for each in found
        ),
    )


def _print_recommendation(results: Results) -> None:
    trial, lead = results.recommendation.trial, results.lead
    figures, expected = trial.figures, results.expected(trial)
    score = expected.text(lead) if expected else lead.amount(figures[lead.name])
    power, life = format_power(figures["power_uw"]), format_life(figures["battery_hours"])
    latency = format_duration(figures["latency_s"])
    constant = trial.baselines.get(lead.name)
    print_paragraphs(
        f"{'Recommended' if results.is_search else 'Scored'}: trial {trial.number}, "
        f"{'expected ' * bool(expected)}{lead.label} {score}"
        + (
            "."
            if constant is None
            else f". Always giving the same answer scores {lead.number(constant)}."
        ),
        f"Modelled: {power}, {life} on {results.battery_of(trial)}, and a latency of {latency}.",
        f"Design: {trial.summary}.",
        f"Node: {results.node_of(trial)}.",
        results.recommendation.reason,
        *cautions(results, trial),
    )
    if not results.repricing:  # an export is priced for the study's own node
        folder, is_plain = results.folder, results.requirement == Requirement()
        pick = RECOMMENDED if is_plain else trial.number
        print(f"Next: {command('export', folder, '--pick', pick, '--out', folder / 'export')}")

"""What the report draws of an alarm, from the search's folds."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from objectives.c.integer import fixed_point
from objectives.evaluation.cross_validation import HeldOut
from objectives.metrics.detail import Plot, Trace
from objectives.metrics.truth import NONE
from objectives.records import Array
from objectives.tasks.alarm.alarms import FALSE_ALARMS, SENSITIVITY, Alarms
from objectives.tasks.alarm.events import FALSE
from objectives.tasks.alarm.fitted import FittedAlarm, Scored
from objectives.tasks.alarm.rates import null_kinds_of
from objectives.tasks.alarm.setup import Setup

_THRESHOLDS = 80
_TRACES, _POINTS, _BARS = 4, 120, 12


def alarm_plots(setup: Setup, held_out: HeldOut[FittedAlarm], alarms: Alarms) -> tuple[Plot, ...]:
    events, made = alarms.truth.events, held_out.decisions
    false = np.flatnonzero(alarms.outcome == FALSE)
    confidence = made.confidences.max(axis=0)[made.decided != NONE]
    copies, worst = alarms.partition.copies, false[np.argsort(-confidence[false], kind="stable")]
    worst = _one_each(worst, alarms.recording // copies)[:_TRACES]
    missed = _one_each(alarms.missed, events.recording // copies)
    missed = missed[:: len(missed) // _TRACES or 1][:_TRACES]
    counted = ", with the copies for wear" * (copies > 1)
    reach_s = setup.trigger.first_s / 2 + 0.5
    lasts_s = min(float((events.end_s - events.start_s)[missed].max(initial=0)), 20 * reach_s)
    plots = (
        _curve(setup, held_out, alarms),
        _delays(alarms),
        _traces(
            f"Missed events: {len(missed)} of {len(alarms.missed)}{counted}",
            "Time from the start of the label (s)",
            setup,
            alarms,
            zip(events.recording[missed], events.start_s[missed], strict=True),
            (-reach_s / 2, lasts_s + reach_s / 2),
        ),
        _traces(
            f"The most confident false alarms: {len(worst)} of {len(false)}{counted}",
            "Time from the trigger (s)",
            setup,
            alarms,
            zip(alarms.recording[worst], alarms.position_s[worst], strict=True),
            (-reach_s, reach_s),
        ),
        *_sources(alarms, false),
    )
    return tuple(plot for plot in plots if any(trace.x for trace in plot.traces))


def _one_each(some: Array, recording: Array) -> Array:
    """Keep the first of each recording, unless that leaves too few to draw."""
    firsts = np.sort(np.unique(recording[some], return_index=True)[1])
    return some[firsts] if len(firsts) >= _TRACES else some


def _rounded(values: Iterable[float]) -> tuple[float, ...]:
    return tuple(float(f"{value:.4g}") for value in values)


def _curve(setup: Setup, held_out: HeldOut[FittedAlarm], alarms: Alarms) -> Plot:
    """The line gives all folds one threshold, while each fold chose its own for the point."""
    store, scores = held_out.store, alarms.scores()
    folds = zip(held_out.fitted, store.partition.folds, strict=True)
    with store.sharing():
        scored = Scored.joined([fitted.scored(store, fold.test) for fitted, fold in folds])
        operating = setup.operating(store, scored, store.partition.scored)
    levels = np.unique(fixed_point(scored.score))[::-1]
    places = np.unique(np.linspace(0, max(len(levels) - 1, 0), 4 * _THRESHOLDS).astype(int))
    points = [operating.at(max(int(level) - 1, 0)) for level in levels[places[: len(levels)]]]
    # An axis of logarithms has no 0, so no false alarm is drawn as half of one.
    least = min((rate for _, rate in points if rate), default=setup.goal.per_day) / 2
    best: dict[float, float] = {}
    events = max(scores["events"] * store.partition.copies, 1)
    for found, rate in points:
        (rate,) = _rounded([max(rate, least)])
        best[rate] = max(best.get(rate, 0), found / events)
    rates = sorted(best)
    rates = rates[:_THRESHOLDS] + rates[_THRESHOLDS::8]
    point = _rounded([max(scores[FALSE_ALARMS.name], least)]), _rounded([scores[SENSITIVITY.name]])
    return Plot(
        "Sensitivity against false alarms, in the folds",
        "False alarms a day (none is drawn as half of one)",
        "Sensitivity",
        (
            Trace(
                "Other thresholds", "steps", tuple(rates), _rounded(map(best.__getitem__, rates))
            ),
            Trace("Asked for", "line", (setup.goal.per_day,) * 2, (0.0, 1.0)),
            Trace("Chosen", "markers", *point),
        ),
        log_x=True,
    )


def _delays(alarms: Alarms) -> Plot:
    traces, events = [], alarms.truth.events
    for at, kind in enumerate(alarms.truth.kinds):
        own = alarms.partition.scored[events.recording] & (events.label == at)
        delays_s = np.sort(alarms.delays_s[own & ~np.isnan(alarms.delays_s)])
        shown = np.unique(np.linspace(0, len(delays_s) - 1, min(len(delays_s), 50)).astype(int))
        traces.append(
            Trace(kind, "steps", _rounded(delays_s[shown]), _rounded((shown + 1) / own.sum()))
        )
    return Plot(
        "Delay of the alarms",
        "Time since the event began (s)",
        "Share of events found",
        tuple(traces),
    )


def _traces(
    title: str,
    x_title: str,
    setup: Setup,
    alarms: Alarms,
    places: Iterable[tuple[int, float]],
    reach_s: tuple[float, float],
) -> Plot:
    """Draw the height that the trigger hears, as recorded. Each point is the highest of a run."""
    source, traces = setup.trigger.input, []
    for index, at_s in places:
        recording = alarms.partition.recordings[index]
        signal = recording.signals[source.sensor]
        first, stop = (max(0, round((at_s + each) * signal.rate_hz)) for each in reach_s)
        heights = np.linalg.norm(
            signal.samples[first:stop] - (source.low + source.high) / 2, axis=1
        )
        starts = np.arange(0, len(heights), len(heights) // _POINTS + 1)
        name = f"{recording.name} at {recording.start_s + at_s:.1f} s"
        times_s = _rounded(((first + starts) / signal.rate_hz - at_s).round(3))
        highest = np.maximum.reduceat(heights, starts) if len(starts) else heights
        traces.append(Trace(name, "line", times_s, _rounded(highest)))
    if traces and setup.trigger.kind == "peak":
        traces.append(Trace("Trigger", "line", _rounded(reach_s), (setup.trigger.threshold,) * 2))
    return Plot(title, x_title, f"Magnitude of {source.sensor} ({source.unit})", tuple(traces))


def _sources(alarms: Alarms, false: Array) -> Iterator[Plot]:
    def bars(title: str, x_title: str, amounts: dict[str, float]) -> Plot:
        shown = sorted(amounts, key=lambda name: -amounts[name])[:_BARS][::-1]
        trace = Trace(x_title, "bars", _rounded(amounts[name] for name in shown), tuple(shown))
        return Plot(title, x_title, "", (trace,))

    counts = Counter(alarms.partition.recordings[at].name for at in alarms.recording[false])
    yield bars("The recordings with the most false alarms", "False alarms", dict(counts))
    truth, hours = alarms.truth, alarms.null_s[alarms.partition.scored].sum(axis=0) / 3600
    if len(truth.null_kinds) > 1:
        kinds = Counter(null_kinds_of(truth, alarms.places.null[false]).tolist())
        rates = {
            truth.null_kinds[k]: n / hours[k] for k, n in kinds.items() if k != NONE and hours[k]
        }
        yield bars("False alarms in each kind of null", "False alarms an hour of it", rates)

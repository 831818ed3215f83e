"""Test vectors: short stretches of the study's recordings, and what Python decides on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from objectives.evaluation.decisions import Decisions
from objectives.evaluation.feature_source import Counts
from objectives.pipeline.recogniser import Recogniser
from objectives.power.cores import CORES, DEFAULT_CORE
from objectives.power.workload import operations
from objectives.recordings.dataset import Dataset, Recording, Span
from objectives.signals.windows import microseconds, samples_by

# So that the self-test fits beside the design on a small chip, and ends soon.
_MOST_BYTES = {"float": 48_000, "integer": 12_000}  # only integers run on an AVR
_MOST_DECISIONS = 100
_MOST_INSTRUCTIONS = 20e6
_STRETCHES = 6


@dataclass(frozen=True, eq=False)
class Vectors:
    """Each input's `loop` is played again and again, until it has given its `samples`."""

    loop: Counts
    samples: Sequence[int]

    @property
    def counts(self) -> Counts:
        return {
            each: np.resize(loop, (samples, loop.shape[1]))
            for (each, loop), samples in zip(self.loop.items(), self.samples, strict=True)
        }


def vectors_of(
    recogniser: Recogniser, dataset: Dataset, subject: str | None = None
) -> tuple[Vectors, Decisions]:
    """Join a stretch of each of several classes, each long enough for a few decisions."""
    spans = _longest_spans(dataset, subject)
    vectors, decisions = _joined(recogniser, dataset, spans)
    # A detector may stay silent on all of those, and its self-test would then show nothing.
    if not len(decisions.time_s) and (first := _first_decision(recogniser, dataset, subject)):
        return _joined(recogniser, dataset, [first, *spans])
    return vectors, decisions


def _joined(
    recogniser: Recogniser, dataset: Dataset, spans: Sequence[tuple[Recording, Span]]
) -> tuple[Vectors, Decisions]:
    workload = recogniser.workload
    wanted_s = max(2 * workload.wait_s, 4 * workload.period_s)
    bytes_per_s = sum(2 * len(each.axes) * each.rate_hz for each in recogniser.inputs)
    room_s = _MOST_BYTES[recogniser.arithmetic] / bytes_per_s
    stretch_s = min(wanted_s, max(room_s / _STRETCHES, min(workload.wait_s, room_s / 2)))
    count = min(_STRETCHES, int(room_s / stretch_s + 1e-9))
    stretches = [
        _stretch(
            recogniser, dataset, *spans[index * max(1, len(spans) // count) % len(spans)], stretch_s
        )
        for index in range(count)
    ]
    loop = {each: np.vstack([s[each] for s in stretches]) for each in recogniser.inputs}

    def lasting(duration_s: float) -> tuple[Vectors, Decisions]:
        end_us = np.array(microseconds(max(duration_s, workload.wait_s + 4 * workload.period_s)))
        vectors = Vectors(loop, [int(samples_by(end_us, each.rate_hz)) for each in loop])
        return vectors, recogniser.decide(vectors.counts)

    instructions = operations(workload).dot(CORES[DEFAULT_CORE].instructions)
    affordable_s = workload.period_s * _MOST_INSTRUCTIONS / instructions
    vectors, decisions = lasting(min(_STRETCHES * wanted_s, affordable_s))
    if len(decisions.time_s) > _MOST_DECISIONS:
        return lasting(float(decisions.time_s[_MOST_DECISIONS - 1]))
    return vectors, decisions


def _longest_spans(dataset: Dataset, subject: str | None) -> list[tuple[Recording, Span]]:
    """Return the longest span of each class."""
    found = [
        (r, span) for r in dataset.recordings if subject in (None, r.subject) for span in r.spans
    ]
    found.sort(key=lambda pair: min(pair[1].end_s, pair[0].duration_s) - pair[1].start_s)
    longest = {span.label: (recording, span) for recording, span in found}
    return [longest[label] for label in sorted(longest)]


def _first_decision(
    recogniser: Recogniser, dataset: Dataset, subject: str | None
) -> tuple[Recording, Span] | None:
    """Return the time that leads up to the first decision on any of the recordings."""
    for recording in (r for r in dataset.recordings if subject in (None, r.subject)):
        for time_s in recogniser.decide(recogniser.acquire(dataset, recording)).time_s:
            return recording, Span(time_s - recogniser.workload.wait_s, time_s, "")
    return None


def _stretch(
    recogniser: Recogniser, dataset: Dataset, recording: Recording, span: Span, length_s: float
) -> Counts:
    """Take the middle of a span, and repeat a recording that is too short."""
    start_s = max(0.0, min((span.start_s + span.end_s) / 2, recording.duration_s) - length_s / 2)
    start_s = min(start_s, max(0.0, recording.duration_s - length_s))
    counts = recogniser.acquire(dataset, recording.cut(start_s, start_s + length_s + 1))
    return {
        each: np.resize(samples, (max(1, round(length_s * each.rate_hz)), len(each.axes)))
        for each, samples in counts.items()
    }

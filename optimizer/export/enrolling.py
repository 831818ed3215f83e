"""Adapt an export to one wearer's labelled recordings, as its C would."""

from dataclasses import replace

import numpy as np

from objectives.errors import UserError
from objectives.pipeline.recogniser import Recogniser
from objectives.recordings.dataset import Dataset, Recording
from objectives.recordings.notes import listed

_ALIKE_SAMPLES = 32  # in a row, by which two recordings are known to overlap


def enrolled(recogniser: Recogniser, given: Dataset) -> tuple[Recogniser, list[str]]:
    """Return the adapted recogniser, and notes on what it was given."""
    if len(given.subjects) > 1:
        raise UserError(
            f"--enrol takes one wearer's recordings, and these are of {listed(given.subjects)}. "
            "Give one person's folder or file."
        )
    classes = recogniser.classes
    pieces = [
        (recogniser.acquire(given, piece), classes.index(span.label))
        for recording in given.recordings
        for span in recording.spans
        if span.label in classes and (piece := recording.cut(span.start_s, span.end_s)).duration_s
    ]
    adapted, windows = recogniser.enrolled(pieces)
    if not windows.any():
        raise UserError(
            "nothing could be enrolled: no stretch with one of the design's labels "
            f"({listed(classes, 8)}) is as long as its window. Record each class for longer."
        )
    counts = ", ".join(f"{n} of {name}" for name, n in zip(classes, windows, strict=True) if n)
    notes = [f"Windows enrolled: {counts}."]
    if lacking := [name for name, count in zip(classes, windows, strict=True) if not count]:
        notes.append(
            f"These classes were not enrolled, so they stay as exported: {', '.join(lacking)}."
        )
    if strange := [name for name in given.classes if name not in classes]:
        notes.append(f"The design lacks these classes, so they were skipped: {listed(strange)}.")
    return adapted, notes


def without_enrolled(dataset: Dataset, given: Dataset) -> tuple[Dataset, list[str]]:
    """Leave out each recording that holds samples of `given`, whatever its file is called."""
    marks = [
        (name, mark)
        for recording in given.recordings
        for span in recording.spans
        for name, signal in recording.cut(span.start_s, span.end_s).signals.items()
        for mark in _marks(signal.samples)
    ]

    def overlaps(recording: Recording) -> bool:
        held = {name: signal.samples.tobytes() for name, signal in recording.signals.items()}
        return any(mark in held.get(name, b"") for name, mark in marks)

    names = list(dict.fromkeys(each.name for each in dataset.recordings if overlaps(each)))
    kept = tuple(each for each in dataset.recordings if each.name not in names)
    if not any(each.spans for each in kept):
        raise UserError(
            "every recording holds samples that were enrolled, and those are never scored. Give "
            "a separate recording of the same wearer."
        )
    notes = [f"Not scored, as they hold what was enrolled: {listed(names)}."] * bool(names)
    return replace(dataset, recordings=kept), notes


def _marks(samples: np.ndarray) -> list[bytes]:
    """Return a few short runs. One that hardly varies could occur in any recording."""
    starts = np.linspace(0, max(0, len(samples) - _ALIKE_SAMPLES), 3).astype(int)
    runs = (samples[start : start + _ALIKE_SAMPLES] for start in starts)
    return [run.tobytes() for run in runs if len(np.unique(run, axis=0)) >= 4]

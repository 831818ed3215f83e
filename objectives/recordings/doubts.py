"""Notice a reading that makes no sense, and name its likeliest cause."""

from collections.abc import Iterator, Sequence

import numpy as np

from objectives.recordings.dataset import RAW, Dataset
from objectives.recordings.notes import Notes, listed, repair_in_words
from objectives.recordings.parse.table import Table
from objectives.recordings.values import spread_rows

PROBABLY_WRONG = "The reading is probably wrong"
_MUCH = 0.3  # of the recordings or of the rows
_MIXED = (
    "one table holds the rows of several sensors or recordings. Name the column that tells them "
    "apart, with columns.sensor or columns.recording under [data]."
)
_CLOCK = (
    "the wrong column was taken as the clock, or its unit is wrong. Check columns.time and "
    "time_unit under [data]."
)
_TEXT = (
    "the text is split into columns wrongly. Check separator, decimal and header_row under [data]."
)
_STUCK = "the sensor was off or stuck, since its values never change."
_CAUSES = {
    **dict.fromkeys(("repeated_rows", "misplaced_rows"), _MIXED),
    "filled_samples": f"{_CLOCK} If both are right, the logger lost these samples.",
    **dict.fromkeys(("lone_samples", "slow_rows", "unstamped_rows"), _CLOCK),
    **dict.fromkeys(("stray_lines", "cut_lines", "broken_lines"), _TEXT),
}
# What such sensors can give: rates in Hz, and the usual length of a sample in the kind's unit.
_POSSIBLE = {
    "accelerometer": ((0.9, 1e5), (0.2, 8)),
    "gyroscope": ((0.9, 1e5), (0, 2000)),
    "microphone": ((500, 1e6), (0, 1)),
}


def misreading(dataset: Dataset, tables: Sequence[Table], notes: Notes) -> list[str]:
    """Return one warning at most. `tables` are all that were parsed, whether used or not."""
    found = next(_symptoms(dataset, tables, notes), None)
    return [f"{PROBABLY_WRONG}: {found[0]}. The likeliest cause: {found[1]}"] if found else []


def _symptoms(dataset: Dataset, tables: Sequence[Table], notes: Notes) -> Iterator[tuple[str, str]]:
    for sensor in (each for each in dataset.sensors if each.kind in _POSSIBLE):
        (slowest, fastest), (least, most) = _POSSIBLE[sensor.kind]
        signals = [
            r.signals[sensor.name] for r in dataset.recordings[:: 1 + len(dataset.recordings) // 40]
        ]
        if not slowest < (rate_hz := float(np.median([s.rate_hz for s in signals]))) < fastest:
            yield (f"{sensor.name} has a sample rate of {rate_hz:.3g} Hz"), _CLOCK
        size = np.median([np.linalg.norm(spread_rows(s.samples), axis=1).mean() for s in signals])
        has_gravity = len(sensor.axes) == 3 and not sensor.derived_from
        if sensor.unit != RAW and (size > most or (has_gravity and size < least)):
            cause = (
                f"it was read in the wrong unit. Set sensors.{sensor.name}.unit under [data]. If "
                f"the device removed gravity, set sensors.{sensor.name}.derived_from instead."
            )
            is_stuck = not any(np.ptp(spread_rows(s.samples), axis=0).any() for s in signals)
            yield f"{sensor.name} is mostly {size:.3g} {sensor.unit}", _STUCK if is_stuck else cause
    count = len({recording.name for recording in dataset.recordings}) + len(notes.refused)
    if len(notes.refused) > max(1, _MUCH * count):
        yield f"{len(notes.refused)} of {count} recordings are set aside", notes.refusals()[0]
    kept = {name.casefold().lstrip("0") for name in dataset.subjects}
    named = {
        t.fields["subject"]: t
        for t in tables
        if "subject" in t.fields and not t.plan.columns.subject
    }
    if kept and (lost := [name for name in named if name.casefold().lstrip("0") not in kept]):
        table = named[lost[0]]
        why = notes.refused.get(table.name) or notes.refused.get(table.recording)
        if why or table.name in notes.skipped:
            yield (
                f"no recording is left of subject {listed(lost)}",
                str(why or f"{table.name} has {notes.skipped[table.name]}."),
            )
    rows = sum({(table.name, table.sheet): table.rows for table in tables}.values())
    for kind, count in sorted(dataset.repairs.items(), key=lambda each: -each[1]):
        if kind in _CAUSES and count > _MUCH * rows:
            yield f"of {rows:,} rows it {repair_in_words(kind, count)}", _CAUSES[kind]

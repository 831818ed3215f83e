"""Recordings that are already in memory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from objectives.errors import UserError
from objectives.recordings.channels import to_signals, to_spans
from objectives.recordings.dataset import Dataset, Recording, Sensor
from objectives.recordings.settings import DataSettings


def from_arrays(
    recordings: Sequence[ArrayLike],
    labels: Sequence[Any] | None = None,
    *,
    channels: Sequence[str],
    rate_hz: float,
    subjects: Sequence[Any] | None = None,
    sources: Sequence[Any] | None = None,
    clips: bool = False,
    sensors: Mapping[str, Mapping[str, Any]] | None = None,
) -> Dataset:
    """Make a dataset of arrays, each of shape (samples, channels).

    A recording's labels are one name, or one for each sample with None where there is none.
    `sensors` is the study file's [data.sensors] table, for units other than g and deg/s.

    >>> from_arrays([np.zeros((50, 1))], ["sit"], channels=["acc_x"], rate_hz=25).classes
    ('sit',)
    """
    given = DataSettings.parse({"rate_hz": rate_hz, "sensors": sensors or {}}, "from_arrays")
    for what, values in (("labels", labels), ("subjects", subjects), ("sources", sources)):
        if values is not None and len(values) != len(recordings):
            raise UserError(
                f"{len(values)} {what} for {len(recordings)} recordings. Give one each."
            )
    made = []
    found: tuple[Sensor, ...] = ()
    for index, recording in enumerate(recordings):
        name, samples = f"recording {index}", np.asarray(recording, dtype=float)
        if samples.shape[1:] != (len(channels),):
            raise UserError(f"{name} has shape {samples.shape}. Give (samples, {len(channels)}).")
        label = np.asarray(None if labels is None else labels[index], dtype=object)
        if label.ndim and label.shape != (len(samples),):
            raise UserError(f"{name} has {len(label)} labels. Give one, or one for each sample.")
        found, signals = to_signals(channels, samples, rate_hz, given.sensors)
        spans = to_spans(np.broadcast_to(label, len(samples)), rate_hz)
        subject, source = (None if of is None else str(of[index]) for of in (subjects, sources))
        made.append(Recording(name, signals, spans, subject, source))
    return Dataset(found, tuple(made), clips)

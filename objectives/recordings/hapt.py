"""The published RawData layout of HAPT (Reyes-Ortiz et al. 2015)."""

import io

import numpy as np
import polars as pl

from objectives.errors import UserError
from objectives.recordings.channels import to_signals
from objectives.recordings.dataset import Dataset, Recording, Span
from objectives.recordings.files import Files
from objectives.recordings.settings import SensorSettings
from objectives.records import Array

RATE_HZ = 50.0
_CHANNELS = [f"{sensor}_{axis}" for sensor in ("acc", "gyro") for axis in "xyz"]


def hapt_root(files: Files) -> str | None:
    """Return the folder that holds the layout, if these files are in it."""
    table = next((name for name in files if name.endswith("RawData/labels.txt")), None)
    return table and table.removesuffix("RawData/labels.txt")


def read_hapt(files: Files, root: str) -> Dataset:
    def table(name: str) -> Array:
        content = io.BytesIO(files[f"{root}RawData/{name}.txt"]())
        return pl.read_csv(content, separator=" ", has_header=False).to_numpy()

    try:
        names = files[f"{root}activity_labels.txt"]().decode().split()[1::2]
        labels = table("labels")
        recordings = []
        for run, subject in np.unique(labels[:, :2], axis=0).tolist():
            name = f"exp{run:02d}_user{subject:02d}"
            samples = np.hstack([table(f"acc_{name}"), table(f"gyro_{name}")])
            units = {"gyro": SensorSettings(unit="rad/s")}
            sensors, signals = to_signals(_CHANNELS, samples, RATE_HZ, units)
            # The table counts samples from 1 and includes both ends.
            spans = tuple(
                Span((first - 1) / RATE_HZ, last / RATE_HZ, names[label - 1])
                for label, first, last in labels[labels[:, 0] == run, 2:].tolist()
            )
            recordings.append(Recording(name, signals, spans, str(subject)))
    except (KeyError, IndexError, ValueError, pl.exceptions.PolarsError) as error:
        raise UserError(f"this copy of HAPT is incomplete ({error}). Fetch it again.") from None
    return Dataset(sensors, tuple(recordings))

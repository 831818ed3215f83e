"""The raw files of Axivity, ActiGraph and GENEActiv, which the actfast package decodes."""

from importlib.util import find_spec

import numpy as np

from objectives.errors import UserError
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import Column, Table
from objectives.recordings.parse.unpacker import unpack_arrays
from objectives.recordings.plan import ReadingPlan
from objectives.records import Array

_SENSORS = {"acceleration": ("acc", "g"), "gyroscope": ("gyro", "deg/s")}
_LOST_STEPS = 20  # half of the smallest block


def read(file: File, settings: ReadingPlan) -> list[Table]:
    if not find_spec("actfast"):
        raise UserError(
            f"{file.name} needs an optional package. Run: pip install 'wattfront[wearables]'."
        )
    arrays = {k: v for k, v in unpack_arrays("wearable", file.read()) if v is not None}
    if len(arrays.get("datetime", ())) < 2:
        raise UserError(f"{file.name} holds no acceleration that actfast decodes. Export a CSV.")
    table = Table(file.name, [Column("time", _spread(arrays["datetime"]) / 1e9, is_date=True)])
    for key, (name, unit) in _SENSORS.items():
        axes = zip("xyz", arrays[key].T, strict=True) if key in arrays else ()
        table.columns += [Column(f"{name}_{axis}", values, unit=unit) for axis, values in axes]
    if len(damage := arrays["warnings"]):
        table.notes.warn(f"is damaged in places ({damage[0]}), which were left out.", file.name)
    return [table]


def _spread(times_ns: Array) -> Array:
    """Only a block's first stamp is measured. The others assume the nominal rate, which is off."""
    usual = np.median(steps := np.diff(times_ns))
    starts = np.abs(steps - usual) > 1000
    sure = np.flatnonzero(np.r_[True, starts] | np.r_[steps > _LOST_STEPS * usual, True])
    return np.asarray(np.interp(np.arange(len(times_ns)), sure, times_ns[sure]))

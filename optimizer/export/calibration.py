"""Fit a profile to the currents that a user has measured on a board, one for each export."""

import csv
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from objectives.errors import Infeasible, UserError
from objectives.pipeline.wiring import hosts_among, refitted
from objectives.power.node import price
from objectives.power.profile import Profile, Source, load_profile
from objectives.power.workload import Workload
from objectives.recordings.notes import Notes
from objectives.recordings.parse.decoding import line_blocks
from objectives.recordings.parse.files import on_disk
from objectives.recordings.parse.table import NotARecording
from optimizer.export.document import read_export
from optimizer.export.profile_file import to_toml
from optimizer.files import write_files

_COLUMNS_UA = {"current_ua": 1.0, "current_ma": 1000.0}
# A few readings cannot settle every current, so each keeps near its old value unless they insist.
# These are relative errors: of a reading, and the logarithm's of a figure before the fit.
_READING_ERROR = 0.02
_FIGURE_ERROR = 0.7
_SLEEP_ERROR = 2.0  # a board's regulator and leaks often draw many times what its chip does
_SLEEP = "processor.sleep_ua"


@dataclass(frozen=True)
class Reading:
    export: str
    workload: Workload
    current_ua: float


def calibrate_profile(
    currents: str | Path, out: str | Path, *, profile: str | Path | None = None, force: bool = False
) -> dict[str, Any]:
    """Scale the currents of a profile to those that you measured, and write the new profile.

    Parameters
    ----------
    currents
        A CSV file of exports, each with the mean current that the board drew while running it.
    out
        The profile to write.
    profile
        The name or path of the profile to scale. By default it is that of the first export.
    force
        Whether to replace `out`.

    Returns
    -------
    The `factors` by dotted key, and the `readings`. Each reading has the model's relative error
    `before` the fit and `after` it. `held_out` is its error after a fit to the other readings
    alone.
    """
    currents, out = Path(currents), Path(out)
    readings, base = _read_currents(currents, None if profile is None else load_profile(profile))
    for reading in readings:
        try:
            price(reading.workload, base)
        except Infeasible as reason:
            raise UserError(f"{reading.export}: {reason}. Give another --profile.") from None
    factors = _factors(readings, base)
    source = f"fitted to {len(readings)} currents in {currents.name}"
    sources = base.sources | dict.fromkeys(factors, Source(grade="estimate", source=source))
    named = {"name": out.stem, "description": f"{base.name}, {source}", "sources": sources}
    fitted = _scaled(base, factors).model_copy(update=named)
    write_files({out: to_toml(fitted)}, force=force, way_out="Give another --out, or --force.")

    def errors(index: int, reading: Reading) -> dict[str, Any]:
        others = _scaled(base, _factors([*readings[:index], *readings[index + 1 :]], base))
        profiles = {"before": base, "after": fitted, "held_out": others}
        return {"export": reading.export, "current_ua": reading.current_ua} | {
            name: _current_ua(reading, each) / reading.current_ua - 1
            for name, each in profiles.items()
        }

    found = [errors(index, reading) for index, reading in enumerate(readings)]
    return {"voltage_v": base.battery.voltage_v, "factors": factors, "readings": found}


def _read_currents(path: Path, base: Profile | None) -> tuple[list[Reading], Profile]:
    """Return the readings of a CSV file, and the profile to fit: `base` or the first export's."""
    first, (header, *rows) = _table(path)
    column = next(name for name in _COLUMNS_UA if name in header)
    readings = []
    for number, row in enumerate(rows, start=first + 1):
        if not any(row):
            continue
        cells = dict(zip(header, row, strict=False))
        try:
            current_ua = float(cells[column].replace(",", ".")) * _COLUMNS_UA[column]
        except (KeyError, ValueError):
            current_ua = math.nan
        if not (0 < current_ua < math.inf and cells.get("export") and len(row) <= len(header)):
            raise UserError(
                f"{path}: line {number}: give an export's folder and a current above 0."
            )
        try:
            origin, recogniser = read_export(path.parent / cells["export"])
        except UserError as error:
            raise UserError(f"{path}: line {number}: {error}") from None
        base, workload = base or origin.profile, recogniser.workload
        hosts = hosts_among({use.sensor: use.kind for use in workload.sampling})
        workload = refitted(workload, base, hosts, origin.design)
        readings.append(Reading(cells["export"], workload, current_ua))
    if base is None or len(readings) < 2:
        raise UserError(f"{path}: one current cannot show an error. Measure two exports or more.")
    return readings, base.with_parts(use.part for r in readings for use in r.workload.sampling)


def _table(path: Path) -> tuple[int, list[list[str]]]:
    """Return the header's line number, and the rows from there on."""
    try:
        blocks = line_blocks(on_disk(str(path), path), None, Notes())
        lines = b"".join(blocks).decode().split("\n")
        for (index, line), delimiter in product(enumerate(lines), ",;\t"):
            header = [
                name.strip().lower() for name in next(csv.reader([line], delimiter=delimiter))
            ]
            if "export" in header and _COLUMNS_UA.keys() & header:
                rows = csv.reader(lines[index + 1 :], delimiter=delimiter)
                return index + 1, [header, *([cell.strip() for cell in row] for row in rows)]
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. Check the path.") from None
    except (NotARecording, csv.Error):
        raise UserError(f"{path} is not CSV. Save it as a CSV file.") from None
    raise UserError(f"{path}: no line names the columns. Write export,current_ua in line 1.")


def _current_ua(reading: Reading, profile: Profile) -> float:
    return price(reading.workload, profile)["power_uw"] / profile.battery.voltage_v


def _scalers(table: dict[str, Any]) -> dict[str, Callable[[float], None]]:
    """Return, by dotted key, what scales each current of a profile's table in place."""

    def scaler(key: str, *holders: dict[str, Any]) -> Callable[[float], None]:
        def scale(factor: float) -> None:
            for holder in holders:
                holder[key] = (np.array(holder[key]) * factor).tolist()

        return scale

    # No reading can tell the board's floor or the radio's sleep from the processor's sleep.
    found = {
        f"{part}.{key}": scaler(key, table[part])
        for part in ("processor", "acquisition", "bus", "radio")
        for key in table.get(part, {})
        if key.endswith("_ua") and (part, key) != ("radio", "sleep_ua")
    }
    chips = {f"sensors.{name}": chip for name, chip in table["sensors"].items()}
    for name, kinds in table["parts"].items():
        chips |= {f"parts.{name}.{kind}": chip for kind, chip in kinds.items()}
    for place, chip in chips.items():
        found[f"{place}.modes.current_ua"] = scaler("current_ua", *chip["modes"])
        found[f"{place}.capture_ua"] = scaler("capture_ua", chip)
    return found


def _scaled(base: Profile, factors: dict[str, float]) -> Profile:
    table = base.model_dump(mode="json", exclude_none=True)
    scalers = _scalers(table)
    for key, factor in factors.items():
        scalers[key](factor)
    return Profile.model_validate(table)


def _factors(readings: Sequence[Reading], base: Profile) -> dict[str, float]:
    """A reading is linear in each current, so doubling one shows that current's term in it."""
    before_ua = np.array([_current_ua(reading, base) for reading in readings])
    terms_ua = {}
    for key in _scalers(base.model_dump(exclude_none=True)):
        doubled = _scaled(base, {key: 2})
        term_ua = np.array([_current_ua(reading, doubled) for reading in readings]) - before_ua
        if term_ua.max() > 1e-9:
            terms_ua[key] = term_ua
    measured_ua = np.array([reading.current_ua for reading in readings])
    leeway = np.array([_SLEEP_ERROR if key == _SLEEP else _FIGURE_ERROR for key in terms_ua])

    def residuals(logarithms: Any) -> Any:
        modelled_ua = before_ua + np.expm1(logarithms) @ np.array(list(terms_ua.values()))
        errors = np.log(np.maximum(modelled_ua, 1e-12) / measured_ua)
        return np.concatenate([errors / _READING_ERROR, logarithms / leeway])

    fitted = least_squares(residuals, np.zeros(len(terms_ua)), bounds=(-12, 12)).x
    return {
        key: float(f"{factor:.4g}") for key, factor in zip(terms_ua, np.exp(fitted), strict=True)
    }

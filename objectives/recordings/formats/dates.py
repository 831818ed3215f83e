"""Dates and times of day as seconds."""

import numpy as np
import polars as pl

from objectives.recordings.formats.cells import DATE, MONTHS, PADDING
from objectives.records import Array

_DAY_S = 86_400


def to_seconds(texts: pl.Series) -> Array:
    """Return seconds since 1970, or since the first midnight; NaN where a text is no time."""
    quick = texts.str.replace("T", " ", literal=True).str.to_datetime(
        "%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False, cache=False
    )
    if quick.null_count() == texts.null_count() and len(texts.drop_nulls()[0].split("-")[0]) == 4:
        return _floats(quick.dt.epoch("us")) / 1e6
    parts = (
        texts.str.strip_chars(PADDING).str.to_lowercase().str.extract_groups(DATE).struct.unnest()
    )

    def number(part: str) -> Array:
        text = parts[part].str.slice(0, 3) if part in ("first", "second") else parts[part]
        month = text.replace_strict(MONTHS, range(1, 13), default=None, return_dtype=pl.Float64)
        return _floats(parts[part].cast(pl.Float64, strict=False).fill_null(month))

    hour, minute = number("hour"), number("minute")
    has_hours = np.isfinite(hour).any()
    if parts["half"].null_count() < len(parts):
        hour = hour % 12 + 12 * _floats(parts["half"] == "pm")
    fraction = _floats(("0." + parts["fraction"]).cast(pl.Float64).fill_null(0))
    seconds = np.nan_to_num(hour) * 3600 + minute * 60 + number("seconds") + fraction
    east = np.nan_to_num(number("east"))
    seconds -= east * 3600 + np.copysign(np.nan_to_num(number("east_minutes")) * 60, east)
    first, second, third = number("first"), number("second"), number("third")
    if np.isnan(first).all():
        known = np.isfinite(seconds)
        seconds[known] = np.unwrap(seconds[known], period=_DAY_S if has_hours else 3600)
        return np.asarray(seconds)
    if np.nanmax(first) > 31:
        return np.asarray(seconds + _midnights(first, second, third))
    year = np.where(third < 100, third + 2000, third)
    readings = [seconds + _midnights(year, *order) for order in ((second, first), (first, second))]
    # Day first or month first: the right one leaves no date unread, and no month between samples.
    return np.asarray(
        min(readings, key=lambda s: (np.isnan(s).sum(), np.nansum(np.abs(np.diff(s)))))
    )


def _floats(series: pl.Series) -> Array:
    return series.cast(pl.Float64).to_numpy(writable=True)


def _midnights(year: Array, month: Array, day: Array) -> Array:
    real = (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31) & np.isfinite(year)
    months = np.where(real, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    days = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) + day - 1
    return np.where(real, days * _DAY_S, np.nan)

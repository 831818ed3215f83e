"""MATLAB's and HDF5's files. Each struct, cell or group that holds series is a recording."""

import re
from collections import Counter

import numpy as np

from objectives.recordings.names import is_activity, meaning_of, same_name
from objectives.recordings.notes import listed
from objectives.recordings.parse.files import File
from objectives.recordings.parse.npy import RATE_KEYS, columns_of
from objectives.recordings.parse.table import NotARecording, Table, array_column
from objectives.recordings.parse.unpacker import unpack_arrays
from objectives.recordings.plan import ReadingPlan
from objectives.records import Array

Place = tuple[str, ...]
_OF_BEARINGS = re.compile(r"[A-Z]\d+_(\w+)_time")  # X097_DE_time has its file's number
# A date vector holds the year, month, day, hour, minute and second.
_EARLIEST, _LATEST = (1970, 1, 1, 0, 0, 0), (2100, 12, 31, 23, 59, 60)
_UNREAD = (
    "wattfront does not read links, objects, data stored in other files, or data that needs a "
    "plug-in"
)


def read(file: File, settings: ReadingPlan) -> list[Table]:
    found = unpack_arrays("container", file.read())
    arrays = {tuple(p.strip("/").split("/")): a.squeeze() for p, a in found if a is not None}
    unread = listed([path.strip("/") for path, array in found if array is None])
    stacked = {place: arrays.pop(place) for place in [*arrays] if arrays[place].ndim == 3}
    arrays |= {(*p, str(n)): clip for p, a in stacked.items() for n, clip in enumerate(a, 1)}
    series, facts = _sorted(arrays)
    if not series:
        raise NotARecording(f"no series of samples{f'; {_UNREAD}' * bool(unread)}")
    clocked = {place[:-1] for place in series if meaning_of(place[-1]).role == "time"}
    # Matrices of one width and several lengths are takes, and no sensors of one take.
    shapes = {(place[:-1], *sorted(a.shape)) for place, a in series.items() if a.ndim == 2}
    uneven = {group for (group, _), n in Counter(s[:2] for s in shapes).items() if n > 1}
    tables: dict[tuple[Place, str, int], Table] = {}
    for place, array in series.items():
        group, sensor, key = place[:-1], "", place[-1]
        if group and meaning_of(group[-1]).word:  # acc/x, perhaps with a clock of its own
            key = key if meaning_of(key).role else f"{group[-1]}_{key}"
            group, sensor = group[:-1], group[-1] * (group in clocked)
        elif array.ndim == 2 and not meaning_of(key).word and (is_activity(key) or group in uneven):
            group = place
        table = tables.setdefault((group, sensor, max(array.shape)), Table(file.name, []))
        table.columns += columns_of(table, key, _as_dates(array))
    shared = set.intersection(*({*enumerate(group)} for group, _, _ in tables))
    for (group, _, _), table in tables.items():
        table.sheet = "/".join(part for at, part in enumerate(group) if (at, part) not in shared)
        for role, by_group in facts.items():
            above = [by_group[group[:n]] for n in range(len(group) + 1) if group[:n] in by_group]
            if len(values := above[-1:] or [*{*by_group.values()}]) == 1:
                table.fields[role] = values[0]
        table.rate_hz = float(table.fields.pop("rate", 0)) or None
    for place, array in stacked.items():
        table.notes.warn(
            f"{place[-1]} is taken as {len(array)} clips, one for each index of its first "
            "dimension.",
            file.name,
        )
    if not settings.sheets and (
        inner := next((t.sheet for t in tables.values() if "/" in t.sheet), "")
    ):
        table.notes.warn(
            f"if groups such as {inner} name people or classes, say where, as in "
            'data.sheets = "{subject}/{label}".',
            file.name,
        )
    if unread:
        table.notes.warn(f"left out {unread}: {_UNREAD}. Save plain arrays.", file.name)
    return list(tables.values())


def _as_dates(array: Array) -> Array:
    """Turn MATLAB's date vectors into dates, and leave any other array as it is."""
    if array.shape[1:] != (len(_EARLIEST),) or array.dtype.kind not in "fiu":
        return array
    if not np.all((array >= _EARLIEST) & (array <= _LATEST)) or np.any(array[:, :-1] % 1):
        return array
    year, month, day, hour, minute = array[:, :-1].astype(np.int64).T
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    minutes = (((day - 1) * 24 + hour) * 60 + minute).astype("timedelta64[m]")
    return np.asarray(months + minutes + np.rint(array[:, -1] * 1e6).astype("timedelta64[us]"))


def _sorted(arrays: dict[Place, Array]) -> tuple[dict[Place, Array], dict[str, dict[Place, str]]]:
    """Return the series by place, and the rate, label, subject and source of each group."""
    series: dict[Place, Array] = {}
    facts: dict[str, dict[Place, str]] = {}
    cells = Counter(p[:-2] for p in {(*p[:-2], "", p[-1]) for p in arrays if p[-1].isdigit()})
    has_matrix = any(array.ndim == 2 for array in arrays.values())
    for place, array in arrays.items():
        *group, key = place
        if (names := arrays.get((*group, key.replace("_values", "_items")), array)) is not array:
            columns = zip(names.ravel().astype(str), array.reshape(len(array), -1).T, strict=True)
            series |= {(*group, str(name)): column for name, column in columns}  # as pandas saves
        if names is not array or (*group, "pandas_type") in arrays:
            continue
        if key.isdigit() and group:  # the cells of one number are one recording
            group, key = [*group[:-1], key], group[-1]
        is_axis = not has_matrix or (*group, "z") in arrays or (*group, "Z") in arrays
        key = "label" if key.lower() == "y" and not is_axis else _OF_BEARINGS.sub(r"\1", key)
        is_rate = same_name(key).removesuffix("hz") in RATE_KEYS and array.dtype.kind in "fiu"
        is_rate &= key.lower() != "rate" or not any(
            (*group, each) in arrays for each in ("fs", "sr")
        )
        role = "rate" if is_rate else meaning_of(key).role
        is_fact = role in ("rate", "label", "subject", "source")
        if is_fact and array.ndim < 2 and array.size in (1, cells[tuple(group)]):
            for n, word in enumerate(array_column(key, array.ravel()).texts(), 1):
                at = (*group, str(n)) if array.size > 1 else tuple(group)
                facts.setdefault(str(role), {}).update({at: word} if word else {})
        elif array.size > 1:
            series[*group, key] = array
    return series, facts

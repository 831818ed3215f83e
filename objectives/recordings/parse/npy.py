"""NumPy's .npy and .npz files. Pickled content is refused, since loading it would run code."""

import io
import math
import warnings
import zipfile

import numpy as np

from objectives.errors import UserError
from objectives.recordings import limits
from objectives.recordings.names import meaning_of, same_name
from objectives.recordings.notes import listed
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import Column, Table, array_column, numbered, unnamed
from objectives.recordings.plan import ReadingPlan
from objectives.records import Array

RATE_KEYS = ("fs", "rate", "ratehz", "samplerate", "samplingrate", "sr")


def read(file: File, settings: ReadingPlan) -> list[Table]:
    content = file.read()
    if file.suffix == ".npy":
        arrays = {"": _load(file.name, content)}
    else:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check_size(f"{file.name}, unpacked,", unpacked, limits.DOCUMENT_BYTES)
            arrays = {
                key.removesuffix(".npy"): _load(file.name, archive.read(key))
                for key in archive.namelist()
            }
    table, series = Table(file.name, []), dict[str, Array]()
    for key, array in arrays.items():
        if array.size != 1 or array.dtype.names or not key:
            series[key] = array
        elif same_name(key) in RATE_KEYS:
            table.rate_hz = float(array.item())
        elif (role := meaning_of(key).role) in ("label", "subject", "source"):
            table.fields[str(role)] = array_column(key, array.ravel()).texts()[0]
    has_matrix = any(array.ndim > 1 for array in series.values())
    clips, length, *_ = next((a.shape for a in series.values() if a.ndim == 3), (0, 0))
    columns = {}
    for key, array in series.items():
        if clips and len(array) == clips:  # as (clips, samples, channels), or a label for each
            array = (
                array.reshape(-1, array.shape[2]) if array.ndim == 3 else array.repeat(length, 0)
            )
        # Beside a matrix X, y is its labels and no axis.
        columns[key] = columns_of(table, "label" if key == "y" and has_matrix else key, array)
        table.columns += columns[key]
    rows = max((len(column.values) for column in table.columns), default=0)
    if short := [key for key, own in columns.items() if any(len(c.values) < rows for c in own)]:
        if settings.rules < 3 or any(
            (m := meaning_of(key)).word or m.axis or m.role == "time" or key == "label"
            for key in short
        ):
            raise UserError(
                f"{file.name}: its arrays differ in length. Save every array with one row for "
                "each sample."
            )
        table.notes.tell(
            f"left out {listed(short)}: shorter than the arrays of samples.", file.name
        )
        table.columns = [column for column in table.columns if len(column.values) == rows]
    table.rows, table.columns = clips, table.columns + [numbered([length] * clips)] * bool(clips)
    return [table]


def _load(name: str, content: bytes) -> Array:
    stream = io.BytesIO(content)
    major, _ = np.lib.format.read_magic(stream)
    header = (
        np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    )
    with warnings.catch_warnings(action="ignore"):  # of a header that is old or damaged
        shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise UserError(
            f"{name} holds pickled objects, which could run code and are never loaded. "
            "Save arrays of plain numbers and strings."
        )
    if math.prod(shape) * max(dtype.itemsize, 1) > len(content):
        raise UserError(f"{name} is cut short. Copy it again.")
    with warnings.catch_warnings(action="ignore"):
        return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))


def columns_of(table: Table, key: str, array: Array) -> list[Column]:
    if array.ndim > 2:
        raise UserError(
            f"{table.name} holds an array of shape {array.shape}. Save each recording as "
            "(samples, channels), or clips as (clips, samples, channels)."
        )
    if array.dtype.names:
        return [c for name in array.dtype.names for c in columns_of(table, name, array[name])]
    if array.ndim == 2 and array.shape[0] < array.shape[1] and array.shape[0] <= 64:
        table.notes.tell(
            "has more columns than rows, so each row is taken as a channel.", table.name
        )
        array = array.T
    matrix = array.reshape(len(array), -1)
    limits.check_columns(table.name, matrix.shape[1])
    if key and not key.startswith("arr_") and matrix.shape[1] == 1:
        return [array_column(key, matrix[:, 0])]
    if meaning_of(key).word and matrix.shape[1] <= 3:
        return [array_column(f"{key}_{a}", v) for a, v in zip("xyz", matrix.T, strict=False)]
    first = len(table.columns)
    return [array_column(unnamed(first + i), v, named=False) for i, v in enumerate(matrix.T)]

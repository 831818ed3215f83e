"""The .ts files of sktime and aeon: a case in each line, its dimensions parted by colons."""

import numpy as np

from objectives.errors import UserError
from objectives.recordings import limits
from objectives.recordings.parse.decoding import line_blocks
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import (
    Column,
    NotARecording,
    Table,
    numbered,
    unnamed,
    words_column,
)
from objectives.recordings.plan import ReadingPlan


def read(file: File, settings: ReadingPlan) -> list[Table]:
    table, keys, cases, labels = Table(file.name, []), dict[str, str](), list[np.ndarray](), []
    blocks = line_blocks(file, settings.encoding, table.notes)
    for number, line in enumerate((x for b in blocks for x in b.decode().splitlines()), 1):
        line = line.strip()
        if not line or line[0] in "#%":
            continue
        if "@data" not in keys:
            if line[0] != "@":
                raise NotARecording("not a format of recordings")  # such as TypeScript
            key, value, *_ = (*line.lower().split(), "")
            keys[key] = value
            continue
        if keys.get("@timestamps") == "true":
            raise UserError(f"{file.name} has time stamps in its series. Save it without them.")
        dimensions = line.replace("?", "nan").split(":")
        if "true" in (keys.get("@classlabel"), keys.get("@targetlabel")):
            labels.append(dimensions.pop())
        try:
            cases.append(np.array([each.split(",") for each in dimensions], np.float32, ndmin=2))
        except ValueError:
            raise UserError(
                f"{file.name}: line {number} must hold only numbers, and equally many in each "
                "dimension. Correct or remove that line."
            ) from None
        limits.check_columns(file.name, len(dimensions))
        if not dimensions or len(dimensions) != len(cases[0]):
            raise UserError(
                f"{file.name}: line {number} has {len(dimensions)} dimensions, but the first case "
                f"has {len(cases[0])}. Correct or remove that line."
            )
    if not cases:
        raise NotARecording("no rows of values")
    lengths = [case.shape[1] for case in cases]
    table.columns = [Column(unnamed(i), v, named=False) for i, v in enumerate(np.hstack(cases))]
    table.columns.append(numbered(lengths))
    if keys.get("@classlabel") == "true":
        codes = np.repeat(np.arange(len(cases)), lengths)
        table.columns.append(words_column("label", labels, codes))
    return [table]

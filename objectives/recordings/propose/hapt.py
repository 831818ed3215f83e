"""The label table of HAPT's published RawData layout (Reyes-Ortiz et al. 2015)."""

import re
from collections.abc import Sequence

from objectives.errors import UserError
from objectives.recordings.execute.label_tables import Entry, LabelFile
from objectives.recordings.notes import Notes
from objectives.recordings.parse.files import File
from objectives.recordings.parse.table import Table
from objectives.recordings.plan import LabelKeys, ReadingPlan, TablePlan, merged
from objectives.recordings.units import SAMPLES

_RECORDING = re.compile(r"(.*/|)acc_exp\d+_user\d+\.txt")


def hapt_folder(files: Sequence[File]) -> str | None:
    """Return the folder of the recordings, if these files are laid out as HAPT is."""
    names = {file.name for file in files}
    folders = (match[1] for file in files if (match := _RECORDING.fullmatch(file.name)))
    return next((folder for folder in folders if f"{folder}labels.txt" in names), None)


def hapt_keys(folder: str, given: ReadingPlan, notes: Notes) -> ReadingPlan:
    """Add what the data set's README says, since its files don't."""
    notes.tell(
        "The files have the layout of the HAPT data set, so they are read at 50 Hz, in g and rad/s."
    )
    keys = {"pattern": f"{folder}{{sensor}}_exp*_user*.txt", "rate_hz": 50}
    units = {"sensors": {"acc": {"unit": "g"}, "gyro": {"unit": "rad/s"}}}
    return ReadingPlan.parse(merged(keys | units, given.as_table), "data")


def hapt_labels(files: Sequence[File], folder: str) -> tuple[LabelFile, list[str]]:
    """Return the labels, and the names of the files that they came from."""
    table = next(file for file in files if file.name == f"{folder}labels.txt")
    keys = [file for file in files if file.name.endswith("activity_labels.txt")][:1]
    try:
        words = keys[0].read().decode().split() if keys else []
        names, entries = dict(zip(words[::2], words[1::2], strict=True)), []
        for row in filter(None, map(str.split, table.read().decode().splitlines())):
            run, subject, activity, first, last = row
            fields = {
                "file": f"acc_exp{int(run):02d}_user{int(subject):02d}.txt",
                "subject": subject,
                "label": names[activity] if names else activity,
            }
            # The table counts samples from 1 and includes both ends.
            entries.append(Entry(fields, int(first) - 1, int(last)))
    except (KeyError, ValueError) as error:
        raise UserError(
            f"{table.name} does not have the layout of the HAPT data set ({error}). Download it "
            "again."
        ) from None
    plan = TablePlan(label_table=LabelKeys(unit=SAMPLES, count_from="start"))
    return LabelFile(Table(table.name, [], plan=plan), entries), [
        file.name for file in (table, *keys)
    ]

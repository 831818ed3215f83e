"""Read further recordings by the plan that a study read its own by."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from objectives.errors import UserError
from objectives.recordings.dataset import Dataset
from objectives.recordings.execute.classes import folded, with_classes
from objectives.recordings.notes import Notes
from objectives.recordings.patterns import as_meant, matching, place, shared_folders
from objectives.recordings.plan import ReadingPlan, merged
from objectives.recordings.reading import IN_PATHS, assemble, labels_beside, opened, parse
from objectives.recordings.survey import Survey, skipped, survey

_ABOUT_THE_STUDY = dict.fromkeys(("path", "rename", "ignore", "unlabelled", "questions"))
_ABOUT_LABELS = dict.fromkeys(("pattern", "skip", "labels", "by_row", "clips", "label_table"))


def read_unlabelled(path: Path, study: ReadingPlan) -> Dataset:
    """Read a recording to predict on. Where each sensor has a file, `path` is a folder or zip."""
    plan = ReadingPlan.parse(merged(study.as_table, _ABOUT_THE_STUDY | _ABOUT_LABELS), "the study")
    notes = Notes(is_strict=True)
    with opened(path, plan) as files:
        tables = (surveyed := survey(path, files, plan, notes)).tables
        roots = shared_folders(names := [table.name for table in tables])
        ends = (
            end
            for end in _ends(study.pattern, names, roots)
            if "{sensor}" in end or "{axis}" in end
        )
        found = Survey(tables, files=surveyed.files, roots=roots, pattern=next(ends, None))
        return assemble(found, plan, notes, {"sensor"}, needed=(), is_labelled=False)


def read_further(
    path: Path, study: ReadingPlan, pattern: str | None, sensors: Collection[str]
) -> Dataset:
    """Read labelled recordings. Only these `sensors` need be there, and labels stay as typed.

    A key about paths is followed where these paths fit it, and is otherwise named in a notice.
    """
    notes = Notes(is_strict=study.is_legacy)
    with opened(path, study) as files:
        roots = shared_folders(names := [file.name for file in files if not file.hidden])
        own = pattern or next(iter(_ends(study.pattern, names, roots)), None)
        beside, fitting = (
            labels_beside(path, files, study),
            place(own, names, roots) if own else names,
        )
        has_labels = (
            beside or not study.labels or study.labels in names or place(study.labels, names, roots)
        )
        unfit = {
            "pattern": study.pattern and not own,
            "skip": study.skip and not set(fitting) - skipped(study, names, roots),
            "labels": not has_labels,
            "by_row": not all(matching(each, names, roots) for each in study.by_row.values()),
        }
        changes: dict[str, Any] = {key: None for key, is_unfit in unfit.items() if is_unfit}
        for key in changes:
            notes.tell(f"The study's data.{key} does not fit these files, and is not used.")
        plan = ReadingPlan.parse(
            merged(study.as_table, _ABOUT_THE_STUDY | changes | {"pattern": own}), "the export"
        )
        # People are looked for in the paths only if the study's own paths named them.
        in_paths = IN_PATHS - ({"subject"} if "{subject}" not in (study.pattern or "") else set())
        return assemble(*parse(path, files, beside, plan, notes), notes, in_paths, needed=sensors)


def _ends(pattern: str | None, names: Sequence[str], roots: Sequence[str]) -> list[str]:
    """Return the ends of a pattern that fit these files, the longest first.

    The files may be those of one folder of the study's, such as one person's.
    """
    parts = pattern.split("/") if pattern else []
    ends = ["/".join(parts[start:]) for start in range(len(parts))]
    is_telling = [
        end is ends[0]
        or ("{" in end and ("{label}" in end) == ("{label}" in ends[0]))
        or "{sensor}" in end
        for end in ends
    ]
    return [
        end
        for end, tells in zip(ends, is_telling, strict=True)
        if tells and place(as_meant(end, names, roots), names, roots)
    ]


def no_labels(origin: object) -> UserError:
    return UserError(
        f"{origin} has no labels, so there is nothing to score. Add a label column or a table of "
        "labels, or give a --pattern with {label}. If it is all one class, such as null, run "
        "`wattfront evaluate` with --unlabelled CLASS. `wattfront predict` needs no labels."
    )


def with_study_classes(dataset: Dataset, study: ReadingPlan, classes: Sequence[str]) -> Dataset:
    """Rename and ignore as the study did, in its spelling. The data may lack any of its labels."""
    names = {folded(name): name for name in classes}
    names |= {folded(old): names.get(folded(new), new) for old, new in study.rename.items()}
    rename = {label: names[folded(label)] for label in dataset.classes if folded(label) in names}
    present = set(map(folded, [*dataset.classes, *rename.values()]))
    ignore = tuple(label for label in study.ignore if folded(label) in present)
    settings = study.model_copy(update={"rename": rename, "ignore": ignore})
    return replace(dataset, recordings=tuple(with_classes(dataset.recordings, settings, Notes())))

"""Keep a study of an earlier release on its own samples, and say if those were misread."""

from contextlib import suppress
from pathlib import Path

from objectives.errors import UserError
from objectives.recordings.dataset import Dataset
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.reading import read
from optimizer.definition.data_changes import differences, outline_of
from optimizer.definition.plan import Plan

_GUESSED = ({"pattern", "columns", "sensors"}, {"columns", "sensors"}, {"sensors"}, {"pattern"})


def as_begun(dataset: Dataset, plan: Plan) -> Dataset:
    """Read a data set again by a stored study's rules, if this release read it otherwise."""
    if (
        "rules" not in plan.data
        or not dataset.read_from
        or dataset.fingerprint == plan.data_fingerprint
    ):
        return dataset
    path, keys = dataset.read_from
    return read(path, ReadingPlan.parse({**keys, "rules": plan.data["rules"]}, "data"))


def misreading_notice(dataset: Dataset) -> str | None:
    """Say so, if a data set was read by a release's rules and the present ones differ on it."""
    if not dataset.read_from or dataset.read_from[1].get("rules") not in (1, 2):
        return None
    path, settings = dataset.read_from[0], ReadingPlan.parse(dataset.read_from[1], "data")
    plain = _without_guesses(dataset, path, settings) if settings.is_legacy else settings
    keys = plain.model_dump(exclude={"rules"})
    try:
        now = read(path, ReadingPlan.parse(keys, "data"))
    except UserError as error:
        found = [str(error)]
    else:
        if now.fingerprint == dataset.fingerprint:
            return None
        found = list(differences(outline_of(dataset), outline_of(now)))
    return (
        "This study continues with the samples that it was begun with, but they were misread: "
        f"this release reads them differently ({'; '.join(found) or 'in other stretches'}). For "
        "scores that you can trust, run init again, and start a new study with another --out."
    )


def _without_guesses(dataset: Dataset, path: Path, settings: ReadingPlan) -> ReadingPlan:
    """`init` wrote its guesses into the study file. They are the keys that change nothing."""
    given = settings.model_dump(exclude_defaults=True)
    for keys in dict.fromkeys(frozenset(each & given.keys()) for each in _GUESSED):
        plain = ReadingPlan.parse({k: v for k, v in given.items() if k not in keys}, "data")
        with suppress(UserError):
            if keys and read(path, plain).fingerprint == dataset.fingerprint:
                return plain
    return settings

"""Score an export on new labelled recordings, by its task's own judge."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from objectives.errors import Infeasible, UserError
from objectives.evaluation.cross_validation import HeldOut
from objectives.evaluation.new_data import NewContext, NewData, only
from objectives.evaluation.scorecard import Judgement, Scorecard
from objectives.evaluation.splits import Scoring
from objectives.figures import F1, UNENROLLED
from objectives.metrics.confusion import accuracy, class_f1, macro_f1
from objectives.pipeline.recogniser import Recogniser
from objectives.pipeline.sensors import names_in
from objectives.recordings.dataset import Dataset, Signal
from objectives.tasks.registry import remarks, task_type
from objectives.tasks.stressing import unfamiliar_share
from optimizer.export.document import Export, Origin, load_export
from optimizer.export.doubts import doubts_about
from optimizer.export.enrolling import enrolled, without_enrolled
from search_spaces.design import Design

Table = dict[str, Any]
_ZERO = np.float32(0)


def evaluate_export(
    export: str | Path | Export,
    data: str | Path | Dataset,
    *,
    pattern: str | None = None,
    rate_hz: float | None = None,
    enrol: str | Path | Dataset | None = None,
    unlabelled: str | None = None,
) -> dict[str, Any]:
    """Score an export on new labelled recordings, and return what `evaluate --json` prints.

    Parameters
    ----------
    export
        An `Export`, or its path.
    data
        The recordings, as a path or a `Dataset`. Files are read by the study's plan.
    pattern
        What their paths say, in place of the study's pattern.
    rate_hz
        The sampling rate of files that have no clock, in place of the study's.
    enrol
        Labelled recordings of the wearer, as a path or a `Dataset`. The model adapts to them first.
    unlabelled
        The class of any time that has no label, such as "null" for recordings with no event.
    """
    export = export if isinstance(export, Export) else load_export(export)
    origin, recogniser = export._origin, export._recogniser
    if isinstance(data, Dataset) and not (pattern is None and rate_hz is None):
        raise UserError(
            "a pattern and a rate are for files, and this is a Dataset. Leave them out."
        )
    dataset = export._labelled(data, pattern, rate_hz, unlabelled)
    adapted, told = recogniser, list[str]()
    if enrol is not None:
        given = export._labelled(enrol, None, rate_hz)
        adapted, told = enrolled(recogniser, given)
        dataset, left_out = without_enrolled(dataset, given)
        told += left_out
    elif origin.options.get("enrol_s"):
        told = ["Nobody enrolled, though the study's scores assume it. Give --enrol DATA."]
    try:
        found = _scores(origin, adapted, whole := _with_unheard(origin, dataset))
        if enrol is not None:
            plain, names = _scores(origin, recogniser, whole), (F1.name, origin.lead.name)
            found |= {UNENROLLED + name: plain.get(name) for name in names}
    except Infeasible as reason:
        raise UserError(f"{_name(data)}: {reason}. Give longer recordings.") from None
    doubts = doubts_about(dataset, recogniser.inputs, origin.levels, found["unfamiliar"])
    notes = [each for each in dataset.notices if each not in dataset.warnings] + told
    warnings = [*dataset.warnings, *doubts]
    if dataset.fingerprint == origin.data_fingerprint:
        warnings.append(
            "the design was fitted on these recordings, so its scores here are optimistic."
        )
    if enrol is not None and len(dataset.subjects) > 1:
        warnings.append("one wearer enrolled, but these recordings are of several people.")
    if origin.scoring is None:
        warnings.append(
            "this export lacks its study's [scoring] and [options], so the defaults were used. "
            "If the study set max_delay_s or tolerance_s, export the design again."
        )
    study = origin.scores | {f"test_{name}": each for name, each in origin.test_scores.items()}
    said = remarks(origin.task, origin.options, found, "these recordings")
    return found | {"study": study, "notes": notes, "warnings": warnings, "remarks": said}


def _name(data: str | Path | Dataset) -> object:
    return "the dataset" if isinstance(data, Dataset) else data


def _with_unheard(origin: Origin, dataset: Dataset) -> Dataset:
    """A design names sensors that its selection then dropped. They need not be recorded."""
    recorded = {sensor.name for sensor in dataset.sensors}
    unheard = [sensor for sensor in origin.sensors if sensor.name not in recorded]
    known = recorded | {sensor.name for sensor in unheard}
    if lacking := set(names_in(origin.design["sensors"])) - known:
        raise UserError(f"the recordings lack {min(lacking)}. Record it, or export again.")
    recordings = []
    for recording in dataset.recordings:
        like = max(recording.signals.values(), key=lambda signal: signal.duration_s)
        blank = {
            s.name: Signal(np.broadcast_to(_ZERO, (len(like.samples), len(s.axes))), like.rate_hz)
            for s in unheard
        }
        recordings.append(replace(recording, signals={**recording.signals, **blank}))
    return replace(dataset, sensors=(*dataset.sensors, *unheard), recordings=tuple(recordings))


def _scores(origin: Origin, recogniser: Recogniser, dataset: Dataset) -> Table:
    kind, classes = task_type(origin.task), recogniser.classes
    design = Design({k: tuple(v) if isinstance(v, list) else v for k, v in origin.design.items()})
    context = NewContext(
        NewData.of(dataset, classes),
        origin.profile,
        origin.scoring or Scoring(),
        model_version=origin.model_version,
        objectives=tuple(origin.scores),
        day=origin.day,
    )
    options = kind.implied_options(design, recogniser) | origin.options
    options.pop("enrol_s", None)  # whoever enrols has done so already
    task = kind(context, kind.Options.parse(options, "the export"))
    setup, store = task.setup(design), context.search
    held_out = task.try_on(store, [recogniser])

    def unknown(label: str) -> Table:
        """Judge the same decisions against this label alone, to learn what was made of it."""
        recordings = tuple(only(label, each, classes[0]) for each in store.partition.recordings)
        alone = context.store_of(
            replace(store.partition, name=f"only {label}", recordings=recordings)
        )
        judgement = task.judge(setup, replace(held_out, store=alone))
        row = np.array(judgement.detail(alone.partition).by_group["all"][0])
        return {
            "support": float(row.sum()),
            "unfamiliar": unfamiliar_share(judgement, held_out.decisions),
            "decided": dict(zip((*classes, ""), (row / row.sum()).tolist(), strict=True)),
        }

    strange = [c for c in dataset.classes if c not in classes] if kind.names_classes else []
    found: Table = {F1.name: None, "unfamiliar": None, "absent": list(classes)}
    found |= {"classes": {}, "subjects": {}, "confusion": {}}
    if len(strange) < len(dataset.classes):
        found = _known(task.judge(setup, held_out), held_out, task.scorecard)
    return found | {
        "support_unit": "clips" if dataset.clips else "seconds" if kind.names_classes else "events",
        "unknown": {label: unknown(label) for label in strange},
    }


def _known(judgement: Judgement, held_out: HeldOut[Any], scorecard: Scorecard) -> Table:
    partition = held_out.store.partition
    detail = judgement.detail(partition)
    matrix, names = np.array(detail.by_group["all"]), detail.classes
    true, claimed, f1 = matrix.sum(axis=1), matrix.sum(axis=0), class_f1(matrix)
    subjects = np.array([recording.subject for recording in partition.recordings])

    flagged = partial(unfamiliar_share, judgement, held_out.decisions)
    # A score that is a mean over groups takes each new subject as one.
    by_subject = replace(partition, groups=tuple(name or "" for name in subjects))
    scores = detail.scores | scorecard.scores(judgement, by_subject)
    ranked = np.count_nonzero(true) > 1  # an area under the curve needs a pair of classes
    return {
        **{k: v if ranked or not k.startswith("auc") else None for k, v in scores.items()},
        **dict.fromkeys(detail.undefined),
        "unfamiliar": flagged(),
        "classes": {
            names[index]: {
                F1.name: float(f1[index]),
                "precision": float(matrix[index, index] / (claimed[index] or 1)),
                "recall": float(matrix[index, index] / true[index]),
                "support": float(true[index]),
                "unfamiliar": flagged(label=int(index)),
            }
            for index in np.flatnonzero(true)
        },
        "subjects": {
            name: {
                F1.name: macro_f1(np.array(own), detail.counted)
                if F1.name not in detail.undefined
                else None,
                "accuracy": accuracy(np.array(own)),
                "support": float(np.sum(own)),
                "unfamiliar": flagged(recordings=subjects == name),
            }
            for name, own in detail.by_subject.items()
            if np.any(own)
        },
        "confusion": {
            names[index]: dict(zip((*names, ""), matrix[index].tolist(), strict=True))
            for index in np.flatnonzero(true)
        },
        "absent": [names[index] for index in np.flatnonzero(true == 0)],
    }

"""The JSON form of an export, and its use on new recordings."""

import hashlib
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

from pydantic import Field

from objectives.errors import UserError, unknown
from objectives.evaluation.splits import Scoring
from objectives.figures import F1, Figure
from objectives.metrics.detail import StressRow
from objectives.pipeline.recogniser import Recogniser
from objectives.power.nodes import describe_node
from objectives.power.profile import Profile
from objectives.recordings.dataset import Dataset, Sensor
from objectives.recordings.plan import ReadingPlan
from objectives.recordings.rereading import (
    no_labels,
    read_further,
    read_unlabelled,
    with_study_classes,
)
from objectives.records import Record, read_json
from objectives.signals.wear import Wear
from objectives.tasks.registry import task_type
from optimizer.export.doubts import doubts_about
from optimizer.export.enrolling import enrolled
from optimizer.trial import Expected

FORMAT = 3
FILE_NAME = "design.json"


class Refit(Record):
    """What is known of a design that was trained on other recordings than its study's."""

    study_data: str  # the fingerprint of the recordings that it was chosen on
    chose: tuple[str, ...]  # the groups of the new recordings that had helped to choose it
    others: tuple[str, ...]
    changes: tuple[str, ...] = ()  # none, if the recordings are the study's after all
    against: str = "the study's models"  # what the C's interface was compared with
    interface: tuple[str, ...] = ()  # how it differs from that
    warnings: tuple[str, ...] = ()

    @property
    def interface_in_words(self) -> str:
        if not self.interface:
            return f"The C's interface is the same as for {self.against}."
        return f"The C's interface has changed from {self.against}: {'; '.join(self.interface)}."


class Origin(Record):
    """Where a design came from, and what is known of it."""

    study: str
    task: str
    trial: int
    subject: str | None
    design: dict[str, Any]
    stages: tuple[str, ...]
    scores: dict[str, float]  # the search's
    test_scores: dict[str, float]  # on the locked groups, before they were trained on
    modelled: dict[str, float]  # of the refitted model
    folds: str
    profile: Profile
    data: dict[str, Any]
    data_fingerprint: str
    versions: dict[str, str]
    prefix: str | None = None  # of the C that was written with it
    expected: Expected | None = None  # of F1
    lead: Figure = F1
    expected_lead: Expected | None = None
    baseline: float | None = None  # the lead score of the best constant answer
    node: dict[str, Any] = Field(default_factory=dict)  # the keys that the study chose for it
    is_search: bool = True  # whether the study had more than this one design
    no_answer: str | None = None  # if it cannot be told from an answer that needs no sensor
    cautions: tuple[str, ...] = ()
    stress: tuple[StressRow, ...] = ()
    # What new recordings are scored and checked by. Format 1 lacks it all.
    options: dict[str, Any] = Field(default_factory=dict)
    scoring: Scoring | None = None
    wear: Wear = Wear()
    model_version: int = 1
    sensors: tuple[Sensor, ...] = ()
    levels: dict[str, tuple[float, float]] = Field(default_factory=dict)
    refit: Refit | None = None
    day: dict[str, float] = Field(default_factory=dict)
    is_rescored: bool = False  # whether its scores are not the search's, but were measured anew

    @property
    def node_in_words(self) -> str:
        return describe_node(self.profile, self.node, self.design)


class _DecisionFields(NamedTuple):
    time_s: float  # when it is ready
    label: str  # empty if the design names no class
    confidence: float
    recording: str
    position_s: float | None = None  # where a transition, or the event of an alarm, lies


class Decision(_DecisionFields):
    """These further attributes are no items of the tuple, which callers may unpack."""

    familiar: bool | None = None  # None where the design has no check of familiarity
    confidences: Mapping[str, float] = MappingProxyType({})  # of every class


@dataclass(frozen=True)
class Export:
    """A trained design. Get one from `Study.export` or `load_export`."""

    _origin: Origin
    _recogniser: Recogniser

    @property
    def classes(self) -> tuple[str, ...]:
        return self._recogniser.classes

    @property
    def trial(self) -> int:
        return self._origin.trial

    def predict(
        self,
        recording: str | Path | Dataset,
        *,
        rate_hz: float | None = None,
        enrol: str | Path | Dataset | None = None,
    ) -> list[Decision]:
        """Return the decisions that the device would make on a recording, in order of time.

        If the recording looks unlike the study's, a warning says so.

        Parameters
        ----------
        recording
            The path of a file, or a `Dataset`. Where each sensor has a file, give their folder.
        rate_hz
            The sampling rate of files that have no clock, in place of the study's.
        enrol
            Labelled recordings of the wearer, as a path or a `Dataset`. The model adapts to them
            first.
        """
        dataset = read_recording(self._origin, recording, rate_hz)
        decisions = self._for_wearer(enrol, rate_hz)[0]._decisions(dataset)
        for doubt in self._doubts(dataset, decisions):
            warnings.warn(doubt, stacklevel=2)
        return decisions

    def _for_wearer(
        self, enrol: str | Path | Dataset | None, rate_hz: float | None
    ) -> tuple["Export", list[str]]:
        if enrol is None:
            return self, []
        adapted, notes = enrolled(self._recogniser, self._labelled(enrol, None, rate_hz))
        return Export(self._origin, adapted), notes

    def _labelled(
        self,
        data: str | Path | Dataset,
        pattern: str | None,
        rate_hz: float | None,
        unlabelled: str | None = None,
    ) -> Dataset:
        """Read labelled recordings as the study read its own. Other time may be `unlabelled`."""
        recogniser, study = self._recogniser, data_settings(self._origin, rate_hz)
        if unlabelled is not None:
            if unlabelled not in self.classes:
                raise UserError(f"--unlabelled: {unknown('class', unlabelled, self.classes)}")
            study = study.model_copy(update={"unlabelled": unlabelled})
        if isinstance(data, Dataset):
            filling = ReadingPlan(unlabelled=unlabelled)
            dataset = with_study_classes(data, filling, self.classes) if unlabelled else data
        else:
            heard = {source.sensor for source in recogniser.inputs}
            dataset = read_further(Path(data), study, pattern, heard)
            if not dataset.classes and not unlabelled:
                raise no_labels(data)
            dataset = with_study_classes(dataset, study, recogniser.classes)
        if not dataset.classes:
            raise no_labels("the dataset" if isinstance(data, Dataset) else data)
        for recording in dataset.recordings:
            recogniser.acquire(dataset, recording)  # refuses other sensors, units and rates
        return dataset

    def _doubts(self, dataset: Dataset, decisions: list[Decision]) -> list[str]:
        flagged = sum(each.familiar is False for each in decisions)
        share = flagged / max(1, len(decisions))
        return list(doubts_about(dataset, self._recogniser.inputs, self._origin.levels, share))

    def _decisions(self, dataset: Dataset) -> list[Decision]:
        labels, found = (*self.classes, ""), []
        for stretch in dataset.recordings:
            made = self._recogniser.decide(self._recogniser.acquire(dataset, stretch))
            for index, (time_s, decided) in enumerate(zip(made.time_s, made.decided, strict=True)):
                if time_s <= stretch.duration_s + 1e-6:
                    confidence = float(made.confidences[decided, index]) if decided >= 0 else 0.0
                    time_s = round(stretch.start_s + float(time_s), 6)
                    decision = Decision(time_s, labels[decided], confidence, stretch.name)
                    if made.position_s is not None:
                        position_s = stretch.start_s + float(made.position_s[index])
                        decision = decision._replace(position_s=round(position_s, 6))
                    decision.familiar = (
                        None if made.familiar is None else bool(made.familiar[index])
                    )
                    each = made.confidences[:, index].tolist()
                    decision.confidences = dict(zip(self.classes, each, strict=True))
                    found.append(decision)
        return found


def read_recording(
    origin: Origin, recording: str | Path | Dataset, rate_hz: float | None = None
) -> Dataset:
    """Read a new recording as the study read its own."""
    if not isinstance(recording, Dataset):
        return read_unlabelled(Path(recording), data_settings(origin, rate_hz))
    if rate_hz is not None:
        raise UserError("a rate is for files, and this is a Dataset. Leave it out.")
    return recording


def data_settings(origin: Origin, rate_hz: float | None) -> ReadingPlan:
    if rate_hz is None:
        return ReadingPlan.parse(origin.data, "the export")
    return ReadingPlan.parse(origin.data | {"rate_hz": rate_hz}, "--rate")


def to_json(origin: Origin, recogniser: Recogniser) -> str:
    fitted = recogniser.model_dump(mode="json")
    document = {"format": FORMAT, "origin": origin.model_dump(mode="json"), "recogniser": fitted}
    lines = [f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in (document | _seal(fitted)).items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _seal(fitted: Any) -> dict[str, str]:
    """A changed digit would otherwise go unnoticed, and give other decisions."""
    return {"sha256": hashlib.sha256(json.dumps(fitted, sort_keys=True).encode()).hexdigest()}


def read_export(path: Path) -> tuple[Origin, Recogniser]:
    path = path / FILE_NAME if path.is_dir() else path
    damaged = f"{path} is damaged or is no wattfront export. Give its folder, or export again."
    try:
        document = read_json(path)
        newer = document["format"] > FORMAT
        intact = newer or _seal(document["recogniser"]).items() <= document.items()
    except OSError as error:
        raise UserError(f"{path}: {error.strerror}. Give the --out folder of an export.") from None
    except UserError:
        raise
    except (ValueError, KeyError, TypeError):
        raise UserError(damaged) from None
    if newer:
        raise UserError(f"{path} has the newer format {document['format']}. Upgrade wattfront.")
    if not intact:
        raise UserError(damaged)
    origin = Origin.parse(document.get("origin"), path)
    if document["format"] < 3:  # its model was fitted on recordings as that release read them
        origin = origin.model_copy(update={"data": {"rules": document["format"]} | origin.data})
    return origin, task_type(origin.task).Fitted.parse(document["recogniser"], path)


def load_export(path: str | Path) -> Export:
    """Open an export, and return the `Export`. No code in it is run.

    Parameters
    ----------
    path
        Its folder, or its JSON file.
    """
    return Export(*read_export(Path(path)))

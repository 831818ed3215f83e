"""What every design of a study is scored on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any

from objectives.cache import Cache
from objectives.errors import UserError, unknown
from objectives.evaluation.copies import as_worn
from objectives.evaluation.day import shares_of
from objectives.evaluation.feature_store import FeatureStore
from objectives.evaluation.sampling import sample_hours, sample_in_words, sampled
from objectives.evaluation.splits import Partition, Scoring, Split, split
from objectives.power.nodes import Node, Solver
from objectives.power.profile import Profile
from objectives.recordings.dataset import Dataset
from objectives.signals.wear import Wear

# Raise this with any change that moves the price or the score of a stored design. A study is
# resumed only under a version that is kept, so that its front never mixes two.
MODEL_VERSION = 3
KEPT_MODEL_VERSIONS = (1, 2, 3)


@dataclass(frozen=True, eq=False)
class Context:
    dataset: Dataset
    profile: Profile
    scoring: Scoring
    cache: Cache = field(default_factory=Cache)
    model_version: int = MODEL_VERSION
    wear: Wear = field(default_factory=Wear)
    objectives: tuple[str, ...] = ()
    limits: Mapping[str, float] = field(default_factory=dict)  # as in a study file
    lead: str = "f1"  # the score that designs are chosen by
    nodes: tuple[Node, ...] = ()  # to choose among for each design; with none, it is the profile
    parts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # to search, by sensor kind
    day: Mapping[str, float] = field(default_factory=dict)  # hours, by class

    @property
    def asked(self) -> tuple[str, ...]:
        """The figures that the objectives and limits name."""
        return (*self.objectives, *(key.partition("_")[2] for key in self.limits))

    @cached_property
    def solver(self) -> Solver:
        nodes = self.nodes or (Node(profile=self.profile),)
        day = shares_of(self.day, self.dataset.classes)
        return Solver(nodes, self.sensor_names, self.objectives, self.limits, day)

    @property
    def has_fpu(self) -> bool:
        """Whether every node has one."""
        return all(node.profile.processor.fpu for node in self.solver.nodes)

    @cached_property
    def _splits(self) -> tuple[Split, Split]:
        is_new, scoring = self.model_version >= 3, self.scoring
        whole = split(self.dataset, scoring, joins_copies=is_new)
        search_h, confirm_h = self._sample_hours
        larger = replace(
            whole,
            search=self._sampled(whole.search, confirm_h),
            locked=whole.locked and self._sampled(whole.locked, confirm_h),
        )
        search = self._sampled(whole.search, search_h)
        if search is whole.search and larger.locked is whole.locked:
            return whole, whole
        notices = (*whole.notices, sample_in_words(whole, search, larger))
        return replace(larger, search=search, notices=notices), larger

    @cached_property
    def _sample_hours(self) -> tuple[float, float]:
        return sample_hours(self.dataset, self.scoring) if self.model_version >= 3 else (inf, inf)

    def _sampled(self, partition: Partition, hours: float) -> Partition:
        return sampled(partition, hours, self.scoring, clips=self.dataset.clips)

    @property
    def split(self) -> Split:
        """Of a large set, its `search` is a small sample, and its `locked` a large one."""
        return self._splits[0]

    @property
    def confirming_split(self) -> Split:
        """The same folds with all the data, or with the large sample."""
        return self._splits[1]

    def __getstate__(self) -> dict[str, Any]:
        """Workers get the samples that they score, and no others."""
        if self.split is self.confirming_split:
            return vars(self)
        return vars(self) | {"dataset": self.dataset.without_samples()}

    @cached_property
    def sensor_names(self) -> tuple[str, ...]:
        return tuple(sensor.name for sensor in self.dataset.sensors)

    @cached_property
    def longest_s(self) -> float:
        """The duration of the longest recording, or block of one, that the search sees."""
        return max(recording.duration_s for recording in self.split.search.recordings)

    @cached_property
    def searched_s(self) -> float:
        """The duration of all that the search sees, with the copies for `wear`."""
        return sum(self.search.durations_s)

    @cached_property
    def search(self) -> FeatureStore:
        return self._store(self.split.search)

    @cached_property
    def confirming(self) -> FeatureStore:
        is_sampled = self.confirming_split.search is not self.split.search
        return self._store(self.confirming_split.search) if is_sampled else self.search

    @cached_property
    def locked(self) -> FeatureStore | None:
        return self._store(self.split.locked) if self.split.locked else None

    def whole(self, subject: str | None = None) -> FeatureStore:
        """All labelled recordings in shard 0, or one subject's where models are personal."""
        labelled = [recording for recording in self.dataset.recordings if recording.spans]
        subjects = [s for s in self.dataset.subjects if any(r.subject == s for r in labelled)]
        if self.split.scheme != "personal" and subject is not None:
            raise UserError("this study scored one model for everyone. Leave out --subject.")
        if self.split.scheme == "personal" and subject is None and len(subjects) > 1:
            names = ", ".join(subjects)
            raise UserError(
                "this study trains a separate model for each subject. Give --subject with one of: "
                f"{names}."
            )
        if subject is not None and subject not in subjects:
            raise UserError(unknown("subject", subject, subjects))
        recordings = [r for r in labelled if subject in (None, r.subject)]
        whole = Partition.whole(f"whole {subject}", recordings)
        return self._store(self._sampled(whole, self._sample_hours[1]))

    def _store(self, partition: Partition) -> FeatureStore:
        return self.store_of(as_worn(partition, self.dataset, self.wear, self.scoring.split_seed))

    def store_of(self, partition: Partition) -> FeatureStore:
        """These recordings just as they are, with no copies for `wear`."""
        hides_files = self.model_version >= 3
        return FeatureStore(partition, self.dataset, self.scoring, self.cache, hides_files)

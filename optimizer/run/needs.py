"""Foresee the memory, disk and time that a study takes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from statistics import fmean

import joblib

from objectives.errors import Infeasible
from objectives.evaluation.splits import Partition
from objectives.memory import free_bytes, in_gb, left_bytes
from objectives.tasks.base import Task
from optimizer.definition.plan import Plan
from optimizer.definition.settings import Resources

_PROCESS_BYTES = 3.5e8  # the libraries and the compiled loops
_WORKING = 1.5  # times the samples, while a design is scored
_CACHED = 25  # times the search's samples, that the features of all trials take
_STORED_BYTES = 2e4  # of a trial, with its share of the report
_REPORT_BYTES = 1e7
_START_S = 15
_SAMPLER_S = 0.02  # for a trial
_SLOWER = 3  # than the first designs, that a trial is on average
_CONFIRMED = 40  # times that a design is scored on it all, for the front and the stress table
_SMALL_BYTES = 5e7  # of samples; less is never refused


@dataclass(frozen=True)
class Needs:
    """Rough figures, which may be off by a factor of two."""

    jobs: int
    samples_bytes: float  # that the workers share
    job_bytes: float
    disk_bytes: float
    seconds: float

    @classmethod
    def of(cls, task: Task, plan: Plan, resources: Resources) -> "Needs":
        context, trials = task.context, min(plan.search.trials, plan.space.size)
        jobs = resources.jobs or joblib.cpu_count()
        larger = context.confirming_split
        searched, confirmed = _bytes(context.split.search), _bytes(larger.locked or larger.search)
        cached = min(resources.cache_mb * 1e6, _CACHED * searched)
        trial_s = _SLOWER * fmean([*_efforts_s(task, plan)] or [0])
        work_s = trial_s * (trials + _CONFIRMED * confirmed / searched)
        shared = confirmed + searched * (larger is not context.split)
        return cls(
            jobs,
            shared,
            _PROCESS_BYTES + cached + _WORKING * confirmed,
            context.dataset.size_bytes + shared + trials * _STORED_BYTES + _REPORT_BYTES,
            _START_S + trials * _SAMPLER_S + work_s / jobs,
        )

    @property
    def memory_bytes(self) -> float:
        return self.samples_bytes + self.jobs * self.job_bytes + _PROCESS_BYTES * (self.jobs > 1)

    def summary(self) -> dict[str, float]:
        sizes = {"memory_mb": self.memory_bytes / 1e6, "disk_mb": self.disk_bytes / 1e6}
        figures = sizes | {"seconds": self.seconds}
        return {key: float(f"{value:.2g}") for key, value in figures.items()} | {"jobs": self.jobs}

    def shortage(self) -> str | None:
        """Say what will not fit on this machine, and what helps."""
        if self.samples_bytes < _SMALL_BYTES:
            return None
        keys = "resources.cache_mb, scoring.sample_hours or scoring.confirm_hours"
        if self.memory_bytes > (free := free_bytes()):
            return (
                f"with {self.jobs} jobs this study takes about {in_gb(self.memory_bytes)} of "
                f"memory, and {in_gb(free)} is free. Lower resources.jobs, {keys}."
            )
        if (needed := self.samples_bytes + self.job_bytes) > (left := left_bytes()):
            return (
                f"each job of this study takes about {in_gb(needed)} of memory, and `ulimit` "
                f"leaves {in_gb(left)}. Raise the `ulimit`, or lower {keys}."
            )
        return None


def _efforts_s(task: Task, plan: Plan) -> Iterator[float]:
    for design in task.initial_designs(plan.space).values():
        with suppress(Infeasible):
            yield task.cost(design).effort_s


def _bytes(partition: Partition) -> int:
    return sum(s.samples.nbytes for each in partition.recordings for s in each.signals.values())

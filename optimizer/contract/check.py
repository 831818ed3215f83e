"""One call that checks a component, by putting it through the pipeline that a study would."""

import json
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from objectives.c.templates import NoCCode
from objectives.components import NAME, name_of
from objectives.errors import UserError
from objectives.evaluation.feature_source import Counts, CountSource
from objectives.metrics.scores import Score
from objectives.pipeline.library import library_of
from objectives.pipeline.recogniser import Recogniser
from objectives.recordings.dataset import Dataset
from objectives.records import Array
from objectives.space.components import REGISTRIES
from objectives.tasks.base import Task
from optimizer.contract import synthetic
from optimizer.contract.breach import require
from optimizer.contract.cost import check_cost
from optimizer.contract.host import COMPILER
from optimizer.contract.parity import TOLERANCE, check_parity, extreme_counts
from optimizer.contract.scores import SCORE_CHECKS
from optimizer.definition.build import make_plan
from optimizer.definition.study_file import read_request
from optimizer.measuring.toolchain import require_tools
from search_spaces.design import Design

_PLAIN = {
    "sensors": synthetic.SENSORS[0],
    "axes": "x+y+z",
    "rate_hz": synthetic.RATE_HZ,
    "bits": 12,
    "smoother": "none",
}
# A design for each kind of component. Each leaves most of the work to that component, so that a
# wrong cost cannot hide behind the rest.
_SPACES: dict[str, dict[str, Any]] = {
    "axes": {"window_s": 2, "period_s": 2, "features": "maximum", "classifier": "nearest_centre"},
    "features": {"window_s": 2, "period_s": 2, "classifier": "nearest_centre"},
    "classifier": {"window_s": 0.04, "period_s": 0.5, "features": "mean+minimum+maximum"},
    "fusion": {
        **{"sensors": "+".join(synthetic.SENSORS), "axes": "x", "window_s": 0.08, "period_s": 0.5},
        **{"features": "maximum", "classifier": "nearest_centre"},
    },
    "wake": {
        **{"axes": "x", "window_s": 0.08, "period_s": 0.5, "wake_budget": 0.5},
        **{"features": "maximum", "classifier": "nearest_centre"},
        "cheap": {"axes": "y", "rate_hz": 50, "features": "mean", "classifier": "nearest_centre"},
    },
    "smoother": {
        **{"axes": "x", "window_s": 0.08, "period_s": 0.5},
        **{"features": "maximum", "classifier": "nearest_centre"},
    },
}
_SHORTEST_S = 2 / synthetic.RATE_HZ
_FRAMES, _FRAME_S = 12, 1 / 3  # for a feature that summarises them


class _Skipped(Exception):
    pass


def check_component(component: Any, *, classes: Sequence[str] = ("a", "b", "c")) -> dict[str, str]:
    """Check a component of your own. Raise `AssertionError` at its first fault.

    Parameters
    ----------
    component
        A `Feature` or a `Score`, or a class of `Classifier`, `FusionRule`, `Smoother` or
        `WakePolicy`. It need not be installed.
    classes
        For a score, the class names of the made-up confusion matrices that it is tried on.

    Returns
    -------
    For each check, "passed" or why it was skipped. The last two need its C template and a
    compiler.
    """
    key = next((key for key, registry in REGISTRIES.items() if registry.accepts(component)), None)
    if key is None:
        raise UserError(
            f"{component!r} is not a component. "
            "Give a Feature, a Score, or the class of a classifier, rule, smoother or wake policy."
        )
    name = name_of(component)
    require(NAME.fullmatch(name), f"{name!r} is not small letters, digits and underscores")
    each, results = _Checks(component, key), {}
    checks: dict[str, Callable[[], None]] = {
        "finite values": each.check_finite,
        "no leak": each.check_leaks,
        "JSON": each.check_json,
        "C": each.check_c,
        "cost": each.check_cost,
    }
    if isinstance(component, Score):
        checks = {
            title: partial(check, component, classes) for title, check in SCORE_CHECKS.items()
        }
    with REGISTRIES[key].including(component):
        for title, check in checks.items():
            try:
                check()
                results[title] = "passed"
            except _Skipped as reason:
                results[title] = f"skipped: {reason}"
            except (AssertionError, ArithmeticError, ValueError) as breach:
                raise AssertionError(f"{name} fails the check of {title}: {breach}") from breach
    return results


def check_part(part: Any, *, classes: Sequence[str] = ("a", "b", "c")) -> dict[str, str]:
    """Call `check_component`, of which this is the older name.

    Parameters
    ----------
    part
        The component to check.
    classes
        For a score, the class names to try it on.
    """
    return check_component(part, classes=classes)


@dataclass
class _Checks:
    component: Any
    key: str

    @cached_property
    def dataset(self) -> Dataset:
        return synthetic.recordings(*getattr(self.component, "kinds", ())[:1])

    def task(self, dataset: Dataset, **changes: Any) -> tuple[Task, Design]:
        """Return the task, and a design with the middle one of each of the component's sizes."""
        name = name_of(self.component)
        sizes: Mapping[str, tuple[Any, ...]] = getattr(self.component, "sizes", {})
        for key in sizes:
            require(key.startswith(f"{name}_"), f"its size {key!r} must start with {name}_")
        middle = {key: values[len(values) // 2] for key, values in sizes.items()}
        space = _PLAIN | _SPACES[self.key] | {self.key: name} | middle | changes
        if getattr(self.component, "summary", None):
            space |= {"frames": _FRAMES, "window_s": _FRAMES * changes.get("window_s", _FRAME_S)}
        options = {"familiarity": False, "calibration": False}
        study = {"space": space, "scoring": {"folds": 3}, "options": options}
        plan, task = make_plan(read_request(study), dataset)
        return task, next(plan.space.designs())

    @cached_property
    def fitted(self) -> Recogniser:
        task, design = self.task(self.dataset)
        fitted: Recogniser = task.fit(design)
        return fitted

    @cached_property
    def counts(self) -> Counts:
        return self.fitted.acquire(self.dataset, self.dataset.recordings[0])

    def check_finite(self) -> None:
        """On the usual recordings, on constant and tiny ones, and on windows of two samples."""
        everyone = self.dataset.subjects
        for dataset, changes in (
            (self.dataset, {}),
            (synthetic.with_samples(self.dataset, everyone, 1e-9), {}),
            (synthetic.with_samples(self.dataset, everyone, 1e-3), {"window_s": _SHORTEST_S}),
        ):
            task, design = self.task(dataset, **changes)
            fitted = task.fit(design)
            for counts in extreme_counts(fitted, 5):
                confidences = fitted.decide(counts).confidences
                require(np.isfinite(_columns(fitted, counts)).all(), "a feature is not finite")
                require((confidences >= 0).all(), "a confidence is negative or not a number")
                require(np.allclose(confidences.sum(axis=0), 1), "confidences don't sum to 1")

    def check_leaks(self) -> None:
        task, design = self.task(self.dataset)
        partition = task.context.split.search
        held_out = np.array(partition.groups)[partition.shards == partition.folds[0].test]

        def first_fold(dataset: Dataset) -> Any:
            task, _ = self.task(dataset)
            return (
                task.cross_validate(task.setup(design), task.context.search).fitted[0].model_dump()
            )

        usual = first_fold(self.dataset)
        require(first_fold(self.dataset) == usual, "fitting twice gives two models. Seed it")
        changed = first_fold(synthetic.with_samples(self.dataset, held_out.tolist(), 2))
        require(changed == usual, "what a fold fits depends on the subjects that it is scored on")
        early = {each: samples[: len(samples) // 5] for each, samples in self.counts.items()}
        whole, part = (self.fitted.decide(each).confidences for each in (self.counts, early))
        same = np.allclose(whole[:, : part.shape[1]], part, atol=10 * TOLERANCE)
        require(same, "a decision depends on later windows, which a device has not seen")

    def check_json(self) -> None:
        text = json.dumps(self.fitted.model_dump(mode="json"), allow_nan=False)
        read = type(self.fitted).parse(json.loads(text), "the export")
        before, after = (each.decide(self.counts).confidences for each in (self.fitted, read))
        require(np.array_equal(before, after), "read back from JSON, it decides otherwise")

    def check_c(self) -> None:
        self._require_c_code()
        if not shutil.which(COMPILER):
            raise _Skipped(f"{COMPILER} is not installed")
        check_parity(self.fitted, [self.counts, *extreme_counts(self.fitted, 5)])

    def check_cost(self) -> None:
        task, design = self.task(self.dataset)
        least, real = (task.price(each) for each in (task.cost(design).least, self.fitted.workload))
        for figure in ("power_uw", "ram_bytes", "flash_bytes"):
            require(least[figure] <= real[figure] * (1 + 1e-9), f"its least {figure} is too high")
        self._require_c_code()
        try:
            require_tools()
        except UserError as reason:
            raise _Skipped(reason) from None
        check_cost(self.fitted, self.counts)

    def _require_c_code(self) -> None:
        try:
            library_of(self.fitted)
        except NoCCode:
            raise _Skipped("it has no C code") from None


def _columns(fitted: Any, counts: Counts) -> Array:
    return np.asarray(fitted.features(CountSource(counts), 0)[-1])

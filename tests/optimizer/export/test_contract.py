"""Every shipped component keeps the contract, and the check finds each kind of breach."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pytest

from objectives import Demand, Feature, UserError
from objectives.c.program import Program
from objectives.classifiers.knn import Knn
from objectives.classifiers.naive_bayes import NaiveBayes
from objectives.classifiers.nearest_centre import NearestCentre
from objectives.features.moments import KURTOSIS
from objectives.space.components import REGISTRIES
from optimizer import check_component, check_part
from tests.needs import program
from tests.parity import assert_parity, counts_of
from tests.synthetic import activities, pinned

SHIPPED = {
    f"{key} {n}": component for key, r in REGISTRIES.items() for n, component in r.shipped.items()
}


@pytest.fixture(autouse=True)
def compilers():
    program("gcc", "gcc"), program("arm-none-eabi-gcc", "gcc-arm-none-eabi")


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_component_passes(name):
    assert set(check_component(SHIPPED[name]).values()) == {"passed"}


def feature(compute):
    return Feature("faulty", lambda frames: compute(frames.samples), KURTOSIS.demand)


class Faulty(NearestCentre):
    kind: Literal["faulty"] = "faulty"


class Peeking(Faulty):
    @classmethod
    def fit(cls, training, sizes):
        scales = 1 / (1 + training.examples.columns.std(axis=1))
        return super().fit(training, sizes).model_copy(update={"scales": scales})


class Unseeded(Faulty):
    @classmethod
    def fit(cls, training, sizes):
        model = super().fit(training, sizes)
        return model.model_copy(update={"biases": np.random.default_rng().random(training.classes)})


class Forgetful(Faulty):
    _shift: float = 0.0

    @classmethod
    def fit(cls, training, sizes):
        model = super().fit(training, sizes)
        model._shift = 50.0
        return model

    def confidences(self, columns):
        return super().confidences(columns + self._shift)


class Cheap(Faulty):
    def demand(self):
        return self.expected(len(self.scales), len(self.centres), {})

    @classmethod
    def expected(cls, inputs, classes, sizes):
        return super().expected(inputs, classes, sizes).repeated(0.5)


class Overrated(Faulty):
    def demand(self):
        return Demand()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("component", "check"),
    [
        (feature(lambda x: x.mean(axis=1) / x.std(axis=1)), "finite values"),
        (feature(lambda x: x.mean(axis=1) - x.mean()), "no leak"),
        (Peeking, "no leak: what a fold fits"),
        (Unseeded, "no leak: fitting twice"),
        (Forgetful, "JSON"),
        (replace(KURTOSIS, demand=lambda shape: Demand()), "cost"),
        (Cheap, "cost: .* instructions are declared"),
        (Overrated, "cost: its least"),
    ],
)
def test_a_breach_is_found_and_named(component, check):
    with pytest.raises(AssertionError, match=f"fails the check of {check}"):
        check_component(component)


def rewriting(monkeypatch, old, new):
    def render(*arguments, honest=Program.render, **named):
        return honest(*arguments, **named).replace(old, new)

    monkeypatch.setattr(Program, "render", render)


def test_c_that_decides_otherwise_is_found(monkeypatch):
    rewriting(monkeypatch, "distance += d * d", "distance += d * d * d * d")
    with pytest.raises(AssertionError, match="check of C: decision"):
        check_component(NaiveBayes)


def test_c_that_breaks_an_exact_tie_otherwise_is_found(monkeypatch):
    """Each instance is stored twice under two labels, and the first must count."""
    task, design = pinned(dataset := activities(), classifier="knn", knn_neighbours=1)
    fitted = task.fit(design)
    (expert,) = fitted.experts
    knn = dict(expert.model)
    knn["instances"] = np.vstack([knn["instances"]] * 2)
    knn["labels"] = np.concatenate([knn["labels"], (knn["labels"] + 1) % 3])
    twice = expert.model_copy(update={"model": Knn(**knn)})
    fitted = fitted.model_copy(update={"experts": (twice,)})
    assert assert_parity(fitted, counts_of(fitted, dataset, 1)).close_calls == 0
    rewriting(monkeypatch, "distance < nearest", "distance <= nearest")
    with pytest.raises(AssertionError, match="decision 0"):
        assert_parity(fitted, counts_of(fitted, dataset, 1))


def test_what_is_no_component_is_refused():
    with pytest.raises(UserError, match="is not a component"):
        check_component(np.mean)


def test_the_older_name_checks_alike():
    assert check_part(part=SHIPPED["score worst_recall"]) == check_component(
        SHIPPED["score worst_recall"]
    )
    with pytest.raises(UserError, match="is not a component"):
        check_part(np.mean)

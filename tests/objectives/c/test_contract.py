"""Whatever is registered has C code that agrees with its Python."""

import json
from importlib import import_module

import numpy as np
import pytest

from objectives.c.program import Program
from objectives.c.templates import NoCCode
from objectives.classifiers.c_code import classifier_function
from objectives.classifiers.lda import Lda
from objectives.features import base, moments
from objectives.features.registry import FEATURES
from objectives.pipeline.library import library_of
from objectives.signals.acquisition import Input
from objectives.tasks.registry import TASKS
from optimizer import run_study
from optimizer.export.document import read_export
from tests.needs import program
from tests.objectives.c.probe import Probe
from tests.parity import STRICT, assert_parity, compile_c, counts_of, extreme_counts
from tests.synthetic import wattfront


def source_of(kind, axes, rate_hz):
    return Input(kind, kind, "raw", tuple(axes), rate_hz, 16, -1.0, 1.0, False)


@pytest.mark.parametrize("samples", [2, 21, 300])
def test_every_feature_agrees_and_is_finite_at_the_extremes(samples):
    probe = Probe(source_of("ecg", "xyz", 100.0), ("x", "magnitude"), samples / 100, list(FEATURES))
    assert set(probe.branches) == {name for name, each in FEATURES.items() if not each.summary}
    rng, length = np.random.default_rng(0), 8 * samples
    # Little noise far from zero is where float32 loses digits.
    signals = (
        rng.normal(0, 900, (length, 3)).cumsum(axis=0) / 30,
        rng.normal(30_000, 2, (length, 3)),
    )
    recordings = [{probe.inputs[0]: signal.astype(np.int16)} for signal in signals]
    assert [name for name, (_, bad) in probe.differences(recordings).items() if bad] == []
    assert all(seen for seen, _ in probe.differences(extreme_counts(probe, 7)).values())


def test_a_feature_or_classifier_with_no_c_code_is_found_out():
    for compute in (lambda frames: frames[moments.MEAN], moments.MEAN.compute):
        feature = base.Feature("novelty", compute, moments.MEAN.demand)
        with FEATURES.including(feature), pytest.raises(NoCCode, match="feature 'novelty'"):
            library_of(Probe(source_of("acc", "x", 10.0), ("x",), 1, ["novelty"]))

    class Novel(Lda):
        __module__ = "objectives.classifiers.base"

        def confidences(self, columns):
            return columns

    with pytest.raises(NoCCode):
        classifier_function(Program(), Novel(centre=[0], weights=[[1]], biases=[0]), 1)


@pytest.mark.parametrize("task", TASKS)
def test_every_task_exports_c_that_agrees_and_passes_its_self_test_on_arm(task, tmp_path):
    program("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    example = import_module(f"tests.objectives.tasks.{task}.example")
    dataset = example.dataset()
    study = run_study(example.STUDY, data=dataset, out=tmp_path / "run", trials=3, jobs=1)
    study.export(tmp_path, pick="best", format="c")
    recogniser = read_export(tmp_path)[1]
    margins = getattr(example, "margins", None)
    assert assert_parity(recogniser, counts_of(recogniser, dataset, 2), margins=margins).decisions
    assert json.loads(wattfront("measure", tmp_path, "--json").out)["self_test_passed"]
    sources = "-fsyntax-only", "har.c", "har_self_test.c", "example.c"
    compile_c(tmp_path, *STRICT, *sources, compiler="arm-none-eabi-gcc")
    compile_c(tmp_path, *STRICT[1:], "-std=c++11", "-xc++", *sources, compiler="g++")

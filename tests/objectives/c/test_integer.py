"""Integer designs: their C gives Python's very bits, and both are near the float version."""

import json
from functools import cache

import numpy as np
import pytest

from objectives import UserError
from objectives.c import integer
from objectives.classifiers.registry import CLASSIFIERS
from objectives.errors import Infeasible
from objectives.features.base import Feature, Frames
from objectives.features.integer import ecg
from objectives.features.integer.registry import INTEGER_FEATURES
from objectives.features.registry import FEATURES
from objectives.fusion.registry import RULES
from objectives.smoothing.registry import SMOOTHERS
from optimizer.contract import synthetic
from tests.integer_parity import MACHINES, assert_same_bits, hard_counts
from tests.synthetic import activities, features_of, pinned, planned

DATA = activities(subjects=4)
EVERY_FEATURE = "+".join(name for name, each in INTEGER_FEATURES.shipped.items() if not each.kinds)
SIZES = {
    key: usual[1]
    for each in (*CLASSIFIERS.values(), *SMOOTHERS.values())
    for key, usual in each.sizes.items()
}
GATE = {"axis": "x", "rate_hz": 10, "window_s": 0.3}
DESIGNS = {
    "every feature": {
        "features": EVERY_FEATURE,
        "axes": "x+magnitude",
        "bits": 8,
        "smoother": "forward",
    },
    "tapered, in 16 bits": {
        **{"sensors": "gyro", "axes": "x+y_diff", "bits": 16, "features": EVERY_FEATURE},
        **{"window_s": 5, "taper": "hann", "classifier": "forest", "smoother": "majority"},
    },
    "two samples": {"features": EVERY_FEATURE, "window_s": 0.08, "classifier": "naive_bayes"},
    "pooled frames": {
        **{"axes": "vertical+horizontal_diff", "frames": 3, "pooling": "mean_std"},
        **{"classifier": "mlp", "smoother": "average"},
    },
    "texture": {
        **{"sensors": "gyro", "axes": "x+magnitude", "bits": 16, "window_s": 5, "frames": 5},
        **{"features": "mfcc+texture+mean", "pooling": "mean_std"},
    },
    "voting frames": {"frames": 3, "pooling": "vote", "classifier": "knn", "projection": "lda"},
    "two sensors": {"sensors": "acc+gyro", "selection": "correlation", "classifier": "tree"},
    "amplitude gate": {"gate": "amplitude", "amplitude_gate": GATE | {"threshold": 0.2}},
    "voting gate": {"gate": "tilt", "tilt_gate": GATE | {"threshold": -5, "vote": "segment"}},
    "tilt gate": {"gate": "tilt", "tilt_gate": GATE | {"threshold": 10}, "smoother": "average"},
    **{
        rule: {"sensors": [["acc", "gyro"]], "window_s": 0.2, "fusion": rule}
        for rule in RULES.shipped
    },
}


def design_of(data=DATA, **space):
    return pinned(data, **SIZES | {"arithmetic": "integer"} | space)


@cache
def fitted(name):
    task, design = design_of(**DESIGNS[name])
    return task.fit(design)


def recordings_for(recogniser):
    real = recogniser.acquire(DATA, DATA.recordings[0].cut(6, 30))
    return [real, *hard_counts(recogniser, 8)]


@pytest.mark.parametrize("name", DESIGNS)
def test_the_c_gives_pythons_bits_with_no_undefined_behaviour(name):
    exported = json.loads(json.dumps(fitted(name).model_dump(mode="json")))
    recogniser = type(fitted(name)).parse(exported, "the export")
    assert assert_same_bits(recogniser, recordings_for(recogniser)) > 50


@pytest.mark.parametrize(
    ("machine", "name"),
    [
        *zip(
            MACHINES,
            ["voting frames", "two sensors", "every feature", "pooled frames", "every feature"],
            strict=True,
        ),
        ("avr", "texture"),
    ],
)
def test_so_it_does_on_each_core(machine, name):
    assert assert_same_bits(fitted(name), recordings_for(fitted(name)), machine) > 50


def frames_of(bits, samples, size, integer_version):
    rng = np.random.default_rng(0)
    time = np.arange(samples) * rng.uniform(0.05, 2, (200, 1))
    waves = np.sin(time) * rng.random((200, 1)) + rng.gamma(2, 0.1, time.shape) * rng.random(
        (200, 1)
    )
    counts = np.rint((waves + rng.normal(0, 0.3, (200, 1))) * size).astype(np.float32)
    counts = counts.clip(-(1 << bits - 1), (1 << bits - 1) - 1)
    first, second = (
        Frames(c, 1000, None, "hann", bits * integer_version) for c in (counts, counts[::-1])
    )
    return first.beside(second)


@pytest.mark.parametrize(
    ("bits", "samples", "size"), [(8, 20, 60), (12, 100, 40), (16, 1024, 8000)]
)
def test_each_feature_is_its_float_form_times_a_constant(bits, samples, size):
    errors = {}
    for name in EVERY_FEATURE.split("+"):
        exact = FEATURES[name].columns(frames_of(bits, samples, size, False)).astype(float)
        ours = INTEGER_FEATURES[name].columns(frames_of(bits, samples, size, True)).astype(float)
        unit = (exact * ours).sum() / (ours**2).sum()
        errors[name] = float((ours * unit - exact).std() / exact.std())
    assert {name: error for name, error in errors.items() if not error < 0.02} == {}


@pytest.mark.parametrize("classifier", CLASSIFIERS.shipped)
def test_each_classifier_is_about_as_confident_as_its_float_form(classifier):
    made = []
    for arithmetic in integer.ARITHMETICS:
        task, design = design_of(classifier=classifier, arithmetic=arithmetic, window_s=0.4)
        recogniser = task.fit(design)
        made.append(recogniser.decide(recogniser.acquire(DATA, DATA.recordings[0])).confidences)
    assert made[0].max(axis=0).min() < 0.9
    # Rounding can swap a neighbour or a split.
    jumps = classifier in ("knn", "tree", "forest", "extra_trees")
    assert np.abs(made[0] - made[1]).mean() < (0.03 if jumps else 0.003)


def test_the_features_of_an_ecg_are_near_their_float_forms_and_keep_their_bits():
    data, names = synthetic.recordings("ecg"), [each.name for each in ecg.FEATURES]
    space = {"sensors": synthetic.SENSORS[0], "axes": "x", "rate_hz": synthetic.RATE_HZ}
    space |= {"features": "+".join([*names, "peak_count"])}
    time = np.arange(4000)
    uneven = (time + 20 * np.sin(time / 60) + 20).astype(int)  # so that the pulse varies
    columns = []
    for arithmetic in integer.ARITHMETICS:
        task, design = design_of(data, **space, arithmetic=arithmetic)
        recogniser = task.fit(design)
        counts = {i: v[uneven] for i, v in recogniser.acquire(data, data.recordings[0]).items()}
        columns.append(features_of(recogniser, counts)[1])
    for exact, ours in zip(*np.array(columns, dtype=float), strict=True):
        unit = exact @ ours / (ours @ ours)
        assert np.linalg.norm(ours * unit - exact) < 0.02 * np.linalg.norm(exact)
    assert assert_same_bits(recogniser, [counts, *hard_counts(recogniser, 4)]) > 30


@pytest.mark.parametrize("name", [*RULES.shipped, "amplitude gate", "tilt gate", "pooled frames"])
def test_rules_gates_and_smoothers_decide_as_their_float_forms(name, in_phase):
    task, design = design_of(**DESIGNS[name], arithmetic="float")
    whole = fitted.__wrapped__(name)
    counts = whole.acquire(DATA, DATA.recordings[0])
    exact, ours = (each.decide(counts).decided for each in (task.fit(design), whole))
    assert len(set(exact)) > 2
    assert (exact == ours).mean() > 0.95


def test_the_routines_are_near_numpys():
    rng = np.random.default_rng(0)
    values = np.append(integer.whole(2 ** rng.uniform(0, 31, 5000)), [1, 2**31 - 1])
    offsets, scores = rng.integers(-150_000, 50_000, len(values)), rng.integers(0, 40_000, (5, 999))
    expected = np.log2(1 + values * 2.0 ** (offsets / integer.ONE))
    assert np.abs(integer.log1p(values, offsets) / integer.ONE - expected).max() < 1e-3
    assert np.allclose(integer.wide_root(values**2), values, rtol=2**-15, atol=0)
    odds = 2.0 ** (scores / integer.ONE)
    assert np.abs(integer.softmax(scores) - odds / odds.sum(axis=0)).max() < 3e-4


def test_a_part_that_lacks_the_format_is_refused_untried():
    own = Feature("own", lambda f: f.samples[:, 0], FEATURES["mean"].demand)
    with FEATURES.including(own):
        task, design = design_of(features="mean+own")
        with pytest.raises(Infeasible, match="the feature own has no integer version"):
            task.cost(design)


def test_an_export_that_mixes_the_formats_or_passes_their_types_is_refused():
    recogniser = fitted("every feature")
    for place, value in (
        (("branches", 0, "integer"), False),
        (("model", "scaling", "shifts", 0), 40),
        (("model", "layer", "weights", 0, 0), 40_000),
    ):
        exported = recogniser.model_dump(mode="json")
        table = exported["experts"][0]
        for key in place[:-1]:
            table = table[key]
        table[place[-1]] = value
        with pytest.raises(UserError, match="fit"):
            type(recogniser).parse(exported, "the export")


def test_integers_are_searched_by_default_only_without_an_fpu(tmp_path):
    def searched(core):
        path = tmp_path / f"{core}.toml"
        path.write_text(f'extends = "nrf52840"\n[processor]\ncore = "{core}"')
        space = planned(DATA, profile=str(path))[0].space
        return [d.values for d in space.dimensions if d.name == "arithmetic"]

    assert searched("cortex-m0plus") == searched("rv32imc") == [("float", "integer")]
    assert searched("cortex-m33") == []

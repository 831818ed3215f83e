import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from objectives.errors import Infeasible, UserError
from objectives.signals.acquisition import Input
from objectives.signals.channels import CHANNELS, axes_for, cut_channels
from search_spaces import Design
from tests.objectives.c.probe import Probe
from tests.parity import assert_modelled, assert_parity, counts_of, extreme_counts, run_c
from tests.synthetic import activities, features_of, pinned

SOURCE = Input("acc", "accelerometer", "g", ("x", "y", "z"), 10.0, 16, -4, 4, False)
EVERY = [name + end for name in ("y", *CHANNELS.shipped) for end in ("", "_diff")]


def channel(name, samples, source=SOURCE):
    """Of one frame of shape (samples, axes)."""
    counts = dict(zip(source.axes, np.int16(samples).T, strict=True))
    return cut_channels(source, [name], counts.get, np.array([len(samples)]), len(samples))[name][0]


def swinging(seed, samples, size):
    rng = np.random.default_rng(seed)
    gravity = Rotation.random(random_state=seed).apply([0, 0, size])
    return np.rint(gravity + rng.uniform(-size / 2, size / 2, (samples, 3)))


@given(st.integers(0, 999), st.sampled_from([2, 20, 300, 60_000]), st.sampled_from([32, 16_000]))
def test_the_channels_are_numpys_to_within_their_rounding(seed, samples, size):
    frame = swinging(seed, samples, size)
    up = frame.mean(axis=0) / np.linalg.norm(frame.mean(axis=0))
    left = frame - np.outer(frame @ up, up)
    slack = 1.4 + size * 3e-4
    np.testing.assert_array_equal(channel("magnitude", frame), np.rint(np.hypot.reduce(frame, 1)))
    np.testing.assert_allclose(channel("vertical", frame), frame @ up, atol=slack)
    np.testing.assert_allclose(channel("horizontal", frame), np.hypot.reduce(left, 1), atol=slack)
    for name in ("z", "vertical"):
        plain = channel(name, frame)
        assert channel(f"{name}_diff", frame).tolist() == [0, *np.diff(plain)]


def test_what_sixteen_bits_cannot_hold_saturates():
    rails = np.array([[32767] * 3, [32767] * 3, [-32768] * 3])
    assert channel("magnitude", rails).tolist() == [56754, 56754, 56756]
    assert channel("vertical", rails).tolist() == [32767, 32767, -32768]
    assert channel("x_diff", rails).tolist() == [0, 0, -32768]


def test_the_c_gives_the_same_counts():
    probe = Probe(SOURCE, tuple(EVERY), 0.7, ["mean", "minimum", "median", "correlation"])
    noise = [swinging(seed, 70, size) for seed, size in enumerate([1, 32, 16_000])]
    recordings = [{SOURCE: np.int16(each)} for each in noise] + extreme_counts(probe, 7)
    assert [name for name, (_, bad) in probe.differences(recordings).items() if bad] == []
    for frames, said in zip(recordings, run_c(probe, recordings), strict=True):
        frames = frames[SOURCE].reshape(10, 7, 3)
        totals = [[channel(name, frame).sum() for frame in frames] for name in EVERY]
        np.testing.assert_array_equal(np.rint(said.traced("mean") * 7.0), totals)


@pytest.mark.parametrize(
    ("axes", "features"),
    [
        ("vertical", "std"),
        ("horizontal", "std"),
        ("x_diff+magnitude_diff", "std"),
        ("horizontal+x+magnitude+vertical_diff+z", "std+correlation"),
    ],
)
def test_a_design_is_priced_as_its_c_runs(axes, features):
    dataset = activities(3, 4)
    task, design = pinned(dataset, axes=axes, features=features)
    recogniser = task.fit(design)
    (counts,) = counts_of(recogniser, dataset, 1)
    assert assert_parity(recogniser, [counts]).values
    assert_modelled(recogniser, counts)


GUIDED = {"sensors": "acc+gyro", "fusion": "features", "features": "mean+std"}
GYRO = {"axes": "vertical+horizontal", "rate_hz": 12.5, "bits": 16}


def test_a_gyroscope_is_split_along_the_accelerometers_mean():
    dataset = activities(3, 4)
    task, design = pinned(dataset, **GUIDED, gyro=GYRO)
    recogniser = task.fit(design)
    acc, gyro = recogniser.inputs
    counts = {acc: np.tile(np.int16([0, 300, 400]), (50, 1))}
    counts[gyro] = np.tile(np.int16([1200, 0, 1000]), (25, 1))
    assert features_of(recogniser, counts)[1][6:, 0] == pytest.approx([800, 0, 1342, 0])


def test_a_cached_vertical_is_not_taken_for_that_of_another_guide():
    space = GUIDED | {"gyro": GYRO, "acc": {"bits": [2, 12]}}
    task, coarse = pinned(activities(3, 4), **space)
    fine = Design({**coarse, "acc.bits": 12})
    task.evaluate(coarse)
    assert (
        task.fit(fine).model_dump() == pinned(activities(3, 4), **space)[0].fit(fine).model_dump()
    )
    store, setups = task.context.search, [task.setup(each) for each in (coarse, fine)]
    tables = [store.table(each.branches, store.grid(each.timing)).columns[6:] for each in setups]
    assert not np.array_equal(*tables)


@pytest.mark.parametrize(
    "space", [{}, {"sensors": "gyro+acc"}, {"selection": "stepwise", "selection_size": 1}]
)
def test_a_guide_is_kept_and_paid_for_though_no_column_of_its_own_is(space):
    dataset = activities(3, 4)
    space = GUIDED | {"acc": {"features": "mean"}, "gyro": GYRO} | space
    task, design = pinned(dataset, **space)
    recogniser = task.fit(design)
    acc = next(each for each in recogniser.frontend.branches if each.input.sensor == "acc")
    assert acc.width == (0 if "selection" in space else 3)
    assert task.price(recogniser.workload)["sensor_acc_uw"] > 1
    (counts,) = counts_of(recogniser, dataset, 1)
    read = type(recogniser).parse(recogniser.model_dump(mode="json"), "the export")
    assert assert_parity(read, [counts]).values
    assert_modelled(recogniser, counts)


@pytest.mark.parametrize(
    "space",
    [{"acc": {"axes": "x+y"}}, {"acc": {"window_s": 1}}, {"frames": 2}, {"gate": "amplitude"}],
)
def test_a_guide_must_hold_the_whole_window(space):
    task, design = pinned(activities(3, 4), **GUIDED, gyro=GYRO, **space)
    with pytest.raises(Infeasible, match="which way is up, gyro needs all three axes"):
        task.cost(design)


def test_only_the_axes_that_are_needed_are_read():
    assert axes_for(["z", "x_diff"], "xyz") == ("x", "z")
    assert axes_for(["vertical_diff"], "xyz") == ("x", "y", "z")
    assert axes_for(["vertical"], ("forward", "vertical")) == ("vertical",)


@pytest.mark.parametrize(
    ("space", "told"),
    [
        ({"axes": "verticle"}, "vertical"),
        ({"axes": "x_diff_diff"}, "x_diff"),
        (
            {"sensors": "gyro", "axes": "vertical"},
            "needs an accelerometer that is switched on in the same place",
        ),
    ],
)
def test_a_channel_that_a_sensor_cannot_give_is_refused(space, told):
    with pytest.raises(UserError, match=f"space.axes: .*{told}"):
        pinned(activities(3, 4), **space)

"""The C raises the alarms that Python does, and takes what the model says."""

import numpy as np
import pytest

from objectives import from_arrays
from tests.integer_parity import assert_same_bits, hard_counts
from tests.needs import slow_but
from tests.objectives.tasks.alarm.example import dataset, pinned
from tests.parity import assert_modelled, assert_parity, counts_of, extreme_counts

TREES = {"classifier": "extra_trees", "extra_trees_trees": 8, "extra_trees_depth": 6}
PERIOD = {"trigger": "period", "peak_threshold": None, "confirm": "2 of 3"}
TWO_RATES = {"sensors": "acc+gyro", "rate_hz": None, "bits": None}
TWO_RATES |= {"acc": {"rate_hz": 25, "bits": 16}, "gyro": {"rate_hz": 12.5, "bits": 16}}
SOUND = {"sensors": "mic", "axes": None, "rate_hz": 8000, "bits": 16, "angles": None}
SOUND |= {"peak_threshold": 0.1, "period_s": 0.25, "window_s": 0.1, "before_s": 0, "after_s": 0.25}
SOUND |= {"frame_samples": 128, "frames": 4, "pooling": "mean_std", "features": "mfcc+mfcc_change"}


def knocks():
    return dataset(("clap", "fall", "knock") * 4)


def beeps():
    """Clips of 1.5 s, each with a burst somewhere: a tone for the event, and noise for null."""
    rng, clips, time_s = np.random.default_rng(0), [], np.arange(2000) / 8000
    for index in range(36):
        clip, at = rng.normal(0, 0.003, 12_000), rng.integers(1000, 4000)
        tone = np.sin(6.28 * rng.uniform(800, 1000) * time_s)
        clip[at : at + 2000] += 0.3 * (rng.normal(size=2000) if index % 3 else tone)
        clips.append(clip[:, None])
    labels, people = ["beep", "null", "null"] * 12, [f"s{index // 6}" for index in range(36)]
    return from_arrays(clips, labels, channels=["mic"], rate_hz=8000, subjects=people, clips=True)


DESIGNS = {
    "a peak": (dataset, TREES | {"segments": 2, "axes": "x+magnitude+vertical+horizontal"}),
    "two kinds and two rates": (knocks, TWO_RATES | {"period_s": 0.3, "after_s": 2}),
    "every period": (knocks, PERIOD | TREES | {"before_s": 0}),
    "a period that sleeps": (
        dataset,
        PERIOD | {"confirm": "1 of 1", "period_s": 1.7, "before_s": 0, "after_s": 0},
    ),
    "sound": (beeps, SOUND),
}


def fitted(name, **more):
    make, space = DESIGNS[name]
    task, design = pinned(data := make(), {"false_alarms_per_day": 3000}, **space, **more)
    alarm = task.fit(design)
    return alarm, counts_of(alarm, data, 6)


def eager(alarm):
    """With the lowest threshold, nearly every trigger shows in a decision."""
    return alarm.model_copy(update={"threshold": 0})


@pytest.mark.parametrize("name", DESIGNS)
def test_floats_raise_the_same_alarms(name):
    alarm, counts = fitted(name)
    counts += extreme_counts(alarm, 2 if name == "sound" else 12)
    parity = assert_parity(alarm, counts, sanitize=True)
    assert parity.decisions >= 2
    assert (parity.close_calls, parity.values > 0) == (0, True)


@pytest.mark.parametrize("name", DESIGNS)
def test_integers_raise_the_same_alarms_bit_for_bit(name):
    alarm, counts = fitted(name, arithmetic="integer")
    assert assert_same_bits(alarm, counts) >= 2
    if name in ("a peak", "every period"):
        assert assert_same_bits(eager(alarm), counts[:2] + hard_counts(alarm, 12)) > 10


@pytest.mark.parametrize("machine", ["cortex-m0plus", "avr"])
def test_small_cores_give_the_same_bits(machine):
    alarm, counts = fitted("a peak", arithmetic="integer")
    short = [{source: samples[:700] for source, samples in counts[0].items()}]
    assert assert_same_bits(eager(alarm), short, machine) >= 1


@pytest.mark.parametrize("name", slow_but("a peak", DESIGNS))
@pytest.mark.parametrize("arithmetic", slow_but("float", ["float", "integer"]))
def test_the_model_covers_the_work_and_the_history(name, arithmetic):
    alarm, counts = fitted(name, arithmetic=arithmetic)
    found = assert_modelled(alarm, {i: np.vstack([c[i] for c in counts[:3]]) for i in alarm.inputs})
    history_s = alarm.trigger.first_s
    assert found.ram_bytes > sum(2 * len(i.axes) * i.rate_hz * history_s for i in alarm.inputs)

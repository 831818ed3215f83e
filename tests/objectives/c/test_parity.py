import numpy as np
import pytest

from objectives.classifiers.registry import CLASSIFIERS
from search_spaces import presets
from tests.parity import assert_parity, counts_of, extreme_counts
from tests.synthetic import activities, pinned

EVERY_FEATURE = "+".join(presets.FEATURES)


@pytest.fixture(scope="module")
def dataset():
    return activities()


def fitted(dataset, **space):
    task, design = pinned(dataset, **space)
    return task.fit(design)


@pytest.mark.parametrize("classifier", CLASSIFIERS)
def test_each_classifier_decides_in_c_as_in_python(dataset, classifier):
    recogniser = fitted(dataset, classifier=classifier, features="mean+std+median")
    recordings = counts_of(recogniser, dataset, 2)
    parity = assert_parity(recogniser, recordings, sanitize=True)
    expected = recogniser.decide(recordings[0]).confidences.max(axis=0)
    np.testing.assert_allclose(parity.said[0].confidence, expected, atol=1e-4)
    assert len(set(parity.said[0].decided)) == 3


def test_over_255_features_are_sound_on_recordings_silence_and_full_scale(dataset):
    recogniser = fitted(
        dataset,
        sensors="acc+gyro",
        axes="x+y+z+magnitude",
        features=EVERY_FEATURE,
        gyro={"bits": 16, "rate_hz": 12.5},
        classifier="forest",
    )
    recordings = [*counts_of(recogniser, dataset, 1), *extreme_counts(recogniser, 5)]
    parity = assert_parity(recogniser, recordings, sanitize=True)
    assert parity.values > 0
    assert parity.jumps == 0


def test_a_sensor_sleeps_between_windows(dataset):
    recogniser = fitted(dataset, window_s=1, period_s=4)
    recordings = counts_of(recogniser, dataset, 1)
    (said,) = assert_parity(recogniser, recordings).said
    assert list(said.slept.values()) == [72 * 25 * 3 // 4]


@pytest.mark.parametrize("axes", ["magnitude", "y", "z+magnitude+x"])
def test_any_channels_in_any_order(dataset, axes):
    recogniser = fitted(dataset, axes=axes, features="mad+correlation+bandwidth")
    assert assert_parity(recogniser, counts_of(recogniser, dataset, 1)).values > 0

"""Recordings that share samples stay together, and a setup that tells the class is warned of."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import from_arrays, read_dataset
from objectives.evaluation.splits import Scoring, split
from objectives.signals.health import warnings_of
from objectives.signals.overlap import sharing_samples
from tests.objectives.recordings.saved import ACC, TIMES, rows, save, text

CHANNELS = ["acc_x", "acc_y", "acc_z"]


def dataset_of(recordings, labels=None, **more):
    return from_arrays(recordings, labels, channels=CHANNELS, rate_hz=25, **more)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 8)), min_size=1, max_size=12))
def test_the_groups_are_those_of_the_stretches_that_were_cut(cuts):
    """Pieces of 200 rows begin every 100, so they overlap by half or not at all."""
    streams = np.random.default_rng(0).normal(size=(3, 1000, 3)).round(2)
    dataset = dataset_of([streams[stream, 100 * at : 100 * at + 200] for stream, at in cuts])
    near = np.array([[a == b and abs(i - j) < 2 for b, j in cuts] for a, i in cuts])
    linked = np.linalg.matrix_power(near, len(cuts))
    groups = {tuple(np.flatnonzero(row).tolist()) for row in linked if row.sum() > 1}
    assert sharing_samples(dataset.recordings) == sorted(map(list, groups))


def test_a_coarse_sensor_at_rest_shares_nothing():
    still = np.random.default_rng(0).normal([0, 0, 64], 0.5, (40, 20_000, 3)).round() / 64
    assert sharing_samples(dataset_of(list(still)).recordings) == []


@pytest.mark.parametrize("scheme", ["subjects", "recordings", "blocks"])
@pytest.mark.parametrize("seed", range(3))
def test_a_trimmed_copy_under_another_name_lies_in_its_originals_fold(scheme, seed):
    takes = list(np.random.default_rng(0).normal(size=(12, 3000, 3)).astype(np.float32))
    takes += [each[37:-200] for each in takes[:6]]
    labels = [np.where(np.arange(len(each)) // 100 % 2, "a", "b") for each in takes]
    dataset = dataset_of(takes, labels, subjects=range(18))

    def rows_in_two_shards(**how):
        everything = split(
            dataset, Scoring(scheme=scheme, split_seed=seed, test_share=0), **how
        ).search
        shards = {}
        for recording, shard in zip(everything.recordings, everything.shards, strict=True):
            for row in recording.signals["acc"].samples:
                shards.setdefault(row.tobytes(), set()).add(shard)
        return sum(len(each) > 1 for each in shards.values())

    assert rows_in_two_shards() == 0 < rows_in_two_shards(joins_copies=False)
    assert any("under the subjects 0, 12" in each for each in warnings_of(dataset, {}))


@pytest.mark.parametrize(
    ("trait", "is_tied"), [(t, tied) for t in ("device", "form") for tied in (True, False)]
)
def test_a_device_or_form_that_tells_the_class_is_warned_of(tmp_path, trait, is_tied):
    files = {}
    for person in range(4):
        for place, label in enumerate(("fall", "walk")):
            setup, samples = place if is_tied else person % 2, ACC + person / 100 + place / 1000
            header = (
                "time_s,ax,ay,az,device" if trait == "device" or setup else "t_s,ax,ay,az,device"
            )
            device = ["pixel", "galaxy"][setup * (trait == "device")]
            files[f"p{person}/{label}.csv"] = text(header, rows(TIMES, samples, device))
    warnings = warnings_of(read_dataset(save(tmp_path, files), pattern="{subject}/{label}.csv"), {})
    assert (
        any("gives the class away" in each and f"the {trait}" in each for each in warnings)
        == is_tied
    )

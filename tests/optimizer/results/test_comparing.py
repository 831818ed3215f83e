"""Two studies side by side, and what to record next."""

import json
import re
from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import permutation_test

from objectives.evaluation.mistakes import mistakes_of
from objectives.evaluation.splits import Partition
from objectives.metrics.by_group import f1_of
from objectives.metrics.truth import Truth
from objectives.recordings.dataset import Span
from optimizer import compare_studies, open_study, run_study
from optimizer.results.paired import swap_test
from tests.examples import TASK_NAMES
from tests.optimizer.storage.test_stored_studies import STORED, unpacked
from tests.synthetic import SMALL_SPACE, activities, wattfront, write_csv_files

PATTERN = {"pattern": "{subject}/*.csv"}


@pytest.fixture(scope="module")
def poor(tmp_path_factory):
    """The mean hardly tells the synthetic activities apart."""
    space = SMALL_SPACE | {"features": "mean", "axes": "x", "classifier": "lda"}
    file = {"name": "<i>poor</i>", "space": space, "profile": "nrf54l15"}
    out = tmp_path_factory.mktemp("poor")
    return run_study(file, data=activities(subjects=7), out=out, trials=4, jobs=1)


@given(st.integers(2, 7), st.integers(0, 999))
def test_the_swap_test_is_scipys_paired_permutation_test(groups, seed):
    counts = np.random.default_rng(seed).uniform(1, 9, (2 * groups, 3, 2))

    def gap(first, second):
        return f1_of(counts[second.astype(int)].sum(0)) - f1_of(counts[first.astype(int)].sum(0))

    sides = tuple(np.arange(2.0 * groups).reshape(2, -1))
    theirs = permutation_test(sides, gap, permutation_type="samples", vectorized=False)
    ours = swap_test(counts[:groups], counts[groups:], f1_of)
    assert ours == pytest.approx((theirs.statistic, theirs.pvalue), abs=1e-8)


def test_with_many_groups_noise_is_called_real_about_one_time_in_twenty():
    draws = np.random.default_rng(0).uniform(1, 9, (200, 2, 70, 3, 2))
    assert 0.01 < np.mean([swap_test(*each, f1_of)[1] < 0.05 for each in draws]) < 0.1


def test_a_real_difference_is_told_with_what_differs(finished, poor):
    found = json.loads(wattfront("compare", finished.folder, poor.folder, "--json").out)
    assert not (poor.folder / "compare.html").exists()
    test = found["tests"]["best"]
    assert test["groups"] == [f"s{index}" for index in range(6)]
    assert (test["more_than_noise"], test["p_value"]) == (True, 2 / 64)
    assert test["difference"] < -0.2
    assert "classifier: loses nearest_centre, tree" in found["differences"]["space"]
    assert "name: was nrf52840, and is now nrf54l15" in found["differences"]["node"]
    assert found["differences"]["data"]
    assert found["studies"][0]["recommended"]["trial"] == finished.pick("recommended").number


def test_the_terminal_fits_and_the_page_has_both_fronts(finished, poor, tmp_path):
    page = tmp_path / "both.html"
    ran = wattfront("compare", finished.folder, poor.folder, "--out", page)
    assert "worse than A's. That is more than noise" in " ".join(ran.out.split())
    assert max(map(len, ran.out.splitlines()[:-1])) <= 100
    text = page.read_text()
    assert "<i>poor" not in text
    data = json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])
    lines = {each["name"]: each["y"] for each in data["charts"]["fronts"]["data"]}
    for letter, study in (("A", finished), ("B", poor)):
        assert max(lines[f"{letter} in the search"]) == pytest.approx(
            study.pick("best").figures["f1"], abs=1e-5
        )


def test_a_study_does_not_differ_from_itself(finished):
    found = compare_studies(finished, finished.folder)
    assert not any(found["differences"].values())
    assert [each["more_than_noise"] for each in found["tests"].values()] == [False, False]


@pytest.mark.parametrize(("name", "case"), [each for each in STORED if each[1] in TASK_NAMES])
def test_a_released_study_is_compared_and_has_weak_spots(finished, tmp_path, name, case):
    study = open_study(unpacked(name, case, tmp_path)[0] / "study")
    found = compare_studies(study, finished, out=tmp_path / "page.html")
    assert found["notes"]
    test = found["tests"]["best"]
    assert (test["more_than_noise"] is None) == (len(test["groups"]) < 6)
    assert study.weak_spots()["stretches"] is None


def test_a_wrong_label_is_named_and_the_report_links_to_its_file_and_time(tmp_path):
    dataset = activities()
    recordings = list(dataset.recordings)
    for index in range(6):  # among them is whoever is locked
        if index % 2:
            spans = list(recordings[index].spans)
            spans[3] = replace(spans[3], label="run")
            recordings[index] = replace(recordings[index], spans=tuple(spans))
    data = write_csv_files(replace(dataset, recordings=tuple(recordings)), tmp_path / "a #b")
    space = SMALL_SPACE | {"features": "std", "period_s": 1, "sensors": "acc+gyro"}
    study = run_study(
        {"data": PATTERN, "space": space}, data=data, out=tmp_path / "run", trials=12, jobs=1
    )

    spots = study.weak_spots()
    named = sorted(tuple(each.values())[:5] for each in spots["doubtful"])
    assert named == [(f"s{i}/take{i}.csv", 37.0, 48.0, "run", "sit") for i in (1, 3, 5)]
    assert {each["name"] for each in spots["people"][:3]} == {"s1", "s3", "s5"}
    assert "Check their labels" in wattfront("front", study.folder).out
    links = re.findall(r'href="([^"#]*)#t=37.00,48.00"', (study.folder / "report.html").read_text())
    assert sorted((study.folder / unquote(each)).resolve() for each in links) == [
        data / name for name, *_ in named
    ]


def test_a_long_span_is_judged_in_pieces_and_copies_count_together():
    (recording,) = activities(subjects=1, seconds=30).recordings
    recording = replace(recording, spans=(Span(10, 110, "a"), Span(120, 130, "b")), start_s=1000)
    partition = replace(Partition.whole("", [recording] * 2), copies=2)
    time_s = np.tile(np.arange(1.0, 181), 2)
    owner = np.repeat([0, 1], 180)
    segments = Truth(partition.recordings, "ab").by_time(
        owner, time_s - 0.5, time_s, 9, np.ones(2, bool)
    )
    wrong = (segments.start_s >= 59.9) & ((segments.recording == 0) | (segments.start_s >= 84.9))
    decided = np.where(wrong & (segments.label == 0), -1, segments.label)
    assert mistakes_of(partition, segments, decided, 2) == (
        (recording.name, 1060, 1110, 0, -1, 0.25),
    )


def test_one_design_on_other_data_is_said_to_be_the_same(tmp_path):
    for seed in (0, 1):
        run_study({}, data=activities(seed=seed), out=tmp_path / str(seed), trials=1, jobs=1)
    said = " ".join(wattfront("compare", tmp_path / "0", tmp_path / "1").out.split())
    assert "Both are the same design" in said

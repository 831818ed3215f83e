"""`init` and `check`, as a new user meets them."""

import json
import re
import tomllib

import numpy as np
import pytest

from objectives import from_arrays
from optimizer import check_study, load_export, run_study
from tests.objectives.recordings.saved import (
    ACC,
    CLEAN,
    GYRO,
    HEADER,
    LABELS,
    SI,
    TIMES,
    UNLABELLED,
    rows,
    save,
    text,
)
from tests.synthetic import CHANNELS, wattfront


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def started(*words):
    ran = wattfront("init", *words)
    assert ran.code == 0, ran.err
    checked = wattfront("check", "study.toml", "--json")
    assert checked.code == 0, checked.err
    return ran, json.loads(checked.out)


def test_one_short_file_without_labels_is_shown_with_what_it_lacks(folder):
    ran, found = started(save(folder, {"take.csv": UNLABELLED}) / "take.csv")
    assert "acc (accelerometer x y z) in g at 25 Hz" in ran.out
    assert (found["sensors"][0]["samples"], found["classes"], found["clips"]) == (100, [], False)
    assert "no labels" in found["problem"]
    assert "no labels" in wattfront("check", "study.toml").err


def test_labels_and_answers_are_given_on_the_command_line(folder):
    files = {"in/take.txt": text(rows(GYRO, sep=" ")), "marks.txt": "0\t2\tsit\n2\t4\twalk\n"}
    save(folder, files)
    asked = wattfront("init", "in/take.txt")
    assert (asked.code, "--set KEY=VALUE" in asked.err) == (2, True)
    answer = "sensors.gyro.columns=[column_1,column_2,column_3]"
    _, found = started("in/take.txt", "--rate", 25, "--labels", "marks.txt", "--set", answer)
    assert (found["class_seconds"], found["sensors"][0]["name"]) == ({"sit": 2, "walk": 2}, "gyro")


def test_what_was_inferred_is_written_as_keys(folder):
    odd = 'a "b" \\ #'
    save(folder, {"take.txt": text(rows(7, LABELS, TIMES, SI)).replace("walk", odd)})
    _, found = started("take.txt")
    data = tomllib.loads((folder / "study.toml").read_text())["data"]["proposed"][0]
    assert data["columns"] == {"subject": "column_1", "label": "column_2", "time": "column_3"}
    assert data["sensors"]["acc"]["unit"] == "m/s2"
    assert odd in found["classes"]


def test_the_commented_space_is_the_default_one(folder, recordings):
    _, found = started(recordings)
    head, space = (folder / "study.toml").read_text().split("[space]")
    space, count = re.subn(r"^# ([\w.]+ = \[)", r"\1", space, flags=re.MULTILINE)
    (folder / "study.toml").write_text(f"{head}[space]{space}")
    assert count > 8
    assert check_study("study.toml")["designs"] == found["designs"]
    assert len(found["subjects"]) == 6


def test_short_files_of_one_label_are_clips(folder):
    files = {f"data/{name}/{n}.csv": UNLABELLED for name in ("pour", "stir") for n in range(3)}
    _, found = started(save(folder, files) / "data")
    assert (found["clips"], found["classes"]) == (True, ["pour", "stir"])


def test_an_unpriced_sensor_is_commented_out_until_a_profile_prices_it(folder):
    save(folder, {"take.csv": text(f"{HEADER},PPG", rows(TIMES, ACC, LABELS, GYRO[:, 0]))})
    ran, _ = started("take.csv")
    study = (folder / "study.toml").read_text()
    assert tomllib.loads(study)["space"]["sensors"] == ["acc"]
    assert "[[sensors.ppg.modes]]" in ran.err
    save(folder, {"study.toml": study.replace('# "ppg"', '"ppg"')})
    assert "its power cannot be modelled" in wattfront("check", "study.toml").err
    profile = 'extends = "nrf52840"\n[[sensors.ppg.modes]]\nbits = 16\nrates_hz = [25]\n'
    study = 'profile = "mine.toml"\n' + study.replace('# "ppg"', '"ppg"')
    save(folder, {"study.toml": study, "mine.toml": profile + "current_ua = [600]\n"})
    assert [sensor["priced"] for sensor in check_study("study.toml")["sensors"]] == [True, True]


@pytest.mark.parametrize("mistake", ["[space]\nwindows_s = 1", "[options]\nx = 1", 'task = "x"'])
def test_a_mistake_in_the_study_fails_the_check(folder, mistake):
    save(folder, {"take.csv": CLEAN, "study.toml": mistake})
    assert wattfront("check", "study.toml", "--data", "take.csv").code == 2


@pytest.mark.parametrize(
    ("spoil", "warning"),
    [
        (lambda arrays, labels: None, None),
        (lambda arrays, labels: np.copyto(arrays[2], arrays[0]), "under the subjects 0, 1"),
        (lambda arrays, labels: labels.__setitem__(0, "hop"), "'hop' has one subject only"),
        (lambda arrays, labels: labels.__setitem__(0, ["hop"] * 9 + ["sit"] * 291), "skewed"),
        (lambda arrays, labels: arrays[1][:, 4].fill(0), "gyro y is constant in recording 1"),
        (lambda a, labels: a[1][:, 3].clip(-20, 20, out=a[1][:, 3]), "gyro x is clipped"),
        (lambda a, labels: np.multiply(a[1], [9.8] * 3 + [1] * 3, out=a[1]), "fit m/s2 and not g"),
        (lambda a, labels: np.divide(a[1], [1] * 3 + [57] * 3, out=a[1]), "Units may disagree"),
    ],
)
def test_check_warns_of_what_will_spoil_a_study(spoil, warning):
    rng = np.random.default_rng(0)
    arrays = [rng.normal([0, 0, 1, 0, 0, 0], [0.1] * 3 + [50] * 3, (300, 6)) for _ in range(6)]
    labels = ["sit", "walk"] * 3
    spoil(arrays, labels)
    data = from_arrays(arrays, labels, channels=CHANNELS, rate_hz=25, subjects=list("001122"))
    warnings = check_study(data=data)["warnings"]
    assert any(warning in each for each in warnings) if warning else warnings == []


def test_an_export_reads_new_recordings_as_the_study_did(folder):
    """The study names no units, and a new recording at rest would not show them."""
    rng = np.random.default_rng(0)

    def files(place, turning):
        values = {"acc": rng.normal(SI, 0.1), "gyro": rng.normal(0, turning, (100, 3))}
        return {
            f"{place}/{name}.txt": text(rows(v.round(3), sep=" ")) for name, v in values.items()
        }

    for n in range(4):
        save(folder, files(f"data/s{n}/sit", 5) | files(f"data/s{n}/walk", 60))
    space = {"sensors": "gyro", "features": "std", "classifier": "tree", "window_s": 1}
    space |= {"rate_hz": 25, "period_s": 1, "axes": "x"}
    study = {"data": {"path": "data", "rate_hz": 25}, "space": space}
    run_study(study, out="out", trials=2, jobs=1)
    assert wattfront("export", "out", "--pick", "best", "--out", "design").code == 0
    decisions = load_export("design").predict(save(folder, files("new", 5)) / "new")
    assert {decision.label for decision in decisions} == {"sit"}

"""What the files leave open is asked in a terminal, and otherwise said until it is answered."""

import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from objectives.recordings import parsed_cache, reading
from tests.objectives.recordings.saved import ACC, GYRO, LABELS, TIMES, rows, save, text
from tests.synthetic import wattfront

GENTLE = text("time_s,ax,ay,az,gx,gy,gz,label", rows(TIMES, ACC * [0, 0, 1], GYRO / 20, LABELS))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def open_keys():
    return [
        each["key"]
        for each in json.loads(wattfront("check", "study.toml", "--json").out)["questions"]
    ]


@pytest.mark.parametrize(
    "answer",
    [
        lambda study: study.replace("\n[space]", '\n[data.sensors.gyro]\nunit = "rad/s"\n[space]'),
        lambda study: study.replace('gyro.unit = "rad/s"', 'gyro.unit = "deg/s"'),
        lambda study: (
            study[: study.index("[[data.questions]]")] + study[study.index("# How files") :]
        ),
    ],
    ids=["a key under [data]", "an edit of the plan", "the question deleted"],
)
def test_a_question_is_open_until_it_is_answered(folder, answer):
    ran = wattfront("init", save(folder / "data", {"take.csv": GENTLE}))
    assert ran.code == 0
    assert "Next: answer the open questions" in ran.out
    assert open_keys() == ["sensors.gyro.unit"]
    for command in "check", "run":
        refused = wattfront(command, "study.toml", "--strict")
        assert refused.code == 2
        assert "data.sensors.gyro.unit" in refused.err
    assert not (folder / "runs").exists()
    (study := Path("study.toml")).write_text(answer(study.read_text()))
    assert open_keys() == []
    assert wattfront("check", study, "--strict").code == 0


def test_the_run_the_report_and_the_data_sheet_say_what_is_open(folder):
    rng = np.random.default_rng(0)
    takes = {
        f"p{person}/{label}.csv": text(
            "time_s,gx,gy,gz", rows(np.arange(800) / 26, rng.normal(0, size, (800, 3)))
        )
        for person in range(4)
        for label, size in (("sit", 0.1), ("walk", 2))
    }
    assert wattfront("init", save(folder / "data", takes)).code == 0
    ran = wattfront("run", "study.toml", "--trials", "8", "--jobs", "1", "--out", "run")
    assert wattfront("export", "run", "--format", "c", "--out", "c").code == 0
    report = (folder / "run/report.html").read_text()
    for said in (
        ran.err,
        report[: report.index('class="answer"')],
        (folder / "c/DATASHEET.md").read_text(),
    ):
        assert "Open question: No file states the unit of gyro" in said


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_in_a_terminal_init_asks_and_shows_the_rows(folder):
    lines = text("time,ax,ay,az,gx,gy,gz", rows(np.arange(100), ACC * [0, 0, 1], GYRO / 20))
    save(folder, {"take.csv": lines})
    ours, its = os.openpty()
    os.write(ours, b"b\n\n")  # the second candidate, and then no answer
    command = [sys.executable, "-m", "optimizer", "init", "take.csv"]
    ran = subprocess.run(
        command, stdin=its, stderr=its, stdout=subprocess.PIPE, text=True, timeout=120, check=True
    )
    shown = os.read(ours, 1 << 16).decode()
    for each in ours, its:
        os.close(each)
    assert "time,ax,ay,az" in shown
    assert 'b) "ms": 1000 Hz for 0.1 s' in shown
    assert "at 1000 Hz" in ran.stdout
    assert open_keys() == ["sensors.gyro.unit"]
    assert wattfront("init", "take.csv", "--force").code == 2  # neither unit is likely enough


def test_init_and_then_check_parse_once_and_say_what_a_second_parse_would(folder, monkeypatch):
    monkeypatch.setattr(parsed_cache, "SMALLEST_BYTES", 0)
    monkeypatch.setenv("WATTFRONT_CACHE", str(folder / "cache"))
    wattfront("init", save(folder / "data", {"p1/a.csv": GENTLE, "p2/a.csv": GENTLE, "x.png": "."}))
    with mock.patch.object(reading, "parse", side_effect=AssertionError):
        cached = wattfront("check", "study.toml", "--json")
    monkeypatch.setenv("WATTFRONT_CACHE", "off")
    assert json.loads(cached.out) == json.loads(wattfront("check", "study.toml", "--json").out)

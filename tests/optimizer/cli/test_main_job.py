import csv
import io
import json
import shlex
import signal
import subprocess
import sys
import tomllib

import pytest

from optimizer import open_study
from tests.needs import ROOT, shared
from tests.synthetic import wattfront


@pytest.fixture
def study(recordings, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert wattfront("init", recordings, "--pattern", "{subject}/*.csv").code == 0
    return tmp_path / "study.toml"


def test_from_recordings_to_decisions(study, recordings):
    found = json.loads(wattfront("check", study, "--json").out)
    assert (found["classes"], len(found["subjects"])) == (["run", "sit", "walk"], 6)
    described = [(s["name"], s["axes"], s["rate_hz"], s["samples"]) for s in found["sensors"]]
    assert described == [(name, ["x", "y", "z"], 25, 10_800) for name in ("acc", "gyro")]

    ran = wattfront("run", study, "--trials", 24, "--jobs", 1)
    assert ran.code == 0
    front = json.loads(wattfront("front", "runs/study", "--json").out)
    keys = {"trial", "design", "f1", "auc", "test_f1", "power_uw", "battery_hours", "latency_s"}
    assert all(keys <= set(item) for item in front)
    assert all(f"{item['f1']:.3f}" in ran.out for item in front if item["picks"])
    every = list(
        csv.DictReader(io.StringIO(wattfront("front", "runs/study", "--all", "--csv").out))
    )
    assert [int(row["trial"]) for row in every] == list(range(24))

    assert wattfront(*shlex.split(ran.out.split("Next:")[1])[1:]).code == 0
    lines = wattfront("predict", "runs/study/export", recordings / "s0/take0.csv").out.splitlines()
    assert lines[0].startswith("time_s,label")
    assert {line.split(",")[1] for line in lines[1:]} == {"run", "sit", "walk"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[serch]", "unknown key 'serch'. Did you mean 'search'?"),
        ("[space]\nwindows_s = 2", "Did you mean 'window_s'?"),
        ("[space.acc]\nrate = 2", "Did you mean 'rate_hz'?"),
        ('[space]\nfeatures = ["meen"]', "Did you mean 'mean'?"),
        ("[space]\nrate_hz = [10, 100]", "acc was recorded at 25 Hz"),
        ("[space]\nwindow_s = 100", "no recording or block lasts over 72 s"),
        ("[space]\nwindow_s = []", "it is empty"),
        ('[space]\nwindow_s = "long"', "not a number"),
        ("[space]\nwindow_s = 0.01", "fewer than two samples"),
        ("[limits]\nmax_power_uw = 5", "against max_power_uw = 5"),
        ("[limits]\nmin_f1 = 1.5", "The nearest is trial"),
        ("[limits]\nmax_power = 5", "Did you mean 'max_power_uw'?"),
        ("[scoring]\nfolds = 1", "scoring.folds: should be greater than or equal to 2"),
        ('objectives = ["F1"]', "Did you mean 'f1'?"),
        ('profile = "gone.toml"', "gone.toml: No such file"),
        ('[data]\nignore = ["sit", "walk"]', "one class only"),
        ("[space", "line 1"),
        ("format = 2", "Upgrade"),
    ],
)
def test_a_mistake_exits_with_2_and_its_cause(recordings, tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text + "\n")
    options = "--data", recordings, "--out", tmp_path, "--trials", 2, "--jobs", 1
    ran = wattfront("run", tmp_path / "bad.toml", *options)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err


def test_a_missing_file_is_named(study):
    for words in (
        ["run", "gone"],
        ["check", study, "--data", "gone"],
        ["front", "gone"],
        ["init", "gone"],
    ):
        ran = wattfront(*words)
        assert (ran.code, "gone" in ran.err) == (2, True)


@pytest.mark.parametrize("name", ["study.toml", "study.db", "report.html", "design.json"])
def test_nothing_overwrites_a_users_file(study, recordings, finished, tmp_path, name):
    mine = tmp_path / "mine" / name
    mine.parent.mkdir()
    mine.write_text("mine")
    words = {
        "study.toml": ["init", recordings, "--out", mine],
        "design.json": ["export", finished.folder, "--out", mine.parent],
    }.get(name, ["run", study, "--out", mine.parent, "--trials", 1, "--jobs", 1])
    assert (wattfront(*words).code, mine.read_text()) == (2, "mine")


def test_ctrl_c_keeps_every_trial_that_was_reported(study):
    words = [sys.executable, "-m", "optimizer", "run", study, "--trials", "99999", "--jobs", "2"]
    with subprocess.Popen(words, stderr=subprocess.PIPE, text=True) as process:
        line = next(line for line in process.stderr if "left" in line and "of 99999" in line)
        process.send_signal(signal.SIGINT)
        assert "run the same command" in process.stderr.read()
    assert process.returncode == 130
    assert len(open_study("runs/study").trials()) >= int(line.split()[0]) > 0


def test_help_and_front_import_only_what_they_use(finished):
    def imported(*words):
        command = [sys.executable, "-X", "importtime", "-m", "optimizer", *words]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        return {line.split("|")[-1].strip() for line in log.splitlines()}

    heavy = {"optuna", "numba", "scipy", "sklearn", "plotly", "polars", "joblib", "sqlalchemy"}
    assert imported("--help") & {"typer", "numpy", "pydantic", *heavy} == {"typer"}
    assert imported("front", finished.folder) & {"numpy", *heavy} == {"numpy"}


def test_the_demo_finds_a_front_on_real_recordings(tmp_path):
    assert wattfront("demo", "--out", tmp_path, "--trials", 150).code == 0
    front = open_study(tmp_path).front()
    assert len(front) >= 5
    assert front[-1].figures["f1"] > 0.8


def test_hapt_is_read_as_published():
    ran = wattfront(
        "check", ROOT / "studies/hapt.toml", "--data", shared("data/hapt.zip"), "--json"
    )
    found = json.loads(ran.out)
    assert (found["recordings"], len(found["subjects"]), len(found["classes"])) == (61, 30, 6)
    assert found["sensors"][0]["samples"] / 50 / 3600 == pytest.approx(6.2, abs=0.05)


def test_the_wrong_kind_of_path_is_named(study, recordings, finished):
    assert "study.toml holds no study" in wattfront("front", study).err
    assert "`wattfront init` writes one" in wattfront("run", recordings).err
    assert "is a file. Give a folder" in wattfront("export", finished.folder, "--out", study).err


def test_the_version_is_the_projects():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert wattfront("--version").out == f"wattfront {project['version']}\n"

"""The manual's example package, really installed, in processes that can and cannot see it."""

import json
import os
import shutil
import subprocess
import sys
from importlib.metadata import EntryPoint

import numpy as np
import pytest

from objectives import Classifier, UserError, components
from optimizer import open_study
from optimizer.export import document
from tests.needs import ROOT, program
from tests.synthetic import wattfront

STUDY = """
data.pattern = "{subject}/*.csv"
[space]
sensors = "acc+gyro"
fusion = "product"
features = "std+path_length"
classifier = ["ridge", "lda"]
axes = "x+y+z"
window_s = 2
"""
ON_DASK = """
from distributed import Client, LocalCluster
from optimizer import run_study
loopback = dict(protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0")
with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
    run_study("study.toml", data={data!r}, out="dask", trials=12, scheduler=Client(cluster))
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Run Python with the package installed."""
    folder = tmp_path_factory.mktemp("components")
    source = shutil.copytree(ROOT / "docs/example-components", folder / "source")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
    subprocess.run([*pip, "--target", folder / "site", source], check=True)
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, (folder / "site", ROOT)))}

    def run(*words, code=0):
        command = [sys.executable, *map(str, words)]
        ran = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        assert ran.returncode == code, ran.stderr
        return ran

    run.folder = folder
    return run


@pytest.fixture(scope="module")
def searched(python, recordings):
    """A study with two jobs, and a JSON export of a design with all three components."""
    (python.folder / "study.toml").write_text(STUDY)
    words = "study.toml", "--data", recordings, "--out", "run", "--trials", 12, "--jobs", 2
    python("-m", "optimizer", "run", *words)
    study = open_study(python.folder / "run")
    python("-m", "optimizer", "export", "run", "--pick", best_with(study, "ridge"), "--out", "json")
    return study


def best_with(study, classifier):
    own = (trial for trial in study.trials() if trial.design["classifier"] == classifier)
    return max(own, key=lambda trial: trial.figures["f1"]).number


def test_its_components_pass_the_contract_check(python):
    program("gcc", "gcc"), program("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    script = "import json, optimizer, example_components as e\n"
    script += "components = e.Ridge, e.PATH_LENGTH, e.Product, e.BALANCED_ERROR, e.CloseCall\n"
    script += "print(json.dumps(list(map(optimizer.check_component, components))))"
    ridge, *others = json.loads(python("-c", script).stdout)
    assert list(ridge.values()) == ["passed"] * 3 + ["skipped: it has no C code"] * 2
    assert {result for each in others for result in each.values()} == {"passed"}


@pytest.mark.slow
def test_they_are_searched_alike_with_two_jobs_and_on_dask(python, searched, recordings):
    assert [trial.failure for trial in searched.trials()] == [None] * 12
    python("-c", ON_DASK.format(data=str(recordings)))
    assert open_study(python.folder / "dask").trials() == searched.trials()


def test_the_json_export_predicts_and_names_no_module(python, searched, recordings):
    lines = python("-m", "optimizer", "predict", "json", recordings / "s0/take0.csv").stdout
    assert {line.split(",")[1] for line in lines.splitlines()[1:]} == {"sit", "walk", "run"}
    for stored in ("json/design.json", "run/study.db"):
        assert b"example_components" not in (python.folder / stored).read_bytes()


def test_c_is_exported_only_where_every_component_has_it(python, searched):
    export = "-m", "optimizer", "export", "run", "--format", "c", "--out", "c", "--pick"
    refused = python(*export, best_with(searched, "ridge"), code=2)
    assert "the classifier 'ridge' has no C code" in refused.stderr
    assert not (python.folder / "c").exists()
    python(*export, best_with(searched, "lda"))
    assert "path_length" in (python.folder / "c/har.c").read_text()


def test_without_the_package_a_study_is_shown_and_all_else_names_the_component(
    python, searched, recordings
):
    folder = python.folder
    for words in (
        (
            "run",
            folder / "study.toml",
            "--data",
            recordings,
            "--out",
            folder / "run",
            "--trials",
            13,
        ),
        ("export", folder / "run", "--out", folder / "again"),
        ("predict", folder / "json", recordings / "s0/take0.csv"),
    ):
        ran = wattfront(*words)
        assert (ran.code, "'path_length'" in ran.err, "not installed" in ran.err) == (2, True, True)
    assert "ridge" in wattfront("front", folder / "run", "--all").out
    assert wattfront("report", folder / "run").code == 0


def test_an_export_cannot_name_a_module_to_import(finished, tmp_path, monkeypatch):
    finished.export(tmp_path)
    (tmp_path / "planted.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    monkeypatch.syspath_prepend(tmp_path)
    content = json.loads((tmp_path / "design.json").read_text())
    for kind in ("planted", "planted:Component"):
        content["recogniser"]["experts"][0]["model"]["kind"] = kind
        content |= document._seal(content["recogniser"])
        (tmp_path / "design.json").write_text(json.dumps(content))
        with pytest.raises(UserError, match=f"'{kind}' is not installed"):
            document.load_export(tmp_path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        (["no_such_module:Component"], "does not load: ModuleNotFoundError"),
        (["json:loads"], "must be a Classifier of that name"),
        (["objectives.classifiers.lda:Lda"], "must be a Classifier of that name"),
        (["a:Component", "b:Component"], "Uninstall one"),
    ],
)
def test_a_broken_entry_point_is_explained(targets, message, monkeypatch):
    points = [EntryPoint("mine", target, "group") for target in targets]
    monkeypatch.setattr(components, "entry_points", lambda group: points)
    with pytest.raises(UserError, match=message):
        components.Registry("classifier", "group", Classifier, ())["mine"]


def test_its_score_leads_a_study_that_resumes_reports_and_exports(python, recordings):
    lead = "balanced_error"
    (python.folder / "led.toml").write_text(f'objectives = ["{lead}", "power_uw"]{STUDY}')
    for trials in (3, 6):
        words = "led.toml", "--data", recordings, "--out", "led", "--trials", trials, "--jobs", 1
        ran = python("-m", "optimizer", "run", *words)
    assert "expected balanced error" in ran.stdout
    exported = python("-m", "optimizer", "export", "led", "--out", "led/export").stdout
    assert f"expected_{lead}" in exported

    study = open_study(python.folder / "led")  # here the package is missing
    best = study.pick("best")
    matrix = np.sum(list(study._store.detail(best.number).search.by_group.values()), axis=0)
    errors = [(row.sum() - row[at] - row[-1] / 2) / row.sum() for at, row in enumerate(matrix)]
    assert best.figures[lead] == pytest.approx(np.mean(errors), abs=1e-4)
    assert "Install the package 'example-components'" in wattfront("front", study.folder).err
    assert study.report().exists()

"""What an earlier release stored still opens, resumes and decides. See stored_studies.py."""

import hashlib
import json
import shutil
import tarfile

import pytest

from objectives import UserError
from objectives.evaluation.context import MODEL_VERSION
from optimizer import load_export, open_study, run_study
from optimizer.definition.study_file import read_request
from optimizer.results.status import study_status
from optimizer.run.study import prepare
from optimizer.workers.jobs import evaluate
from tests.examples import TASK_NAMES
from tests.optimizer.storage.stored_studies import (
    ARCHIVES,
    TRIALS,
    data_of,
    decisions,
)
from tests.parity import STRICT, compile_c

# By the commit that released the format and wrote the archive. A hash here never changes.
RELEASED = {
    "e9ddd03": (
        "format1.tar.xz",
        "f461e5af30de813e058104c1bdb8a4a0eb23c0385be97c96820ae182f277ee3a",
    ),
    "16986bf": (
        "format2.tar.xz",
        "61169b043d4b0dcca7d932437c437a61bae60fbbbbc7101a2055718a56610995",
    ),
}


def cases_in(name):
    with tarfile.open(ARCHIVES / name) as archive:
        return [each.split("/")[1] for each in archive.getnames() if each.endswith("expected.json")]


STORED = [(name, case) for name, _ in RELEASED.values() for case in cases_in(name)]


def unpacked(name, case, folder):
    with tarfile.open(ARCHIVES / name) as archive:
        own = [member for member in archive if member.name.startswith(f"./{case}/")]
        archive.extractall(folder, own, filter="data")
    folder /= case
    return folder, json.loads((folder / "expected.json").read_text()), data_of(folder)


@pytest.mark.parametrize(("name", "digest"), RELEASED.values())
def test_an_archive_is_as_its_release_wrote_it(name, digest):
    assert hashlib.sha256((ARCHIVES / name).read_bytes()).hexdigest() == digest
    assert set(cases_in(name)) >= set(TASK_NAMES) - {"alarm"}  # which came later


@pytest.mark.parametrize(("name", "case"), STORED)
def test_a_stored_study_opens_and_resumes_with_the_same_scores_and_prices(
    tmp_path, monkeypatch, name, case
):
    folder, expected, data = unpacked(name, case, tmp_path)
    monkeypatch.chdir(folder)  # where the study's own profile lies
    study = open_study(folder / "study")
    old = study.trials()
    for trial, then in zip(old, expected["trials"], strict=True):
        assert then.items() <= json.loads(json.dumps(trial.as_dict())).items()
    assert [trial.number for trial in study.front()] == expected["front"]
    assert study_status(study.folder)["state"] == "finished"

    # New trials join the old ones on one front, so both must be scored and priced alike.
    task = prepare(read_request(expected["file"]), data, study._store)[-1]
    for trial in (trial for trial in old if not trial.failure):
        again = evaluate(task, trial.design).figures
        # The first release let rounding choose the sign of this PCA's second component.
        error = 0.1 if (name, case, trial.number) == ("format1.tar.xz", "fusion", 2) else 1e-4
        assert {key: again[key] for key in trial.figures} == pytest.approx(trial.figures, error)

    run_study(expected["file"], data=data, out=study.folder, trials=TRIALS + 2, jobs=1)
    *kept, _, _ = trials = study.trials()
    assert [trial.figures for trial in kept] == [trial.figures for trial in old]
    assert len({trial.design for trial in trials}) == TRIALS + 2


@pytest.mark.parametrize(("name", "case"), STORED)
def test_a_stored_export_decides_as_it_did_and_so_does_a_new_one(tmp_path, name, case):
    folder, expected, data = unpacked(name, case, tmp_path)
    then = expected["decisions"]
    best = load_export(folder / "export")
    anew = open_study(folder / "study").export(
        tmp_path / "new", pick=best.trial, format="c", data=data
    )
    for export in (best, anew):
        now = decisions(export, data)
        assert [each[:2] for each in now] == [each[:2] for each in then] != []
        assert [each[2] for each in now] == pytest.approx([each[2] for each in then], abs=1e-3)

    # The old self-test and example stand for a program written against the old interface.
    for file in ("har.h", "har.c"):
        shutil.copy(tmp_path / "new" / file, folder / "c")
    compile_c(folder / "c", *STRICT, "har.c", "har_self_test.c", "example.c", "-lm", "-o", "old")


def test_a_study_of_another_model_is_shown_but_not_resumed(tmp_path):
    folder, expected, data = unpacked(*STORED[0], tmp_path)
    store = open_study(folder / "study")._store
    store.set_note("plan", store.note("plan") | {"model_version": MODEL_VERSION + 1})
    with pytest.raises(
        UserError, match=f"version {MODEL_VERSION + 1} of the scoring and power model"
    ):
        run_study(expected["file"], data=data, out=folder / "study", trials=TRIALS + 2, jobs=1)
    assert len(open_study(folder / "study").trials()) == TRIALS


def test_a_new_study_stores_the_version_of_the_model(finished):
    assert finished._store.note("plan")["model_version"] == MODEL_VERSION

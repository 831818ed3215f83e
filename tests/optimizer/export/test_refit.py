"""A chosen design, trained and scored on other recordings."""

import json
import shutil
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import UserError
from objectives.evaluation.splits import Scoring, split
from objectives.recordings.dataset import Signal
from optimizer import open_study, run_study
from optimizer.export.document import read_export
from tests.optimizer.storage.test_stored_studies import STORED, unpacked
from tests.synthetic import activities, wattfront, write_csv_files

MORE = activities(subjects=9)


def files_of(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


def with_new_class(dataset):
    def relabelled(recording):
        *spans, last = recording.spans
        return replace(recording, spans=(*spans, replace(last, label="dash")))

    return replace(dataset, recordings=tuple(map(relabelled, dataset.recordings)))


def test_new_people_are_scored_as_a_study_of_that_design_would_score_them(finished, tmp_path):
    data = write_csv_files(MORE, tmp_path / "more")
    ran = wattfront(
        "export", finished.folder, "--refit", data, "--format", "c", "--out", tmp_path / "c"
    )
    assert ran.code == 0, ran.err
    assert "new: s6/take6.csv" in ran.out
    assert "interface is the same" in ran.out
    origin, recogniser = read_export(tmp_path / "c")

    detail = finished._store.detail(origin.trial)
    assert set(origin.refit.chose) == set(detail.search.by_group)
    assert set(origin.refit.others) == {"s6", "s7", "s8", *detail.locked.by_group}
    sheet = (tmp_path / "c/DATASHEET.md").read_text()
    assert f"were used to choose the design: {', '.join(origin.refit.chose)}." in sheet
    assert "expected F1" not in sheet

    space = {}
    for name, value in origin.design.items():
        owner, _, key = name.rpartition(".")
        table = space.setdefault(owner, {}) if owner else space
        table[key] = [value] if isinstance(value, list) else value
    file = {"data": {"pattern": "{subject}/*.csv"}, "designs": [{"name": "it", **space}]}
    file["scoring"] = {"never_lock": origin.refit.chose}
    alone = run_study(file, data=data, out=tmp_path / "alone", trials=1, jobs=1)
    (trial,) = alone.trials()
    assert origin.scores["f1"] == trial.figures["f1"] != finished.pick().figures["f1"]
    assert origin.test_scores == trial.test
    assert not set(alone._store.detail(0).locked.by_group) & set(origin.refit.chose)
    assert alone.export(tmp_path / "json")._recogniser.model_dump(include={"experts"}) == (
        recogniser.model_dump(include={"experts"})
    )


def test_a_new_class_changes_the_interface_and_an_earlier_export_is_compared_with(
    finished, tmp_path
):
    data = with_new_class(MORE)
    first = finished.export(tmp_path, refit=data)
    assert first.classes == ("dash", "run", "sit", "walk")
    assert first._origin.refit.interface == (
        "its classes were run, sit, walk, and are now dash, run, sit, walk",
    )
    again = finished.export(tmp_path, refit=data, force=True)._origin.refit
    assert again.interface_in_words.endswith("the same as for the export that it replaces.")


def assert_same_but_for_the_note(plain, refitted):
    plain, refitted = files_of(plain), files_of(refitted)
    assert {name for name in plain if plain[name] != refitted[name]} == {
        "design.json",
        "DATASHEET.md",
    }
    note = json.dumps(json.loads(refitted["design.json"])["origin"]["refit"]).encode()
    assert refitted["design.json"].replace(note, b"null") == plain["design.json"]
    above = [each["DATASHEET.md"].partition(b"## Origin")[0] for each in (plain, refitted)]
    assert above[0] == above[1]


@pytest.mark.parametrize(("name", "case"), [each for each in STORED if each[1] == "classification"])
def test_a_released_study_is_refitted_and_its_own_data_gives_the_same_export(tmp_path, name, case):
    folder, _, data = unpacked(name, case, tmp_path)
    study = open_study(folder / "study")
    study.export(tmp_path / "plain", format="c", data=data)
    study.export(tmp_path / "same", format="c", refit=data)
    assert_same_but_for_the_note(tmp_path / "plain", tmp_path / "same")
    note = study.export(tmp_path / "more", refit=MORE)._origin.refit
    assert note.chose
    assert "s8" in note.others


def slower(recording):
    signals = {k: Signal(s.samples[::25], 1.0) for k, s in recording.signals.items()}
    return replace(recording, signals=signals)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"sensors": MORE.sensors[1:]}, "needs the sensor acc.*have gyro"),
        ({"recordings": tuple(map(slower, MORE.recordings))}, "Hz or more"),
        (
            {"recordings": (*MORE.recordings[1:], with_new_class(MORE).recordings[0])},
            "one fold only",
        ),
    ],
)
def test_recordings_that_cannot_feed_the_design_are_refused(finished, tmp_path, changes, message):
    with pytest.raises(UserError, match=message):
        finished.export(tmp_path / "out", pick="cheapest", refit=replace(MORE, **changes))
    assert not (tmp_path / "out").exists()


def test_a_changed_file_is_named(finished, recordings, tmp_path):
    file = shutil.copytree(recordings, tmp_path / "data") / "s0" / "take0.csv"
    file.write_text(file.read_text().replace("walk", "run", 40))
    ran = wattfront("export", finished.folder, "--data", tmp_path / "data", "--out", tmp_path / "c")
    assert ran.code == 2
    assert f"{tmp_path / 'data'} differs" in ran.err
    assert "other labels in: s0/take0.csv" in ran.err


def test_other_data_without_refit_is_pointed_to_it(finished, tmp_path):
    with pytest.raises(UserError, match="--refit"):
        finished.export(tmp_path, data=MORE)


@given(st.sets(st.sampled_from(MORE.subjects), min_size=1), st.integers(0, 99))
def test_whoever_was_searched_on_is_not_locked_or_else_a_notice_says_so(known, seed):
    found = split(MORE, Scoring(split_seed=seed, never_lock=tuple(known)))
    locked = set(found.locked.groups) - set(found.search.groups)
    assert 1 <= len(locked) <= 2
    assert bool(locked & known) == (len(known) == 9) == ("optimistic" in " ".join(found.notices))


def test_a_recording_that_was_searched_in_blocks_is_known_whole():
    blocks = split(MORE, Scoring(scheme="blocks")).search.groups
    known = [name for name in blocks if not name.startswith(MORE.recordings[4].name)]
    found = split(MORE, Scoring(never_lock=known))
    assert set(found.locked.groups) - set(found.search.groups) == {"s4"}

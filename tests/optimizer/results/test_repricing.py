import json

import pytest

from optimizer import open_study, run_study
from optimizer.export.profile_file import to_toml
from tests.optimizer.storage.test_stored_studies import unpacked
from tests.synthetic import SMALL_SPACE, activities, wattfront


def profile(folder, text):
    (folder / "board.toml").write_text(f'extends = "nrf52840"\n{text}')
    return folder / "board.toml"


def test_repricing_equals_a_study_run_with_that_profile(tmp_path):
    board = profile(
        tmp_path, "[processor]\nsleep_ua = 40\nclock_mhz = 8\n[battery]\nvoltage_v = 1.8"
    )
    file = {"space": SMALL_SPACE, "search": {"sampler": "random", "trials": 12}}
    old, new = (
        run_study(file | extra, data=activities(), out=tmp_path / name, jobs=1)
        for name, extra in [("old", {}), ("new", {"profile": str(board)})]
    )
    assert [t.figures for t in old.trials(profile=board)] == [t.figures for t in new.trials()]
    assert old.trials()[0].figures != new.trials()[0].figures

    ran = wattfront("front", old.folder, "--json", "--profile", board)
    assert [item["trial"] for item in json.loads(ran.out)] == [t.number for t in new.front()]
    assert "The search used nrf52840" in ran.err
    assert "The search used nrf52840" in old.report(profile=board).read_text()


def test_designs_that_the_new_node_cannot_run_are_left_out(finished, tmp_path):
    least = min(trial.figures["ram_bytes"] for trial in finished.trials())
    board = profile(tmp_path, f"[processor]\nram_bytes = {least}")
    assert {trial.figures["ram_bytes"] for trial in finished.front(profile=board)} == {least}
    assert (
        "designs cannot run on board" in wattfront("front", finished.folder, "--profile", board).err
    )


@pytest.mark.parametrize("change", ["range = 2", "filtered = true"])
def test_a_profile_that_would_change_the_signal_is_refused(finished, tmp_path, change):
    ran = wattfront(
        "front",
        finished.folder,
        "--profile",
        profile(tmp_path, f"[sensors.accelerometer]\n{change}"),
    )
    assert ran.code == 2
    assert f"would change the signal of acc: its {change.split()[0]}" in ran.err


def test_other_start_up_times_are_refused_only_where_a_gate_waits_for_them(finished, tmp_path):
    mode = "{ bits = 16, rates_hz = [416], current_ua = [300], startup_s = 0.5 }"
    board = profile(tmp_path, f"[sensors.gyroscope]\nmodes = [{mode}]")
    assert finished.front(profile=board)
    space = SMALL_SPACE | {"sensors": "acc+gyro", "gate": "amplitude"}
    gated = run_study({"space": space}, data=activities(), out=tmp_path, trials=2, jobs=1)
    assert "its start-up is" in wattfront("front", gated.folder, "--profile", board).err


@pytest.mark.parametrize("case", ["classification", "gate", "cascade", "transitions", "spotting"])
def test_a_study_of_the_simpler_model_moves_to_a_board_and_says_what_it_assumes(tmp_path, case):
    study = open_study(unpacked("format1.tar.xz", case, tmp_path)[0] / "study")
    before = [trial.figures for trial in study.trials()]
    ran = wattfront("front", study.folder, "--profile", "xiao-nrf52840-sense")
    assert ran.code == 0
    assert "It assumes that" in ran.err
    assert "each message waits up to 1 s" in ran.err
    moved = [trial for trial in study.trials(profile="xiao-nrf52840-sense") if not trial.failure]
    assert moved
    for trial in moved:
        assert trial.figures["f1"] == before[trial.number]["f1"]
        assert trial.figures["link_uw"] == pytest.approx(3 * 4.777, abs=0.01)
    assert [trial.figures for trial in study.trials()] == before


def test_an_old_profile_that_stands_alone_prices_as_it_did(tmp_path):
    study = open_study(unpacked("format1.tar.xz", "gate", tmp_path)[0] / "study")
    alone = tmp_path / "alone.toml"
    alone.write_text(to_toml(study._results().plan.profile))
    assert "format = 2" not in alone.read_text()
    for then, now in zip(study.trials(), study.trials(profile=alone), strict=True):
        assert {key: now.figures[key] for key in then.figures} == pytest.approx(then.figures)

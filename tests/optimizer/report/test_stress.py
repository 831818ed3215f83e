"""The stress table, on postures that are told apart by where gravity points."""

import html
import re
import tomllib
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest

from objectives import from_arrays
from objectives.evaluation import stress
from objectives.evaluation.stress import conditions
from objectives.figures import F1
from objectives.metrics.detail import StressRow
from objectives.signals.wear import Wear
from objectives.tasks import stressing
from objectives.tasks.stressing import stress_table
from optimizer import run_study
from optimizer.results.collapse import collapse_sentence
from tests.examples import TASK_NAMES, example
from tests.objectives.signals.test_wear import postures
from tests.objectives.tasks.classification import example as sound
from tests.objectives.tasks.test_leaks import offsets_only
from tests.synthetic import CHANNELS, activities, pinned, planned

SPACE = {"axes": "x+y+z", "features": "mean", "classifier": "knn", "window_s": 2, "period_s": 1}
SPACE |= {"knn_neighbours": 1, "knn_instances": 128, "rate_hz": 25, "bits": 8, "smoother": "none"}


def table_of(text, pattern):
    return {html.unescape(name): float(f1) for name, f1 in re.findall(pattern, text)}


@pytest.mark.usefixtures("in_phase")
def test_a_collapse_is_told_with_lines_that_cure_it(tmp_path):
    study = run_study({"space": SPACE}, data=postures(), out=tmp_path / "plain", trials=1, jobs=1)
    study.export(tmp_path / "c", format="c")
    sheet = (tmp_path / "c" / "DATASHEET.md").read_text(encoding="utf-8")
    page = study.report().read_text(encoding="utf-8").partition('id="stress"')[2]
    rows = table_of(sheet.partition("In the field")[2], r"\| (\w.*?) \| (\d\.\d{3}) \|")
    assert rows == table_of(
        page.partition("</section>")[0], r"<td class=.*?>(.*)\s+<td>\s*(?:<mark>)?(\d\.\d+)"
    )
    assert (rows["As recorded"], rows["Turned (-x -y z)"], rows["Offset of 0.04 g"]) == (1, 0, 1)
    assert re.search(r"Turned \(-x -y z\) \| 0\.000 \| 100% \|", sheet)
    assert "100% unfamiliar" in page
    told = r"collapses: its F1 falls from 1\.000 .*to 0\.000 when turned \(-x -y z\)"
    assert re.search(f"Trial 0 {told}", page)
    assert re.search(f"This design {told}", sheet)

    lines = html.unescape(re.search(r"<pre.*?>(.*?)</pre>", page, re.DOTALL)[1])
    assert lines in sheet.replace("\n    ", "\n")
    cured = {"space": SPACE, **tomllib.loads(lines)}
    study = run_study(cured, data=postures(), out=tmp_path / "worn", trials=1, jobs=1)
    page = study.report().read_text(encoding="utf-8").partition('id="stress"')[2]
    assert "Turned (-x -y z)" in page
    assert "collapses" not in page.partition("</section>")[0]


@pytest.mark.parametrize("name", TASK_NAMES)
def test_the_first_row_is_the_searchs_own_score_in_every_task(name):
    study, dataset = example(name)
    study = study | {"space": {"rate_hz": 25, "window_s": 2}} if name == "classification" else study
    plan, task = planned(dataset, **study)
    design = next(plan.space.designs())
    first, *others = stress_table(task, design)
    assert first.f1 == task.evaluate(design).scores["f1"]
    assert {row.f1 for row in others} != {first.f1}


def test_the_share_that_is_flagged_rises_where_the_device_is_worn_otherwise():
    def flagged(**options):
        plan, task = planned(postures(), space=SPACE, options=options)
        return {r.condition: r.unfamiliar for r in stress_table(task, next(plan.space.designs()))}

    shares = flagged()
    assert shares["As recorded"] < 0.2
    assert shares["Turned (-x -y z)"] > 0.95
    assert set(flagged(familiarity=False).values()) == {None}


def test_many_short_stretches_share_a_few_draws_and_score_alike(monkeypatch):
    whole = activities()
    bursts = (r.cut(at_s, at_s + 4) for r in whole.recordings for at_s in range(0, 68, 2))
    dataset, tables = replace(whole, recordings=tuple(bursts)), {}
    for most in (32, 10**6):
        monkeypatch.setattr(stressing, "_MOST_DRAWS", most)
        plan, task = planned(dataset, space=SPACE)
        with mock.patch.object(stress, "wearing", wraps=stress.wearing) as drawn:
            tables[most] = [row.f1 for row in stress_table(task, next(plan.space.designs()))]
        assert drawn.call_count == 4 * min(most, len(task.context.split.search.recordings))
    assert tables[32] != tables[10**6]
    assert tables[32] == pytest.approx(tables[10**6], abs=0.05)


def test_no_model_has_seen_the_groups_that_are_stressed():
    """A model that had seen them would know each recording by its offset, gain error or not."""
    space = {"classifier": "knn", "knn_neighbours": 1, "knn_instances": 512}
    assert max(row.f1 for row in stress_table(*pinned(offsets_only(0), **space))) < 0.6


def test_a_microphone_is_not_turned():
    task, _ = sound.heard(**sound.DESIGNS["fft and lda"])
    names = [each.name for each in conditions(task.context.dataset.sensors, {"mic"}, Wear())]
    assert names == ["As recorded", "Gain error of 3%", "Clock error of 5%"]


def test_a_slow_clock_does_not_cut_a_clip_short_of_its_window():
    sizes = np.tile([0.1, 1], 20)
    arrays = np.random.default_rng(0).normal(0, sizes[:, None, None], (40, 50, 6))
    clips = from_arrays(list(arrays), list("ab") * 20, channels=CHANNELS, rate_hz=25, clips=True)
    rows = stress_table(*pinned(clips, window_s=2, features="std"))
    assert {row.condition: row.f1 for row in rows}["Clock error of 5%"] == 1


def test_each_error_is_as_large_as_its_name_says():
    data = activities(1)
    (recorded,) = data.recordings
    changed = {
        each.name: each.draw((0,))(recorded)
        for each in conditions(data.sensors, {"acc", "gyro"}, Wear(tilt_deg=50, turns=["z y x"]))
    }
    assert {"Tilted 30°", "Tilted 50°", "Mirrored (z y x)"} <= set(changed)
    for name, offset in {"acc": 0.04, "gyro": 3}.items():
        before = recorded.signals[name].samples
        shifted = changed["Offset of 0.04 g and 3 deg/s"].signals[name].samples
        assert np.abs(shifted - before) == pytest.approx(offset, 1e-3)
        scaled = changed["Gain error of 3%"].signals[name].samples
        assert np.abs(scaled / before - 1) == pytest.approx(0.03, 1e-3)
    slow = changed["Clock error of 5%"]
    assert slow.spans[-1].end_s == pytest.approx(slow.duration_s)
    assert slow.duration_s == pytest.approx(0.95 * recorded.duration_s)


def test_the_advice_fits_what_made_it_collapse():
    turned = Wear(turns=["-x -y z"])
    rows = [
        StressRow(condition="As recorded", f1=0.9),
        StressRow(condition="Turned (-x -y z)", f1=0.5, wear=turned),
        StressRow(condition="Gain error of 3%", f1=0.7),
        StressRow(condition="Clock error of 5%", f1=0.85),
    ]
    assert collapse_sentence("It", rows[::3], Wear(), F1) == ""
    assert collapse_sentence("It", rows[::2], Wear(), F1) == (
        "It collapses: its F1 falls from 0.900 to 0.700 with the gain error of 3%; "
        "calibrate each device's sensors."
    )
    assert "already trains for these conditions" in collapse_sentence("It", rows[:2], turned, F1)

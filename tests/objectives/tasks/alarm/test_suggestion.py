"""`init` suggests the task where it suits the recordings."""

import numpy as np

from objectives import from_arrays
from objectives.tasks.alarm.suggestion import suggestions
from optimizer import run_study
from tests.objectives.tasks.alarm.example import RATE_HZ, dataset, relabelled
from tests.synthetic import CHANNELS, activities, wattfront, write_csv_files


def test_the_task_is_suggested_only_where_a_class_is_rare_and_short():
    (said,) = suggestions(dataset())
    assert said.startswith(
        "These classes are rare and short: 'fall'. They take up 4.2% of the time."
    )
    assert "unlabelled" not in said
    bare = relabelled(dataset(), lambda each: (s for s in each.spans if s.label == "fall"))
    assert 'unlabelled = "null"' in suggestions(bare)[0]
    assert suggestions(activities()) == ()
    clips = [np.zeros((50, 6))] * 60
    many = from_arrays(clips, list("abcdefghij") * 6, channels=CHANNELS, rate_hz=RATE_HZ)
    assert suggestions(many) == ()


def test_init_suggests_it_and_the_study_then_runs(tmp_path):
    data, path = write_csv_files(dataset(), tmp_path / "data"), tmp_path / "study.toml"
    ran = wattfront("init", data, "--pattern", "{subject}/*.csv", "--out", path)
    assert 'set task = "alarm"' in " ".join((ran.out + ran.err).split())
    followed = 'task = "alarm"\nobjectives = ["sensitivity", "power_uw"]'
    path.write_text(path.read_text().replace('objectives = ["f1", "power_uw"]', followed))
    study = run_study(path, out=tmp_path / "run", trials=2, jobs=1)
    assert "sensitivity" in study.trials()[0].figures

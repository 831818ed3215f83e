"""An iPhone logs accelerations with the opposite sign to an Android phone's, and some in g."""

from itertools import product

import numpy as np
import pytest

from objectives import read_dataset
from objectives.recordings.plan import ReadingPlan, merged
from objectives.recordings.reading import questions_of
from objectives.recordings.rereading import read_further, read_unlabelled
from tests.objectives.recordings.saved import ACC, SI, TIMES, rows, save, text, told

FILES = {"gravity": "Gravity", "uncalibrated_acc": "AccelerometerUncalibrated"}
SIGNS = {"android": 1, "ios": -1}
STUDIES = [("android",), ("ios",), ("android", "ios")]


def phones(folder, sensor, *platforms):
    """Save the same movement as Sensor Logger does on each platform."""
    files, stamps = {}, 1709544600 * 10**9 + np.rint(TIMES * 1e9).astype(int)
    for platform in platforms:
        values = ACC if (platform, sensor) == ("ios", "uncalibrated_acc") else SI
        lines = rows(stamps, TIMES, SIGNS[platform] * values[:, ::-1])
        files[f"{platform}/{FILES[sensor]}.csv"] = text("time,seconds_elapsed,z,y,x", lines)
        files[f"{platform}/Metadata.csv"] = (
            f"version,platform,standardisation\n3,{platform},false\n"
        )
    return save(folder, files)


def assert_all_are(dataset, sensor, expected):
    assert dataset.recordings
    for recording in dataset.recordings:
        np.testing.assert_allclose(recording.signals[sensor].samples, expected, atol=1e-6)


@pytest.mark.parametrize(("sensor", "platforms"), [*product(FILES, STUDIES)])
@pytest.mark.parametrize("signs", [None, [-1], [1, -1, 1]])
def test_files_of_either_phone_agree_with_the_studys(tmp_path, sensor, platforms, signs):
    keys = {"sensors": {sensor: {"signs": signs}}} if signs else {}
    expected = ACC * SIGNS[platforms[0]] * (signs or 1)
    own = phones(tmp_path / "own", sensor, *platforms)
    assert_all_are(read_dataset(own, **keys), sensor, expected)

    settings = merged(read_dataset(own).settings, keys)  # as if the keys were added after `init`
    assert_all_are(read_dataset(own, **settings), sensor, expected)
    study = ReadingPlan.parse(settings, "the study")
    for platform in SIGNS:
        new = phones(tmp_path / platform, sensor, platform)
        assert_all_are(read_unlabelled(new, study), sensor, expected)
        assert_all_are(read_further(new, study, None, [sensor]), sensor, expected)
    assert_all_are(read_dataset(phones(own, sensor, *SIGNS), **settings), sensor, expected)


def test_an_answer_in_the_proposal_itself_holds_for_the_other_phone(tmp_path):
    dataset = read_dataset(phones(tmp_path / "own", "uncalibrated_acc", "ios"))
    assert [each.key for each in questions_of(dataset)] == ["sensors.uncalibrated_acc.signs"]
    answer = {"sensors": {"uncalibrated_acc": {"signs": [-1]}}}
    study = {"proposed": [merged(each, answer) for each in dataset.settings["proposed"]]}
    new = phones(tmp_path / "new", "uncalibrated_acc", "android")
    assert_all_are(read_unlabelled(new, ReadingPlan.parse(study, "")), "uncalibrated_acc", ACC)


@pytest.mark.parametrize("turned", SIGNS)
def test_a_user_who_tells_the_phones_apart_is_followed(tmp_path, turned):
    own = {"match": [f"{turned}/*.csv"], "sensors": {"gravity": {"signs": [-1]}}}
    dataset = read_dataset(phones(tmp_path, "gravity", *SIGNS), files=[own])
    assert_all_are(dataset, "gravity", -SIGNS[turned] * ACC)


def test_only_the_other_phone_gets_a_notice(tmp_path):
    settings = read_dataset(phones(tmp_path / "own", "gravity", "android")).settings
    study = ReadingPlan.parse(settings, "the study")
    for platform in SIGNS:
        new = read_unlabelled(phones(tmp_path / platform, "gravity", platform), study)
        for words in "new reading plan", "is negated":
            assert bool(told(new, words)) == (platform == "ios")

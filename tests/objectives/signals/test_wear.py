"""Turned copies, against a rigid body whose motion is simulated."""

import itertools
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from objectives import UserError, from_arrays
from objectives.pipeline.ensemble import _in_blocks
from objectives.pipeline.familiarity import _inner_folds
from objectives.signals.acquisition import Input
from objectives.signals.wear import Wear, places_of, rotation, worn
from objectives.signals.windows import Timing
from objectives.tasks.spotting.training import Spans
from optimizer import init_study, run_study
from tests.examples import TASK_NAMES, example
from tests.synthetic import CHANNELS, activities, planned, write_csv_files

RATE_HZ = 200
GRAVITY, EARTH_FIELD = np.array([0, 0, 1.0]), np.array([0, 20.0, -40.0])
ACROSS_THE_BODY = np.diag([-1.0, 1, 1])  # a mirror that leaves both of those as they are
TURNS = [
    " ".join(map("".join, zip(signs, axes, strict=True)))
    for axes in itertools.permutations("xyz")
    for signs in itertools.product(["", "-"], repeat=3)
]


def motion(seed=0):
    """Return the attitude (device to world) and the position of a body that swings at random."""
    rng, time_s = np.random.default_rng(seed), np.arange(2 * RATE_HZ)[:, None] / RATE_HZ
    angles, position = np.sin(rng.uniform(2, 6, (2, 1, 3)) * time_s + rng.random((2, 1, 3)))
    return Rotation.from_rotvec(angles).as_matrix(), position * 0.3


def sensed(attitude, position):
    """What sensors on the body read, by differences alone. Nothing here knows of pseudo-vectors."""
    assert np.linalg.det(attitude) == pytest.approx(1)
    body = Rotation.from_matrix(attitude)
    force = np.diff(position, 2, axis=0) * RATE_HZ**2 / 9.81 + GRAVITY
    rate = (body[:-2].inv() * body[2:]).as_rotvec(degrees=True) * RATE_HZ / 2
    samples = np.hstack([body[1:-1].inv().apply(force), rate, body[1:-1].inv().apply(EARTH_FIELD)])
    return from_arrays([samples], channels=[*CHANNELS, "mag_x", "mag_y", "mag_z"], rate_hz=RATE_HZ)


def samples_of(recording):
    return np.hstack([signal.samples for signal in recording.signals.values()])


@pytest.mark.parametrize("turn", TURNS)
def test_a_turn_gives_what_a_remounted_or_mirrored_body_senses(turn):
    attitude, position = motion()
    recorded = sensed(attitude, position)
    unit = dict(zip("xyz", np.eye(3), strict=True))
    axes = np.array([unit[term[-1]] * (-1 if "-" in term else 1) for term in turn.split()]).T
    world = ACROSS_THE_BODY if np.linalg.det(axes) < 0 else np.eye(3)
    expected = sensed(world @ attitude @ axes, position @ world).recordings[0]
    found = worn(recorded.recordings[0], recorded.sensors, Wear(turns=turn).turns[0])
    assert samples_of(found) == pytest.approx(samples_of(expected), abs=1e-3)


def test_the_other_wrist_negates_one_axis_of_the_accelerometer_and_two_of_the_gyroscope():
    data = from_arrays([np.ones((2, 6))], channels=CHANNELS, rate_hz=1)
    mirrored = worn(data.recordings[0], data.sensors, "-x y z")
    assert samples_of(mirrored)[0].tolist() == [-1, 1, 1, 1, -1, -1]


def test_a_rotation_is_scipys():
    for axis in np.random.default_rng(0).normal(size=(5, 3)):
        expected = Rotation.from_rotvec(axis / np.linalg.norm(axis) * 30, degrees=True)
        assert rotation(axis, 30) == pytest.approx(expected.as_matrix())


def test_the_sensors_of_one_place_tilt_together_and_each_place_on_its_own():
    names = ["wrist_acc", "wrist_gyro", "wrist_linear_acc", "ankle_acc"]
    channels = [f"{name}_{axis}" for name in names for axis in "xyz"]
    data = from_arrays([np.tile(np.eye(3), 4)], channels=channels, rate_hz=1)
    tilted = worn(data.recordings[0], data.sensors, tilt_deg=30, seed=[1]).signals
    wrist, *others, ankle = (tilted[sensor.name].samples for sensor in data.sensors)
    assert [np.array_equal(wrist, each) for each in (*others, ankle)] == [True, True, False]
    assert np.degrees(Rotation.from_matrix([wrist, ankle]).magnitude()) == pytest.approx(30, 1e-4)

    turned = worn(data.recordings[0], data.sensors, "ankle: -x -y z")
    assert samples_of(turned).sum(axis=0).tolist() == [1] * 9 + [-1, -1, 1]


@pytest.mark.parametrize(
    ("names", "places"),
    [
        ("wrist_fine_acc wrist_wide_acc wrist_gyro", ["wrist"] * 3),
        ("left_wrist_acc left_hip_acc", ["left_wrist", "left_hip"]),
        ("phone_acc phone_gyro watch_acc", ["phone", "phone", "watch"]),
        ("acc gyro", ["", ""]),
        ("acc1 gyro1 acc2", ["1", "1", "2"]),
        ("gravity mag", ["", ""]),
    ],
)
def test_a_name_says_where_a_sensor_sits(names, places):
    channels = [f"{name}_{axis}" for name in names.split() for axis in "xyz"]
    data = from_arrays([np.ones((2, len(channels)))], channels=channels, rate_hz=1)
    assert list(places_of(data.sensors).values()) == places


def test_raw_counts_turn_about_the_middle_of_their_range():
    sensors = {"acc": {"unit": "raw", "range": [0, 1024]}}
    data = from_arrays([[[612, 500, 512]]], channels=CHANNELS[:3], rate_hz=1, sensors=sensors)
    assert samples_of(worn(data.recordings[0], data.sensors, "-x z y")).tolist() == [
        [412, 512, 500]
    ]


def test_a_copy_is_turned_before_it_is_clipped():
    data = from_arrays(
        [np.full((50, 3), 1.9)] * 4, list("abab"), channels=CHANNELS[:3], rate_hz=25, clips=True
    )
    store = planned(data, wear={"tilt_deg": 45})[1].context.search
    source = Input("acc", "accelerometer", "g", ("x", "y", "z"), 25, 8, -2, 2, False)
    beyond = np.concatenate([r.signals["acc"].samples[:, 0] for r in store.partition.recordings])
    assert beyond.max() > 2.5
    assert store.counts(source, "x") == pytest.approx(np.minimum(beyond * 64, 127), abs=0.51)


@pytest.mark.parametrize(
    ("wear", "channels", "message"),
    [
        ({"turns": ["x x z"]}, CHANNELS, "wear.turns.0: 'x x z' is not a rotation or a mirror"),
        ({"turns": ["-x -y"]}, CHANNELS, "not a rotation or a mirror"),
        ({"turns": ["2x y z"]}, CHANNELS, "not a rotation or a mirror"),
        ({"turns": ["--x y z"]}, CHANNELS, "not a rotation or a mirror"),
        ({"turns": ["hip: -x y z"]}, CHANNELS, "remove 'hip'"),
        ({"tilt_deg": 200}, CHANNELS, "wear.tilt_deg"),
        ({"tilt": 20}, CHANNELS, "tilt_deg"),
        ({"tilt_deg": 20}, ["acc_x", "acc_y"], "acc has the axes x, y"),
        ({"turns": ["z y x"]}, ["acc_x", "acc_y"], "acc has the axes x, y"),
        ({"turns": ["-x -y z"]}, ["roll", "pitch", "yaw"], "attitude has angles"),
        ({"tilt_deg": 20}, ["mic"], "no motion sensor"),
    ],
)
def test_what_cannot_be_simulated_is_refused(wear, channels, message):
    data = from_arrays([np.ones((99, len(channels)))] * 2, "ab", channels=channels, rate_hz=25)
    with pytest.raises(UserError, match=message):
        planned(data, wear=wear)


@pytest.mark.parametrize("name", TASK_NAMES)
def test_every_task_is_scored_on_the_copies_and_each_stays_in_its_fold(name):
    study, dataset = example(name)
    study = study | {"space": {"rate_hz": 25}} if name == "classification" else study
    plan, task = planned(dataset, **study, wear={"turns": ["-x -y z"]})
    recorded, copies = task.context.split.search, task.context.search.partition
    assert copies.shards.tolist() == np.repeat(recorded.shards, 2).tolist()
    assert [r.subject for r in copies.recordings[1::2]] == [r.subject for r in recorded.recordings]
    held_out = task.cross_validate(task.setup(next(plan.space.designs())), task.context.search)
    assert set(held_out.decisions.recording % 2) == {0, 1}


def test_a_split_within_the_training_side_keeps_the_copies_together_too():
    """As a fusion rule makes one for an export, and a spotting rule in every fold."""
    store = planned(activities(3), wear={"turns": ["-x -y z", "-x y z"]})[1].context.whole()
    windows = _in_blocks(store.labelled(Timing(2, 1)), (0,))
    grid, rows = windows.grid, windows.rows
    recorded = np.array([grid.recording[rows] // 3, grid.end_us[rows], windows.shards])
    assert (np.unique(recorded, axis=1).shape[1] * 3, len(set(windows.shards))) == (len(rows), 4)

    alone = planned(activities(1), wear={"turns": ["-x -y z", "-x y z"]})[1].context.whole()
    windows = alone.labelled(Timing(2, 1))
    folds = _inner_folds(alone, windows, windows.shards == 0)  # of the check of familiarity
    dealt = np.unique([windows.grid.end_us[windows.rows], folds], axis=1)
    assert (dealt.shape[1] * 3, len(set(folds))) == (len(folds), 5)

    spans = Spans.of(store)
    earlier, later = spans.halves(spans.labels >= 0)
    by_copy = earlier.reshape(3, 3, -1)  # subjects, copies, spans
    assert (by_copy == by_copy[:, :1]).all()
    assert earlier.sum() == (earlier & ~later).sum() == len(earlier) / 2


def postures(subjects=6):
    """Lying forward and sideways, which are told apart by where gravity points."""
    rng = np.random.default_rng(0)
    down = [[1, 0, 0], [0, 1, 0]] * subjects
    return from_arrays(
        [each + rng.normal(0, 0.05, (250, 3)) for each in down],
        ["forward", "sideways"] * subjects,
        channels=CHANNELS[:3],
        rate_hz=25,
        subjects=np.repeat(range(subjects), 2),
    )


@pytest.mark.filterwarnings("ignore:.*is unlike all")
def test_an_export_is_trained_on_the_copies_too(tmp_path):
    data = postures()
    turned = replace(data, recordings=[worn(r, data.sensors, "-x -y z") for r in data.recordings])
    space = {"axes": "x+y+z", "features": "mean", "classifier": "knn", "window_s": 2}
    right = {}
    for name, wear in {"plain": {}, "worn": {"turns": ["-x -y z"]}}.items():
        study = {"space": space, "wear": wear}
        ran = run_study(study, data=data, out=tmp_path / name, trials=1, jobs=1)
        labels = {r.name: r.spans[0].label for r in data.recordings}
        decisions = ran.export(tmp_path / name / "export").predict(turned)
        right[name] = np.mean([d.label == labels[d.recording] for d in decisions])
    assert right == {"plain": 0, "worn": 1}
    with pytest.raises(UserError, match=r"wear\.turns was"):
        run_study({"space": space}, data=data, out=tmp_path / "worn", trials=2, jobs=1)


def test_init_writes_the_table_commented_out(tmp_path):
    data = write_csv_files(activities(), tmp_path / "data")
    text = init_study(data, tmp_path / "study.toml").read_text()
    table = text[text.index("# [wear]") :].partition("\n\n")[0]
    uncommented = "\n".join(line.removeprefix("# ") for line in table.splitlines())
    assert Wear(**tomllib.loads(uncommented)["wear"]).tilt_deg == 30
    assert "wear" not in tomllib.loads(text)

"""Clocks as they are logged, and sensors that keep their own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import read_dataset
from objectives.recordings.execute.rounding import unrounded
from tests.objectives.recordings.saved import (
    ACC,
    CLEAN_ROWS,
    GYRO,
    HEADER,
    LABELS,
    ROWS,
    TIMES,
    assert_same,
    read_text,
    rows,
    save,
    spans,
    text,
    told,
)


def lengths(dataset, sensor="acc"):
    return [len(recording.signals[sensor].samples) for recording in dataset.recordings]


def test_repeated_and_misplaced_rows_are_counted(tmp_path):
    lines = [*CLEAN_ROWS[:11], *CLEAN_ROWS[10:70], CLEAN_ROWS[71], CLEAN_ROWS[70], *CLEAN_ROWS[72:]]
    dataset = read_text(tmp_path, text(HEADER, lines))
    assert_same(dataset)
    assert dataset.repairs == {"repeated_rows": 1, "misplaced_rows": 1}


@given(row=st.integers(1, 40), late=st.integers(1, 40), count=st.integers(1, 4))
def test_a_few_rows_that_are_written_late_are_no_reset(tmp_path_factory, row, late, count):
    lines = [*CLEAN_ROWS]
    lines[row : row + count + late] = [
        *lines[row + count : row + count + late],
        *lines[row : row + count],
    ]
    dataset = read_text(tmp_path_factory.mktemp("late"), text(HEADER, lines))
    assert_same(dataset)
    assert set(dataset.repairs) == {"misplaced_rows"}


@given(seed=st.integers(0, 999), jitter=st.floats(0, 0.4))
def test_jitter_leaves_the_samples_as_they_are(tmp_path_factory, seed, jitter):
    times = 5 + TIMES + np.random.default_rng(seed).uniform(-jitter, jitter, ROWS) / 25
    content = text(HEADER, rows(times, ACC, LABELS))
    assert_same(read_text(tmp_path_factory.mktemp("jitter"), content))


@given(first=st.integers(5, 60), lost=st.integers(1, 30))
def test_a_short_dropout_is_filled_and_a_long_one_splits(tmp_path_factory, first, lost):
    kept = np.delete(np.arange(ROWS), np.s_[first : first + lost])
    content = text(HEADER, [CLEAN_ROWS[row] for row in kept])
    dataset = read_text(tmp_path_factory.mktemp("dropout"), content)
    samples = np.vstack([recording.signals["acc"].samples for recording in dataset.recordings])
    if lost / 25 <= 0.25:
        expected = np.column_stack([np.interp(TIMES, TIMES[kept], axis) for axis in ACC[kept].T])
        assert dataset.repairs == {"filled_samples": lost}
    else:
        expected = ACC[kept]
        assert dataset.repairs == {"gaps": 1}
        assert [r.start_s for r in dataset.recordings] == pytest.approx([0, (first + lost) / 25])
    np.testing.assert_allclose(samples, expected, atol=1e-6)


def test_the_longest_fill_can_be_set(tmp_path):
    content = text(HEADER, CLEAN_ROWS[:30], CLEAN_ROWS[31:60], CLEAN_ROWS[80:])
    assert lengths(read_text(tmp_path, content)) == [60, 20]
    assert lengths(read_text(tmp_path, content, max_gap_s=0)) == [30, 29, 20]
    assert lengths(read_text(tmp_path, content, max_gap_s=1)) == [100]


def test_empty_cells_and_zero_stamps_are_filled(tmp_path):
    stamps, values = 1_772_616_600_000 + np.arange(ROWS) * 40, ACC.astype(object)
    stamps[[20, 21]], values[40, 1], values[41] = 0, "NaN", ""
    dataset = read_text(tmp_path, text("time,ax,ay,az,label", rows(stamps, values, LABELS)))
    assert (lengths(dataset), dataset.rate_hz("acc")) == ([ROWS], 25)
    assert dataset.repairs == {"unstamped_rows": 2, "filled_samples": 4}


@pytest.mark.parametrize(("at", "start_s"), [(20, 0), (60, 0), (60, 63)])
def test_a_clock_reset_starts_a_stretch(tmp_path, at, start_s):
    times = np.r_[start_s + TIMES[:at], TIMES[: ROWS - at]]
    dataset = read_text(tmp_path, text(HEADER, rows(times, ACC, LABELS)))
    assert (lengths(dataset), dataset.repairs) == ([at, ROWS - at], {"clock_resets": 1})
    np.testing.assert_allclose(dataset.recordings[1].signals["acc"].samples, ACC[at:], atol=1e-6)


@pytest.mark.parametrize("within_s", [0, 0.001])
def test_rows_that_arrive_in_packets_are_spaced_evenly(tmp_path, within_s):
    times = TIMES[::5].repeat(5) + np.arange(ROWS) % 5 * within_s
    assert_same(read_text(tmp_path, text(HEADER, rows(times, ACC, LABELS))))


def test_a_rate_that_changes_is_resampled_by_the_clock(tmp_path):
    times = np.r_[np.arange(0, 10, 0.02), np.arange(10, 20, 0.025)]
    content = text("time_s,ecg", rows(times, np.sin(times)))
    signal = read_text(tmp_path, content).recordings[0].signals["ecg"]
    true = np.sin(np.arange(len(signal.samples)) / signal.rate_hz)
    np.testing.assert_allclose(signal.samples[:, 0], true, atol=0.02)


@pytest.mark.parametrize("rate_hz", [12.5, 51.2, 256, 400])
def test_stamps_rounded_to_milliseconds_give_the_true_rate(tmp_path, rate_hz):
    stamps = np.rint(np.arange(3000) * 1000 / rate_hz).astype(int)
    dataset = read_text(tmp_path, text("time,ecg", rows(stamps, np.sin(stamps))))
    assert (dataset.rate_hz("ecg"), lengths(dataset, "ecg")) == (rate_hz, [3000])


def test_a_packet_counter_shows_a_gap_but_its_overflow_does_not(tmp_path):
    lines = rows((np.arange(ROWS) + 230) % 256, ACC)
    content = text("counter,ax,ay,az", lines[:50], lines[70:])
    assert lengths(read_text(tmp_path, content, rate_hz=25)) == [50, 30]


def test_sensors_with_their_own_files_rates_and_starts_are_aligned(tmp_path):
    def ramp(start_s, rate_hz, count, *more):
        times = start_s + np.arange(count) / rate_hz
        values = np.repeat(times[:, None], 3, axis=1)
        return rows(np.rint(1_772_616_600_000 + times * 1000).astype(int), values, *more)

    files = {}
    for who in ("ann", "bob"):
        files[f"{who}/Accelerometer.csv"] = text("time,x,y,z,label", ramp(0, 25, 100, LABELS))
        files[f"{who}/Gyroscope.csv"] = text("time,x,y,z", ramp(1, 50, 200))
    units = {"acc": {"unit": "g"}, "gyro": {"unit": "deg/s"}}
    dataset = read_dataset(save(tmp_path, files), sensors=units)
    assert dataset.settings["pattern"] == "{subject}/{sensor}.csv"
    assert (lengths(dataset), lengths(dataset, "gyro")) == ([75, 75], [150, 150])
    recording = dataset.recordings[1]
    assert [signal.samples[0, 0] for signal in recording.signals.values()] == [1, 1]
    assert spans(recording) == [(0, 1, "sit"), (1, 3, "walk")]
    assert told(dataset, "not every sensor has samples")

    save(tmp_path, {"bob/Gyroscope.csv": text("time,x,y,z", ramp(99, 50, 200))})
    assert "bob/Gyroscope.csv: there is no time at which" in read_dataset(tmp_path).warnings[0]


def test_sensors_that_share_a_file_keep_their_own_rates(tmp_path):
    gyro = np.where(np.arange(ROWS)[:, None] % 2, "", GYRO.astype(object))
    wide = text("time_s,ax,ay,az,gx,gy,gz", rows(TIMES, ACC, gyro))
    lines = rows(TIMES, "ACC", ACC) + rows(TIMES, "GYRO", GYRO)[::2]
    long = text("time_s,type,x,y,z", sorted(lines, key=lambda line: float(line.split(",")[0])))
    for content in (wide, long):
        dataset = read_text(tmp_path, content)
        assert (dataset.rate_hz("acc"), dataset.rate_hz("gyro")) == (25, 12.5)
        np.testing.assert_allclose(dataset.recordings[0].signals["gyro"].samples, GYRO[::2], 1e-6)


@pytest.mark.parametrize(("digits", "start_ms"), [(5, 90_000), (6, 990_000)])
@pytest.mark.parametrize("lost", [0, 0.3])
def test_stamps_of_few_digits_do_not_hide_the_rate(tmp_path, digits, start_ms, lost):
    slots = np.flatnonzero(np.random.default_rng(0).random(60_000) >= lost)
    times_ms = start_ms + slots * 1000 / 51.2
    ramp = np.repeat(slots[:, None] / 1e5, 3, axis=1)
    stamps = [f"{each:.{digits}g}" for each in times_ms]
    dataset = read_text(tmp_path, text("time_ms,ax (g),ay (g),az (g)", rows(stamps, ramp)))
    assert dataset.rate_hz("acc") == pytest.approx(51.2, rel=0.005)
    signal = dataset.recordings[0].signals["acc"]
    read_s = np.arange(len(signal.samples)) / signal.rate_hz
    assert np.abs((signal.samples[:, 0] * 1e5 - slots[0]) / 51.2 - read_s).max() < 0.1
    assert any("were lost" in each for each in dataset.warnings) == bool(lost)


@pytest.mark.parametrize(("kept", "lost", "advised"), [(2, 1, False), (30, 5, True)])
def test_cutting_at_losses_is_advised_only_where_windows_would_fit(tmp_path, kept, lost, advised):
    slots = np.flatnonzero(np.arange(700) % (kept + lost) < kept)
    content = text("time_s,ax,ay,az", rows(slots / 25, ACC[slots % ROWS]))
    warning = read_text(tmp_path, content, rate_hz=25).warnings[-1]
    assert "were lost" in warning
    assert ("max_gap_s = 0" in warning) == advised


@given(
    start=st.floats(0, 1e7),
    step=st.floats(1e-3, 1e3),
    lost=st.floats(0, 0.8),
    digits=st.integers(4, 8),
)
def test_stamps_stay_in_order_and_near_what_was_written(start, step, lost, digits):
    slots = np.flatnonzero(np.random.default_rng(0).random(3000) >= lost)
    for first in start, 10 ** np.ceil(np.log10(start + 300 * step)) - 300 * step:
        written = np.array([float(f"{first + slot * step:.{digits}g}") for slot in slots])
        found = unrounded(written)
        assert (np.diff(found) >= 0).all()
        assert (np.abs(found - written) <= written / 10 ** (digits - 1) + 2 * step).all()

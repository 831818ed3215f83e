"""MATLAB, HDF5 and wearables' files, and the corners of WFDB, Edge Impulse and EDF."""

import io
import struct
import sys
from datetime import datetime, timedelta

import cbor2
import edfio
import h5py
import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from objectives import UserError, read_dataset
from tests.objectives.recordings.saved import (
    ACC,
    CLEAN,
    GYRO,
    LABELS,
    TIMES,
    assert_same,
    read_twice,
    save,
    spans,
    told,
    warned,
)

AXES = dict(zip("xyz", ACC.T, strict=True))


def fill(group, tree):
    for key, value in tree.items():
        if isinstance(value, dict):
            fill(group.create_group(key), value)
        elif np.ndim(value) == 0:
            group.attrs[key] = value
        else:
            group[key] = value


def hdf5(folder, tree):
    with h5py.File(path := folder / "takes.h5", "w") as file:
        fill(file, tree)
    return path


def matlab(folder, tree):
    savemat(path := folder / "takes.mat", tree, do_compression=True)
    return path


def fill_as_matlab(group, key, value):
    """Arrays are transposed, text is UTF-16, and a cell is a reference."""
    if isinstance(value, dict):
        for inner in value.items():
            fill_as_matlab(group.require_group(key), *inner)
    elif isinstance(value, str):
        group[key] = np.array([[ord(letter)] for letter in value], np.uint16)
        group[key].attrs["MATLAB_class"] = np.bytes_("char")
    elif np.asarray(value).dtype == object:
        store = group.file.require_group("#refs#")
        names = [f"{len(store) + number}" for number in range(len(value))]
        for name, cell in zip(names, value, strict=True):
            fill_as_matlab(store, name, cell)
        group[key] = np.array([[store[name].ref] for name in names], h5py.ref_dtype)
    else:
        group[key] = np.atleast_2d(value).T


def matlab_73(folder, tree):
    with h5py.File(path := folder / "takes.mat", "w", userblock_size=512) as file:
        fill_as_matlab(file, "/", tree)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    return path


def cell(*values):
    cells = np.empty(len(values), object)
    for index, value in enumerate(values):
        cells[index] = value
    return cells


WRITERS = pytest.mark.parametrize("write", [hdf5, matlab, matlab_73])
TREES = {
    "a matrix": {"acc": ACC, "fs": 25, "rpm": 1750.0},
    "a row a channel": {"acc": ACC.T, "time": TIMES},
    "a group of axes": {"data": {"acc": AXES, "time": TIMES}},
    "a sensor with its clock": {"acc": {"data": ACC, "t": TIMES}},
    "a rate beside": {"signals": {"acc": ACC}, "about": {"sample_rate": 25.0, "by": "Ann"}},
}


@WRITERS
@pytest.mark.parametrize("tree", TREES)
def test_one_recording_is_read_whatever_its_tree(tmp_path, write, tree):
    assert_same(read_dataset(write(tmp_path, TREES[tree])), labelled=False)


@WRITERS
def test_date_vectors_are_a_clock_across_the_end_of_a_year(tmp_path, write):
    dates = (datetime(2023, 12, 31, 23, 59, 59) + timedelta(seconds=each) for each in TIMES)
    vectors = [(*d.timetuple()[:5], d.second + d.microsecond / 1e6) for d in dates]
    dataset = read_dataset(write(tmp_path, {"acc": ACC, "time": np.array(vectors)}))
    assert_same(dataset, labelled=False)


@WRITERS
def test_words_label_the_samples(tmp_path, write):
    assert_same(read_dataset(write(tmp_path, {"X": ACC, "y": cell(*LABELS), "fs": 25})))


@WRITERS
def test_each_group_is_a_recording_with_the_facts_above_it(tmp_path, write):
    tree = {
        name: {
            "subject": name,
            "a": {"acc": ACC, "label": "sit"},
            "b": {"acc": ACC[n:], "label": "hop"},
        }
        for name, n in (("ann", 25), ("bob", 50))
    }
    dataset = read_dataset(write(tmp_path, tree | {"fs": 25}))
    assert [(r.subject, *spans(r)) for r in dataset.recordings] == [
        ("ann", (0, 4, "sit")),
        ("ann", (0, 3, "hop")),
        ("bob", (0, 4, "sit")),
        ("bob", (0, 2, "hop")),
    ]


@pytest.mark.parametrize(
    ("write", "gather"),
    [
        (matlab, cell),
        (matlab_73, cell),
        *((w, lambda *a: np.array(a)) for w in (hdf5, matlab, matlab_73)),
    ],
)
def test_cells_and_stacked_clips_take_a_label_each(tmp_path, write, gather):
    clips = {"acc": gather(ACC[:50], ACC[50:]), "gyro": gather(GYRO[:50], GYRO[50:])}
    dataset = read_dataset(write(tmp_path, clips | {"labels": cell("sit", "hop")}), rate_hz=25)
    assert [spans(each) for each in dataset.recordings] == [[(0, 2, "sit")], [(0, 2, "hop")]]
    for name, values in (("acc", ACC), ("gyro", GYRO)):
        read = np.vstack([each.signals[name].samples for each in dataset.recordings])
        np.testing.assert_allclose(read, values, atol=1e-4)


@WRITERS
def test_matrices_of_several_lengths_are_recordings(tmp_path, write):
    dataset = read_dataset(write(tmp_path, {"a": ACC, "b": ACC[:50], "fs": 25}))
    assert [len(each.signals["acc"].samples) for each in dataset.recordings] == [100, 50]


@WRITERS
def test_small_arrays_beside_the_samples_do_no_harm(tmp_path, write):
    tree = AXES | {"fs": 25, "rotation": np.eye(3), "bias": [0.1, 0.2, 0.0]}
    assert_same(read_dataset(write(tmp_path, tree | {"names": cell("a", "b")})), labelled=False)


def test_a_frame_of_pandas_keeps_its_columns_names(tmp_path):
    names = np.array([b"time_s", b"acc_x", b"acc_y", b"acc_z"])
    frame = {
        "pandas_type": "frame",
        "CLASS": "GROUP",
        "axis0": names,
        "axis1": np.arange(100),
        "block0_items": names,
    }
    path = hdf5(tmp_path, {"df": frame | {"block0_values": np.c_[TIMES, ACC]}})
    assert_same(read_dataset(path), labelled=False)


def test_a_number_in_the_names_of_channels_and_a_scalar_are_passed_over(tmp_path):
    for number, name in enumerate(("good", "worn")):
        near, far = GYRO.T[:2] + number
        series = {f"X{number}_near_time": near, f"X{number}_far_time": far, f"X{number}RPM": 1750}
        savemat(tmp_path / f"{name}.mat", series)
    keys = {"vibration": {"columns": ["near", "far"]}}
    dataset = read_twice(tmp_path, pattern="{label}.mat", rate_hz=25, sensors=keys)
    assert dataset.classes == ("good", "worn")
    np.testing.assert_allclose(
        dataset.recordings[0].signals["vibration"].samples, GYRO[:, :2], 1e-6
    )


def test_beside_other_formats_a_container_is_read_only_by_a_pattern(tmp_path):
    hdf5(save(tmp_path, {"walk.csv": CLEAN}), {"gyro": GYRO, "fs": 25})
    assert_same(dataset := read_twice(tmp_path))
    assert told(dataset, "takes.h5", "pattern")
    assert [each.name for each in read_twice(tmp_path, pattern="*.h5").sensors] == ["gyro"]


def external_link(file, other):
    file["gyro"] = h5py.ExternalLink(str(other), "/gyro")


def soft_link(file, other):
    file["#door"] = h5py.ExternalLink(str(other), "/")
    file["gyro"] = h5py.SoftLink("/#door/gyro")


def external_storage(file, other):
    GYRO.tofile(raw := other.with_suffix(".raw"))
    file.create_dataset("gyro", GYRO.shape, float, external=[(str(raw), 0, GYRO.nbytes)])


def virtual_dataset(file, other):
    layout = h5py.VirtualLayout(GYRO.shape, float)
    layout[:] = h5py.VirtualSource(str(other), "gyro", GYRO.shape)
    file.create_virtual_dataset("gyro", layout)


def plug_in(file, other):
    file.create_dataset("gyro", data=GYRO, compression=32001, allow_unknown_filter=True)


@pytest.mark.parametrize(
    "add", [external_link, soft_link, external_storage, virtual_dataset, plug_in]
)
def test_nothing_outside_the_file_is_read(tmp_path, add):
    other = hdf5(tmp_path, {"gyro": GYRO}).rename(tmp_path / "other.h5")
    with h5py.File(path := hdf5(tmp_path, {"acc": ACC, "fs": 25}), "a") as file:
        add(file, other)
    assert_same(dataset := read_dataset(path), labelled=False)
    assert warned(dataset, "left out gyro")


def test_a_group_that_holds_itself_and_packed_data_are_read(tmp_path):
    with h5py.File(path := hdf5(tmp_path, {"fs": 25}), "a") as file:
        file.create_dataset("acc", data=ACC, compression="gzip", shuffle=True, fletcher32=True)
        file["again"] = file
    assert_same(read_dataset(path), labelled=False)


def test_a_huge_claim_is_refused_before_it_is_read(tmp_path):
    with h5py.File(path := tmp_path / "takes.h5", "w") as file:
        file.create_dataset("acc", (10**11, 3), float, chunks=True)
    with pytest.raises(UserError, match="over 2 GB"):
        read_dataset(path)


@WRITERS
def test_a_cut_container_is_refused_by_name(tmp_path, write):
    path = write(tmp_path, TREES["a matrix"])
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(UserError, match=f"{path.name} is damaged"):
        read_dataset(path)


def geneactiv(counts):
    """Pages of 300 samples at 100 Hz, each 12 bits an axis and 12 for light and the button."""
    lines = ["Device Identity", *[""] * 45, "Calibration Data"]
    lines += [f"{axis} {key}" for axis in "xyz" for key in ("gain:25600", "offset:0")]
    lines += [
        "Volts:300",
        "Lux:800",
        "",
        "Memory Status",
        f"Number of Pages:{len(counts) // 300}",
        "",
    ]
    for number, page in enumerate(counts.reshape(-1, 300, 3)):
        lines += ["Recorded Data", "Device Unique Serial Code:1", f"Sequence Number:{number}"]
        lines += [f"Page Time:2024-05-01 10:00:{3 * number:02}:000", "Unassigned:"]
        lines += ["Temperature:20.0", "Battery voltage:4.1", "Device Status:Recording"]
        lines += ["Measurement Frequency:100.0"]
        lines += ["".join(f"{x:03X}{y:03X}{z:03X}000" for x, y, z in page % 4096)]
    return "\r\n".join([*lines, ""])


def test_a_wearables_raw_file_is_read_in_g(tmp_path):
    counts = np.rint(np.tile(ACC, (6, 1)) * 256).astype(int)
    dataset = read_twice(save(tmp_path, {"a.bin": geneactiv(counts), "firmware.bin": b"\0" * 99}))
    signal = dataset.recordings[0].signals["acc"]
    assert (signal.rate_hz, dataset.sensors[0].unit) == (100, "g")
    np.testing.assert_allclose(signal.samples, counts / 256, atol=1e-5)


def test_a_wearables_file_names_the_extra_that_it_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "actfast", None)
    with pytest.raises(UserError, match=r"wattfront\[wearables\]"):
        read_dataset(save(tmp_path, {"wrist.cwa": b"MD"}))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    form=st.sampled_from(["16", "24", "32", "80", "212"]),
    gain=st.sampled_from(["2E2", "2e2", "0.5E+3", "12.5"]),
    baseline=st.integers(-50, 50),
    clock_hz=st.sampled_from([100, 250, 500]),
)
def test_wfdb_is_read_as_its_own_package_reads_it(tmp_path_factory, form, gain, baseline, clock_hz):
    folder = tmp_path_factory.mktemp("record")
    counts = np.random.default_rng(0).integers(-100, 100, (1000, 1))
    keys = {"fmt": [form], "adc_gain": [float(gain)], "baseline": [baseline], "write_dir": folder}
    wfdb.wrsamp("r", 250, ["mV"], ["ECG"], d_signal=counts, **keys)
    keys = {"aux_note": ["(N", "(AFIB"], "fs": clock_hz, "write_dir": folder}
    wfdb.wrann("r", "atr", np.array([1, 3]) * clock_hz, ["+", "+"], **keys)
    signals, notes = wfdb.rdsamp(folder / "r")[0], wfdb.rdann(str(folder / "r"), "atr")
    header = (folder / "r.hea").read_text().replace("r 1 ", "r 2 ")
    header = header.replace(f" {float(gain)}(", f" {gain}(") + "~ 0 200/mV 12 0 0 0 0 V5\n"
    assert f" {gain}(" in header
    (recording,) = read_dataset(save(folder, {"r.hea": header}), rules=3).recordings
    np.testing.assert_allclose(recording.signals["ecg"].samples, signals, atol=1e-5)
    first, second = notes.sample / notes.fs
    assert spans(recording) == [(first, second, "N"), (second, 4, "AFIB")]
    assert spans(read_dataset(folder, rules=2).recordings[0])[0][0] == clock_hz / 250


@pytest.mark.parametrize(
    ("name", "code"), [("BINARY-i16  ", "h"), ("Binary-u8", "B"), ("Binary-f32", "f")]
)
def test_edge_impulses_samples_may_follow_its_header(tmp_path, name, code):
    values = np.random.default_rng(0).integers(0, 250, 800).tolist()
    payload = {"interval_ms": 0.0625, "sensors": [{"name": "audio", "units": "wav"}]}

    def file(last):
        return cbor2.dumps({"protected": {"ver": "v1"}, "payload": payload | {"values": last}})

    # The list of values has no stated length, and ends at 0xFF.
    header = file(None)[:-1] + b"\x9f" + cbor2.dumps(f"Ref-{name}") + b"\xff"
    files = {
        "a/yes.1.cbor": header + struct.pack(f"<800{code}", *values),
        "b/yes.1.cbor": file(values),
    }
    binary, plain = (read_dataset(save(tmp_path, files) / each) for each in "ab")
    assert binary.fingerprint == plain.fingerprint


@pytest.mark.parametrize(("rules", "rows"), [(2, 40), (3, 90)])
def test_padding_of_one_edf_signal_does_not_cut_the_others(tmp_path, rules, rows):
    def signal(label, values, end):
        padded = np.where(np.arange(100) < end, values, -4)
        return edfio.EdfSignal(padded, 25, label=label, physical_range=(-4, 4))

    signals = [signal(f"acc_{axis}", values, 90) for axis, values in AXES.items()]
    edfio.Edf([*signals, signal("ecg", ACC[:, 0], 40)]).write(stream := io.BytesIO())
    folder = save(tmp_path, {"a.edf": stream.getvalue()})
    (recording,) = read_dataset(folder, rules=rules, columns={"ignore": ["ecg"]}).recordings
    np.testing.assert_allclose(recording.signals["acc"].samples, ACC[:rows], atol=1e-3)


@pytest.mark.parametrize(("rules", "per_dps"), [(2, 16.384), (3, 14.375)])
def test_sisfalls_gyroscope_has_its_chips_scale(tmp_path, rules, per_dps):
    counts = np.rint(np.c_[ACC * 256, GYRO, ACC * 1024]).astype(int)
    lines = "".join(",".join(f"{value:4}" for value in row) + ";\n" for row in counts)
    dataset = read_dataset(save(tmp_path, {"D01.txt": lines}), rate_hz=200, rules=rules)
    read = dataset.recordings[0].signals["gyro"].samples
    np.testing.assert_allclose(read, counts[:, 3:6] / per_dps, rtol=1e-5)

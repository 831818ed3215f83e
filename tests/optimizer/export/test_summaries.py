"""A summary, from the design's price through the C to the receiver's decoders."""

import json
import runpy
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives import UserError
from objectives.errors import Infeasible
from objectives.pipeline.summary import Summary
from optimizer import load_export, run_study
from optimizer.export.decoders import decoder_files
from optimizer.export.document import read_export
from optimizer.files import write_files
from optimizer.measuring.measurement import measure
from tests.needs import program
from tests.objectives.tasks.classification.example import dataset, gate, heard
from tests.optimizer.firmware.rig import HostRig
from tests.parity import counts_of, run_c
from tests.synthetic import activities, pinned, planned, write_csv_files

# As a network server runs it: with nothing of Node's in reach.
SERVER = """
const [path, payloads] = process.argv.slice(1), vm = require("vm"), codec = vm.createContext({});
vm.runInContext(require("fs").readFileSync(path, "utf8"), codec);
const said = JSON.parse(payloads).map((bytes) => codec.decodeUplink({ bytes, fPort: 1 }));
console.log(JSON.stringify(said));
"""
SPACE = {
    **{"sensors": "acc", "axes": "x+y+z", "rate_hz": 25, "bits": 8, "window_s": 2, "period_s": 1},
    **{"features": "mean+std", "classifier": "lda", "smoother": "none"},
    **{"transmit": "summary", "summary_s": 20},
}


def by_javascript(folder, payloads):
    words = ["-e", SERVER, folder / "decoders/har_summary.js", json.dumps(payloads)]
    return json.loads(subprocess.check_output([program("node", "nodejs"), *words]))


def by_python(folder):
    return runpy.run_path(str(folder / "decoders/har_summary.py"))["decode"]


def decoded(folder, payloads):
    """Return what both decoders make of lists of bytes."""
    decode = by_python(folder)
    found = [decode(bytes(each)) for each in payloads]
    assert by_javascript(folder, payloads) == [{"data": each} for each in found]
    return found


def with_decoders(folder, summary):
    files = decoder_files(summary, "har")
    write_files({folder / name: text for name, text in files.items()}, force=True, way_out="")
    return folder


def packed_by_c(recogniser, counts):
    (said,) = run_c(recogniser, [counts], sanitize=True)
    return [each.astype(int).tolist() for each in said.further["summary"] if len(each)]


def summed_up(labels, classes, decisions, period_s):
    return [
        {
            "sequence": number % 256,
            "duration_s": decisions * period_s,
            "seconds": {name: counts[name] * period_s for name in classes},
            "no_class_s": counts[""] * period_s,
        }
        for number in range(len(labels) // decisions)
        for counts in [Counter(labels[number * decisions :][:decisions])]
    ]


def labels_of(recogniser, counts):
    return [(*recogniser.classes, "")[each] for each in recogniser.decide(counts).decided]


@pytest.fixture(scope="module", params=["float", "integer"])
def exported(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("summary")
    table = {"space": SPACE | {"arithmetic": request.param}}
    study = run_study(table, data=activities(), out=folder / "run", trials=1, jobs=1)
    study.export(folder / "c", format="c", data=activities())
    return folder / "c"


def test_both_decoders_read_from_the_c_what_predict_gives(exported):
    new, recogniser = activities(subjects=1, seed=5), read_export(exported)[1]
    labels = [each.label for each in load_export(exported).predict(new)]
    (counts,) = counts_of(recogniser, new)
    found = decoded(exported, packed_by_c(recogniser, counts))
    assert found == summed_up(labels, recogniser.classes, 20, 1)
    assert len({json.dumps(each["seconds"]) for each in found}) == 3
    assert "summary_ready" in (exported / "DATASHEET.md").read_text("utf-8")


def test_the_example_prints_summaries_that_the_decoders_read(exported, tmp_path):
    program("make", "make"), program("cc", "gcc")
    (path,) = write_csv_files(activities(subjects=1, seed=5), tmp_path).rglob("*.csv")
    subprocess.run(["make", "-C", exported, "example"], check=True, capture_output=True)
    said = subprocess.run([exported / "example", path], check=True, capture_output=True, text=True)
    found = decoded(exported, [list(bytes.fromhex(line[8:])) for line in said.stderr.splitlines()])
    labels = [line.split('"')[1] for line in said.stdout.splitlines()[1:]]
    assert found
    assert found == summed_up(labels, read_export(exported)[1].classes, 20, 1)


def test_the_firmware_sends_the_summaries_and_nothing_else(exported, tmp_path):
    (origin, recogniser), new = read_export(exported), activities(subjects=1, seed=5)
    rig = HostRig(recogniser, new, origin.profile, new.recordings[0], tmp_path).build()
    sent = [list(bytes.fromhex(text)) for _, text in rig.run().decisions]
    assert decoded(exported, sent) == summed_up(rig.expected()[1], recogniser.classes, 20, 1)


def test_a_closed_gate_counts_as_time_with_no_class(tmp_path):
    task, design = heard(**gate("tilt", threshold=20, rate_hz=10), transmit="summary", summary_s=8)
    recogniser = task.fit(design)
    (counts,), summary = counts_of(recogniser, dataset(), 1), recogniser.summary
    found = decoded(with_decoders(tmp_path, summary), packed_by_c(recogniser, counts))
    labels = labels_of(recogniser, counts)
    assert found == summed_up(labels, summary.classes, summary.decisions, recogniser.period_s)
    assert 0 < sum(each["no_class_s"] for each in found) < 8 * len(found)


@pytest.mark.parametrize(("decisions", "size"), [(1, 5), (255, 5), (256, 8), (66_000, 11)])
def test_a_count_never_overflows_and_the_sequence_wraps(tmp_path, decisions, size):
    simple = {"axes": "x", "features": "std", "window_s": 0.5, "period_s": 0.25}
    task, design = pinned(activities(), **simple, transmit="summary", summary_s=decisions / 4)
    recogniser = task.fit(design)
    counts = {recogniser.inputs[0]: np.zeros((7 * (decisions + 300), 1), np.int16)}
    payloads = packed_by_c(recogniser, counts)
    found = decoded(with_decoders(tmp_path, recogniser.summary), payloads)
    assert found == summed_up(labels_of(recogniser, counts), recogniser.classes, decisions, 0.25)
    assert max(found[0]["seconds"].values()) == decisions / 4
    assert recogniser.workload.message_bits == 8 * len(payloads[0]) == 8 * size


def test_class_names_stay_text(tmp_path):
    names = ('"];throw 1;//', "'''\\", "__proto__", "constructor", "a\nb\u2028", "*/${x}`", "牛🐄")
    summary = Summary(names, 500_000, 100)
    (found,) = decoded(with_decoders(tmp_path, summary), [[summary.mark, 9, *range(1, 8)]])
    assert found["seconds"] == {name: count / 2 for count, name in enumerate(names, start=1)}


def test_bytes_of_another_layout_are_refused(tmp_path):
    ours, other = Summary(("a", "b"), 10**6, 60), Summary(("b", "a"), 10**6, 60)
    folder = with_decoders(tmp_path, ours)
    payloads = [[], [ours.mark, 0, 1], [other.mark, 0, 1, 1], [ours.mark, 0, 60, 1]]
    assert [list(each) for each in by_javascript(folder, payloads)] == [["errors"]] * 4
    for payload in payloads:
        with pytest.raises(ValueError, match="summary"):
            by_python(folder)(bytes(payload))
    script = [sys.executable, folder / "decoders/har_summary.py"]
    printed = subprocess.check_output([*script, bytes([ours.mark, 0, 50, 4]).hex()])
    assert json.loads(printed)["no_class_s"] == 6
    assert subprocess.run([*script, "zz"], capture_output=True).returncode == 2


def test_a_summary_changes_no_score_and_is_priced_with_its_wait():
    found = {}
    for transmit in ("decisions", "summary"):
        task, design = pinned(activities(), transmit=transmit)
        evaluation = task.evaluate(design)
        found[transmit] = evaluation.scores, task.price(evaluation.workload)
    (scores, each), (same, hourly) = found.values()
    assert scores == same
    assert hourly["latency_s"] == pytest.approx(each["latency_s"] + 3600, abs=1e-3)
    # 8 bytes and their headers lengthen one empty packet in an hour.
    assert hourly["radio_uw"] == pytest.approx(3 * 6400 * (8 + 7) * 8e-6 / 3600)
    assert each["classifier_uw"] < hourly["classifier_uw"]


@pytest.mark.parametrize(("arithmetic", "summary_s"), [("float", 20), ("integer", 86_400)])
def test_what_a_summary_adds_on_an_emulated_core_is_what_is_modelled(arithmetic, summary_s):
    program("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    found = []
    for keys in ({}, {"transmit": "summary", "summary_s": summary_s}):
        task, design = pinned(activities(), arithmetic=arithmetic, **keys)
        recogniser = task.fit(design)
        found.append(measure(recogniser, counts_of(recogniser, activities(), 1)[0]))

    def added(name):
        return getattr(found[1], name) - getattr(found[0], name)

    for memory in ("flash_bytes", "ram_bytes"):
        assert 0 < added(memory) <= added(f"modelled_{memory}") <= added(memory) + 64
    assert added("modelled_instructions") == pytest.approx(added("instructions"), abs=40)


@given(period_ms=st.integers(1, 10_000), summary_s=st.integers(1, 10**6))
def test_a_summary_holds_the_whole_periods_that_fit(period_ms, summary_s):
    if period_ms > 1000 * summary_s:
        with pytest.raises(Infeasible, match="Raise summary_s"):
            Summary.of(("a",), period_ms / 1000, summary_s)
        return
    summary = Summary.of(("a",), period_ms / 1000, summary_s)
    assert summary.decisions == 1000 * summary_s // period_ms
    assert 256 ** (summary.count_bytes - 1) <= summary.decisions < 256**summary.count_bytes


def test_summary_s_is_searched_only_where_a_summary_is_sent():
    space = SPACE | {"transmit": ["changes", "summary"], "summary_s": [60, 600]}
    assert planned(activities(), space=space)[0].space.size == 3
    with pytest.raises(UserError, match=r"space\.summary_s: it has no effect"):
        planned(activities(), space=SPACE | {"transmit": "changes"})

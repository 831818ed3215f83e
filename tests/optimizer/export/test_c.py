"""The folder of a C export, as its user meets it."""

import csv
import json
import re
import shutil
import subprocess
from dataclasses import replace

import pytest

from optimizer import load_export, run_study
from optimizer.export.targets import FLAGS, TARGET
from tests.needs import program
from tests.parity import SANITIZERS, STRICT, compile_c
from tests.synthetic import activities, wattfront

SPACE = {
    "sensors": "acc+gyro",
    "acc": {"axes": "x+y+z+magnitude", "rate_hz": 10, "bits": 10},
    "gyro": {"axes": "y", "rate_hz": 12.5},
    "window_s": 2,
    "period_s": 3,
    "features": "mean+std+median+centroid",
    "classifier": "lda",
    "smoother": "none",
}


@pytest.fixture(scope="module")
def study(recordings, tmp_path_factory):
    table = {"data": {"pattern": "{subject}/*.csv"}, "space": SPACE}
    return run_study(table, data=recordings, out=tmp_path_factory.mktemp("run"), trials=1, jobs=1)


@pytest.fixture(scope="module")
def exported(study, tmp_path_factory):
    out = tmp_path_factory.mktemp("c")
    assert wattfront("export", study.folder, "--format", "c", "--out", out).code == 0
    return out


@pytest.fixture
def copied(exported, tmp_path):
    return shutil.copytree(exported, tmp_path / "copy")


@pytest.fixture
def toolchain():
    program("arm-none-eabi-gcc", "gcc-arm-none-eabi")


def ran(*command):
    return subprocess.run(command, capture_output=True, text=True, encoding="utf-8")


def decisions_in(printed):
    return [(float(r["time_s"]), r["label"]) for r in csv.DictReader(printed.splitlines(True))]


def test_make_builds_an_example_that_decides_as_predict_does(copied, recordings):
    program("gcc", "gcc")
    flags = " ".join([*STRICT, *SANITIZERS])
    made = ran(program("make", "make"), "-sC", copied, "test", f"CFLAGS={flags}")
    assert (made.returncode, made.stderr) == (0, "")
    assert "self-test passed" in made.stdout
    assert {"run", "sit", "walk"} <= set(re.findall(r'"(\w+)"', made.stdout))

    recording = recordings / "s1" / "take1.csv"
    expected = [(d.time_s, d.label) for d in load_export(copied).predict(recording)]
    assert decisions_in(ran(copied / "example", recording).stdout) == expected

    (copied / "other.csv").write_text("time_s,acc_x\n0,1\n")
    refused = ran(copied / "example", copied / "other.csv")
    assert (refused.returncode, "needs a column acc_y" in refused.stderr) == (2, True)


def test_it_compiles_for_arm_and_as_cpp_and_needs_only_maths(copied):
    sources = "har.c", "har_self_test.c"
    compile_c(copied, *STRICT[1:], "-std=c++11", "-xc++", "-fsyntax-only", *sources, compiler="g++")
    compile_c(copied, *TARGET, *FLAGS, *STRICT, "-c", *sources, compiler="arm-none-eabi-gcc")
    symbols = [
        line.split()[-2:] for line in ran("arm-none-eabi-nm", copied / "har.o").stdout.splitlines()
    ]
    assert {name for kind, name in symbols if kind == "U"} == {"expf", "logf"}
    assert not [name for kind, name in symbols if kind in "bBdD"]


def test_two_exports_link_together(study, copied):
    words = "--format", "c", "--prefix", "wrist_2", "--out", copied / "other"
    assert wattfront("export", study.folder, *words).code == 0
    (copied / "both.c").write_text(
        '#include "har_self_test.h"\n#include "other/wrist_2_self_test.h"\n'
        "static har_state one;\nstatic wrist_2_state two;\n"
        "int main(void) { return har_self_test(&one) || wrist_2_self_test(&two); }\n"
    )
    sources = "har.c", "har_self_test.c", "other/wrist_2.c", "other/wrist_2_self_test.c"
    compile_c(copied, *STRICT, "both.c", *sources, "-lm", "-o", "both")
    assert ran(copied / "both").returncode == 0


@pytest.mark.parametrize("prefix", ["", "9lives", "a-b", "../up", "a__b", "Wrist", "example"])
def test_a_prefix_that_c_cannot_take_is_refused(study, tmp_path, prefix):
    done = wattfront("export", study.folder, "--format", "c", "--prefix", prefix, "--out", tmp_path)
    assert (done.code, "prefix" in done.err, list(tmp_path.iterdir())) == (2, True, [])


def test_an_arduino_library_has_sketches_that_build(study, tmp_path, toolchain):
    study.export(tmp_path, format="arduino")
    assert "includes=har.h" in (tmp_path / "library.properties").read_text()
    (tmp_path / "board.h").write_text(
        "static struct { void begin(long) {} template <class T> void print(T) {}\n"
        "template <class T> void println(T) {} } Serial;\nvoid delay(long);\n"
    )
    sketches = sorted(tmp_path.glob("examples/*/*.ino"))
    assert [(s.parent.name, s.stem) for s in sketches] == [
        (name, name) for name in ("Log", "Recognise", "SelfTest")
    ]
    flags = *STRICT[1:], "-xc++", "-fsyntax-only", "-Isrc", "-include", "board.h"
    compile_c(tmp_path, *flags, sketches[-1], compiler="g++")
    assert wattfront("measure", tmp_path).code == 0


def test_names_stay_text(tmp_path):
    awkward = {"sit": '*/ "x" \\ ??/ %s {', "walk": "ходьба\n#error | <b>", "run": "跑 /* \u202e"}
    plain = activities()
    sensor = 'int*/"\n加'
    recordings = tuple(
        replace(
            r,
            signals={sensor: r.signals["acc"]},
            spans=tuple(replace(span, label=awkward[span.label]) for span in r.spans),
        )
        for r in plain.recordings
    )
    dataset = replace(
        plain, sensors=(replace(plain.sensors[0], name=sensor),), recordings=recordings
    )
    space = {"features": "mean+std", "classifier": "tree", "window_s": 2, "period_s": 2}
    study = tmp_path / "*" / "a*b {{ 7 }} \"'.toml"
    study.parent.mkdir()
    study.write_text("[space]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in space.items()))
    run_study(study, data=dataset, out=tmp_path / "run", trials=1, jobs=1).export(
        tmp_path, format="c"
    )
    compile_c(tmp_path, *STRICT, "har.c", "example.c", "-lm", "-o", "example")
    printed = ran(tmp_path / "example", tmp_path / "example.csv").stdout
    assert {label for _, label in decisions_in(printed)} == set(awkward.values())
    assert "\\| \\<b\\>" in (tmp_path / "DATASHEET.md").read_text(encoding="utf-8")


def test_the_data_sheet_has_both_scores_and_the_settings(study, exported):
    sheet, trial = (exported / "DATASHEET.md").read_text(encoding="utf-8"), study.pick()
    assert f"| f1 | {trial.figures['f1']:.3g} | {trial.test['f1']:.3g} |" in sheet
    assert "| gyro | `har_push_gyro` | y | 12.5 Hz | 16 | -2293.76 to 2293.76 deg/s |" in sheet
    assert "| sensor gyro |" in sheet


def test_measure_sets_the_code_beside_the_model(exported, recordings, toolchain):
    found = json.loads(wattfront("measure", exported, "--json").out)
    assert found["self_test_passed"]
    assert found["modelled_instructions"] == pytest.approx(found["instructions"], rel=0.15)
    assert found["instructions"] < found["cycles"] < 2.5 * found["instructions"]
    assert 0 < found["stack_bytes"] < found["ram_bytes"] <= found["modelled_ram_bytes"]
    printed = wattfront("measure", exported, "--recording", recordings / "s1" / "take1.csv").out
    assert "over 23 periods of 3 s" in printed
    assert "not cycles" in printed


@pytest.mark.parametrize(
    ("change", "message"),
    [(lambda weight: -5000 * weight, "differs"), (lambda weight: weight * 1.00001, "has changed")],
)
def test_the_self_test_fails_when_a_weight_is_changed(copied, toolchain, change, message):
    source = (copied / "har.c").read_text()
    first = re.search(r"_weights\[.*?\*/ (\S+)f,", source, re.DOTALL)
    changed = f"{change(float(first[1])):e}"
    (copied / "har.c").write_text(source[: first.start(1)] + changed + source[first.end(1) :])
    done = wattfront("measure", copied)
    assert (done.code, "self-test failed" in done.out, message in done.err) == (1, True, True)


def test_measure_says_what_is_wrong(study, copied, tmp_path, toolchain, monkeypatch):
    def refusal(folder):
        done = wattfront("measure", folder)
        assert done.code == 2
        return done.err

    study.export(tmp_path / "json")
    assert "--format c" in refusal(tmp_path / "json")
    (copied / "har.c").write_text("int broken(")
    assert "does not build" in refusal(copied)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "apt-get install gcc-arm-none-eabi" in refusal(copied)


def test_a_computed_signal_is_named_as_such_and_has_one_range(recordings, tmp_path):
    acc = {"derived_from": ["accelerometer", "gyroscope"], "unit": "g", "range": [-16, 16]}
    data = {"pattern": "{subject}/*.csv", "sensors": {"acc": acc}}
    study = {"data": data, "space": {"sensors": "acc", "classifier": "lda"}}
    run_study(study, data=recordings, out=tmp_path, trials=1, jobs=1)
    ran = wattfront("export", tmp_path, "--format", "c", "--out", tmp_path / "c")
    header, sheet = ((tmp_path / "c" / name).read_text() for name in ("har.h", "DATASHEET.md"))
    assert all("firmware must compute acc" in text for text in (ran.err, header, sheet))
    assert "HAR_ACC_RANGE 16.0f" in header
    assert "span -16 to 16 g" in header

"""The README, the tutorial and the guides work as they are written."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

import pytest

from optimizer import open_study
from optimizer.definition.study_file import StudyFile
from optimizer.demo import write_demo
from tests.manual import blocks, follow, unprinted
from tests.needs import ROOT, program, shared
from tests.phone import write_phone_exports
from tests.synthetic import wattfront


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def tutorials_recordings():
    write_demo(Path())


def environment(folder):
    """Make an environment that borrows this one's libraries, to spare installing them."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    (site,) = folder.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("PYTEST", "PYTHON", "MAKE", "VENV"))
    }
    return inherited | {"PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}


@pytest.mark.slow
def test_the_readme_and_the_first_releases_tutorial_run_in_a_fresh_copy(tmp_path):
    program("make", "make"), program("cc", "gcc"), program("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    copy = tmp_path / "wattfront"
    shutil.copytree(
        ROOT,
        copy,
        ignore=shutil.ignore_patterns(".git", ".venv", ".*_cache", "runs", "wattfront-demo"),
    )
    # `make test` would otherwise run this test again.
    variables = environment(copy / ".venv") | {"PYTEST_ADDOPTS": "tests/search_spaces"}
    printed = ""
    for language, text in [*blocks("README.md"), *blocks("tests/first_tutorial.md")]:
        if language == "toml":
            (copy / "study.toml").write_text(text)
        elif language == "text":
            assert unprinted(text, printed) == []
        else:
            command = {"sh": ["bash", "-euc"], "python": ["python", "-c"]}[language]
            ran = subprocess.run(
                [*command, text], cwd=copy, env=variables, capture_output=True, text=True
            )
            assert ran.returncode == 0, f"{text}\n{ran.stdout[-2000:]}\n{ran.stderr[-2000:]}"
            printed = ran.stdout
    front = open_study(copy / "wattfront-demo").front()
    assert len(front) >= 5
    assert front[-1].figures["f1"] >= 0.85


def test_quoted_output_may_differ_only_in_its_figures():
    printed = "Recommended: trial 3\nWrote the\n  report"
    assert unprinted("Recommended: trial 71\n…\nWrote the report", printed) == []
    assert unprinted("Advised: trial 3\nWrote a report", printed) == ["Advised:", "Wrote a report"]


def test_the_tutorial_goes_from_recordings_to_firmware():
    program("make", "make"), program("cc", "gcc"), program("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    follow("docs/tutorial.md")
    assert {each.name for each in Path().glob("device/*.hex")} == {"log.hex", "recognise.hex"}
    assert Path("device/firmware/har_lis3dh.c").exists()


def test_the_tutorials_pattern_reads_a_phones_exports():
    pattern = "{subject}/{label}/*.zip"
    assert pattern in (ROOT / "docs/tutorial.md").read_text()
    write_phone_exports(Path("recordings"))
    assert wattfront("init", "recordings", "--pattern", pattern).code == 0
    found = json.loads(wattfront("check", "study.toml", "--json", "--strict").out)
    assert (len(found["subjects"]), len(found["classes"])) == (10, 7)
    assert [(each["name"], each["unit"]) for each in found["sensors"]] == [("acc", "g")]


def test_the_guide_to_misread_files_mends_one():
    shutil.copy(shared("inputs/plans/fast-clock.csv"), "take.csv")
    (asked, (_, commands), (_, plan)) = blocks("docs/misread.md")
    assert all(line.strip() in Path("take.csv").read_text() for line in asked[1].splitlines()[1:4])
    assert [wattfront(*line.split()[1:]).code for line in commands.splitlines()] == [0, 0]
    assert plan in Path("study.toml").read_text()
    StudyFile.parse(tomllib.loads(blocks("docs/reading-plan.md")[0][1]), "the page")


@pytest.mark.usefixtures("tutorials_recordings")
def test_the_guides_to_a_battery_life_and_to_a_low_score_run():
    follow("docs/battery-life.md")
    follow("docs/low-score.md")
    assert min(trial.figures["battery_hours"] for trial in open_study("runs/study").front()) >= 8766
    assert Path("device/DATASHEET.md").exists()


@pytest.mark.usefixtures("tutorials_recordings")
def test_the_guide_to_summaries_ends_with_one_decoded():
    follow("docs/summaries.md")
    assert "LoRaWAN" in Path("device/DATASHEET.md").read_text()
    (command,) = (text for _, text in blocks("docs/summaries.md") if "har_summary.py" in text)
    (quoted,) = (text for language, text in blocks("docs/summaries.md") if language == "json")
    printed = subprocess.check_output([sys.executable, *command.split()[1:]])
    assert json.loads(printed) == json.loads(quoted)


@pytest.mark.usefixtures("tutorials_recordings")
def test_the_guide_to_new_recordings_builds_on_a_study_of_fewer_people():
    Path("later").mkdir()
    later = [Path("recordings", name).rename(Path("later", name)) for name in ("s09", "s10")]
    first = wattfront("run", "study.toml", "--out", "runs/first", "--trials", 12, "--jobs", 1)
    assert first.code == 0
    for folder in later:
        folder.rename(Path("recordings", folder.name))
    follow("docs/new-recordings.md")
    assert "s01" in Path("device/DATASHEET.md").read_text()
    assert open_study("runs/second").pick("ours").design["classifier"] == "tree"
    assert Path("runs/second/compare.html").exists()


@pytest.mark.slow
def test_the_guide_to_alarms_runs():
    program("make", "make"), program("cc", "gcc")
    shutil.copytree(ROOT / "studies", "studies")
    Path("falls.zip").symlink_to(shared("data/falls.zip"))
    follow("docs/alarms.md")
    assert "position_us" in Path("device/har.h").read_text()


def test_the_python_page_runs():
    exec(blocks("docs/python.md")[0][1], {})
    assert Path("shake/har.c").exists()

"""The commands of docs/xiao.md, with the logger run on this computer in place of the board."""

import os
import re
import subprocess
import sysconfig

import pytest

from optimizer.export.document import read_export
from tests.manual import blocks
from tests.needs import program
from tests.optimizer.firmware.rig import HostRig, unwrapped
from tests.synthetic import activities


@pytest.mark.slow
def test_the_page_goes_from_a_logger_to_a_uf2_file_whose_beacon_has_a_name(tmp_path):
    program("make", "make"), program("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    board, first, before, study, after = (text for _, text in blocks("docs/xiao.md"))
    for name, text in {"xiao": board, "first": first, "study": study}.items():
        (tmp_path / f"{name}.toml").write_text(text)

    def follow(commands):
        path = f"{sysconfig.get_path('scripts')}{os.pathsep}{os.environ['PATH']}"
        commands = re.sub(r"(wattfront run .*) --trials \d+", r"\1 --trials 3 --jobs 1", commands)
        how = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "text": True}
        ran = subprocess.run(["bash", "-euc", commands], capture_output=True, **how)
        assert ran.returncode == 0, ran.stdout[-2000:] + ran.stderr[-2000:]

    follow(before)
    assert "Wire1" in (tmp_path / "har/examples/Log/Log.ino").read_text()
    origin, recogniser = read_export(tmp_path / "har")
    people = activities(subjects=5, seconds=12, rate_hz=52)
    rig = HostRig(recogniser, people, origin.profile, None, tmp_path / "rig").build()
    (tmp_path / "logs").mkdir()
    for rig.recording in people.recordings:
        typed = [(span.start_s, f"{span.label}\n") for span in rig.recording.spans]
        (tmp_path / "logs" / f"{rig.recording.subject}.csv").write_text(rig.run(typed=typed).text)
    follow(after)
    assert unwrapped((tmp_path / "device/recognise.uf2").read_bytes())[0] == 0x27000
    assert "HAR_BEACON_NAMED 1" in (tmp_path / "device/firmware/har_beacon.h").read_text()

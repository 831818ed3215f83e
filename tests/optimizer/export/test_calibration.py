import re

import pytest

from objectives.power.node import price
from objectives.power.profile import load_profile
from optimizer.export.document import read_export
from tests.synthetic import wattfront

BOARD = """
extends = "nrf52840"
processor = { sleep_ua = 14, active_ua = 4500 }
[[sensors.gyroscope.modes]]
bits = 16
rates_hz = [12.5, 26, 52, 104, 208, 416]
current_ua = [420, 420, 420, 470, 570, 770]
startup_s = 0.08
startup_samples = 3.7
"""


@pytest.fixture(scope="module")
def exports(finished, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    trials = sorted(
        (t for t in finished.trials() if t.figures), key=lambda t: t.figures["power_uw"]
    )
    for index in range(7):
        finished.export(folder / f"e{index}", pick=trials[index * (len(trials) - 1) // 6].number)
    return folder


def test_a_profile_fitted_to_a_synthetic_board_foresees_an_export_that_it_never_saw(exports):
    (exports / "truth.toml").write_text(BOARD)

    def current_ua(index, profile):
        export, fitted = read_export(exports / f"e{index}")[:2]
        node = {"bus": export.profile.bus, "link": export.profile.link}
        board = load_profile(profile, exports).model_copy(update=node)
        return price(fitted.workload, board)["power_uw"] / 3

    rows = [f"e{index},{current_ua(index, 'truth.toml') / 1000}\n" for index in (0, 1, 2, 4, 5, 6)]
    (exports / "currents.csv").write_text("export,current_ma\n" + "".join(rows))
    done = wattfront("calibrate", exports / "currents.csv", "--out", exports / "board.toml")
    assert (done.code, "held out" in done.out) == (0, True)
    assert current_ua(3, "nrf52840") != pytest.approx(current_ua(3, "truth.toml"), rel=0.2)
    assert current_ua(3, "board.toml") == pytest.approx(current_ua(3, "truth.toml"), rel=0.04)
    fitted = load_profile("board.toml", exports)
    assert fitted.processor.sleep_ua == pytest.approx(14, rel=0.15)
    assert fitted.sources["processor.sleep_ua"].source == "fitted to 6 currents in currents.csv"
    assert fitted.sensors["microphone"] == load_profile().sensors["microphone"]


@pytest.mark.parametrize(
    "content",
    [
        b"export;current_ua\ne0;10,0\ne0;40,0\n",
        "Board µ\r\n\r\nExport\tCurrent_uA\r\ne0\t10\r\ne0\t40\r\n".encode("utf-16"),
    ],
)
def test_readings_that_contradict_each_other_leave_an_error(exports, tmp_path, content):
    (exports / "twice.csv").write_bytes(content)
    done = wattfront("calibrate", exports / "twice.csv", "--out", tmp_path / "board.toml")
    after = [float(line.split()[2].rstrip("%")) for line in done.out.splitlines()[3:5]]
    assert after == pytest.approx([100, -50], abs=2)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "line 1"),
        ("export,current_ua\ne0,5\n", "two exports"),
        ("export,current_ua\ne0,5\ne1,-3\n", "line 3"),
        ("export,current_ua\ne0,5\ne1,1,200\n", "line 3"),
        ("export,current_ua\ne0,nan\n", "line 2"),
        ("export,current_ua\nnowhere,5\n", "line 2.*nowhere"),
    ],
)
def test_a_bad_table_of_currents_is_refused(exports, tmp_path, content, message):
    (exports / "bad.csv").write_text(content)
    done = wattfront("calibrate", exports / "bad.csv", "--out", tmp_path / "board.toml")
    assert done.code == 2
    assert re.search(message, done.err)

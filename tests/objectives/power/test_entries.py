"""Radios and cells: naming them, adding them, and what a profile is warned of."""

import json
import shutil

import pytest

from objectives import UserError
from objectives.errors import Infeasible
from objectives.power.demand import Demand
from objectives.power.entries import CELLS, RADIOS
from objectives.power.node import price
from objectives.power.profile import load_profile, shipped_profiles, with_keys
from objectives.power.sources import figures_by_source
from objectives.power.warnings import warnings_of
from objectives.power.workload import Workload
from optimizer.export.profile_file import to_toml
from tests.synthetic import activities, planned, wattfront

LORAWAN = {"link.kind": "lorawan", "radio.part": "sx1261"}
LTE_M = {"link.kind": "lte-m", "radio.part": "nrf9160"}
IDLE = Workload(1.0, 0.0, (), Demand(), Demand(), messages=0)


@pytest.fixture
def written(tmp_path):
    def load(keys, extends="nrf52840"):
        lines = [f"{k} = {json.dumps(v)}" for k, v in ({"extends": extends} | keys).items()]
        (tmp_path / "mine.toml").write_text("\n".join(lines))
        return load_profile(tmp_path / "mine.toml")

    return load


@pytest.fixture
def shelves(tmp_path, monkeypatch):
    for shelf in (RADIOS, CELLS):
        monkeypatch.setattr(shelf, "folder", shutil.copytree(shelf.folder, tmp_path / shelf.key))


def add(shelf, copied, old, new):
    text = (shelf.folder / f"{copied}.toml").read_text("utf-8")
    assert old in text
    (shelf.folder / "new.toml").write_text(text.replace(old, new, 1), "utf-8")


@pytest.mark.parametrize("board", ["nrf52840", "stm32l0", "xiao-nrf52840-sense", "eth"])
@pytest.mark.parametrize("keys", [LORAWAN, LTE_M])
def test_any_board_takes_a_long_range_radio_and_keeps_nothing_of_its_own(
    written, tmp_path, board, keys
):
    mine = written(keys | {"battery.cell": "lipo-150"}, board)
    assert mine.radio.model_dump(mode="json") == RADIOS.entry(keys["radio.part"]).figures
    assert "interval_s" not in mine.link.model_dump()
    assert "radio.drift_ppm" not in mine.sources
    assert [key for key, source, _ in figures_by_source(mine) if not source] == ["link"]
    assert warnings_of(mine) == []
    (tmp_path / "fitted.toml").write_text(to_toml(mine), "utf-8")
    assert price(IDLE, load_profile(tmp_path / "fitted.toml")) == price(IDLE, mine)


@pytest.mark.parametrize(
    "keys",
    [
        {"link.interval_s": 2, "bus.kind": "spi", "link.kind": "beacon", "battery.cell": "cr2032"},
        LORAWAN | {"link.spreading_factor": 12, "radio.sleep_ua": 1, "battery.cell": "ER14505"},
        {"sensors.accelerometer.part": "lis2dw12", "battery.cell": "cr2032"},
    ],
)
def test_keys_change_a_stored_profile_as_a_file_would(written, keys):
    stored = load_profile().with_parts()
    before = stored.model_dump()
    changed, filed = with_keys(stored, keys, "mine.toml"), written(keys)
    same = {"battery", "link", "radio", "bus", "sensors"}
    assert changed.model_dump(include=same) == filed.model_dump(include=same)
    assert all(changed.sources.get(key) == filed.sources.get(key) for key in keys)
    assert len(changed.parts) <= len(stored.parts) + 1
    assert stored.model_dump() == before


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"link.kind": "lorawan"}, "link.kind: .* set radio.part to sx1261 or sx1262"),
        ({"radio.part": "nrf9160"}, "link.kind: .* Set link.kind to lte-m"),
        ({"link.kind": "lora"}, "link.kind: .*Did you mean 'lorawan'"),
        ({"link.kind": [1]}, "link.kind"),
        (LORAWAN | {"radio.part": "sx1216"}, "radio.part: .*Did you mean 'sx126"),
        (LORAWAN | {"radio.part": 3}, "radio.part"),
        (LORAWAN | {"link.interval_s": 2}, "link: unknown key 'interval_s'"),
        (LORAWAN | {"link.spreading_factor": 13}, "link.spreading_factor"),
        (LORAWAN | {"link.tx_dbm": 22}, "link.tx_dbm: radio.tx_dbm allows -17 to 15"),
        (LORAWAN | {"radio.send_ua": [1]}, "radio: .*one send_ua for each"),
        ({"link.kind": "lorawan", "radio.kind": "lora"}, "radio.tx_dbm: this key is needed"),
        (LTE_M | {"link.update_s": 5}, "link.update_s: .*never sleep"),
        ({"battery.cell": "cr2023"}, "battery.cell: .*Did you mean 'cr2032'"),
        ({"battery.usable_share": 80}, "battery.usable_share"),
        ({"link.interval_s": 1e99}, "link.interval_s"),
        ({"radio": 3}, "radio: should be a table"),
    ],
)
def test_a_bad_key_is_named(written, keys, message):
    with pytest.raises(UserError, match=f"mine.toml: {message}"):
        written(keys)
    with pytest.raises(UserError, match=f"the study: {message}"):
        with_keys(load_profile(), keys)


def test_a_radio_or_a_cell_of_ones_own_is_given_by_its_figures(written):
    radio = {"part": "mine", "kind": "lora", "tx_dbm": [14], "send_ua": [9e4], "receive_ua": 1e4}
    cell = {"battery.cell": "two AA", "battery.voltage_v": 3, "battery.capacity_mah": 2000}
    mine = written({f"radio.{k}": v for k, v in radio.items()} | cell | {"link.kind": "lorawan"})
    assert mine.link_in_words == "LoRaWAN (mine, SF9, 14 dBm)"
    assert mine.battery.describe() == "the cell two AA (2000 mAh, 3 V)"


def test_adding_a_radio_or_a_cell_takes_no_code(shelves, written):
    add(RADIOS, "sx1261", "sleep_ua = 0.6", "sleep_ua = 7")
    add(CELLS, "er14505", "voltage_v = 3.6", "voltage_v = 2")
    mine = written(LORAWAN | {"radio.part": "new", "battery.cell": "new"})
    assert price(IDLE, mine)["link_uw"] == 14
    assert wattfront("profile").out.count("\nnew ") == 2


@pytest.mark.parametrize(
    ("shelf", "copied", "old", "new", "message"),
    [
        (RADIOS, "sx1261", "receive_ua", "recieve_ua", "radio: .*Did you mean 'receive_ua'"),
        (RADIOS, "sx1261", '"lora"', '"sigfox"', "radio.kind: unknown kind"),
        (RADIOS, "nrf9160", "contact_s = 1.5", "", "radio.contact_s: this key is needed"),
        (RADIOS, "sx1261", '"radio.ramp_s"', '"radio.ramp"', 'sources: "radio.ramp"'),
        (RADIOS, "sx1261", '"radio" =', "#", "sources.radio: this key is needed"),
        (CELLS, "cr2032", "= 220", "= -1", "battery.capacity_mah: should be greater"),
        (CELLS, "cr2032", "max_pulse_ma = 15", "", "battery.max_pulse_ma: this key is needed"),
        (CELLS, "cr2032", '"estimate"', '"guess"', "sources.battery.grade"),
    ],
)
def test_a_bad_entry_names_its_file_and_the_key(shelves, written, shelf, copied, old, new, message):
    add(shelf, copied, old, new)
    with pytest.raises(UserError, match=f"new.toml: {message}"):
        written({f"{shelf.table}.{shelf.key}": "new"})
    assert wattfront("profile").code == 2


def test_life_counts_the_usable_share_and_self_discharge_and_ends_with_the_shelf_life(written):
    lipo = written({"battery.cell": "lipo-150", "link.kind": "none"})
    hours = price(IDLE, lipo)["battery_hours"]
    assert hours == pytest.approx(0.85 * 150_000 / (3.16 + 0.6 * 150_000 / 8766))
    assert "shelf life" not in lipo.battery.describe(hours)
    large = written({"battery.cell": "er14505", "link.kind": "none"})
    assert (hours := price(IDLE, large)["battery_hours"]) == 10 * 8766
    assert large.battery.describe(hours).endswith(
        "3.6 V, 80% usable; the battery life is capped at its shelf life)"
    )


def test_a_file_from_before_cells_keeps_its_plain_battery(written):
    old = written({"board.floor_ua": 0.14}, "stm32l0")
    assert price(IDLE, old)["battery_hours"] == pytest.approx(220_000 / (1 + 2200 / 8766))
    assert old.battery.describe() == "a battery (220 mAh, 3 V)"
    assert written(LORAWAN, "stm32l0").battery.cell == "cr2032"
    assert written(LORAWAN | {"battery.capacity_mah": 9000}).battery.max_pulse_ma is None


@pytest.mark.parametrize("name", shipped_profiles())
def test_a_shipped_board_is_warned_of_nothing_nor_is_its_fitted_copy(name, tmp_path):
    (tmp_path / "fitted.toml").write_text(to_toml(load_profile(name)), "utf-8")
    assert warnings_of(load_profile(name)) == []
    assert warnings_of(load_profile(tmp_path / "fitted.toml")) == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (LORAWAN, "pulses of 25.5 mA, but a CR2032 coin cell (220 mAh, 3 V) can supply only 15 mA"),
        (LTE_M | {"battery.cell": "er14505"}, "Set battery.cell to lipo-150, or"),
        ({"link.kind": "none"}, '[radio] has no effect, since link.kind is "none"'),
    ],
)
def test_a_warning_reaches_the_plan_and_the_command(written, tmp_path, keys, message):
    (warning,) = warnings_of(written(keys))
    assert message in warning
    assert warning in planned(activities(), profile=str(tmp_path / "mine.toml"))[0].notices
    assert warning in wattfront("profile", tmp_path / "mine.toml").err


@pytest.mark.parametrize("kind", ["connected", "connectable", "beacon", "lorawan", "lte-m", "none"])
def test_a_key_is_named_if_and_only_if_it_changes_no_price(kind):
    keys = {"lorawan": LORAWAN, "lte-m": LTE_M | {"link.active_s": 2}}.get(kind, {})
    base = with_keys(load_profile(), keys | {"link.kind": kind})
    loads = [Workload(1.0, 0.0, (), Demand(), Demand(flash_bytes=1), 8 * n, 1e-3) for n in (1, 244)]

    def prices(profile):
        for load in loads:
            try:
                yield price(load, profile)
            except Infeasible:
                yield None
        yield profile.uplink.pulse_ua(profile.radio, profile.host)

    for name in ("link", "radio"):
        for key, value in getattr(base, name).model_dump().items():
            if isinstance(value, int | float):
                other = value - 2 if isinstance(value, int) else value * 0.9 or 1
                changed = with_keys(base, {f"{name}.{key}": other})
                said = " ".join(warnings_of(changed))
                named = f"{name}.{key} has no effect" in said or f"[{name}] has no effect" in said
                assert named == (list(prices(changed)) == list(prices(base))), key


def test_the_command_shows_a_radio_or_a_cell_with_its_sources():
    assert "receive_ua = 4600" in wattfront("profile", "sx1261").out
    cell = json.loads(wattfront("profile", "cr2032", "--json").out)
    assert cell["battery"]["max_pulse_ma"] == 15
    assert cell["sources"]["battery.usable_share"]["grade"] == "quoted"
    assert "Battery: a CR2032 coin cell" in wattfront("profile", "nrf52840").out

from dataclasses import replace

import pytest

from objectives import UserError
from objectives.errors import Infeasible
from objectives.power.demand import Demand, Ops
from objectives.power.node import price
from objectives.power.profile import load_profile
from objectives.power.workload import Sampling, Workload
from tests.synthetic import activities, pinned

PROFILE = load_profile()


def workload(*sampling, **changes):
    return replace(Workload(1.0, 2.0, sampling, Demand(), Demand()), **changes)


def test_one_design_by_hand():
    """Two axes at 25 Hz and 12 bits, for 2 s in every 4 s."""
    task, design = pinned(activities(), axes="x+y", period_s=4)
    work = task.evaluate(design).workload
    figures = task.price(work)
    cycles = PROFILE.processor.cycles
    features_s, classifier_s = (d.ops.dot(cycles) / 64e6 for d in (work.features, work.classifier))
    reading_s = 2 * 50 * 100 / 64e6  # axes, samples, cycles for each
    # With its start-up the LIS3DH gives 57 samples: three reads of at most 28, and a timer.
    waking_s = 4 * (13e-6 + 1500 / 64e6)
    radio_s = (1 + 7) * 8e-6  # a byte and its headers lengthen an empty packet
    on_s = 2 + 7 / 25
    charges_uc = {
        "sensor_acc_uw": 6 * on_s + 0.5 * (4 - on_s),
        "sensor_gyro_uw": 0,
        "bus_uw": (57 * 6 + 3 * 10 + 15) * 22.5e-6 * 1640,
        "waking_uw": 3300 * waking_s,
        "acquisition_uw": 3300 * reading_s,
        "features_uw": 3300 * features_s,
        "classifier_uw": 3300 * classifier_s,
        "radio_uw": 6400 * radio_s,
        "link_uw": 4 * (0.64 * 3.3 + 0.080 * 6.4 + (0.040 + 0.074 + 0.080 + 0.150) * 6.26),
        "board_uw": 0,
        "sleep_uw": 3.16 * (4 - reading_s - waking_s - features_s - classifier_s - radio_s),
    }
    for part, charge_uc in charges_uc.items():
        assert figures[part] == pytest.approx(3.0 * charge_uc / 4), part
    current_ua = sum(charges_uc.values()) / 4
    assert figures["power_uw"] == pytest.approx(3.0 * current_ua)
    assert figures["battery_hours"] == pytest.approx(220_000 / (current_ua + 2200 / 8766))
    assert figures["latency_s"] == pytest.approx(2 + 4 + 1 + features_s + classifier_s)


@pytest.mark.parametrize(("gap_s", "on_s"), [(0.01, 0.02 + 0.3 + 0.02), (0.2, 3 * 0.12)])
def test_a_sensor_sleeps_between_frames_only_if_it_can_start_in_time(gap_s, on_s):
    use = Sampling("mic", "microphone", (0,), 8000, 16, 0.1, 1.0, bursts=3, gap_s=gap_s)
    expected = 3.0 * (185 * on_s + 12 * (1 - on_s))
    assert price(workload(use), PROFILE)["sensor_mic_uw"] == pytest.approx(expected)


def test_a_sensor_with_two_uses_is_paid_once():
    always = Sampling("acc", "accelerometer", (0,), 10, 8, 2.0, 1.0)
    woken = Sampling("acc", "accelerometer", (0, 1, 2), 50, 8, 0.98, 0.25)
    assert price(workload(always, woken), PROFILE)["sensor_acc_uw"] == pytest.approx(
        3 * (1.5 + 2.25)
    )


@pytest.mark.parametrize(
    ("demand", "reason"),
    [
        (Demand(Ops(log=1e9)), "computing"),
        (Demand(ram_bytes=300_000), "RAM"),
        (Demand(flash_bytes=2_000_000), "flash"),
    ],
)
def test_what_the_node_cannot_run_is_infeasible(demand, reason):
    with pytest.raises(Infeasible, match=reason):
        price(workload(features=demand), PROFILE)


def test_a_profile_can_extend_a_shipped_one(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "nrf52840"\n[processor]\nsleep_ua = 1.5')
    mine = load_profile("mine.toml", tmp_path)
    assert (mine.name, mine.processor.sleep_ua, mine.processor.clock_mhz) == ("mine", 1.5, 64)
    assert mine.sources["processor.sleep_ua"].source == "set in mine.toml"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[processor]\nslep_ua = 1", "Did you mean 'sleep_ua'"),
        ("[battery]\nvoltage_v = -3", "battery.voltage_v: should be greater than 0"),
        ("[processor.cycles]\nadd = -1", "give the number of cycles"),
        ("format = 99", "Upgrade"),
    ],
)
def test_a_mistake_in_a_profile_is_named(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(f'extends = "nrf52840"\n{text}')
    with pytest.raises(UserError, match=message):
        load_profile("mine.toml", tmp_path)

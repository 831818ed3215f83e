"""Each term of the model, worked by hand from the catalogue's figures, in ms, mA and so µC."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives.errors import Infeasible
from objectives.power.demand import Demand
from objectives.power.node import idle_ua, price
from objectives.power.profile import load_profile, shipped_profiles
from objectives.power.sensing import sensing
from objectives.power.workload import Sampling, Workload
from tests.benchmarks import bench_currents

NRF52840 = load_profile()
BOARDS = {
    name: load_profile(name) for name in shipped_profiles() if load_profile(name).models_chips
}
I2C_BYTE_UC = 9 / 400 * 1.64
WAKING_UC = (0.013 + 1500 / 64_000) * 3.3


@pytest.fixture
def board(tmp_path):
    def changed(*lines, extends="nrf52840"):
        (tmp_path / "board.toml").write_text("\n".join([f'extends = "{extends}"', *lines]))
        return load_profile(tmp_path / "board.toml")

    return changed


def workload(*sampling, period_s=1.0, **changes):
    return Workload(period_s, 0.0, sampling, Demand(), Demand(), **{"messages": 0} | changes)


def currents_ua(profile, *sampling, **changes):
    figures = price(workload(*sampling, **changes), profile)
    volts = profile.battery.voltage_v
    return {name[:-3]: each / volts for name, each in figures.items() if name.endswith("_uw")}


def acc(rate_hz, bits, burst_s, wakes_per_s, **chip):
    return Sampling("acc", "accelerometer", (0, 1, 2), rate_hz, bits, burst_s, wakes_per_s, **chip)


def gyro(rate_hz, burst_s, wakes_per_s):
    return Sampling("gyro", "gyroscope", (0, 1, 2), rate_hz, 16, burst_s, wakes_per_s)


@pytest.mark.parametrize(("dc_dc", "processor", "radio"), [("true", 1, 1), ("false", 1.91, 1.65)])
def test_an_empty_connection(board, dc_dc, processor, radio):
    """The ramp, 42 ppm of 200 ms and the jitter, the central's packet, and the turn."""
    listening_ms = 0.040 + (0.0084 + 0.032) + 0.080 + 0.150
    event_uc = 0.64 * 3.3 * processor + (listening_ms * 6.26 + 0.080 * 6.4) * radio
    found = currents_ua(board("link.interval_s = 0.2", f"processor.dc_dc = {dc_dc}"))
    assert found["link"] == pytest.approx(5 * event_uc)
    assert found["power"] == pytest.approx(5 * event_uc + 3.16)


@pytest.mark.parametrize(
    ("kind", "dbm", "send_ma", "listening_ms"),
    [("beacon", 0, 6.4, 0), ("beacon", 8, 16.384, 0), ("connectable", 0, 6.4, 0.190)],
)
def test_an_advert(board, kind, dbm, send_ma, listening_ms):
    """On each of three channels: the ramp, 10 bytes of frame, 6 of address and 19 of data."""
    event_uc = 0.64 * 3.3 + 3 * ((0.040 + 35 * 0.008) * send_ma + listening_ms * 6.26)
    link = f'link = {{ kind = "{kind}", interval_s = 2, advert_bytes = 19, tx_dbm = {dbm} }}'
    assert currents_ua(board(link))["link"] == pytest.approx(event_uc / 2)


def test_a_message_rides_on_an_event_and_waits_for_it(board):
    slow = board("link.interval_s = 4")
    # Of four packets of 18 bytes, one takes the place of an empty one, with its ramp and reply.
    found = currents_ua(slow, messages=1)
    assert found["radio"] == pytest.approx(6.4 * (3 * (18 * 0.008 + 0.5) + 8 * 0.008) / 4)
    assert found["link"] == currents_ua(slow)["link"]
    assert price(workload(), slow)["latency_s"] == 4


def test_an_advert_grows_only_by_what_its_data_cannot_hold(board):
    beacon = board('link = { kind = "beacon", advert_bytes = 4 }')
    assert currents_ua(beacon, messages=1)["radio"] == 0
    assert currents_ua(beacon, messages=1, message_bits=80)["radio"] == pytest.approx(
        3 * 6 * 0.008 * 6.4
    )
    with pytest.raises(Infeasible, match="32 bytes in each advert"):
        currents_ua(beacon, messages=1, message_bits=256)


def test_a_board_with_no_radio_sends_nothing():
    found = currents_ua(BOARDS["stm32l0"], messages=1)
    assert (found["power"], price(workload(), BOARDS["stm32l0"])["latency_s"]) == (0.86, 0)
    with pytest.raises(Infeasible, match="no link"):
        currents_ua(BOARDS["stm32l0"], messages=1, message_bits=800)


@pytest.mark.parametrize(
    ("part", "lines", "reads", "bus_uc"),
    [
        ("lis3dh", [], 4, (600 + 4 * 10) * I2C_BYTE_UC),
        ("lis3dh", ['bus.kind = "spi"'], 4, (600 + 4 * 6) * 0.001 * 1.7),
        ("lis3dh", ["sensors.accelerometer.fifo_samples = 1"], 100, 1600 * I2C_BYTE_UC),
        ("adxl362", [], 1, (600 + 6) * 0.001 * 1.7),  # which has only SPI
        ("bma400", [], 1, (700 + 10) * I2C_BYTE_UC),
    ],
)
def test_a_fifo_read(board, part, lines, reads, bus_uc):
    """A hundred samples for each decision, of which the LIS3DH is let hold 28."""
    found = currents_ua(board(*lines), acc(100, 12, 1, 1, part=part))
    assert (found["bus"], found["waking"]) == pytest.approx((bus_uc, reads * WAKING_UC))


def test_a_microphone_is_read_by_dma():
    found = currents_ua(NRF52840, Sampling("mic", "microphone", (0,), 8000, 16, 1, 1))
    assert (found["bus"], found["waking"]) == pytest.approx((0, 32 * WAKING_UC))  # 256 a buffer


def test_a_shared_chip_is_paid_woken_for_and_addressed_once():
    found = currents_ua(NRF52840, acc(52, 16, 1, 1, part="lsm6dso", host="gyro"), gyro(52, 1, 1))
    assert (found["sensor_acc"], found["sensor_gyro"]) == pytest.approx((26, 300 - 26))
    assert found["waking"] == pytest.approx(WAKING_UC)
    assert found["bus"] == pytest.approx((2 * 52 * 7 + 10) * I2C_BYTE_UC)


def test_a_gate_on_the_same_chip_pays_once_for_the_samples_that_both_read():
    """In every 4 s, the chip goes from 8 bits at 10 Hz to 12 at 50 for 1 s and 7 samples."""
    uses, woken_s = (acc(10, 8, 1, 1), acc(50, 12, 1, 0.25)), 1 + 7 / 50
    assert currents_ua(NRF52840, *uses)["sensor_acc"] == pytest.approx(
        (11 * woken_s + 3 * (4 - woken_s)) / 4
    )
    assert sensing(workload(*uses), NRF52840).samples_per_s == pytest.approx(
        3 * (50 * woken_s + 10 * (4 - woken_s)) / 4
    )
    alone, both = (currents_ua(NRF52840, uses[0], *more) for more in ([], [acc(10, 8, 1, 0.25)]))
    for part in ("sensor_acc", "acquisition"):
        assert both[part] == pytest.approx(alone[part])


def test_a_rate_that_the_chip_lacks_is_priced_as_the_next_one_up():
    lacking, offered = (currents_ua(NRF52840, acc(rate_hz, 8, 1, 1)) for rate_hz in (30, 50))
    assert lacking == offered
    assert lacking["sensor_acc"] == 6


def test_a_boards_floor():
    nano, xiao = BOARDS["nano-33-ble-sense-rev2"], BOARDS["xiao-nrf52840-sense"]
    assert currents_ua(nano)["board"] == pytest.approx(900 + 3.5 + 12)
    # Its own chip is in the sensor's figure while it is used, and powered down beside another.
    assert currents_ua(xiao, acc(26, 16, 1, 1))["board"] == pytest.approx(0.34)
    assert currents_ua(xiao, acc(25, 8, 1, 1, part="lis3dh"))["board"] == pytest.approx(3.34)
    # A board still to be made carries no gyroscope unless the design uses one.
    assert currents_ua(NRF52840, acc(25, 8, 1, 1))["board"] == 0


@pytest.mark.parametrize("name", BOARDS)
def test_idle_is_the_price_of_recognising_nothing(name):
    assert idle_ua(BOARDS[name]) == pytest.approx(currents_ua(BOARDS[name])["power"])


@given(
    name=st.sampled_from(list(BOARDS)),
    part=st.sampled_from([p for p, kinds in NRF52840.parts.items() if "accelerometer" in kinds]),
    rate_hz=st.floats(1, 100),
    burst_s=st.floats(0.1, 4),
    period_s=st.floats(0.25, 8),
)
def test_the_parts_add_up_above_the_floor_and_more_sampling_costs_no_less(
    name, part, rate_hz, burst_s, period_s
):
    node = BOARDS[name]
    less, more = (
        currents_ua(node, acc(rate_hz, 8, length_s, 1 / period_s, part=part), period_s=period_s)
        for length_s in (burst_s, 2 * burst_s)
    )
    assert min(less.values()) >= 0
    assert sum(less.values()) == pytest.approx(2 * less["power"])
    assert less["power"] > idle_ua(node)
    assert more["sensor_acc"] >= less["sensor_acc"] - 1e-9


def test_the_model_keeps_near_the_currents_of_real_boards():
    within, count, median = bench_currents.summary(list(bench_currents.ratios().values()))
    assert within >= 0.8 * count
    assert 0.9 <= median <= 1.1

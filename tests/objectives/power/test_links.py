"""The long-range links, worked by hand in ms, mA and so µC, and against another calculator."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pamoja.lora import plan_for

from objectives.errors import Infeasible
from objectives.power.demand import Demand
from objectives.power.links.lorawan import air_time_s
from objectives.power.links.registry import LINKS
from objectives.power.node import idle_ua, price
from objectives.power.profile import Profile, load_profile, with_keys
from objectives.power.workload import Workload
from tests.benchmarks import bench_currents

NRF52840 = load_profile()
RADIO_OF = {"lorawan": "sx1261", "lte-m": "nrf9160"}


def node(kind, part=None, **link):
    keys = {f"link.{key}": value for key, value in ({"kind": kind} | link).items()}
    part = part or RADIO_OF.get(kind)
    return with_keys(NRF52840, keys | ({"radio.part": part} if part else {}))


def sending(size, every_s, *, summary=False):
    """A node that decides each second, and sends `size` bytes this often."""
    work = Workload(1.0, 0.0, (), Demand(), Demand(flash_bytes=1), 8 * size, 1 / every_s)
    return replace(work, summary_s=every_s) if summary else work


def message_uc(profile, size, every_s=3600):
    return price(sending(size, every_s), profile)["radio_uw"] / profile.battery.voltage_v * every_s


def semtechs_air_time_s(factor, size):
    """As the SX1276's data sheet writes it, where the model has the shorter form."""
    optimised, symbol_s = factor >= 11, 2**factor / 125e3
    blocks = (8 * size - 4 * factor + 28 + 16 * 1 - 20 * 0) / (4 * (factor - 2 * optimised))
    return (8 + 4.25) * symbol_s + (8 + max(math.ceil(blocks) * (1 + 4), 0)) * symbol_s


@pytest.mark.parametrize("factor", range(7, 13))
def test_air_times_and_largest_payloads_agree_with_the_formula_and_another_calculator(factor):
    plan, profile = plan_for("EU868"), node("lorawan", spreading_factor=factor)
    theirs, most = plan.link_settings(12 - factor), plan.max_payload(12 - factor).application
    assert theirs.spreading_factor == factor
    for size in range(1, most + 1):
        ours_s = air_time_s(factor, size)
        assert ours_s == pytest.approx(semtechs_air_time_s(factor, size + 13), abs=1e-9)
        assert ours_s == pytest.approx(theirs.airtime_us(size + 13) / 1e6, abs=1e-9)
    price(sending(most, 3600), profile)
    with pytest.raises(
        Infeasible, match=f"{most + 1} bytes, .* carries at most {most}. Send .* a summary"
    ):
        price(sending(most + 1, 3600), profile)


@pytest.mark.parametrize(
    ("part", "send_ma", "factor", "air_ms", "first_window_ms"),
    [
        ("sx1261", 25.5, 7, 61.696, 16),
        ("sx1261", 25.5, 9, 205.824, 6 * 4.096),
        ("sx1262", 89.3, 12, 1482.752, 6 * 32.768),
    ],
)
def test_an_uplink_with_its_two_windows(part, send_ma, factor, air_ms, first_window_ms):
    profile = node("lorawan", part, spreading_factor=factor)
    listening_ms = 3 * 5 + first_window_ms + 6 * 32.768
    assert message_uc(profile, 12) == pytest.approx(air_ms * send_ma + listening_ms * 4.6 + 33)
    assert idle_ua(profile) == pytest.approx(3.16 + 0.6)


def test_the_duty_cycle_limits_the_mean_rate_and_delays_a_message_that_comes_early():
    profile, air_s = node("lorawan", spreading_factor=12), 1.482752
    with pytest.raises(Infeasible, match=r"once in 148\.3 s.* 1%\. Send a summary, with transmit"):
        price(sending(12, 148), profile)
    assert price(sending(12, 149), profile)["latency_s"] == pytest.approx(101 * air_s - 1)
    summed_up = price(sending(12, 149, summary=True), profile)
    assert summed_up["latency_s"] == pytest.approx(149 + air_s)
    # With no duty cycle, the second window must still close before the next uplink.
    with pytest.raises(Infeasible, match=r"once in 3\.684 s"):
        price(sending(12, 3), node("lorawan", spreading_factor=12, duty_cycle=1))


def test_an_upload_over_lte_m_takes_the_place_of_an_update():
    at_3_v, contact_uc = 3.7 / 3, 1500 * 50
    profile = node("lte-m", connected_s=5, active_s=2, update_s=7200)
    connected_ma, paging_ma = profile.radio.connected_ua / 1000, profile.radio.paging_ua / 1000
    update_uc = contact_uc + 2000 * paging_ma
    upload_uc = update_uc + (100 + 48) * 8 / 180 * 105 + 5000 * connected_ma
    assert idle_ua(profile) == pytest.approx(3.16 + at_3_v * (2.7 + update_uc / 7200))
    hourly = price(sending(100, 3600), profile)
    assert hourly["link_uw"] + hourly["radio_uw"] == pytest.approx(3.7 * (2.7 + upload_uc / 3600))
    assert hourly["latency_s"] == pytest.approx(1.5 + 148 * 8 / 180e3)
    with pytest.raises(Infeasible, match=r"never sleep\. Send a summary"):
        price(sending(1, 8), profile)
    with pytest.raises(Infeasible, match="carries at most 1232"):
        price(sending(1233, 3600), profile)


def test_every_advert_of_a_beacon_holds_the_whole_summary():
    beacon = node("beacon", advert_bytes=10)
    found = price(sending(14, 3600, summary=True), beacon)
    assert found["radio_uw"] / 3 == pytest.approx(3 * (14 + 7 - 10) * 0.008 * 6.4)
    with pytest.raises(Infeasible, match=r"25 bytes, .* carries at most 24\. Use fewer classes"):
        price(sending(25, 3600, summary=True), beacon)


NODES = {kind: node(kind) for kind in LINKS}


@pytest.mark.parametrize("kind", LINKS)
def test_a_link_is_stored_and_read_back(kind):
    profile = NODES[kind]
    assert Profile.model_validate_json(profile.model_dump_json()) == profile
    assert (profile.uplink.pulse_ua(profile.radio, profile.host) > 0) == (kind != "none")


@given(
    kind=st.sampled_from(list(LINKS)),
    size=st.integers(1, 12),
    every_s=st.floats(100, 1e6),
    summary=st.booleans(),
)
def test_longer_or_more_messages_cost_no_less_on_any_link(kind, size, every_s, summary):
    profile = NODES[kind]
    base, longer, more = (
        price(sending(*each, summary=summary), profile)["power_uw"] / 3
        for each in ((size, every_s), (2 * size, every_s), (size, every_s / 2))
    )
    assert idle_ua(profile) - 1e-9 <= base <= min(longer, more) + 1e-9


def test_the_model_keeps_near_what_others_measured_on_long_range_nodes():
    errors = [ours / theirs - 1 for theirs, ours in bench_currents.long_range().values()]
    assert sum(abs(error) <= 0.25 for error in errors) >= 0.8 * len(errors)

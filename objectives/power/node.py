"""The one model of a node, for all profiles. Every figure that it gives is modelled."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from objectives.errors import Infeasible
from objectives.figures import Figure
from objectives.power.profile import Profile, Radio
from objectives.power.workload import Sampling, Workload

HOURS_A_YEAR = 8766
PARTS = ("acquisition", "features", "classifier", "radio", "sleep")


def cost_figures(sensors: Iterable[str]) -> tuple[Figure, ...]:
    """Describe what `price` returns."""
    lower = {
        "power_uw": "Modelled power (µW)",
        "latency_s": "Modelled latency (s)",
        "ram_bytes": "Modelled RAM (bytes)",
        "flash_bytes": "Modelled flash (bytes)",
        **{f"sensor_{name}_uw": f"Sensor {name}, modelled (µW)" for name in sensors},
        **{f"{part}_uw": f"{part.capitalize()}, modelled (µW)" for part in PARTS},
    }
    return (
        *(Figure(name, title, False, modelled=True) for name, title in lower.items()),
        Figure("battery_hours", "Modelled battery life (h)", True, modelled=True),
        Figure("classifications_per_s", "Modelled classifications a second", True, modelled=True),
    )


@dataclass(frozen=True)
class _Draw:
    """One use of a sensor on given hardware. Shares are of all time."""

    on_share: float  # start-up included
    sampling_share: float
    chips: frozenset[int]  # those that hold its axes
    on_ua: float  # of each chip, as is asleep_ua
    capture_ua: float
    asleep_ua: float
    samples_per_s: float  # while it samples, over all axes


def price(workload: Workload, profile: Profile, sensors: Sequence[str] = ()) -> dict[str, float]:
    """Return the modelled figures, with a zero for each of `sensors` that is not fitted.

    Raises `Infeasible` if the node cannot run the workload.
    """
    processor, acquisition, battery = profile.processor, profile.acquisition, profile.battery
    clock_hz = processor.clock_mhz * 1e6
    uses: dict[str, list[_Draw]] = {name: [] for name in sensors}
    for sampling in workload.sampling:
        uses.setdefault(sampling.sensor, []).append(_draw(sampling, profile))
    draws = [draw for each in uses.values() for draw in each]

    samples_per_s = sum(draw.samples_per_s * draw.sampling_share for draw in draws)
    reading = samples_per_s * acquisition.cycles_per_sample / clock_hz
    features_s, classifier_s, peak_s = (
        ops.dot(processor.cycles) / clock_hz
        for ops in (workload.features.ops, workload.classifier.ops, workload.peak)
    )
    busy_s = features_s + classifier_s + peak_s
    air_time_s = _air_time_s(workload.message_bits, profile.radio)
    sending_s = workload.messages * air_time_s
    memory = workload.features + workload.classifier
    for what, needed, available, unit in (
        ("computing", busy_s + reading * workload.period_s, workload.period_s, "s a period"),
        ("the radio", max(sending_s, air_time_s), workload.period_s, "s a period"),
        ("RAM", memory.ram_bytes, processor.ram_bytes, "bytes"),
        ("flash", memory.flash_bytes, processor.flash_bytes, "bytes"),
    ):
        if needed > available:
            raise Infeasible(f"{what} needs {needed:g} {unit}, and the node has {available:g}")

    # Where windows end together, the converter runs for as long as the longest of them.
    shares = [draw.on_share for draw in draws if acquisition.converter_ua]
    converting = min(1.0, sum(shares)) if workload.in_turn else max(shares, default=0)
    awake = converting + reading + (features_s + classifier_s + sending_s) / workload.period_s
    currents_ua = {f"sensor_{name}_uw": _sensor_ua(each) for name, each in uses.items()} | {
        "acquisition_uw": processor.active_ua * reading
        + acquisition.converter_ua * converting
        + acquisition.converter_ua_per_khz * samples_per_s / 1000
        + sum(_capture_ua(each) for each in uses.values() if each),
        "features_uw": processor.active_ua * features_s / workload.period_s,
        "classifier_uw": processor.active_ua * classifier_s / workload.period_s,
        "radio_uw": profile.radio.send_ua * sending_s / workload.period_s,
        "sleep_uw": processor.sleep_ua * max(0.0, 1 - awake),
    }
    total_ua = sum(currents_ua.values())
    capacity_uah = battery.capacity_mah * 1000
    leak_ua = capacity_uah * battery.self_discharge_per_year / HOURS_A_YEAR
    return {
        "power_uw": total_ua * battery.voltage_v,
        "battery_hours": capacity_uah / max(total_ua + leak_ua, 1e-9),
        "latency_s": workload.wait_s + busy_s,
        # As often as the node could compute and send, while it goes on sampling.
        "classifications_per_s": (1 - reading) / max(busy_s, air_time_s, 1 / clock_hz),
        "ram_bytes": memory.ram_bytes,
        "flash_bytes": memory.flash_bytes,
    } | {part: current_ua * battery.voltage_v for part, current_ua in currents_ua.items()}


def _draw(use: Sampling, profile: Profile) -> _Draw:
    chip = profile.chip(use.sensor, use.kind)
    mode = chip.mode(use.bits) if chip else None
    if chip is None or mode is None or use.rate_hz > mode.rates_hz[-1]:
        wanted = f"{use.sensor} at {use.rate_hz:g} Hz and {use.bits} bits"
        raise Infeasible(f"profile {profile.name} has no figures for {wanted}")
    if chip.max_samples and round(use.burst_s * use.rate_hz) > chip.max_samples:
        raise Infeasible(f"a frame of {use.sensor} may have at most {chip.max_samples} samples")
    startup_s = mode.startup_at(use.rate_hz)
    sampling_s = use.bursts * use.burst_s + (use.bursts - 1) * min(use.gap_s, 0.0)
    # A sensor sleeps through a gap only if it can start again in time.
    on_s = startup_s + sampling_s + (use.bursts - 1) * min(max(use.gap_s, 0.0), startup_s)
    chips = {axis // chip.axes_per_chip for axis in use.axes} if chip.axes_per_chip else {0}
    return _Draw(
        on_share=min(1.0, on_s * use.wakes_per_s),
        sampling_share=min(1.0, sampling_s * use.wakes_per_s),
        chips=frozenset(chips),
        on_ua=mode.current_at(use.rate_hz),
        capture_ua=chip.capture_ua,
        asleep_ua=chip.sleep_ua,
        samples_per_s=use.rate_hz * len(use.axes),
    )


def _sensor_ua(draws: list[_Draw]) -> float:
    chips = {chip for draw in draws for chip in draw.chips}
    return sum((_chip_ua([draw for draw in draws if chip in draw.chips]) for chip in chips), 0.0)


def _chip_ua(draws: list[_Draw]) -> float:
    """A chip with several uses runs in the costliest mode that is wanted at the time."""
    current_ua, free = 0.0, 1.0
    for draw in sorted(draws, key=lambda draw: -draw.on_ua):
        share = min(free, draw.on_share)
        current_ua += share * draw.on_ua
        free -= share
    return current_ua + free * draws[0].asleep_ua


def _capture_ua(draws: list[_Draw]) -> float:
    return draws[0].capture_ua * min(1.0, sum(draw.on_share for draw in draws))


def _air_time_s(bits: float, radio: Radio) -> float:
    packets = math.ceil(bits / (8 * radio.payload_bytes))
    return (
        bits + packets * 8 * radio.overhead_bytes
    ) / radio.bits_per_s + packets * radio.overhead_s

"""The one model of a node, for all profiles. Every figure that it gives is modelled."""

from collections.abc import Container, Iterable, Sequence

from objectives.errors import Infeasible
from objectives.figures import Figure
from objectives.power.links.base import Messages, Sending
from objectives.power.profile import Profile
from objectives.power.sensing import Sensing, sensing
from objectives.power.workload import Workload

TERMS = ("acquisition", "features", "classifier", "radio", "sleep")
_CORRECTIONS = ("bus", "waking", "link", "board")


def cost_figures(sensors: Iterable[str], profile: Profile | None = None) -> tuple[Figure, ...]:
    """Describe what `price` returns."""
    terms = (*TERMS, *_CORRECTIONS) if profile and profile.models_chips else TERMS
    lower = {
        "power_uw": "Modelled power (µW)",
        "latency_s": "Modelled latency (s)",
        "ram_bytes": "Modelled RAM (bytes)",
        "flash_bytes": "Modelled flash (bytes)",
        **{f"sensor_{name}_uw": f"Sensor {name}, modelled (µW)" for name in sensors},
        **{f"{term}_uw": f"{term.capitalize()}, modelled (µW)" for term in terms},
    }
    return (
        *(Figure(name, title, False, modelled=True) for name, title in lower.items()),
        Figure("battery_hours", "Modelled battery life (h)", True, modelled=True),
        Figure("classifications_per_s", "Modelled classifications a second", True, modelled=True),
    )


def idle_parts_ua(profile: Profile) -> dict[str, float]:
    """Return what the node draws when it recognises nothing, by part."""
    return {
        "sleep": profile.processor.sleep_ua,
        "board": _board_ua(profile, ()),
        "link": _link_ua(profile),
    }


def idle_ua(profile: Profile) -> float:
    return sum(idle_parts_ua(profile).values())


def price(
    workload: Workload, profile: Profile, sensors: Sequence[str] = (), sensed: Sensing | None = None
) -> dict[str, float]:
    """Return the modelled figures, with a zero for each of `sensors` that is not fitted.

    `sensed` is the workload's `sensing`, if that is known. Raises `Infeasible` if the node cannot
    run the workload.
    """
    processor, acquisition, battery = profile.processor, profile.acquisition, profile.battery
    clock_hz, running_ua = processor.clock_mhz * 1e6, processor.running_ua
    sensed = sensed or sensing(workload, profile)
    reading = sensed.samples_per_s * acquisition.cycles_per_sample / clock_hz
    waking = sensed.wakings_per_s * (processor.waking_s + processor.waking_cycles / clock_hz)
    features_s, classifier_s, peak_s = (
        ops.dot(processor.cycles) / clock_hz
        for ops in (workload.features.ops, workload.classifier.ops, workload.peak)
    )
    busy_s, period_s = features_s + classifier_s + peak_s, workload.period_s
    pace_s, sending, send_ua, delay_s = _messages(workload, profile)
    memory = workload.features + workload.classifier
    flash_bytes = memory.flash_bytes + processor.library_bytes(memory.ops)
    for what, needed, available, unit in (
        ("computing", busy_s + (reading + waking) * period_s, period_s, "s a period"),
        ("the bus", sensed.bus_share * period_s, period_s, "s a period"),
        ("RAM", memory.ram_bytes, processor.ram_bytes, "bytes"),
        ("flash", flash_bytes, processor.flash_bytes, "bytes"),
    ):
        if needed > available:
            raise Infeasible(f"{what} needs {needed:g} {unit}, but the node has only {available:g}")

    converting = sensed.on_share if acquisition.converter_ua else 0.0
    awake = converting + reading + waking + sending + (features_s + classifier_s) / period_s
    by_sensor = dict.fromkeys(sensors, 0.0) | sensed.sensors_ua
    currents_ua = {f"sensor_{name}_uw": each for name, each in by_sensor.items()} | {
        "acquisition_uw": running_ua * reading
        + acquisition.converter_ua * converting
        + acquisition.converter_ua_per_khz * sensed.samples_per_s / 1000
        + sensed.capture_ua,
        "features_uw": running_ua * features_s / period_s,
        "classifier_uw": running_ua * classifier_s / period_s,
        "radio_uw": send_ua * sending,
        "sleep_uw": processor.sleep_ua * max(0.0, 1 - awake),
    }
    if profile.models_chips:
        currents_ua |= {
            "bus_uw": sensed.bus_ua,
            "waking_uw": running_ua * waking,
            "link_uw": _link_ua(profile),
            "board_uw": _board_ua(profile, sensed.parts),
        }
    total_ua = sum(currents_ua.values())
    sent_after_s = workload.summary_s + profile.uplink.wait_s + delay_s
    if workload.summary_s:  # one message serves many decisions
        pace_s *= workload.messages
    return {
        "power_uw": total_ua * battery.voltage_v,
        "battery_hours": battery.hours(total_ua),
        "latency_s": workload.wait_s + busy_s + sent_after_s,
        # As often as the node could compute and send, while it goes on sampling.
        "classifications_per_s": (1 - reading - waking) / max(busy_s, pace_s, 1 / clock_hz),
        "ram_bytes": memory.ram_bytes,
        "flash_bytes": flash_bytes,
    } | {term: current_ua * battery.voltage_v for term, current_ua in currents_ua.items()}


def _messages(workload: Workload, profile: Profile) -> Sending:
    if workload.offloads and not profile.uplink.sends:
        raise Infeasible(f"profile {profile.name} has no link to send samples or features over")
    per_s, summary_s = workload.messages / workload.period_s, workload.summary_s
    messages = Messages(workload.message_bits, per_s, summary_s or workload.period_s, summary_s > 0)
    return profile.uplink.sending(profile.radio, profile.host, messages)


def _link_ua(profile: Profile) -> float:
    return profile.uplink.upkeep_ua(profile.radio, profile.host)


def _board_ua(profile: Profile, in_use: Container[str]) -> float:
    """A chip that is in use has its power-down current in its sensor's figure."""
    if (board := profile.board) is None:
        return 0.0
    unused = (part for part in board.soldered if part not in in_use)
    return board.floor_ua + sum(profile.chips_of(part)[0].sleep_ua for part in unused)

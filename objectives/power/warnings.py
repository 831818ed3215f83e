"""What a profile says that its author may not mean."""

from collections.abc import Iterator

from objectives.power.catalogue import SET_IN
from objectives.power.entries import CELLS
from objectives.power.profile import Profile
from objectives.power.sources import vouching_key


def warnings_of(profile: Profile) -> list[str]:
    """Return a sentence for each key that has no effect, and for a pulse that the cell lacks."""
    return [f"Profile {profile.name}: {text}" for text in (*_ignored(profile), *_pulse(profile))]


def _ignored(profile: Profile) -> Iterator[str]:
    processor, reasons = profile.processor, dict(profile.uplink.ignored_keys())
    if profile.radio and not profile.uplink.sends:
        yield (
            '[radio] has no effect, since link.kind is "none": nothing is sent, so the modelled '
            "power includes no messages. If the node sends, set link.kind."
        )
    if processor.dc_dc:
        factors = ("processor.linear_factor", "radio.linear_factor")
        reasons = dict.fromkeys(factors, "processor.dc_dc is true") | reasons
    for key, reason in reasons.items():
        if _is_chosen(profile, key):
            yield f"{key} has no effect, since {reason}. Remove it."
    if _set_alone(profile, "processor.dc_dc") and processor.linear_factor == 1:
        yield (
            "processor.dc_dc has no effect on the modelled current while processor.linear_factor "
            "is 1. Set linear_factor to the ratio of the current without the DC/DC converter to "
            "the current with it."
        )


def _is_chosen(profile: Profile, key: str) -> bool:
    """Whether the user set a key. A figure with a source only describes the hardware."""
    name, _, field = key.partition(".")
    table = getattr(profile, name)
    if table is None or field not in type(table).model_fields:
        return False
    is_default = getattr(table, field) == type(table).model_fields[field].default
    is_figure = name != "link" and vouching_key(key, profile.sources)
    return _set_alone(profile, key) or not (is_default or is_figure)


def _set_alone(profile: Profile, key: str) -> bool:
    """Whether a key was laid over another profile, with no source."""
    return key in profile.sources and profile.sources[key].source.startswith(SET_IN)


def _pulse(profile: Profile) -> Iterator[str]:
    battery = profile.battery
    pulse_ma = profile.uplink.pulse_ua(profile.radio, profile.host) / 1000
    if battery.max_pulse_ma and pulse_ma > battery.max_pulse_ma:
        cells = (CELLS.entry(name).figures for name in CELLS.names())
        able = " or ".join(each["cell"] for each in cells if each["max_pulse_ma"] >= pulse_ma)
        yield (
            f"the radio draws pulses of {pulse_ma:.3g} mA, but {battery.describe()} can supply "
            f"only {battery.max_pulse_ma:g} mA, so the node may reset as it sends. Set "
            f"battery.cell to {able or 'a stronger cell'}, or add a capacitor and raise "
            "battery.max_pulse_ma."
        )

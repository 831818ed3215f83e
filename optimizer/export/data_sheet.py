"""One page on an exported design, in Markdown."""

import re
from collections.abc import Sequence
from pathlib import Path

from objectives.c.program import Program
from objectives.c.templates import template_at
from objectives.power.warnings import warnings_of
from optimizer.export.document import Origin
from optimizer.firmware.files import Firmware
from optimizer.firmware.hardware import Device
from optimizer.quantities import format_life, format_power
from optimizer.results.collapse import collapse_sentence, collapsed, condition_of, remedy
from optimizer.results.savings import power_by_use

_TEMPLATES = Path(__file__).parent / "templates" / "data_sheet"
_SECTIONS = ("scores", "node", "use", "origin")


def scores_of(origin: Origin) -> str:
    lead, name = origin.lead, origin.lead.name
    expected = origin.expected_lead or origin.expected
    scores = [
        expected and f"expected_{name} {expected.text(lead)}",
        f"{name} {lead.number(origin.scores[name])}",
        name in origin.test_scores and f"test_{name} {lead.number(origin.test_scores[name])}",
    ]
    return ", ".join(each for each in scores if isinstance(each, str))


def headline(origin: Origin) -> str:
    power = format_power(origin.modelled["power_uw"])
    return f"Study {origin.study}, trial {origin.trial}: {scores_of(origin)}, modelled {power}."


def data_sheet(
    origin: Origin,
    c: Program,
    classes: Sequence[str],
    format: str,
    devices: Sequence[Device],
    firmware: Firmware | None,
) -> str:
    terms = power_by_use(origin.modelled)
    known = {
        "origin": origin,
        "modelled": origin.modelled,
        "profile": origin.profile,
        "warnings": warnings_of(origin.profile),
        "c": c,
        "classes": classes,
        "terms": terms,
        "format": format,
        "devices": devices,
        "firmware": firmware,
        "collapse": collapse_sentence("This design", origin.stress, origin.wear, origin.lead),
        "remedy": remedy(collapsed(origin.stress, origin.lead), origin.wear),
        "condition_of": condition_of,
        "plain": _plain,
        "power": format_power,
        "life": format_life,
    }
    return "".join(template_at(_TEMPLATES / f"{name}.md.jinja").render(known) for name in _SECTIONS)


def _plain(text: object) -> str:
    """Keep a user's text from being taken for markup."""
    line = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return re.sub(r"[\\`*\[\]<>|&#~!$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", line)

"""What a stress table comes to, in words."""

from collections.abc import Iterable, Sequence

from objectives.figures import Figure
from objectives.metrics.detail import StressRow
from objectives.signals.wear import Wear

COLLAPSE = 0.1  # of F1, lost against the recordings as they are


def collapsed(rows: Sequence[StressRow], lead: Figure) -> list[StressRow]:
    return [row for row in rows if lead.sign * (rows[0].score - row.score) > COLLAPSE * lead.scale]


def condition_of(row: StressRow) -> str:
    """Name a row's condition, and say which way of wearing a mirror stands for."""
    turn = row.wear.turns[0] if row.wear and row.wear.turns else ""
    if axis := {"-x y z": "x", "x -y z": "y", "x y -z": "z"}.get(turn):
        return f"On the other wrist or leg, if {axis} points along the limb ({turn})"
    return row.condition


def remedy(rows: Iterable[StressRow], stated: Wear) -> str:
    """Return the [wear] table that covers these conditions too, or nothing if the study's does."""
    wanted = [stated, *(row.wear for row in rows if row.wear)]
    wear = Wear(
        tilt_deg=max(each.tilt_deg for each in wanted),
        turns=tuple(dict.fromkeys(turn for each in wanted for turn in each.turns)),
    )
    return "" if wear == stated else f"[wear]\n{wear}"


def collapse_sentence(name: str, rows: Sequence[StressRow], stated: Wear, lead: Figure) -> str:
    """Say where the design called `name` collapses, and what to do. Empty if it never does."""
    if not (lost := collapsed(rows, lead)):
        return ""
    falls = [
        f"to {lead.number(row.score)} {'when' if row.wear else 'with the'} "
        + _lower(condition_of(row))
        for row in lost
    ]
    fixes = {
        "if the device may be worn that way, run a new study with the lines below": remedy(
            lost, stated
        ),
        "calibrate each device's sensors": not all(row.wear for row in lost),
    }
    fix = ", and ".join(fix for fix, helps in fixes.items() if helps)
    fix = fix or (
        "the study already trains for these conditions, so pick another design or allow "
        "more choices under [space]"
    )
    start = f"{'falls' if lead.higher_is_better else 'rises'} from {lead.amount(rows[0].score)}"
    return f"{name} collapses: its {lead.label} {start} {_listed(falls)}; {fix}."


def _lower(text: str) -> str:
    return text[0].lower() + text[1:]


def _listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))

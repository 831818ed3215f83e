"""Notice recordings whose labels look like rare events."""

import statistics

from objectives.recordings.dataset import Dataset
from objectives.recordings.notes import listed

_LONGEST_S = 10  # of the usual event
_FEWEST = 5
_RAREST_SHARE, _TOGETHER_SHARE = 0.15, 0.25  # of all the time


def suggestions(dataset: Dataset) -> tuple[str, ...]:
    """Suggest this task, if some classes are short and together fill little of the time."""
    lengths_s: dict[str, list[float]] = {}
    for span in (span for recording in dataset.recordings for span in recording.spans):
        lengths_s.setdefault(span.label, []).append(span.end_s - span.start_s)
    total_s = sum(recording.duration_s for recording in dataset.recordings)
    rare = {
        name: sum(each) / total_s
        for name, each in sorted(lengths_s.items())
        if len(each) >= _FEWEST
        and statistics.median(each) <= _LONGEST_S
        and sum(each) < _RAREST_SHARE * total_s
        and name.lower() != "null"
    }
    if not 0 < sum(rare.values()) < _TOGETHER_SHARE:
        return ()
    others = {name.lower() for name in lengths_s.keys() - rare.keys()}
    step = ""
    if not others:
        step = ' If unlabelled time holds no event, also set unlabelled = "null" under [data].'
    elif others != {"null"}:
        step = " Also list the classes that should raise an alarm, with events under [options]."
    return (
        f"These classes are rare and short: {listed([repr(name) for name in rare])}. They take up "
        f"{sum(rare.values()):.1%} of the time. To raise an alarm at a stated rate of false "
        f'alarms, set task = "alarm" and objectives = ["sensitivity", "power_uw"].{step} See '
        "docs/alarms.md.",
    )

"""Whether two studies' designs differ by more than noise, on the groups that both held out."""

from collections.abc import Callable
from typing import Any

import numpy as np

from objectives.figures import F1, Figure
from objectives.metrics.by_group import f1_counts, f1_of
from objectives.metrics.detail import Detail, ScoreDetail
from objectives.metrics.scores import SCORES, score_named
from objectives.records import Array
from optimizer.results.more_data import groups_of
from optimizer.results.snapshot import Results

_LEVEL = 0.05
_FEWEST_GROUPS = 6  # with five, even the most lopsided result has a p-value of 0.06
_SWAPS_LOG2 = 12


def paired_test(a: Results, b: Results, pick: str) -> dict[str, Any]:
    """Compare the locked groups if enough are shared, or else all the shared groups."""
    first, second = (each.details.get(each.picks[pick].number) for each in (a, b))
    unknown: dict[str, Any] = {
        "groups": [],
        "difference": None,
        "p_value": None,
        "more_than_noise": None,
    }
    if not (first and second):
        return unknown | {"verdict": "A run is not finished, so this design is not scored in full."}
    counted = [{d.search.classes[index] for index in d.search.counted} for d in (first, second)]
    classes = [name for name in first.search.classes if name in second.search.classes]
    for is_locked in (True, False):
        ours, theirs = (_matrices(each, classes, is_locked) for each in (first, second))
        if len(groups := sorted(ours.keys() & theirs.keys())) >= _FEWEST_GROUPS:
            break
    shared = [index for index, name in enumerate(classes) if name in counted[0] & counted[1]]
    if not (groups and shared):
        lacking = "classes" if groups or not classes else groups_of(a)
        return unknown | {"verdict": f"The studies share no {lacking}, so noise cannot be judged."}

    figure, terms_of, score_of = _scoring(a, b, classes, shared)
    terms = [terms_of(np.array([each[name] for name in groups])) for each in (ours, theirs)]
    difference, p_value = swap_test(terms[0], terms[1], score_of)
    better = "better" if figure.sign * difference > 0 else "worse"
    on = f"On {len(groups)} shared {'locked ' * is_locked}{groups_of(a)}"
    on += f" and {len(shared)} shared classes" * (counted[0] != counted[1])
    verdict = f"{on}, B's {figure.label} is {figure.amount(abs(difference))} {better} than A's. "
    is_real = bool(p_value < _LEVEL) if len(groups) >= _FEWEST_GROUPS else None
    if not difference:
        verdict = f"{on}, both have the same {figure.label}."
    elif is_real is None:
        verdict += (
            f"At least {_FEWEST_GROUPS} shared {groups_of(a)} are needed to tell whether "
            "that is noise."
        )
    else:
        verdict += f"That {'is more than' if is_real else 'may be'} noise (p = {p_value:.2g})."
        verdict += (
            " Some of these groups were used in the searches, which favours the study with "
            "more trials."
        ) * (is_real and not is_locked)
    if difference and a.picks[pick].design == b.picks[pick].design:
        verdict += " Both are the same design, so the gap comes from the data or the split."
    return {
        "score": figure.name,
        "groups": groups,
        "locked": is_locked,
        "difference": difference,
        "p_value": p_value,
        "more_than_noise": is_real,
        "verdict": verdict,
    }


def swap_test(
    first: Array, second: Array, score_of: Callable[[Array], Array]
) -> tuple[float, float]:
    """Return the second's score less the first's, and the two-sided p-value of that.

    `first` and `second` are (groups, ...), and `score_of` takes their sums over groups. If the
    designs are as good as each other, it makes no odds which of them a group's result came from.
    """
    groups = len(first)
    if groups <= _SWAPS_LOG2:
        swaps = np.arange(2**groups)[:, None] >> np.arange(groups) & 1
    else:  # too many ways to try them all
        swaps = np.random.default_rng(0).integers(2, size=(2**_SWAPS_LOG2, groups))
        swaps[0] = 0
    moved = np.tensordot(swaps, second - first, 1)
    gaps = np.nan_to_num(score_of(second.sum(axis=0) - moved) - score_of(first.sum(axis=0) + moved))
    return round(float(gaps[0]), 9), float(np.mean(np.abs(gaps) >= abs(gaps[0]) - 1e-12))


def _matrices(detail: Detail, classes: list[str], is_locked: bool) -> dict[str, Array]:
    """Return each group's confusions among these classes. Any other answer counts as a miss."""
    sides: list[ScoreDetail | None] = [detail.locked, None if is_locked else detail.search]
    kept, found = [detail.search.classes.index(name) for name in classes], {}
    for name, matrix in (item for side in sides if side for item in side.by_group.items()):
        if (rows := np.array(matrix)[kept]).any():
            rest = rows.sum(axis=1) - rows[:, kept].sum(axis=1)
            found[name] = np.column_stack([rows[:, kept], rest])
    return found


def _scoring(
    a: Results, b: Results, classes: list[str], counted: list[int]
) -> tuple[Figure, Callable[[Array], Array], Callable[[Array], Array]]:
    """Go by the lead score, if both have the same and confusions give it. Otherwise go by F1."""
    name = a.lead.name
    is_known = name in SCORES or name.partition(".")[2] in classes
    if name == b.lead.name and is_known and (score := score_named(name, classes)):
        return a.lead, lambda m: score.terms(m, classes), lambda sums: score.of_terms(sums, classes)
    return F1, lambda matrices: f1_counts(matrices, counted), f1_of

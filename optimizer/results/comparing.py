"""Two studies side by side: what each recommends, what differs, and whether that is noise."""

from collections.abc import Iterator, Mapping
from typing import Any

from objectives.errors import UserError
from objectives.recordings.notes import listed
from objectives.records import dotted
from optimizer.definition.data_changes import differences
from optimizer.definition.plan import Plan
from optimizer.results.paired import paired_test
from optimizer.results.snapshot import Results
from search_spaces.dimensions import Allotment, Choice, Dimension

_SETTINGS = {"task", "objectives", "limits", "options", "scoring", "wear", "model_version"}
_WORDS_OF_A_PROFILE = {"description", "sources", "format"}


def compare(a: Results, b: Results) -> dict[str, Any]:
    for each in (a, b):
        if not each.front:
            raise UserError(f"{each.folder}: {each.why_no_front}")
    found = {
        "data": list(_data(a, b)),
        "space": list(_space(a.plan, b.plan)),
        "node": list(_changed(_node(a), _node(b))),
        "study": list(_changed(*(each.plan.model_dump(include=_SETTINGS) for each in (a, b)))),
    }
    notes = []
    if a.plan.model_version != b.plan.model_version:
        notes.append(
            "These studies used different versions of the scoring and power model, so small "
            "differences mean little."
        )
    return {
        "studies": [_summary(a), _summary(b)],
        "differences": found,
        "tests": {pick: paired_test(a, b, pick) for pick in ("recommended", "best")},
        "notes": notes,
    }


def _summary(results: Results) -> dict[str, Any]:
    return {
        "name": results.plan.name,
        "folder": str(results.folder),
        "trials": len(results.stored),
        "folds": results.plan.folds,
        "lead": results.lead.name,
        "recommended": results.recommendation.trial.as_dict(),
        "front": [trial.as_dict() for trial in results.front],
    }


def _data(a: Results, b: Results) -> Iterator[str]:
    if a.plan.data_fingerprint != b.plan.data_fingerprint:
        then, now = a.note("data"), b.note("data")
        yield from (then and now and list(differences(then, now))) or ["the samples differ"]


def _space(a: Plan, b: Plan) -> Iterator[str]:
    then, now = ({d.name: _values(d) for d in each.space.dimensions} for each in (a, b))
    for name in then | now:
        old, new = then.get(name, []), now.get(name, [])
        moves = {
            "gains": [v for v in new if v not in old],
            "loses": [v for v in old if v not in new],
        }
        if told := [f"{verb} {listed(values, 6)}" for verb, values in moves.items() if values]:
            yield f"{name}: {'; '.join(told)}"


def _values(dimension: Dimension) -> list[str]:
    if isinstance(dimension, Choice):
        return [_text(value, "+") for value in dimension.values]
    return [
        *dimension.items,
        *([f"{dimension.total} in all"] if isinstance(dimension, Allotment) else []),
    ]


def _node(results: Results) -> dict[str, Any]:
    """The board of each study, and the choices that its recommended design made on it."""
    trial = results.recommendation.trial
    board = results.profile_of(trial).model_dump(exclude={*_WORDS_OF_A_PROFILE, "parts"})
    return {**dict(dotted(board)), **trial.node}


def _changed(then: Mapping[str, Any], now: Mapping[str, Any]) -> Iterator[str]:
    old, new = dict(dotted(then)), dict(dotted(now))
    for key in old | new:
        if (texts := [_text(each.get(key), ", ") for each in (old, new)])[0] != texts[1]:
            short = max(map(len, texts)) <= 60
            yield f"{key}: was {texts[0]}, and is now {texts[1]}" if short else f"{key}: differs"


def _text(value: Any, joint: str) -> str:
    if isinstance(value, list | tuple):
        return joint.join(map(str, value)) or "not set"
    return (
        f"{value:.10g}" if isinstance(value, float) else "not set" if value is None else str(value)
    )

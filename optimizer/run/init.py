"""Look at recordings, and write a study file that runs."""

import textwrap
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import tomlkit

from objectives.recordings.dataset import Dataset
from objectives.recordings.notes import Unanswered
from objectives.recordings.plan import Question, ReadingPlan, merged, nested
from objectives.recordings.reading import first_lines, questions_of, read
from objectives.signals.wear import places_of
from objectives.tasks.alarm.suggestion import suggestions
from optimizer.definition.plan import Plan
from optimizer.definition.study_file import read_request
from optimizer.files import path_from, write_files
from optimizer.run.check import describe
from optimizer.run.progress import Progress
from search_spaces.dimensions import Choice

_LONGEST_CLIP_S = 10
_WIDTH = 100
_SHOWN_LINES = 5
# Given a question and the first lines of its file, returns the answer, or None to leave it open.
Asker = Callable[[Question, list[str]], Any]
_HEADINGS = {
    "files": "\n",
    "questions": (
        "\n# OPEN QUESTIONS. The files do not settle these, so the first candidate is used for "
        "now.\n# To accept it, delete the question. To choose another, set the question's key "
        "under [data]."
    ),
    "proposed": (
        "\n# How files are read: one entry for each header row that was found. You may edit "
        "these.\n# Keys under [data] override them. `guessed` lists the keys whose values the "
        "files don't state."
    ),
}
_MEANINGS = {
    "pattern": "what each piece of a file's path means",
    "labels": "the table of labels",
    "rate_hz": "the sample rate of files that have no timestamps",
    "keys_win": "rate_hz, time_unit and unit override what the files state",
    "encoding": "the encoding of files that are not Unicode",
    "clips": "true if each recording is one short example, false if recordings are continuous",
}
_TEMPLATE = """\
# Every key has a default. The manual, in the docs folder of wattfront's source, lists the keys:
# see study-file.md, and reading-plan.md for those under [data].
{understood}
format = 1
objectives = ["f1", "power_uw"]  # "f1" may also be "worst_recall" or "time_error_min_per_day"

[data]
{data}
{proposed}{wear}
[space]
# These are the defaults for this data. To change one, remove its # and edit it.
# The search chooses among the values of a list. A single value is always used.
{space}

[limits]
# max_power_uw = 500

[search]
trials = 400
"""
_WEAR = """
# If the device may be worn tilted or turned, compared with the recordings, uncomment this table.
# Designs are then also trained and scored in those orientations.
# [wear]
# tilt_deg = 30
# turns = ["-x -y z", "-x y z"]  # turned round; mirrored, as on the other wrist
"""


def init_study(
    data: str | Path, out: str | Path = "study.toml", *, force: bool = False, **settings: Any
) -> Path:
    """Write a commented study file for some recordings, and return its path.

    Parameters
    ----------
    data
        The folder, zip or file of recordings.
    out
        The study file to write.
    force
        Whether to replace it.
    settings
        Any keys of a study file's [data] table, such as `pattern` and `rate_hz`.
    """
    start_study(Path(data), Path(out), settings, force=force)
    return Path(out)


def start_study(
    data: Path,
    out: Path,
    settings: Mapping[str, Any],
    *,
    force: bool,
    ask: Asker | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Write the study file, and return what `check` would say of it."""
    keys = merged({"keys_win": True}, settings)
    dataset = _read_asking(data, keys, ask, progress := progress or Progress())
    if "clips" not in keys and _are_clips(dataset):
        dataset = replace(dataset, clips=True)
    dataset = replace(dataset, notices=(*dataset.notices, *suggestions(dataset)))
    found, plan = describe(read_request({}), dataset, progress)
    table = {"path": path_from(out.parent, data), **dataset.settings, "clips": dataset.clips}
    text = _TEMPLATE.format(
        understood="\n".join(_understood(dataset)),
        data=_data_text(table, dataset.classes),
        space="\n".join(_space_lines(plan, found["sensors"])),
        wear=_WEAR if places_of(dataset.sensors) else "",
        proposed=_tables("questions", table) + _tables("proposed", table),
    )
    write_files({out: text}, force=force, way_out="Give another --out, or --force.")
    return found


def _read_asking(
    data: Path, keys: dict[str, Any], ask: Asker | None, progress: Progress
) -> Dataset:
    """An answer may raise other questions, so read again after each."""
    asked = set()
    while True:
        try:
            dataset = read(
                data, ReadingPlan.parse(keys, "init"), to_write_down=True, on_file=progress.on_file
            )
            questions, refusal = questions_of(dataset), None
        except Unanswered as error:
            questions, refusal = [error.question], error
        question = next((each for each in questions if each.key not in asked), None)
        if not ask or not question:
            if refusal:
                raise refusal
            return dataset
        asked.add(question.key)
        progress.step("")
        if (answer := ask(question, first_lines(data, question.file, _SHOWN_LINES))) is not None:
            keys = merged(keys, nested(question.key, answer))


def _are_clips(dataset: Dataset) -> bool:
    labels: dict[str, set[str]] = {}
    for recording in dataset.recordings:
        labels.setdefault(recording.name, set()).update(span.label for span in recording.spans)
    longest_s = max(recording.start_s + recording.duration_s for recording in dataset.recordings)
    # A recorder that is set to 10 s often gives a sample or two more.
    return max(map(len, labels.values())) == 1 and longest_s <= _LONGEST_CLIP_S * 1.01


def _comment(text: str) -> list[str]:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return textwrap.wrap(
        printable, _WIDTH, initial_indent="# - ", subsequent_indent="#   ", break_on_hyphens=False
    )


def _understood(dataset: Dataset) -> Iterator[str]:
    if dataset.notices:
        yield "#\n# What was found when this file was written:"
    for notice in dataset.notices:
        yield from _comment(notice)


def _value(value: Any) -> str:
    """Write a value as TOML, on one line."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {_value(v)}" for k, v in value.items()) + " }"
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return str(tomlkit.item(int(value) if is_whole else value).as_string())


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _lines(table: Mapping[str, Any], above: str = "") -> Iterator[str]:
    """Write a key on each line, such as sensors.acc.unit, so that each is easy to change."""
    for key, value in table.items():
        if isinstance(value, dict) and value and key not in ("form", "rename", "classes"):
            yield from _lines(value, f"{above}{_key(key)}.")
        else:
            meaning = f"  # {_MEANINGS[key]}" if not above and key in _MEANINGS else ""
            yield f"{above}{_key(key)} = {_value(value)}{meaning}"


def _data_text(table: Mapping[str, Any], classes: tuple[str, ...]) -> str:
    apart = ("columns", "sensors", "files", "questions", "proposed")
    lines = [*_lines({key: value for key, value in table.items() if key not in apart})]
    examples: dict[str, tuple[Any, str]] = {"labels": ("labels.csv", "start, end and label")}
    if classes:
        examples = {
            "rename": ({classes[-1]: "other"}, "classes given the same name are merged"),
            "ignore": ([classes[0]], "neither trained on nor scored"),
            "unlabelled": ("other", "makes unlabelled time a class"),
        }
    lines += [f"# {k} = {_value(v)}  # {why}" for k, (v, why) in examples.items() if k not in table]
    tables = {"columns": table.get("columns")}
    tables |= {f"sensors.{_key(name)}": each for name, each in table.get("sensors", {}).items()}
    for name, keys in tables.items():
        lines += [f"\n[data.{name}]", *_lines(keys)] if keys else []
    return "\n".join(lines) + _tables("files", table)


def _tables(name: str, table: Mapping[str, Any]) -> str:
    first = ("header", "sensor", "match")
    tables = (
        {key: each[key] for key in first if key in each} | each for each in table.get(name, ())
    )
    text = "".join("\n".join(["", f"[[data.{name}]]", *_lines(each), ""]) for each in tables)
    return text and _HEADINGS[name] + text


def _space_lines(plan: Plan | None, sensors: list[dict[str, Any]]) -> Iterator[str]:
    unpriced = [sensor for sensor in sensors if not sensor["priced"]]
    if unpriced:
        # With no priced sensor there is no list that would be valid.
        mark = "# " if len(unpriced) == len(sensors) else ""
        yield f"{mark}sensors = ["
        for sensor in sensors:
            kind = (*sensor["derived_from"], sensor["kind"])[0]
            why = f"  # no power figures: extend the profile with [sensors.{_key(kind)}]"
            name = _value(sensor["name"])
            yield f"    {name}," if sensor["priced"] else f"    # {name},{why}"
        yield f"{mark}]"
    if plan is None:
        yield '# window_s = [1, 2, 4]\n# classifier = "tree"'
        return
    for dimension in plan.space.dimensions:
        if dimension.name != "sensors" or not unpriced:
            values = dimension.values if isinstance(dimension, Choice) else dimension.items
            if dimension.name.endswith(".part") and isinstance(dimension, Choice):
                # A gyroscope's chip is among them only for the designs that use the gyroscope.
                values = next((n.values for n in dimension.narrowings if not n.when), values)
            # One line a key, however long, so that taking out one # is always enough.
            yield f"# {'.'.join(map(_key, dimension.name.split('.')))} = {_value(values)}"

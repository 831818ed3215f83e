"""The commands that look at recordings."""

import json
import sys
import tomllib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from objectives.errors import UserError
from optimizer.cli.run import Data, Rate, Strict
from optimizer.cli.terminal import command, print_json, say
from optimizer.files import path_from
from optimizer.quantities import format_count, format_duration

if TYPE_CHECKING:
    from objectives.recordings.plan import Question

app = typer.Typer()


@app.command()
def init(
    data: Annotated[Path, typer.Argument(help="A folder, zip or file of recordings.")],
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    pattern: Annotated[
        str | None,
        typer.Option(
            help="Where the file paths give the subject and the label, such as "
            "'{subject}/{label}_*.csv'."
        ),
    ] = None,
    rate: Rate = None,
    labels: Annotated[
        str | None, typer.Option(help="A file that lists the label of each clip or time interval.")
    ] = None,
    keys: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Set a key of the [data] table, such as time_unit=ms.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the study file.")] = False,
) -> None:
    """Write a study file for your recordings, and say what was understood."""
    from optimizer.cli.ticker import Ticker
    from optimizer.run.init import start_study

    given = {"pattern": pattern, "rate_hz": rate, "labels": labels and _from_data(labels, data)}
    settings = _table(keys or []) | {k: v for k, v in given.items() if v is not None}
    is_asked = sys.stdin is not None and sys.stdin.isatty() and sys.stderr.isatty()
    try:
        with closing(Ticker()) as ticker:
            ask = _ask if is_asked else None
            found = start_study(data, out, settings, force=force, ask=ask, progress=ticker)
    except UserError as error:
        if "[data" not in str(error):
            raise
        raise UserError(f"{error}\ninit takes any key of [data] as --set KEY=VALUE.") from None
    _show(found, _print_check)
    print(f"Wrote {out}")
    print(f"To see what was read: {command('check', out, '--report', out.with_name('data.html'))}")
    first = (
        "fix the settings that the warnings name in"
        if _doubts(found)
        else "answer the open questions in" * bool(found["questions"])
    )
    step = command("check" if first or found["problem"] else "run", out)
    print(f"Next: {first} {out}, then {step}" if first else f"Next: {step}")


@app.command()
def check(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    data: Data = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Write an HTML page with plots of what was read."),
    ] = None,
    strict: Strict = False,
) -> None:
    """Say what a study would read and search, without running it."""
    from optimizer.cli.ticker import Ticker

    with closing(Ticker()) as ticker:
        if report:
            from optimizer.report.recordings.page import report_data

            found = report_data(study, report, data=data, strict=strict, progress=ticker)
        else:
            from optimizer.run.check import check_study

            found = check_study(study, data=data, strict=strict, progress=ticker)
    _show(found, print_json if as_json else _print_check)
    if report:
        (say if as_json else print)(f"Wrote {report}")


def _from_data(labels: str, data: Path) -> str:
    """A path is typed from the current folder, and a study counts it from its data."""
    if not Path(labels).is_file():
        return labels
    path, data = Path(labels).resolve(), data.resolve()
    return path_from(data if data in path.parents else data.parent, path)


def _table(assignments: list[str]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        *parents, last = key.removeprefix("data.").split(".")
        inner = table
        for parent in parents:
            inner = inner.setdefault(parent, {}) if isinstance(inner, dict) else inner
        if not equals or not isinstance(inner, dict):
            raise UserError(f"--set {assignment}: write KEY=VALUE, as in columns.label=activity.")
        inner[last] = _value(text, f"--set {key:.60}")
    return table


def _value(text: str, origin: str) -> Any:
    from objectives.records import parse_toml

    try:
        return parse_toml(f"value = {text}", origin)["value"]
    except tomllib.TOMLDecodeError:  # the shell has taken the quotes
        is_list = text.startswith("[") and text.endswith("]")
        return [each.strip() for each in text[1:-1].split(",")] if is_list else text


def _ask(question: "Question", lines: list[str]) -> Any:
    """Candidates have letters, since an answer of the user's own may be a number."""
    rows = ("    " + "".join(c if c.isprintable() else " " for c in line[:96]) for line in lines)
    say("\n".join(["", *[f"{question.file} begins:"] * bool(lines), *rows, question.evidence]))
    answers = dict(zip("abcdefghijklmnopqrstuvwxyz", question.candidates, strict=False))
    for (letter, answer), meaning in zip(answers.items(), question.meanings, strict=False):
        say(f"  {letter}) {json.dumps(answer, ensure_ascii=False)}{': ' * bool(meaning)}{meaning}")
    say(
        f"Type a letter or another value for {question.key}, or just press Enter to leave "
        "the question open."
    )
    text = sys.stdin.readline().strip()
    return answers.get(text.lower(), _value(text, question.key)) if text else None


def _print_check(found: dict[str, Any]) -> None:
    count, stretches = found["recordings"], found["stretches"]
    parts = f" in {stretches} stretches" if stretches != count else ""
    manner = "clips" if found["clips"] else "continuous"
    print(f"Recordings: {count}{parts}, {format_duration(found['seconds'])}, {manner}")
    subjects = found["subjects"]
    print(f"Subjects:   {len(subjects)}: {', '.join(subjects)}" if subjects else "Subjects:   none")
    for name, seconds in found["class_seconds"].items():
        print(f"Class:      {name}, {format_duration(seconds)}")
    if (rest_s := found["seconds"] - sum(found["class_seconds"].values())) > 0.05:
        print(f"Unlabelled: {format_duration(rest_s)}")
    for sensor in found["sensors"]:
        axes = f" {' '.join(sensor['axes'])}" if len(sensor["axes"]) > 1 else ""
        unit = "raw units" if sensor["unit"] == "raw" else sensor["unit"]
        line = f"{sensor['name']} ({sensor['kind']}{axes}) in {unit} at {sensor['rate_hz']:g} Hz"
        if sensor["derived_from"]:
            line += f", needs the power of {' and '.join(sensor['derived_from'])}"
        print(f"Sensor:     {line}{'' if sensor['priced'] else ', no power figures'}")
    repairs = ", ".join(f"{kind.replace('_', ' ')} {n:,}" for kind, n in found["repairs"].items())
    print(f"Repairs:    {repairs or 'none'}")
    if not found["problem"]:
        print(f"Folds:      {found['folds']}")
        print(f"Designs:    {format_count(found['designs'])}")
    if needs := found["needs"]:
        print(
            f"Needs:      about {format_duration(needs['seconds'])} with {needs['jobs']} jobs, "
            f"{needs['memory_mb']:,.0f} MB of memory and {needs['disk_mb']:,.0f} MB of disk"
        )


def _doubts(found: dict[str, Any]) -> list[str]:
    from objectives.recordings.doubts import PROBABLY_WRONG

    return [warning for warning in found["warnings"] if warning.startswith(PROBABLY_WRONG)]


def _show(found: dict[str, Any], print_found: Callable[[dict[str, Any]], None]) -> None:
    for doubt in (doubts := _doubts(found)):
        say(f"Warning: {doubt}")
    print_found(found)
    for notice in found["notices"]:
        say(f"Note: {notice}")
    for warning in (each for each in found["warnings"] if each not in doubts):
        say(f"Warning: {warning}")
    if found["problem"]:
        say(f"The data was read, but a study cannot run on it yet: {found['problem']}")

"""The command that scores an export on new recordings."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from optimizer.cli.run import Rate
from optimizer.cli.terminal import print_json, print_paragraphs, say

app = typer.Typer()
Enrol = Annotated[
    Path | None,
    typer.Option(
        metavar="DATA",
        help="Adapt the model to one wearer, using these labelled recordings of them.",
    ),
]


@app.command()
def evaluate(
    export: Annotated[Path, typer.Argument(help="The folder of an export.")],
    data: Annotated[Path, typer.Argument(help="A folder, zip or file of labelled recordings.")],
    pattern: Annotated[
        str | None,
        typer.Option(help="The pattern of the file paths, if it differs from the study's."),
    ] = None,
    rate: Rate = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    enrol: Enrol = None,
    unlabelled: Annotated[
        str | None,
        typer.Option(metavar="CLASS", help="Score unlabelled time as this class, such as null."),
    ] = None,
) -> None:
    """Score an exported design on new labelled recordings, by its study's rules."""
    from optimizer.export.evaluating import evaluate_export

    found = evaluate_export(
        export, data, pattern=pattern, rate_hz=rate, enrol=enrol, unlabelled=unlabelled
    )
    for note in found["notes"]:
        say(f"Note: {note}")
    if as_json:
        print_json(found)
    else:
        _print_evaluation(found)
    for warning in found["warnings"]:
        say(f"Warning: {warning}")


def _print_evaluation(found: Mapping[str, Any]) -> None:
    def with_unit(rows: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
        titles = {"support": found["support_unit"]}
        return {name: {titles.get(k, k): v for k, v in row.items()} for name, row in rows.items()}

    study = found["study"]
    scores = {
        name: {"here": score, "in the search": study.get(name), "locked": study.get(f"test_{name}")}
        for name, score in found.items()
        if isinstance(score, float)
    }
    _print_table("Score", scores)
    _print_table("Class", with_unit(found["classes"]))
    _print_table("Subject", with_unit(found["subjects"]))
    undecided = any(row[""] for row in found["confusion"].values())
    shares = {
        name: {k or "none": v / sum(row.values()) for k, v in row.items() if k or undecided}
        for name, row in found["confusion"].items()
    }
    _print_table("Share decided as", shares)
    unknown = {
        name: row | {"decided": "{} ({:.0%})".format(*_commonest(row["decided"]))}
        for name, row in found["unknown"].items()
    }
    _print_table("Unknown class, not scored", with_unit(unknown))
    if not found["classes"]:
        print(f"No label is one of the design's classes: {', '.join(found['absent'])}.")
    elif found["absent"]:
        print(f"Not in the data, and so not in the mean: {', '.join(found['absent'])}.")
    print_paragraphs(*found["remarks"])


def _commonest(shares: Mapping[str, float]) -> tuple[str, float]:
    name = max(shares, key=lambda each: shares[each])
    return name or "none", shares[name]


def _print_table(title: str, rows: Mapping[str, Mapping[str, Any]]) -> None:
    """Leave out the columns that are empty, and the table if it has no rows."""
    keys = dict.fromkeys(k for row in rows.values() for k, v in row.items() if v is not None)
    lines = [
        [title, *keys],
        *([name, *(_cell(row[k]) for k in keys)] for name, row in rows.items()),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *cells in lines if rows else ():
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip())
    print(end="\n" * bool(rows))


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3f}" if abs(value) < 10 else f"{value:,.0f}"
    return "" if value is None else str(value)

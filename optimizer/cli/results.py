"""The commands that show a stored study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from objectives.errors import UserError
from optimizer.cli.requirement import (
    MaxFlash,
    MaxPower,
    MaxRam,
    MinBattery,
    MinExpected,
    limits_from,
)
from optimizer.cli.terminal import print_csv, print_json, say

if TYPE_CHECKING:
    from optimizer.results.snapshot import Results

app = typer.Typer()
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")]
ProfileName = Annotated[
    str | None,
    typer.Option(help="Recompute each trial's modelled costs for this profile (a name or a file)."),
]


@app.command()
def front(
    folder: Folder,
    every: Annotated[
        bool, typer.Option("--all", help="List every scored trial in order, not only the front.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    profile: ProfileName = None,
    max_power: MaxPower = None,
    min_battery: MinBattery = None,
    min_expected: MinExpected = None,
    max_flash: MaxFlash = None,
    max_ram: MaxRam = None,
) -> None:
    """Print the designs that no other design beats, and recommend one."""
    if as_json and as_csv:
        raise UserError("--json and --csv exclude each other. Give one.")
    limits = limits_from(max_power, min_battery, min_expected, max_flash, max_ram)
    results = _results(folder, profile, limits)
    trials = results.scored if every else results.front
    if as_json:
        print_json([trial.as_dict() for trial in trials])
    elif as_csv:
        rows = [trial.as_row() for trial in trials]
        header = list(dict.fromkeys(["trial", *(key for row in rows for key in row)]))
        print_csv(header, ([row.get(key, "") for key in header] for row in rows))
    else:
        from optimizer.cli.answer import print_answer

        print_answer(results, trials)


@app.command()
def report(
    folder: Folder,
    profile: ProfileName = None,
    max_power: MaxPower = None,
    min_battery: MinBattery = None,
    min_expected: MinExpected = None,
    max_flash: MaxFlash = None,
    max_ram: MaxRam = None,
) -> None:
    """Write the study's report, one HTML file that works offline."""
    from optimizer.report.page import write_report

    limits = limits_from(max_power, min_battery, min_expected, max_flash, max_ram)
    print(write_report(_results(folder, profile, limits)))


def _results(folder: Path, profile: str | None, limits: dict[str, float]) -> "Results":
    from optimizer.study import open_study

    results = open_study(folder)._results(profile, **limits)
    if limits and not results.front:
        raise UserError(results.why_no_front)
    if results.repricing:
        say(f"Note: {results.repricing}")
    return results

"""The commands that show a stored study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from objectives.errors import UserError
from optimizer.cli.terminal import print_csv, print_json, say

if TYPE_CHECKING:
    from optimizer.results import Results
    from optimizer.study import Study

app = typer.Typer()
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")]
ProfileName = Annotated[
    str | None, typer.Option(help="Reprice the trials for this profile, by name or file.")
]


@app.command()
def front(
    folder: Folder,
    every: Annotated[bool, typer.Option("--all", help="Every scored trial, in order.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    profile: ProfileName = None,
) -> None:
    """Print the designs that no other design beats."""
    if as_json and as_csv:
        raise UserError("--json and --csv exclude each other. Give one.")
    results = _read(folder, profile)
    trials = results.scored if every else results.front
    if as_json:
        print_json([trial.as_dict() for trial in trials])
    elif as_csv:
        rows = [trial.as_row() for trial in trials]
        header = list(dict.fromkeys(["trial", *(key for row in rows for key in row)]))
        print_csv(header, ([row.get(key, "") for key in header] for row in rows))
    else:
        _print_table(results, every)


@app.command()
def report(folder: Folder, profile: ProfileName = None) -> None:
    """Write the study's report, one HTML file that works offline."""
    from optimizer.report.page import write_report

    print(write_report(_read(folder, profile)))


def print_front(study: "Study") -> None:
    _print_table(study._results(), every=False)


def _read(folder: Path, profile: str | None) -> "Results":
    from optimizer.study import open_study

    results = open_study(folder)._results(profile)
    if results.repricing:
        say(f"Note: {results.repricing}")
    return results


def _print_table(results: "Results", every: bool) -> None:
    from optimizer.cli.tables import print_trials

    if failed := [trial for trial in results.trials if trial.failure]:
        say(f"Note: {len(failed)} trials failed, the first with: {failed[0].failure}")
    if shown := results.scored if every else results.front:
        print_trials(shown, results.plan.goals)
    else:
        say("No scored trial meets the limits yet.")

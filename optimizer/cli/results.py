"""The commands that show a stored study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from objectives.errors import UserError
from optimizer.cli.terminal import print_csv, print_json, say

if TYPE_CHECKING:
    from optimizer.study import Study

app = typer.Typer()
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")]


@app.command()
def front(
    folder: Folder,
    every: Annotated[bool, typer.Option("--all", help="Every scored trial, in order.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
) -> None:
    """Print the designs that no other design beats."""
    from optimizer.study import open_study

    if as_json and as_csv:
        raise UserError("--json and --csv exclude each other. Give one.")
    study = open_study(folder)
    if not (as_json or as_csv):
        print_front(study, every)
        return
    trials = [t for t in study.trials() if not t.failure] if every else study.front()
    items = [trial.as_dict() for trial in trials]
    if as_json:
        print_json(items)
        return
    for item in items:
        item |= {
            k: "+".join(v) if isinstance(v, list) else v for k, v in item.pop("design").items()
        }
    header = list(dict.fromkeys(key for item in [{"trial": 0}, *items] for key in item))
    print_csv(header, ([item.get(key, "") for key in header] for item in items))


@app.command()
def report(folder: Folder) -> None:
    """Write the study's report, one HTML file that works offline."""
    from optimizer.study import open_study

    print(open_study(folder).report())


def print_front(study: "Study", every: bool = False) -> None:
    from optimizer.cli.tables import print_trials
    from optimizer.front import pareto_front

    goals, trials = study._plan.goals, study.trials()
    if failed := [trial for trial in trials if trial.failure]:
        say(f"Note: {len(failed)} trials failed, the first with: {failed[0].failure}")
    shown = [t for t in trials if not t.failure] if every else pareto_front(trials, goals)
    if shown:
        print_trials(shown, goals)
    else:
        say("No scored trial meets the limits yet.")

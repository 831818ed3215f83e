"""The command that cross-validates a whole search."""

from pathlib import Path
from typing import Annotated, Any

import typer

from optimizer.cli.run import Data, StudyPath, shown_progress
from optimizer.cli.terminal import print_json
from optimizer.quantities import format_power

app = typer.Typer()


@app.command()
def validate(
    study: StudyPath,
    data: Data = None,
    out: Annotated[
        Path | None, typer.Option(help="Folder for the studies [runs/NAME-validation].")
    ] = None,
    trials: Annotated[
        int | None, typer.Option(help="The number of trials in each outer fold's search.")
    ] = None,
    jobs: Annotated[int | None, typer.Option(help="Worker processes [all cores].")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Score the whole search by nested cross-validation. Run it again to go on."""
    with shown_progress() as progress:
        from optimizer.run.validate import validate_study

        found = validate_study(
            study, data=data, out=out, trials=trials, jobs=jobs, progress=progress
        )
    if as_json:
        print_json(found)
    else:
        _print_picks(found)


def _print_picks(found: dict[str, Any]) -> None:
    searches = f"{found['outer_folds']} searches of {found['trials']} trials"
    print(f"{searches}, each scored on groups that it never saw.\n")
    lead = found["lead"]
    row = f"{{:12}}{{:>{len(lead) + 5}}}{{:>10}}{{:>8}}{{:>16}}{{:>28}}".format
    print(row("pick", lead, "expected", "search", "modelled power", "subjects' F1 (sd, range)"))
    for name, pick in found["picks"].items():
        scores = pick["by_subject"].values()
        spread = f"{pick['subject_sd']:.2f}, {min(scores):.2f}–{max(scores):.2f}" if scores else ""
        values = (pick[prefix + lead] for prefix in ("", "expected_", "search_"))
        cells = ("" if value is None else f"{value:.3f}" for value in values)
        print(row(name, *cells, format_power(pick["power_uw"]), spread))
    print(f"\nQuote {lead}: it pools all outer folds. The studies are in {found['folder']}.")

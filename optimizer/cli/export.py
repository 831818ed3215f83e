"""The commands that take a design out of its study."""

from pathlib import Path
from typing import Annotated

import typer

from optimizer.cli.terminal import command, print_csv, say
from optimizer.quantities import format_power, parse_duration_s, parse_power_uw

app = typer.Typer()


@app.command()
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")],
    out: Annotated[Path, typer.Option(help="Folder to write.")],
    pick: Annotated[str, typer.Option(help="knee, best, cheapest or a trial's number.")] = "knee",
    max_power: Annotated[str | None, typer.Option(help="Such as 500uW.")] = None,
    min_f1: Annotated[float | None, typer.Option(help="Such as 0.9.")] = None,
    min_battery: Annotated[str | None, typer.Option(help="Such as 30d.")] = None,
    format: Annotated[str, typer.Option(help="json.")] = "json",
    subject: Annotated[str | None, typer.Option(help="Whose personal model to fit.")] = None,
    data: Annotated[Path | None, typer.Option(help="The recordings, if they have moved.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier export.")] = False,
) -> None:
    """Refit one design on all the data and write it out."""
    from optimizer.study import open_study

    asked = {
        "max_power_uw": parse_power_uw(max_power) if max_power else None,
        "min_f1": min_f1,
        "min_battery_hours": parse_duration_s(min_battery, "h") / 3600 if min_battery else None,
    }
    study = open_study(folder)
    trial = study.pick(pick, **{key: bound for key, bound in asked.items() if bound is not None})
    study.export(out, pick=trial.number, format=format, subject=subject, data=data, force=force)
    locked = f", test_f1 {trial.test['f1']:.3f}" if trial.test else ""
    power = format_power(trial.figures["power_uw"])
    print(f"Trial {trial.number}: f1 {trial.figures['f1']:.3f}{locked}, modelled {power}")
    print(f"{trial.summary}\nWrote {out}\nNext: {command('predict', out)} RECORDING")


@app.command()
def predict(
    export: Annotated[Path, typer.Argument(help="The folder of an export.")],
    recording: Annotated[Path, typer.Argument(help="A recording in the form of the study's.")],
) -> None:
    """Print an exported design's decisions on a recording, as CSV."""
    from optimizer.export.document import Decision, load_export

    decisions = load_export(export).predict(recording)
    if not decisions:
        say(f"Note: {recording} gave no decision. It may be shorter than the design's window.")
    print_csv(Decision._fields, (d._replace(confidence=round(d.confidence, 4)) for d in decisions))

"""The commands that look at recordings."""

from pathlib import Path
from typing import Annotated, Any

import typer

from optimizer.cli.terminal import command, print_json, say
from optimizer.quantities import format_count

app = typer.Typer()


@app.command()
def init(
    data: Annotated[Path, typer.Argument(help="A folder, zip or file of recordings.")],
    out: Annotated[Path, typer.Option(help="The study file to write.")] = Path("study.toml"),
    pattern: Annotated[str | None, typer.Option(help="Such as '{subject}/{label}_*.csv'.")] = None,
    rate: Annotated[float | None, typer.Option(help="In Hz, for files with no clock.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the study file.")] = False,
) -> None:
    """Write a study file for your recordings."""
    from optimizer.starter import init_study

    path = init_study(data, out, pattern=pattern, rate_hz=rate, force=force)
    print(f"Wrote {path}\nNext: {command('check', path)}")


@app.command()
def check(
    study: Annotated[Path, typer.Argument(help="The study file.")],
    data: Annotated[Path | None, typer.Option(help="The recordings, if not the file's.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say what a study would read and search, without running it."""
    from optimizer.checking import check_study

    found = check_study(study, data=data)
    for notice in found["notices"]:
        say(f"Note: {notice}")
    if as_json:
        print_json(found)
    else:
        _print_check(found)


def _print_check(found: dict[str, Any]) -> None:
    print(f"Recordings: {found['recordings']}")
    print(f"Subjects:   {', '.join(found['subjects']) or 'none named'}")
    for name, seconds in found["class_seconds"].items():
        print(f"Class:      {name}, {seconds:.0f} s")
    for sensor in found["sensors"]:
        axes = " ".join(sensor["axes"])
        print(
            f"Sensor:     {sensor['name']} ({axes}) in {sensor['unit']} at {sensor['rate_hz']:g} Hz"
        )
    print(f"Folds:      {found['folds']}")
    print(f"Designs:    {format_count(found['designs'])}")

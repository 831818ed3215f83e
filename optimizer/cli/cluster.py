"""The commands for long studies."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any

import typer

from optimizer.cli.run import (
    Data,
    Out,
    Patience,
    Sampler,
    Seed,
    StartFrom,
    Storage,
    StudyPath,
    Trials,
)
from optimizer.cli.terminal import command, print_json, say
from optimizer.quantities import parse_duration_s

app = typer.Typer()
_REASONS_SHOWN = 5


@app.command()
def submit(
    study: StudyPath,
    data: Data = None,
    out: Out = None,
    trials: Trials = None,
    patience: Patience = None,
    seed: Seed = None,
    sampler: Sampler = None,
    storage: Storage = None,
    time: Annotated[str, typer.Option(help="Time limit of each job, such as 30m or 2d.")] = "1h",
    jobs: Annotated[int | None, typer.Option(help="Cores of each job [8].")] = None,
    memory: Annotated[str | None, typer.Option(help="Memory of each job, such as 16G.")] = None,
    partition: Annotated[str | None, typer.Option(help="Slurm partition.")] = None,
    account: Annotated[str | None, typer.Option(help="Slurm account.")] = None,
    sbatch: Annotated[
        list[str] | None,
        typer.Option(help="An extra option for sbatch, as in --sbatch=--qos=long."),
    ] = None,
    worker_jobs: Annotated[
        int, typer.Option(min=0, help="Run the trials in this many further jobs, through Dask.")
    ] = 0,
    interface: Annotated[
        str | None, typer.Option(help="The network that worker jobs listen on, such as ib0.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only print the script.")] = False,
    start_from: StartFrom = None,
) -> None:
    """Run a study as a Slurm job that queues itself again until the study is done."""
    from optimizer.definition.study_file import read_request
    from optimizer.run.submit import submit_study

    answer = submit_study(
        study,
        data=data,
        out=out,
        trials=trials,
        patience=patience,
        seed=seed,
        sampler=sampler,
        storage=storage,
        time_s=parse_duration_s(time, plain="m"),
        jobs=jobs,
        memory=memory,
        partition=partition,
        account=account,
        sbatch=sbatch or (),
        worker_jobs=worker_jobs,
        interface=interface,
        dry_run=dry_run,
        start_from=start_from,
    )
    if not dry_run:
        print(f"Submitted job {answer}.")
        print(f"Next: {command('status', read_request(study).folder_for(out))}")
        return
    print(answer, end="")
    if storage:
        say("Note: the script holds no password. A job takes it from PGPASSWORD or ~/.pgpass.")


@app.command()
def status(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The output folder of a run.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Say how far a study has come, and whether its front still improves."""
    from optimizer.results.status import study_status

    found = study_status(folder)
    if as_json:
        print_json(found)
    else:
        print("\n".join(_status_lines(found)))


def _status_lines(found: dict[str, Any]) -> Iterator[str]:
    state = {
        "running": f"running as {found['owner']}",
        "stopped": "stopped; run the same command to continue",
        "killed": "its last run was killed; run the same command to continue",
    }.get(found["state"], found["state"])
    yield f"{found['name']}: {state}"
    yield (
        f"Trials: {found['done']} of {found['total']} done, {found['failed']} of them failed; "
        f"{found['running']} running"
    )
    reasons = list(found["failures"].items())
    for reason, count in reasons[:_REASONS_SHOWN]:
        yield f"  {count} failed with: {reason}"
    if others := sum(count for _, count in reasons[_REASONS_SHOWN:]):
        yield f"  {others} failed for other reasons, which --json lists"
    if rate := found["trials_per_s"]:
        pace = f"{rate:.1f} trials a second" if rate >= 1 else f"{3600 * rate:.0f} trials an hour"
        left = f", {timedelta(seconds=round(found['left_s']))} left" if found["left_s"] else ""
        yield f"Rate:   {pace}{left}"
    if found["last_gain"] is None:
        yield "Front:  no design within the limits yet"
        return
    trend = "still improving" if found["improving"] else "no longer improving"
    since = found["trials_since_gain"]
    yield f"Front:  {found['front']} designs, {trend} (the last gain was {since} trials ago)"
    for number, reason in found["untested"].items():
        yield f"  trial {number} has no locked score: {reason}"
    if not found["improving"] and found["state"] != "finished":
        yield f"To end the study here, run it with --trials {found['done']}."
        yield "To stop automatically after N trials with no gain, run it with --patience N."

"""The commands that search."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optimizer.cli.terminal import say
from optimizer.quantities import parse_duration_s
from optimizer.run.stopping import watch_for_stop

if TYPE_CHECKING:
    from optimizer.run.progress import Progress
    from optimizer.study import Study

app = typer.Typer()
Trials = Annotated[
    int | None, typer.Option(help="The total number of trials, counting those of earlier runs.")
]
StudyPath = Annotated[Path, typer.Argument(help="The study file.")]
Data = Annotated[
    Path | None, typer.Option(help="Read these recordings, not those that the study file names.")
]
Rate = Annotated[
    float | None, typer.Option(help="The sample rate in Hz, for files with no timestamps.")
]
Out = Annotated[Path | None, typer.Option(help="Folder for the results [runs/NAME].")]
Patience = Annotated[
    int | None,
    typer.Option(help="Stop once this many trials in a row have not improved the front."),
]
Seed = Annotated[
    int | None,
    typer.Option(help="The search's random seed. It does not change how the data is split."),
]
Sampler = Annotated[
    str | None, typer.Option(help="The search method: screened, nsga2, random or exhaustive.")
]
StartFrom = Annotated[
    Path | None, typer.Option(metavar="DIR", help="An earlier study to build on.")
]
Strict = Annotated[
    bool,
    typer.Option(
        "--strict", help="Stop with an error if a question about the recordings is still open."
    ),
]
Storage = Annotated[
    str | None, typer.Option(metavar="URL", help="A PostgreSQL database [SQLite in --out].")
]


@app.command()
def demo(
    out: Annotated[Path, typer.Option(help="Folder for the recordings and results.")] = Path(
        "wattfront-demo"
    ),
    trials: Trials = None,
) -> None:
    """Run a whole study on real smartwatch recordings."""
    from optimizer.demo import run_demo

    _search(lambda progress: run_demo(out, trials=trials, progress=progress))


@app.command()
def run(
    study: StudyPath,
    data: Data = None,
    out: Out = None,
    trials: Trials = None,
    timeout: Annotated[str | None, typer.Option(help="Stop after this long, such as 2h.")] = None,
    patience: Patience = None,
    seed: Seed = None,
    jobs: Annotated[int | None, typer.Option(help="Worker processes [all cores].")] = None,
    sampler: Sampler = None,
    storage: Storage = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run the trials on.")
    ] = None,
    start_from: StartFrom = None,
    strict: Strict = False,
) -> None:
    """Search a study's designs. Run it again to continue."""

    def start(progress: "Progress") -> "Study":
        from optimizer.study import run_study

        return run_study(
            study,
            data=data,
            out=out,
            trials=trials,
            timeout_s=parse_duration_s(timeout) if timeout else None,
            patience=patience,
            seed=seed,
            jobs=jobs,
            sampler=sampler,
            storage=storage,
            scheduler=scheduler,
            progress=progress,
            start_from=start_from,
            strict=strict,
        )

    _search(start)


@contextmanager
def shown_progress() -> Iterator["Progress"]:
    """Show the progress of the work in this block, and end with a word if it is interrupted."""
    try:
        with watch_for_stop(None):  # the imports take a while too
            from optimizer.cli.display import Display

            with closing(Display()) as display:
                yield display
    except KeyboardInterrupt as interrupt:
        say("Stopped. Every finished trial is stored; run the same command to continue.")
        raise typer.Exit(128 + getattr(interrupt, "signal", 2)) from None


def _search(start: Callable[["Progress"], "Study"]) -> None:
    with shown_progress() as progress:
        study = start(progress)
    from optimizer.cli.answer import print_answer

    results = study._results()
    if results.is_search and results.front and study.status()["improving"]:
        say("Note: The front was still improving. To search on, run this with more --trials.")
    print_answer(results, results.shortlist, study.folder / "report.html")

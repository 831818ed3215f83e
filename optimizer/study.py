"""A study as a program sees it: run it, or open a stored one."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from objectives.errors import UserError
from optimizer.goals import Requirement
from optimizer.results.snapshot import Results
from optimizer.storage.store import FILE_NAME, Store
from optimizer.trial import Trial

if TYPE_CHECKING:
    import plotly.graph_objects as go
    import polars as pl

    from objectives.recordings.dataset import Dataset
    from optimizer.definition.build import DataSource
    from optimizer.definition.study_file import StudySource
    from optimizer.export.document import Export
    from optimizer.run.progress import Progress
    from optimizer.workers.engines import Scheduler

ProfileName = str | Path | None


class Study:
    """The results of a study. Get one from `run_study` or `open_study`.

    Each call reads what is stored at that moment, so a study may still be running.
    """

    def __init__(self, folder: Path, dataset: "Dataset | None" = None) -> None:
        self.folder = folder
        self._store = Store(folder)
        self._plan = self._store.plan
        self._dataset = dataset
        self._latest: Results | None = None

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    def _results(self, profile: ProfileName = None, **limits: float) -> Results:
        results = self._latest = Results.of(self._store, self._latest)
        if profile is not None:
            from objectives.space.nodes import Board
            from optimizer.results.repricing import reprice

            results = reprice(results, self._store.workloads(), Board.load(profile))
        return results.requiring(Requirement.of(results.plan.figures, limits))

    def trials(self, *, profile: ProfileName = None) -> list[Trial]:
        """Return every finished trial in order, the failed ones too.

        Parameters
        ----------
        profile
            The name of a board or the path of a profile. The stored trials are repriced for it.
        """
        return self._results(profile).trials

    def front(self, *, profile: ProfileName = None, **limits: float) -> list[Trial]:
        """Return the trials that no other beats in every objective, the cheapest first.

        Parameters
        ----------
        profile
            The name of a board or the path of a profile. The stored trials are repriced for it.
        limits
            A requirement, in the keys of a study file's [limits], such as `max_power_uw=50`.
            `min_expected=0.9` asks for an expected lead score of that or better.
        """
        return self._results(profile, **limits).front

    def status(self) -> dict[str, Any]:
        """Return what `status --json` prints."""
        from optimizer.results.status import study_status

        return study_status(self.folder)

    def weak_spots(self) -> dict[str, Any]:
        """Return the people, classes and stretches that fail most, and the doubtful labels."""
        from optimizer.results.weak_spots import weak_spots

        return asdict(weak_spots(self._results()))

    def table(self, *, profile: ProfileName = None) -> "pl.DataFrame":
        """Return the scored trials as a polars data frame.

        It has the columns of `front --csv`, and `front` says whether a trial is on the front.

        Parameters
        ----------
        profile
            The name of a board or the path of a profile. The stored trials are repriced for it.
        """
        import polars as pl

        results = self._results(profile)
        front = {trial.number for trial in results.front}
        rows = [trial.as_row() | {"front": trial.number in front} for trial in results.scored]
        return pl.from_dicts(rows, infer_schema_length=None) if rows else pl.DataFrame()

    def pick(self, which: str | int | None = None, **limits: float) -> Trial:
        """Return one trial.

        Parameters
        ----------
        which
            "recommended", "knee", "best", "cheapest", the name of your own design, or a trial's
            number. By default it is the recommended design if `limits` has one on power, battery,
            memory or the expected score. Otherwise it is the knee.
        limits
            A requirement, in the keys of a study file's [limits], such as `max_power_uw=50`.
            `min_expected=0.9` asks for an expected lead score of that or better.
        """
        results = self._results(None, **limits)
        return results.pick(results.usual_pick if which is None else which)

    def report(self, *, profile: ProfileName = None, **limits: float) -> Path:
        """Write `report.html` into the study's folder, and return its path.

        Parameters
        ----------
        profile
            The name of a board or the path of a profile. The stored trials are repriced for it.
        limits
            A requirement, in the keys of a study file's [limits], such as `max_power_uw=50`.
            `min_expected=0.9` asks for an expected lead score of that or better.
        """
        return _write_report(self._results(profile, **limits))

    def figures(
        self, trial: int | None = None, *, profile: ProfileName = None
    ) -> "dict[str, go.Figure]":
        """Return the report's plots as plotly figures, by title.

        Parameters
        ----------
        trial
            The number of a trial on the front, for its own plots. By default you get the study's.
        profile
            The name of a board or the path of a profile. The stored trials are repriced for it.
        """
        import plotly.graph_objects as go

        from optimizer.report.design_charts import design_charts
        from optimizer.report.study_charts import study_charts

        results = self._results(profile)
        if trial is None:
            charts = study_charts(results)
        elif found := [each for each in results.scored if each.number == trial]:
            charts = design_charts(found[0], results.detail(trial), results.lead)
        else:
            raise UserError(f"trial {trial} was not scored. Give the number of one that was.")
        return {title: go.Figure(chart) for title, chart in charts.items()}

    def export(
        self,
        out: str | Path,
        *,
        pick: str | int | None = None,
        format: str = "json",
        prefix: str | None = None,
        subject: str | None = None,
        data: "str | Path | Dataset | None" = None,
        force: bool = False,
        refit: "str | Path | Dataset | None" = None,
        false_alarms_per_day: float | None = None,
        **limits: float,
    ) -> "Export":
        """Train a design on all the data, write it out, and return the `Export`.

        Parameters
        ----------
        out
            The folder to write.
        pick
            Which design, as for `pick`.
        format
            "json", "c", "arduino" or "firmware".
        prefix
            What the names in the C begin with. By default it is "har".
        subject
            Whose model to train, in a study of personal models.
        data
            The study's own recordings, if they have moved.
        force
            Whether to replace an earlier export.
        refit
            Other recordings to train on and score, as a path or a `Dataset`.
        false_alarms_per_day
            For an alarm, the rate to set its threshold for. It is then scored anew.
        limits
            A requirement, in the keys of a study file's [limits], such as `max_power_uw=50`.
            `min_expected=0.9` asks for an expected lead score of that or better.
        """
        from optimizer.export.exporting import export_trial

        if data is not None and refit is not None:
            raise UserError(
                "--data gives the study's own recordings, and --refit gives new ones. Give "
                "only one of the two."
            )
        results = self._results(None, **limits)
        pick = results.usual_pick if pick is None else pick
        data = self._dataset if data is None else data
        rate = (
            {} if false_alarms_per_day is None else {"false_alarms_per_day": false_alarms_per_day}
        )
        return export_trial(
            self._store, results, pick, Path(out), format, subject, data, force, prefix, refit, rate
        )


def open_study(folder: str | Path) -> Study:
    """Open a stored study, and return the `Study`.

    Parameters
    ----------
    folder
        The folder that its run wrote.
    """
    path = Path(folder)
    return Study(path.parent if path.name == FILE_NAME else path)


def compare_studies(
    first: "str | Path | Study", second: "str | Path | Study", *, out: str | Path | None = None
) -> dict[str, Any]:
    """Set two studies side by side, and return what `compare --json` prints.

    Parameters
    ----------
    first, second
        Each a `Study`, or its folder.
    out
        The path of a page to write, with both fronts. By default none is written.
    """
    from optimizer.results.comparing import compare

    a, b = ((s if isinstance(s, Study) else open_study(s))._results() for s in (first, second))
    found = compare(a, b)
    if out is not None:
        from optimizer.report.comparison import write_comparison

        write_comparison(Path(out), a, b, found)
    return found


def run_study(
    study: "StudySource" = None,
    *,
    data: "DataSource" = None,
    out: str | Path | None = None,
    trials: int | None = None,
    timeout_s: float | None = None,
    patience: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    sampler: str | None = None,
    storage: str | None = None,
    scheduler: "Scheduler" = None,
    progress: "Progress | None" = None,
    start_from: "str | Path | Study | None" = None,
    strict: bool = False,
) -> Study:
    """Run a study, or go on with the one that is stored in `out`. Return the `Study`.

    Parameters
    ----------
    study
        The path of a study file, or a mapping of the same shape. By default, every key has its
        default.
    data
        The recordings, as a path or a `Dataset`. By default they are those that the study names.
    out
        The folder for the results. By default it is `runs/NAME`.
    trials
        The study's total, over all its runs.
    timeout_s
        Stop searching after so many seconds. A later run goes on from there.
    patience
        Stop once this many trials in a row have not improved the front.
    seed
        Seeds the search. It does not change the folds.
    jobs
        The number of worker processes. By default there is one for each core.
    sampler
        "screened", "nsga2", "random" or "exhaustive".
    storage
        The URL of a PostgreSQL database. By default the study is kept in SQLite, in `out`.
    scheduler
        A Dask client, or the address of a scheduler, to run the trials on.
    progress
        Is told of each step. By default nothing is shown.
    start_from
        An earlier study to build on, or its folder.
    strict
        Whether an open question about the recordings raises `UserError`.
    """
    from optimizer.definition.study_file import read_request
    from optimizer.run.progress import Progress
    from optimizer.run.stopping import watch_for_stop
    from optimizer.run.study import run_in

    search = {"trials": trials, "seed": seed, "sampler": sampler, "patience": patience}
    request = read_request(study, strict, search=search, resources={"jobs": jobs})
    folder = request.folder_for(out)
    store, progress = Store(folder, storage), progress or Progress()
    earlier = start_from.folder if isinstance(start_from, Study) else start_from
    with watch_for_stop(timeout_s) as stop:
        dataset, results = run_in(
            request, data, store, scheduler, stop, progress, _write_report, earlier
        )
    finished = Study(folder, dataset)
    finished._latest = results
    return finished


def _write_report(results: Results) -> Path:
    from optimizer.report.page import write_report

    return write_report(results)

"""A stored study, as a program sees it."""

from pathlib import Path
from typing import TYPE_CHECKING

from optimizer.front import pareto_front, pick
from optimizer.goals import limits_of
from optimizer.storage.store import Store
from optimizer.trial import Trial

if TYPE_CHECKING:
    from objectives.recordings.dataset import Dataset
    from optimizer.export.document import Export


class Study:
    """Get one from `run_study` or `open_study`. Each call reads what is stored at that moment."""

    def __init__(self, folder: Path, dataset: "Dataset | None" = None) -> None:
        self.folder = folder
        self._store = Store(folder)
        self._plan = self._store.plan
        self._dataset = dataset

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    def trials(self) -> list[Trial]:
        """Return every finished trial in order, the failed ones too."""
        return self._store.trials()

    def front(self) -> list[Trial]:
        """Return the Pareto front, the cheapest design first."""
        return pareto_front(self.trials(), self._plan.goals)

    def pick(self, which: str | int = "knee", **limits: float) -> Trial:
        """Choose "knee", "best", "cheapest" or a trial's number, within limits (`min_f1=0.9`)."""
        return pick(self.trials(), self._plan.goals, which, limits_of(self._plan.figures, limits))

    def report(self) -> Path:
        """Write `report.html` into the study's folder, and return its path."""
        from optimizer.report.page import write_report

        return write_report(self._store, self.folder)

    def export(
        self,
        out: str | Path,
        *,
        pick: str | int = "knee",
        format: str = "json",
        subject: str | None = None,
        data: "str | Path | Dataset | None" = None,
        force: bool = False,
        **limits: float,
    ) -> "Export":
        """Refit a design on all the data, and write it into the folder `out`."""
        from optimizer.export.exporting import export_trial

        trial = self.pick(pick, **limits)
        data = self._dataset if data is None else data
        return export_trial(
            self._store, self.folder, trial, Path(out), format, subject, data, force
        )


def open_study(folder: str | Path) -> Study:
    """Open the study in a run's output folder."""
    path = Path(folder)
    return Study(path.parent if path.is_file() else path)

"""A stored study. Reading one needs neither Optuna nor the recordings."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import numpy as np

from objectives.errors import UserError
from objectives.metrics.sheet import Detail
from optimizer.goals import Figures
from optimizer.plan import FORMAT, Plan
from optimizer.trial import Outcome, Trial
from search_spaces.design import Design
from search_spaces.dimensions import Genes

if TYPE_CHECKING:
    from optimizer.storage.optuna_tables import OptunaTables

FILE_NAME = "study.db"
_TABLES = (
    "wattfront_notes (name TEXT PRIMARY KEY, content TEXT NOT NULL)",
    "wattfront_trials (number INTEGER PRIMARY KEY, genes TEXT NOT NULL, figures TEXT NOT NULL, "
    "stages TEXT NOT NULL, failure TEXT, landmark TEXT, workload TEXT NOT NULL)",
    "wattfront_details (number INTEGER PRIMARY KEY, test TEXT NOT NULL, detail TEXT NOT NULL)",
)


@dataclass(frozen=True)
class Result:
    number: int
    genes: Genes
    design: Design
    outcome: Outcome
    landmark: str | None = None

    @property
    def trial(self) -> Trial:
        figures, stages, failure = self.outcome.figures, self.outcome.stages, self.outcome.failure
        return Trial(self.number, self.design, figures, stages, failure, self.landmark)


class Store:
    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME

    def exists(self) -> bool:
        return self.path.exists()

    def create(self, plan: Plan) -> None:
        """Make the study under another name first, so that it is there whole or not at all."""
        from optimizer.storage.optuna_tables import create_study

        draft = self.path.with_name(f".{FILE_NAME}.draft")
        draft.unlink(missing_ok=True)
        create_study(f"sqlite:///{quote(str(draft))}", plan)
        with closing(sqlite3.connect(draft)) as connection, connection:
            for table in _TABLES:
                connection.execute(f"CREATE TABLE {table}")
            connection.execute(
                "INSERT INTO wattfront_notes VALUES ('plan', ?)", [plan.model_dump_json()]
            )
        draft.rename(self.path)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        if not self.path.is_file():
            raise UserError(f"{self.path.parent} holds no study. Give the --out folder of a run.")
        try:
            with closing(sqlite3.connect(self.path, timeout=60)) as connection, connection:
                yield connection
        except sqlite3.Error as error:
            raise UserError(f"{self.path}: {error}. Is it a wattfront study?") from None

    def _select(self, query: str, *values: Any) -> list[Any]:
        with self._transaction() as connection:
            return connection.execute(query, values).fetchall()

    def note(self, name: str) -> Any:
        found = self._select("SELECT content FROM wattfront_notes WHERE name = ?", name)
        return json.loads(found[0][0]) if found else None

    def set_note(self, name: str, content: Any) -> None:
        with self._transaction() as connection:
            connection.execute(
                "INSERT INTO wattfront_notes VALUES (?, ?) "
                "ON CONFLICT (name) DO UPDATE SET content = excluded.content",
                (name, json.dumps(content)),
            )

    @cached_property
    def plan(self) -> Plan:
        content = self.note("plan") or {}
        if content.get("format", FORMAT) > FORMAT:
            raise UserError(
                f"{self.path} has the newer format {content['format']}. Upgrade wattfront."
            )
        return Plan.parse(content, self.path)

    @cached_property
    def _optuna(self) -> "OptunaTables":
        from optimizer.storage.optuna_tables import OptunaTables

        return OptunaTables(self.plan)

    def add(self, results: Sequence[Result]) -> None:
        """Store trials in both forms, all or none. They are on disk when this returns."""
        if not results:
            return
        tables = self._optuna
        rows = [
            (
                result.number,
                result.genes.astype("<i2").tobytes().hex(),
                json.dumps(result.outcome.figures),
                json.dumps(result.outcome.stages),
                result.outcome.failure,
                result.landmark,
                result.outcome.workload,
            )
            for result in results
        ]
        with self._transaction() as connection:
            connection.executemany(
                "INSERT INTO wattfront_trials VALUES (?, ?, ?, ?, ?, ?, ?)", rows
            )
            tables.add(connection, results)

    def lessons(self) -> dict[int, tuple[Genes, Figures]]:
        """Return what a sampler needs of each trial, by number."""
        rows = self._select("SELECT number, genes, figures FROM wattfront_trials")
        return {number: (_genes(genes), json.loads(figures)) for number, genes, figures in rows}

    def trials(self) -> list[Trial]:
        decode = self.plan.space.decode
        rows = self._select(
            "SELECT number, genes, figures, stages, failure, landmark, test FROM wattfront_trials "
            "LEFT JOIN wattfront_details USING (number) ORDER BY number"
        )
        return [
            Trial(
                number,
                decode(_genes(genes)),
                json.loads(figures),
                tuple(json.loads(stages)),
                failure,
                landmark,
                json.loads(test or "{}"),
            )
            for number, genes, figures, stages, failure, landmark, test in rows
        ]

    def workloads(self) -> dict[int, str]:
        """Return each scored trial's workload, as JSON."""
        return dict(
            self._select("SELECT number, workload FROM wattfront_trials WHERE failure IS NULL")
        )

    def detailed(self) -> set[int]:
        return {number for (number,) in self._select("SELECT number FROM wattfront_details")}

    def detail(self, number: int) -> Detail | None:
        found = self._select("SELECT detail FROM wattfront_details WHERE number = ?", number)
        return Detail.parse(json.loads(found[0][0]), self.path) if found else None

    def add_detail(self, number: int, detail: Detail) -> None:
        test = json.dumps(detail.locked.scores if detail.locked else {})
        with self._transaction() as connection:
            connection.execute(
                "INSERT INTO wattfront_details VALUES (?, ?, ?) ON CONFLICT DO NOTHING",
                (number, test, detail.model_dump_json()),
            )

    def keep_details(self, numbers: set[int]) -> None:
        """Drop the details of designs that have left the front."""
        outdated = [(number,) for number in self.detailed() - numbers]
        with self._transaction() as connection:
            connection.executemany("DELETE FROM wattfront_details WHERE number = ?", outdated)


def _genes(text: str) -> Genes:
    return np.frombuffer(bytes.fromhex(text), dtype="<i2")

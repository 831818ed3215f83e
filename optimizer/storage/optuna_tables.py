"""The only use of Optuna's internals: rows written straight into its tables.

Its own `add_trial` costs more than a trial does, and cannot share a transaction with our tables.
A test holds these rows equal to the ones that Optuna writes.
"""

import json
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from sqlite3 import Connection
from typing import TYPE_CHECKING, Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    IntDistribution,
    distribution_to_json,
)
from optuna.study import StudyDirection as Direction

from optimizer.plan import Plan
from search_spaces.dimensions import Choice, Dimension

if TYPE_CHECKING:
    from optimizer.storage.store import Result

STUDY_NAME = "wattfront"
_COLUMNS = {
    "trial_params": "param_name, param_value, distribution_json",
    "trial_values": "objective, value, value_type",
    "trial_user_attributes": '"key", value_json',
    "trial_system_attributes": '"key", value_json',
}


def create_study(url: str, plan: Plan) -> None:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    storage = optuna.storages.RDBStorage(url)
    objectives = plan.goals.objectives
    directions = [
        Direction.MAXIMIZE if o.higher_is_better else Direction.MINIMIZE for o in objectives
    ]
    optuna.create_study(storage=storage, study_name=STUDY_NAME, directions=directions)
    storage.set_study_system_attr(
        storage.get_study_id_from_name(STUDY_NAME), "study:metric_names", list(plan.objectives)
    )
    storage.remove_session()
    storage.engine.dispose()


def distribution_of(dimension: Dimension) -> BaseDistribution:
    """A subset is one number, with bit i for item i, since each parameter costs a row."""
    if isinstance(dimension, Choice):
        values = ["+".join(v) if isinstance(v, tuple) else v for v in dimension.values]
        return CategoricalDistribution(values)
    return IntDistribution(1, dimension.size)


class OptunaTables:
    def __init__(self, plan: Plan) -> None:
        self._goals = plan.goals
        self._searched = [
            (dimension, distribution_to_json(distribution_of(dimension)))
            for dimension in plan.space.dimensions
            if dimension.size > 1
        ]

    def add(self, connection: Connection, results: Iterable["Result"]) -> None:
        rows: dict[str, list[tuple[Any, ...]]] = {table: [] for table in _COLUMNS}
        now = datetime.now(UTC).replace(tzinfo=None)
        for result in results:
            began = now - timedelta(seconds=result.outcome.seconds)
            (trial_id,) = connection.execute(
                "INSERT INTO trials (number, study_id, state, datetime_start, datetime_complete) "
                "SELECT ?, study_id, ?, ?, ? FROM studies WHERE study_name = ? RETURNING trial_id",
                (
                    result.number,
                    "FAIL" if result.outcome.failure else "COMPLETE",
                    *(moment.isoformat(" ", "microseconds") for moment in (began, now)),
                    STUDY_NAME,
                ),
            ).fetchone()
            for table, values in self._rows(result).items():
                rows[table] += [(trial_id, *row) for row in values]
        for table, columns in _COLUMNS.items():
            marks = ", ".join("?" * (columns.count(",") + 2))
            connection.executemany(
                f"INSERT INTO {table} (trial_id, {columns}) VALUES ({marks})", rows[table]
            )

    def _rows(self, result: "Result") -> dict[str, list[tuple[Any, ...]]]:
        design, outcome = result.design, result.outcome
        params = []
        for dimension, distribution in self._searched:
            if dimension.name in design:
                genes = dimension.encode(design[dimension.name])
                value = sum(gene << place for place, gene in enumerate(genes))
                params.append((dimension.name, float(value), distribution))
        if outcome.failure:
            reason = [("failure", json.dumps(outcome.failure))]
            return {"trial_params": params, "trial_user_attributes": reason}
        figures, goals = outcome.figures, self._goals
        return {
            "trial_params": params,
            "trial_values": [
                (i, figures[o.name], "FINITE") for i, o in enumerate(goals.objectives)
            ],
            "trial_user_attributes": [
                ("design", json.dumps("; ".join(outcome.stages))),
                ("figures", json.dumps(figures)),
            ],
            "trial_system_attributes": [
                (f"constraints:{limit.key}", json.dumps(limit.excess(figures)))
                for limit in goals.limits
            ],
        }

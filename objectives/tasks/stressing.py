"""A design under conditions that its recordings lack."""

from typing import Any

import numpy as np

from objectives.evaluation.copies import copied
from objectives.evaluation.cross_validation import HeldOut
from objectives.evaluation.decisions import Decisions
from objectives.evaluation.predictions import Predictions
from objectives.evaluation.scorecard import Judgement
from objectives.evaluation.stress import AS_RECORDED, Condition, conditions
from objectives.figures import F1
from objectives.metrics.detail import StressRow
from objectives.metrics.truth import NONE
from objectives.records import Array
from objectives.signals.wear import Wear
from objectives.tasks.base import Task
from search_spaces.design import Design

# Of a condition's tilt or signs. A draw takes longer than scoring a short stretch.
_MOST_DRAWS = 1024


def stress_table(task: Task, design: Design) -> tuple[StressRow, ...]:
    """Fit the search's folds once, and change only the recordings that each is scored on."""
    context, setup = task.context, task.with_familiarity_check(task.setup(design))
    searched = task.cross_validate(setup, context.search)
    used = {source.sensor for each in searched.fitted for source in each.inputs}
    draws = len(context.split.search.recordings)
    draws = min(draws, _MOST_DRAWS) if context.model_version >= 3 else draws

    def under(condition: Condition) -> HeldOut[Any]:
        if condition is AS_RECORDED and context.wear == Wear():
            return searched
        changes = [condition.draw((context.scoring.split_seed, index)) for index in range(draws)]
        partition = copied(
            context.split.search, condition.name, lambda index, each: [changes[index % draws](each)]
        )
        return task.try_on(context.store_of(partition), searched.fitted)

    def row(condition: Condition) -> StressRow:
        judgement = task.judge(setup, held_out := under(condition))
        scores = task.scorecard.scores(judgement, held_out.store.partition)
        return StressRow(
            condition=condition.name,
            f1=scores[F1.name],
            lead=None if context.lead == F1.name else scores[context.lead],
            unfamiliar=unfamiliar_share(judgement, held_out.decisions),
            wear=condition.wear,
        )

    dataset = context.dataset
    return tuple(map(row, conditions(dataset.sensors, used, context.wear, clips=dataset.clips)))


def unfamiliar_share(
    judgement: Judgement,
    decisions: Decisions,
    label: int | None = None,
    recordings: Array | None = None,
) -> float | None:
    """Weigh each decision as the scores do, for all or only some. None without a check."""
    familiar = decisions.familiar
    if familiar is None or not isinstance(judgement, Predictions):
        return None
    segments = judgement.segments
    own = segments.decision != NONE
    own &= True if label is None else segments.label == label
    own &= True if recordings is None else recordings[segments.recording]
    if not own.any():
        return None
    return float(np.average(~familiar[segments.decision[own]], weights=segments.weight[own]))

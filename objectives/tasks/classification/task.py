"""Score a classification design in the folds, on the locked groups, or fit it for export."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from objectives.metrics.sheet import Detail
from objectives.metrics.verdicts import Verdicts
from objectives.power.demand import Demand, typical
from objectives.tasks.base import Estimate, Evaluation, Task
from objectives.tasks.bench import Bench
from objectives.tasks.classification.chain import Chain, describe
from objectives.tasks.classification.fitted import FittedClassification
from objectives.tasks.classification.space import classification_space
from objectives.tasks.space_table import SpaceTable
from search_spaces.design import Design
from search_spaces.space import Space


class Classification(Task):
    Fitted = FittedClassification

    def space(self, table: SpaceTable) -> Space:
        return classification_space(table, self.ground)

    def cost(self, design: Design) -> Estimate:
        chain = Chain.of(design, self.ground)
        size = chain.width, len(self.ground.dataset.classes), chain.sizes
        expected, least = chain.classifier.expected(*size), chain.classifier.least(*size)
        workload = chain.workload(self.ground, expected)
        return Estimate(
            workload, workload if least == expected else replace(workload, classifier=least)
        )

    def evaluate(self, design: Design) -> Evaluation:
        chain = Chain.of(design, self.ground)
        verdicts, demand = cross_validate(chain, self.ground.search)
        return Evaluation(verdicts.scores(), chain.workload(self.ground, demand))

    def inspect(self, design: Design) -> Detail:
        chain = Chain.of(design, self.ground)
        search, locked = self.ground.search, self.ground.locked
        return Detail(
            search=cross_validate(chain, search)[0].sheet(search.side),
            locked=locked and cross_validate(chain, locked)[0].sheet(locked.side),
        )

    def fit(self, design: Design, subject: str | None = None) -> FittedClassification:
        chain, bench = Chain.of(design, self.ground), self.ground.whole(subject)
        table = bench.table(chain.branches, bench.layout(chain.window_s, chain.period_s))
        model = chain.classifier.fit(bench.examples(table).training((0,)), chain.sizes)
        return FittedClassification(
            classes=bench.classes,
            workload=chain.workload(self.ground, model.demand()),
            branches=chain.branches,
            window_s=chain.window_s,
            period_s=chain.period_s,
            model=model,
        )

    def describe(self, design: Design) -> tuple[str, ...]:
        return describe(design, self.ground)

    def affinity(self, design: Design) -> Hashable:
        return design["window_s"], design.get("period_s"), design.get("overlap")


def cross_validate(chain: Chain, bench: Bench) -> tuple[Verdicts, Demand]:
    """Return the held-out verdicts of all folds, and the demand of their models."""
    layout = bench.layout(chain.window_s, chain.period_s)
    confidences = np.zeros((len(bench.classes), len(layout.deciding)))
    demands = []
    for training, place, held_out in bench.folds(bench.table(chain.branches, layout)):
        model = chain.classifier.fit(training, chain.sizes)
        confidences[:, place] = model.confidences(held_out)
        demands.append(model.demand())
    decided = confidences.argmax(axis=0)
    return Verdicts.of(bench.classes, layout.pieces, decided, confidences), typical(demands)

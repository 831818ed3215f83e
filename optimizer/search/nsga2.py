"""Optuna's NSGA-II, given its population from the history so that it keeps no state."""

import moocore
import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

from objectives.records import Array
from optimizer.search.batch import Batch
from optimizer.search.problem import History, Problem
from optimizer.search.sampler import Sampler
from optimizer.search.settings import SearchSettings

_REDRAWS = 20  # rounds of breeding, before the places still free are filled at random


class _Breeder(optuna.samplers.NSGAIISampler):
    """Breeds generation 1 from a given generation 0."""

    def __init__(
        self, study: optuna.Study, trials: list[FrozenTrial], size: int, seed: int
    ) -> None:
        super().__init__(population_size=size, seed=seed)
        self._trials = trials
        self._elite: list[FrozenTrial] = []
        self._elite = self.select_parent(study, 1)

    def get_trial_generation(self, study: optuna.Study, trial: FrozenTrial) -> int:
        return 1

    def get_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return self._trials

    def get_parent_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return self._elite


class Nsga2(Sampler):
    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        super().__init__(problem, settings)
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self._study = optuna.create_study(directions=["minimize"] * len(problem.goals.objectives))
        self._genes: dict[str, BaseDistribution] = {
            str(gene): CategoricalDistribution(range(alleles))
            for gene, alleles in enumerate(problem.space.alleles)
        }

    def fill(self, batch: Batch, history: History, rng: np.random.Generator) -> None:
        size = self.settings.population
        if len(history) < size:
            return
        trials = [self._frozen(history, index) for index in contenders(history, size)]
        breeder = _Breeder(self._study, trials, size, int(rng.integers(2**31)))
        for _ in range(_REDRAWS):
            # Optuna leaves out the genes that it mutates, to be drawn at random.
            children = self.problem.space.random(rng, batch.free)
            for child in children:
                inherited = breeder.sample_relative(self._study, trials[0], self._genes)
                child[list(map(int, inherited))] = list(inherited.values())
            batch.offer(children)
            if not batch.free:
                return

    def _frozen(self, history: History, index: int) -> FrozenTrial:
        trial = optuna.trial.create_trial(values=history.losses[index].tolist())
        trial.number = int(index)
        trial.params = dict(zip(self._genes, history.genes[index].tolist(), strict=True))
        for limit, excess in enumerate(history.excesses[index]):
            trial.set_constraint(str(limit), excess)
        return trial


def contenders(history: History, size: int) -> Array:
    """Return the trials that could be among the best `size`: whole ranks, then the least over."""
    over = np.maximum(history.excesses, 0).sum(axis=1)
    within = np.flatnonzero(over == 0)
    if len(within) <= size:
        return np.argsort(over, kind="stable")[:size]
    losses = history.losses[within]
    ranks = moocore.pareto_rank(losses[:, [0, 0]] if losses.shape[1] == 1 else losses)
    return np.asarray(within[ranks <= np.partition(ranks, size - 1)[size - 1]])

"""Optuna's NSGA-II, given its population from the history so that it keeps no state."""

from collections.abc import Callable

import moocore
import numpy as np
import optuna
from optuna.trial import FrozenTrial

from objectives.records import Array
from optimizer.search.history import History, overshoot

_ARCHIVE = 256  # trials; the rest are forgotten, so that a long study's batches cost no more


class Generation(optuna.samplers.NSGAIISampler):
    """Selects `elite` from these trials as generation 0, and breeds generation 1 from that."""

    def __init__(
        self, study: optuna.Study, trials: list[FrozenTrial], size: int, seed: int = 0
    ) -> None:
        super().__init__(population_size=size, seed=seed)
        self._trials = trials
        self.elite: list[FrozenTrial] = []
        self.elite = self.select_parent(study, 1)

    def get_trial_generation(self, study: optuna.Study, trial: FrozenTrial) -> int:
        return 1

    def get_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return self._trials

    def get_parent_population(self, study: optuna.Study, generation: int) -> list[FrozenTrial]:
        return self.elite


class Selection:
    """Finds the best trials of a growing history. `scaled` gives the results to crowd by."""

    def __init__(self, objectives: int, population: int, scaled: Callable[[Array], Array]) -> None:
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        self.study = optuna.create_study(directions=["minimize"] * objectives)
        self._objectives, self._scaled = objectives, scaled
        self._size = max(_ARCHIVE, population)
        self._archive: Array = np.empty(0, dtype=int)
        self._archived = 0  # the trials that have had their chance of a place

    def living(self, history: History) -> Array:
        """Return the numbers of the archive, and of the scored trials that came after it."""
        # Pruning at fixed counts makes the archive the same, however the history came in.
        while len(history) >= self._archived + self._size:
            everyone = self._up_to(history, self._archived + self._size)
            self._archive = self.best(history, everyone, self._size)
            self._archived += self._size
        return self._up_to(history, len(history))

    def _up_to(self, history: History, end: int) -> Array:
        scored = np.flatnonzero(~np.isnan(history.results[self._archived : end, 0]))
        return np.concatenate([self._archive, self._archived + scored])

    def best(self, history: History, numbers: Array, size: int) -> Array:
        if len(numbers) <= size:
            return numbers
        elite = Generation(self.study, self.contenders(history, numbers, size), size).elite
        return np.sort([trial.number for trial in elite])

    def contenders(self, history: History, numbers: Array, size: int) -> list[FrozenTrial]:
        """Return those that could be among the best `size`: whole ranks, then the least over."""
        results = self._scaled(history.results[numbers])
        losses, excesses = np.hsplit(results, [self._objectives])
        over = overshoot(results, self._objectives)
        kept = np.flatnonzero(over == 0)
        if len(kept) <= size:
            kept = np.argsort(over, kind="stable")[:size]
        else:
            ranks = pareto_ranks(losses[kept])
            kept = kept[ranks <= np.partition(ranks, size - 1)[size - 1]]
        return [_frozen(int(numbers[i]), losses[i].tolist(), excesses[i].tolist()) for i in kept]


def pareto_ranks(losses: Array) -> Array:
    """Rank from 0. moocore needs two objectives, and a repeated one changes nothing."""
    ranks = moocore.pareto_rank(losses[:, [0, 0]] if losses.shape[1] == 1 else losses)
    return np.asarray(ranks - ranks.min())


def _frozen(number: int, losses: list[float], excesses: list[float]) -> FrozenTrial:
    trial = optuna.trial.create_trial(values=losses)
    trial.number = number
    for limit, excess in enumerate(excesses):
        trial.set_constraint(str(limit), excess)
    return trial

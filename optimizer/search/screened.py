"""NSGA-II that breeds many more children than it pays for, and evaluates the most promising."""

import numpy as np
from threadpoolctl import ThreadpoolController

from objectives.records import Array
from optimizer.search.batch import Batch
from optimizer.search.breeding import breed, dominance
from optimizer.search.forecast import LESSONS, Forecaster
from optimizer.search.history import History
from optimizer.search.problem import Problem
from optimizer.search.promise import Frontier
from optimizer.search.sampler import Sampler
from optimizer.search.selection import Selection
from optimizer.search.settings import SearchSettings
from search_spaces.dimensions import Genes

_FIRST_TRIALS = 8  # drawn at random, before there is anything to learn from
_EXPLORING_SHARE = 0.08
_CHILDREN = 32  # in each generation, for each place of a batch
_GENERATIONS = 2
_PRICED = 4  # for each place
_MUTATIONS = 2  # genes of a child that are drawn anew, on average


class Screened(Sampler):
    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        super().__init__(problem, settings)
        self._objectives = len(problem.goals.objectives)
        self._forecaster = Forecaster(problem)
        self._selection = Selection(self._objectives, settings.population, self._forecaster.scaled)
        self._threads = ThreadpoolController()

    def fill(self, batch: Batch, history: History, rng: np.random.Generator) -> None:
        if len(living := self._selection.living(history)) >= _FIRST_TRIALS:
            exploring = int(_EXPLORING_SHARE * batch.size + rng.random())
            with self._threads.limit(limits=1):  # so that sums are taken in one order
                batch.offer(self._promising(batch, history, living, rng), keep_free=exploring)
        batch.offer(self.problem.space.varied(rng, 8 * batch.size))

    def _promising(
        self, batch: Batch, history: History, living: Array, rng: np.random.Generator
    ) -> Genes:
        """Return unseen children, the most promising first."""
        elite = self._selection.best(history, living, self.settings.population)
        forecast = self._forecaster.forecast(history, _lessons(len(history), elite, rng))
        frontier = Frontier(self._forecaster.scaled(history.results[living]), self._objectives)
        if batch.under_way:
            frontier.expect(forecast.priced(np.array(batch.under_way))[0])

        parents, results = history.genes[elite], self._forecaster.scaled(history.results[elite])
        chosen = parents[:0]
        for _ in range(_GENERATIONS):
            children = self._breed(parents, results, _CHILDREN * batch.size, rng)
            children = batch.unseen(np.vstack([chosen, children]))
            likely, hoped = forecast.rough(children)
            best = frontier.choose(likely, hoped, _PRICED * batch.size)
            chosen = children[best]
            if len(best) >= 2:
                parents, results = chosen, hoped[best]
        return chosen[frontier.choose(*forecast.priced(chosen), len(chosen))]

    def _breed(self, parents: Genes, results: Array, count: int, rng: np.random.Generator) -> Genes:
        beats = dominance(*np.hsplit(results, [self._objectives]))
        share = min(0.5, _MUTATIONS / parents.shape[1])
        return breed(self.problem.space, parents, beats, count, share, self._selection.study, rng)


def _lessons(trials: int, elite: Array, rng: np.random.Generator) -> Array:
    """Choose the trials to learn from: the elite, the latest, and some of any age."""
    if trials <= LESSONS:
        return np.arange(trials)
    best = rng.permutation(elite)[: LESSONS // 4]
    latest = np.arange(trials - LESSONS // 2, trials)
    return np.unique(np.concatenate([best, latest, rng.integers(trials, size=LESSONS // 4)]))

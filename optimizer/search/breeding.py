"""The children of Optuna's NSGA-II, bred by the thousand.

Optuna breeds one at a time, which costs more than screening it. This draws from the same
distribution on whole arrays.
"""

import numpy as np
import optuna
from optuna.samplers.nsgaii import UniformCrossover

from objectives.records import Array
from optimizer.search.history import overshoot
from search_spaces.dimensions import Genes
from search_spaces.space import Space

_CROSSOVER_SHARE = 0.9  # Optuna's default


def breed(
    space: Space,
    parents: Genes,
    beats: Array,
    count: int,
    mutation_share: float,
    study: optuna.Study,
    rng: np.random.Generator,
) -> Genes:
    """`beats[i, j]` says whether parent i dominates parent j. It takes two parents or more."""

    def tournament(entrants: Array) -> Array:
        one, other = entrants
        return np.asarray(np.where(beats[one, other], one, other))

    first = tournament(rng.integers(len(parents), size=(2, count)))
    second = tournament((first + rng.integers(1, len(parents), size=(2, count))) % len(parents))
    copied = rng.random(count) >= _CROSSOVER_SHARE
    first[copied] = second[copied] = rng.integers(len(parents), size=copied.sum())

    # Genes are crossed one by one, so all the children can pass for a single long one.
    pairs = parents[[first, second]].reshape(2, -1)
    bounds = np.broadcast_to(0, (pairs.shape[1], 2))
    legacy = np.random.RandomState(rng.bit_generator)
    children = UniformCrossover().crossover(pairs, legacy, study, bounds).reshape(count, -1)
    return np.where(rng.random(children.shape) < mutation_share, space.random(rng, count), children)


def dominance(results: Array, objectives: int) -> Array:
    """Return [i, j]: whether i beats j, by lying less far over the limits or else by Pareto."""
    losses, over = results[:, :objectives], overshoot(results, objectives)
    no_worse = (losses[:, None] <= losses).all(axis=2)
    both_within = over[:, None] + over == 0
    return np.where(both_within, no_worse & ~no_worse.T, over[:, None] < over)

"""Draw each batch from the seed, its number and the earlier batches alone."""

from collections import deque

import numpy as np

from objectives.errors import UserError
from optimizer.definition.settings import SearchSettings
from optimizer.search.batch import Batch
from optimizer.search.history import History
from optimizer.search.nsga2 import Nsga2
from optimizer.search.problem import Problem
from optimizer.search.sampler import Exhaustive, Sampler
from optimizer.search.screened import Screened
from search_spaces.design import Design
from search_spaces.dimensions import Genes
from search_spaces.nearest import nearest

SAMPLERS: dict[str, type[Sampler]] = {
    "screened": Screened,
    "nsga2": Nsga2,
    "random": Sampler,
    "exhaustive": Exhaustive,
}


class Proposer:
    """The caller keeps `history` at the batches up to k - lag when it asks for batch k."""

    def __init__(self, problem: Problem, settings: SearchSettings) -> None:
        self.problem, self.settings = problem, settings
        self.history = History(problem.goals, len(problem.space.alleles))
        self._sampler = SAMPLERS[settings.sampler](problem, settings)
        self._seen: set[bytes] = set()
        # The nearest genes stand in for a design of the user's that lies outside the space.
        self._own = [
            (problem.space.encode(near := nearest(problem.space, design)), design, near == design)
            for design in problem.own_designs.values()
        ]
        self._seen.update(row.tobytes() for row, _, is_inside in self._own if is_inside)
        self._under_way: deque[Genes] = deque(maxlen=(settings.lag - 1) * settings.batch)

    def remember(self, rows: Genes) -> None:
        """Note the designs of batches that an earlier run proposed, in order."""
        self._under_way.extend(rows)
        self._seen.update(
            row.tobytes() for row in self.problem.space.canonical(rows[len(self._own) :])
        )

    def propose(self, index: int) -> list[tuple[Genes, Design]]:
        """Return batch `index`. It is short if no further design can be found."""
        rng = np.random.default_rng([self.settings.seed, index])
        batch = Batch(self.problem, self._seen, self.settings.batch, self._under_way)
        own = self._own[index * batch.size : (index + 1) * batch.size]
        batch.members += [(row, design) for row, design, _ in own]
        batch.offer_designs(self.problem.earlier_front)
        batch.offer_designs(self.problem.initial_designs.values())
        if batch.free:
            self._sampler.fill(batch, self.history, rng)
        batch.fill_at_random(rng)
        if not (self._seen or self._own) and batch.nearest:
            raise UserError(
                "no design can run within the limits. At best: "
                f"{self.problem.refusal(batch.nearest[1])}. Relax the keys under [limits], or "
                "allow more choices under [space]."
            )
        self._under_way.extend(genes for genes, _ in batch.members)
        return batch.members

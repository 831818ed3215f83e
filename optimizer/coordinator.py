"""The loop of a study: propose batches, keep the workers busy, and store what they return."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait

import numpy as np

from optimizer.goals import Figures
from optimizer.search.proposer import Proposer
from optimizer.stopping import Stop
from optimizer.storage.store import Result, Store
from optimizer.trial import Outcome, Trial
from optimizer.workers.jobs import evaluate
from optimizer.workers.local import Workers
from search_spaces.design import Design
from search_spaces.dimensions import Genes

_WRITE_EVERY_S = 0.25
Candidate = tuple[int, Genes, Design]


class Coordinator:
    """Trial n belongs to batch n // size, whichever worker finishes first."""

    def __init__(self, proposer: Proposer, store: Store, total: int) -> None:
        self._proposer, self._store, self._total = proposer, store, total
        self._size, self._lag = proposer.settings.batch, proposer.settings.lag
        self._landmarks = {design: name for name, design in proposer.problem.landmarks.items()}
        # Finished trials wait here until a batch may learn from them.
        self._finished: dict[int, tuple[Genes, Figures]] = store.lessons()
        self._learnt = 0
        self._waiting: deque[Candidate] = deque()
        self._unwritten: list[Result] = []
        self.used_up = False
        complete = next(n for n in range(len(self._finished) + 1) if n not in self._finished)
        self._next_batch = complete // self._size
        if earlier := [self._finished[n][0] for n in range(self._next_batch * self._size)]:
            proposer.remember(np.array(earlier))

    def run(self, workers: Workers, stop: Stop, stored: Callable[[list[Trial]], None]) -> None:
        """Go on until the total is reached, the space is used up or a stop is due."""
        running: dict[Future[Outcome], Candidate] = {}
        written_at = time.monotonic()
        try:
            while not stop.due:
                while len(running) < workers.capacity and (self._waiting or self._propose()):
                    if self._waiting:
                        candidate = self._waiting.popleft()
                        running[workers.submit(evaluate, candidate[2])] = candidate
                if not running:
                    break
                for future in wait(running, _WRITE_EVERY_S, FIRST_COMPLETED).done:
                    self._finish(running.pop(future), future.result())
                if time.monotonic() - written_at >= _WRITE_EVERY_S:
                    stored(self._write())
                    written_at = time.monotonic()
        finally:
            for future, candidate in running.items():
                if future.done() and not future.exception():
                    self._finish(candidate, future.result())
            stored(self._write())

    def _propose(self) -> bool:
        """Queue the next batch, if there is one and all that it learns from has finished."""
        first = self._next_batch * self._size
        lessons = range(self._learnt, first - (self._lag - 1) * self._size)
        if self.used_up or first >= self._total or any(n not in self._finished for n in lessons):
            return False
        self._proposer.history.extend([self._finished.pop(number) for number in lessons])
        self._learnt += len(lessons)
        members = self._proposer.propose(self._next_batch)
        self._next_batch += 1
        self.used_up = len(members) < self._size and first + len(members) < self._total
        for number, (genes, design) in enumerate(members[: self._total - first], first):
            if number not in self._finished:
                self._waiting.append((number, genes, design))
        return True

    def _finish(self, candidate: Candidate, outcome: Outcome) -> None:
        number, genes, design = candidate
        self._finished[number] = genes, outcome.figures
        self._unwritten.append(Result(number, genes, design, outcome, self._landmarks.get(design)))

    def _write(self) -> list[Trial]:
        results, self._unwritten = sorted(self._unwritten, key=lambda r: r.number), []
        self._store.add(results)
        return [result.trial for result in results]

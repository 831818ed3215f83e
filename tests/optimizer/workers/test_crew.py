from collections import defaultdict

import numpy as np

from optimizer.workers.crew import Crew
from optimizer.workers.jobs import Job, Setback


class Desk:
    depth = 1

    def __init__(self):
        self.jobs, self.seen = [], []

    @property
    def load(self):
        return len(self.jobs)

    def send(self, job):
        self.jobs.append(job)
        self.seen.append(job)


class Office:
    """An engine in which a worker at random ends its job."""

    def __init__(self, count, answer=lambda job: job.number):
        self.desks, self._answer = [Desk() for _ in range(count)], answer
        self._rng = np.random.default_rng(0)

    def workers(self):
        return self.desks

    def wait(self, timeout_s):
        job = self._rng.choice([desk for desk in self.desks if desk.jobs]).jobs.pop()
        return [(job, self._answer(job))]


def work_off(office, affinities):
    crew, ended = Crew(lambda: office), []
    crew.submit([Job(n, None, None, 1, affinity) for n, affinity in enumerate(affinities)])
    while crew.busy:
        assert len(crew.running) == min(len(office.desks), len(affinities) - len(ended))
        ended += crew.collect(0)
    return ended


def test_jobs_that_share_work_mostly_meet_at_one_worker_and_none_idles():
    office, affinities = Office(4), np.random.default_rng(1).integers(24, size=2000).tolist()
    assert sorted(answer for _, answer in work_off(office, affinities)) == list(range(2000))
    counts = defaultdict(lambda: [0] * 4)
    for place, desk in enumerate(office.desks):
        for job in desk.seen:
            counts[job.affinity][place] += 1
    assert sum(map(max, counts.values())) > 0.75 * 2000  # by chance, about 0.3


def test_a_job_is_tried_as_often_as_its_setback_allows():
    office = Office(2, lambda job: Setback("died", 3) if job.number == 1 else "fine")
    ended = {job.number: answer for job, answer in work_off(office, [None] * 3)}
    assert ended == {0: "fine", 1: Setback("died", 3), 2: "fine"}
    assert sorted(job.number for desk in office.desks for job in desk.seen) == [0, 1, 1, 1, 2]

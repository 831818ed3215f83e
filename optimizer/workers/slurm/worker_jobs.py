"""Keep a number of worker jobs in Slurm's queue, and say why any is not at work."""

import itertools
import os
import subprocess
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from objectives.errors import UserError

_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 2, 60  # between two questions to Slurm, which others share
_TRIES = 4  # of each job, while none has joined
# Reasons for which a job would wait for ever.
_HOPELESS = (
    "BadConstraints",
    "DependencyNeverSatisfied",
    "PartitionConfig",
    "PartitionNodeLimit",
    "PartitionTimeLimit",
    "launch failed requeued held",
)


class WorkerJobs:
    """dask-jobqueue itself only logs a refusal, and replaces no job."""

    def __init__(self, cluster: Any, count: int, notice: Callable[[str], None]) -> None:
        self._cluster, self._count, self._notice = cluster, count, notice
        self._jobs: dict[str, str] = {}  # Slurm's ids, by the names of their workers
        self._names = (f"worker-{number}" for number in itertools.count())
        self._joined: set[str] = set()
        self._told: set[str] = set()
        self._false_starts = 0
        self._pause_s, self._due_at = _FIRST_PAUSE_S, 0.0

    def tend(self) -> None:
        """Call this often. It asks Slurm only while a worker is missing."""
        present = self._cluster.sync(self._present) & self._jobs.keys()
        if present - self._joined:
            self._joined, self._false_starts = self._joined | present, 0
        if len(present) == self._count:
            self._pause_s = _FIRST_PAUSE_S
            self._due_at = time.monotonic() + self._pause_s
        elif time.monotonic() >= self._due_at:
            troubles = self._drop_the_lost(present)
            if not (troubles and self._gives_up(present)):
                troubles += self._cluster.sync(self._fill)
            if troubles and self._gives_up(present):
                raise UserError(
                    f"no worker job has started in {self._false_starts} tries: {troubles[-1]}. "
                    "Look for the cause in any worker-*.log in the study's folder, fix it, and "
                    "submit again."
                )
            for trouble in troubles:
                self._notice(f"Submitting a worker job anew, as {trouble}.")
            self._due_at = time.monotonic() + self._pause_s
            self._pause_s = min(2 * self._pause_s, _LONGEST_PAUSE_S)

    def _gives_up(self, present: set[str]) -> bool:
        return not present and self._false_starts >= _TRIES * self._count

    async def _present(self) -> set[str]:
        return {worker.name for worker in self._cluster.scheduler.workers.values()}

    def _drop_the_lost(self, present: set[str]) -> list[str]:
        absent = {name: job for name, job in self._jobs.items() if name not in present}
        if not absent or (queue := _queue()) is None:
            return []
        troubles = []
        for name, job in absent.items():
            state, reason = queue.get(job, ("ENDED", ""))
            if state == "PENDING" and reason not in _HOPELESS:
                if reason != "None" and reason not in self._told:
                    self._told.add(reason)
                    self._notice(f"Worker job {job} waits in Slurm's queue: {reason}.")
            elif state in ("PENDING", "COMPLETING", "ENDED"):
                del self._jobs[name]
                self._false_starts += name not in self._joined
                end = "has ended" if name in self._joined else "ended before it joined"
                troubles.append(
                    f"job {job} {f'cannot start ({reason})' if reason in _HOPELESS else end}"
                )
        return troubles

    async def _fill(self) -> list[str]:
        """Cancel the jobs that were dropped, submit those that lack, and return any refusal."""
        cluster, refusals = self._cluster, []
        # Dask forgets the job of a worker that stays away, and would submit it again unseen.
        self._jobs = {name: job for name, job in self._jobs.items() if name in cluster.workers}
        for name in cluster.worker_spec.keys() - self._jobs.keys():
            del cluster.worker_spec[name]
        for _ in range(self._count - len(self._jobs)):
            cluster.worker_spec[next(self._names)] = cluster.new_spec
        try:
            await cluster
        except RuntimeError as error:
            cause = " ".join(str(error).rpartition("stderr:")[2].split())
            refusals.append(f"Slurm refused it ({cause or 'with no reason'})")
        self._jobs = {name: job.job_id for name, job in cluster.workers.items() if job.job_id}
        self._false_starts += self._count - len(self._jobs)
        return refusals


def _queue() -> dict[str, tuple[str, str]] | None:
    """Return the state and the reason of each of the user's jobs, or None if Slurm is silent."""
    words = ["squeue", "--noheader", "--all", "--user", str(os.getuid()), "--format=%i %T %r"]
    # A user's defaults for squeue could hide a job.
    environment = {k: v for k, v in os.environ.items() if not k.startswith("SQUEUE_")}
    with suppress(OSError, subprocess.SubprocessError):
        listed = subprocess.check_output(words, text=True, timeout=30, env=environment)
        rows = (line.split(" ", 2) for line in listed.splitlines())
        return {job: (state, reason) for job, state, reason in rows}
    return None

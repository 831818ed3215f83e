"""Workers on this machine: joblib's processes, or the coordinator's own for one job."""

import signal
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
from joblib.externals.loky import ProcessPoolExecutor, process_executor
from threadpoolctl import threadpool_limits

from objectives.tasks.base import Task
from optimizer.workers.sharing import Shared
from search_spaces.design import Design

Job = Callable[[Task, Design], Any]
# Each worker has one core, and sums in one order, so results don't depend on their number.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Workers:
    submit: Callable[[Job, Design], Future[Any]]
    capacity: int  # how many jobs to keep under way


@contextmanager
def local_workers(task: Task, jobs: int | None) -> Iterator[Workers]:
    count = jobs or joblib.cpu_count()
    with threadpool_limits(1):
        if count == 1:
            yield Workers(lambda job, design: _done(job(task, design)), 1)
            return
        with tempfile.TemporaryDirectory(prefix="wattfront-") as folder:
            shared = Shared.of(task, Path(folder) / "arrays")
            pool = ProcessPoolExecutor(
                count, initializer=_start, initargs=(shared,), env=_ONE_THREAD
            )
            try:
                yield Workers(lambda job, design: pool.submit(_run, job, design), 2 * count)
            finally:
                pool.shutdown(kill_workers=True)


def _done(result: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(result)
    return future


_task: Task


def _start(shared: Shared) -> None:
    global _task
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the coordinator decides when to stop
    # Loky would take the growing cache for a leak, and replace the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")
    _task = shared.load()


def _run(job: Job, design: Design) -> Any:
    return job(_task, design)

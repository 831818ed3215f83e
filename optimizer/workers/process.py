"""A worker in one of joblib's processes, which is replaced when it dies or breaks a limit."""

import ctypes
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import Pipe, parent_process, resource_tracker
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any

from joblib.externals.loky.backend import resource_tracker as loky_tracker
from joblib.externals.loky.backend.process import LokyProcess

from objectives.errors import UserError
from optimizer.workers.dispatcher import Answers
from optimizer.workers.jobs import Job, JobFailure, attempt, overran
from optimizer.workers.memory import KEEP_FREED_MEMORY, collect_seldom
from optimizer.workers.sharing import Shared
from optimizer.workers.signals import STOP_SIGNALS

# Each worker has one core, and sums in one order, so results don't depend on their number.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_TRIES = 3
_OVER_MEMORY = 86  # an exit code
_WATCH_EVERY_S = 0.05
_LONGEST_TICK_S = 2  # a longer gap between two looks is a suspension, and no trial's fault


class WorkerProcess:
    """The process starts with the first job. `pipe` is None while there is none."""

    depth = 8

    def __init__(self, task: Shared, memory_mb: float | None) -> None:
        self._task, self._memory_mb = task, memory_mb
        self._jobs: deque[Job] = deque()
        self._false_starts = 0
        self._ready = False
        self._age_s = self._looked_at = 0.0
        self.pipe: Connection | None = None

    @property
    def load(self) -> int:
        return len(self._jobs)

    def send(self, job: Job) -> None:
        pipe = self.pipe or self._start()
        if not self._jobs:
            self._restart_clock()
        self._jobs.append(job)
        with suppress(OSError):  # `receive` will find it dead
            pipe.send((job.work, job.design))

    def _start(self) -> Connection:
        ours, theirs = Pipe()
        arguments = theirs, self._task, self._memory_mb, os.getpid()
        self._process = LokyProcess(
            target=_serve, args=arguments, env=_ONE_THREAD | KEEP_FREED_MEMORY
        )
        with theirs, _signals_held():
            self._process.start()
        self.pipe, self._ready = ours, False
        return ours

    def receive(self) -> Answers:
        """Read all that the process has sent."""
        answers: Answers = []
        try:
            while self.pipe and self.pipe.poll():
                message = self.pipe.recv()
                if self._ready:
                    answers.append((self._jobs.popleft(), message))
                self._ready, self._false_starts = True, 0
                self._restart_clock()
        except (EOFError, OSError):
            self._process.join(1)
            answers += self._abandon(self._cause_of_death())
        return answers

    def enforce_time_limit(self) -> Answers:
        now = time.monotonic()
        self._age_s += min(now - self._looked_at, _LONGEST_TICK_S)
        self._looked_at = now
        # On Windows, the pipe stays open if the process dies before it has taken over its end.
        if self.pipe and not self._ready and not self._process.is_alive():
            return self._abandon(self._cause_of_death())
        if self._ready and self._jobs and self._age_s > self._jobs[0].timeout_s:
            return self.receive() or self._abandon(overran(self._jobs[0]))
        return []

    def _restart_clock(self) -> None:
        self._age_s, self._looked_at = 0.0, time.monotonic()

    def _cause_of_death(self) -> JobFailure | UserError:
        code = self._process.exitcode or 0
        how = f"signal {-code}, {signal.strsignal(-code)}" if code < 0 else f"exit code {code}"
        if not self._ready:
            self._false_starts += 1
            if self._false_starts < _TRIES:
                return JobFailure(how, tries=None)
            return UserError(
                f"a worker died {_TRIES} times while it started ({how}). "
                "If memory is short, give fewer --jobs."
            )
        if code == _OVER_MEMORY:
            return JobFailure(
                f"memory limit: over {self._memory_mb:g} MB (resources.trial_memory_mb)"
            )
        return JobFailure(f"its worker died {_TRIES} times ({how})", _TRIES)

    def _abandon(self, cause: Any) -> Answers:
        """Only the first job had begun."""
        jobs = list(self._jobs)
        self.close()
        return [(job, JobFailure("not begun", None) if i else cause) for i, job in enumerate(jobs)]

    def close(self) -> None:
        self._jobs.clear()
        if self.pipe:
            if self._process.is_alive():
                with suppress(PermissionError):  # Windows' answer for one that is ending anyway
                    os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            self._process.join()
            self.pipe.close()
            self.pipe = None


@contextmanager
def _signals_held() -> Iterator[None]:
    """A child inherits this, and so prints no traceback if Ctrl-C comes while it starts."""
    if sys.platform == "win32":
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
        try:
            yield
        finally:
            ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        return
    for tracker in (resource_tracker, loky_tracker):  # each lifts the mask when it is started
        tracker.ensure_running()
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


class _Watch(threading.Thread):
    """Ends this process when its parent is gone, or when a job takes too much memory."""

    def __init__(self, parent: int, memory_mb: float | None, data_bytes: int) -> None:
        super().__init__(daemon=True)
        self._parent, self._memory_mb = parent, memory_mb
        # macOS does not tell shared pages apart, so reading the data would count as growth.
        self._slack_mb = data_bytes / 1e6 if sys.platform == "darwin" else 0
        self._ceiling_mb: float | None = None

    def begin_job(self) -> None:
        self._ceiling_mb = self._memory_mb and _private_mb() + self._memory_mb + self._slack_mb

    def end_job(self) -> None:
        self._ceiling_mb = None

    def run(self) -> None:
        while self._parent_lives():
            if (ceiling_mb := self._ceiling_mb) and _private_mb() > ceiling_mb:
                os._exit(_OVER_MEMORY)
            time.sleep(_WATCH_EVERY_S)
        os._exit(0)

    def _parent_lives(self) -> bool:
        if sys.platform == "win32":  # where an orphan keeps its parent's id
            return parent_process().is_alive()
        return os.getppid() == self._parent


def _private_mb() -> float:
    import psutil

    memory = psutil.Process().memory_info()
    if sys.platform == "win32":
        return float(memory.vms) / 1e6  # there, the private memory that is committed
    return float(memory.rss - getattr(memory, "shared", 0)) / 1e6


def _serve(pipe: Connection, shared: Shared, memory_mb: float | None, parent: int) -> None:
    for number in STOP_SIGNALS:  # the coordinator decides what comes of them
        signal.signal(number, signal.SIG_IGN)
    watch = _Watch(parent, memory_mb, shared.size_bytes)
    watch.start()
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_take_in, args=(pipe, inbox), daemon=True).start()
    collect_seldom()
    task = shared.load()
    with suppress(OSError):
        pipe.send("ready")
        while message := inbox.get():
            work, design = pickle.loads(message)
            watch.begin_job()
            answer = attempt(work, task, design)
            watch.end_job()
            pipe.send(answer)


def _take_in(pipe: Connection, inbox: SimpleQueue[bytes]) -> None:
    """A pipe holds 8 kB on Windows and macOS, so queued jobs would block the coordinator."""
    with suppress(EOFError, OSError):
        while True:
            inbox.put(pipe.recv_bytes())
    inbox.put(b"")

"""Run a task's example study, and stop dead once a number of trials is stored.

python -m tests.optimizer.cluster.victim TASK OUT TRIALS JOBS STORED
"""

import sys
import time

from optimizer import run_study
from optimizer.storage import writer
from tests.examples import example
from tests.optimizer.cluster.stand_in import Watcher

SEARCH = {"batch": 3, "population": 4}


def run(task, out, trials, jobs, progress=None, **keywords):
    study, dataset = example(task)
    keywords |= {"out": out, "trials": trials, "jobs": jobs, "progress": progress}
    return run_study(study | {"search": SEARCH}, data=dataset, **keywords)


def _await_death():
    print("ready", flush=True)
    time.sleep(600)


if __name__ == "__main__":
    task, out, *counts = sys.argv[1:]
    trials, jobs, stored = map(int, counts)
    writer.WRITE_EVERY_S = 0.001
    run(task, out, trials, jobs, Watcher({stored: _await_death}))

"""How time and memory grow.

Data: ten of HAPT's subjects, against ten copies of them under other names. Both score the same
random designs of the default space on one thread, from an empty cache of the default size.

Trials: one study with one job on a little synthetic data, so that sampler and storage weigh most.
The time of a trial is the mean over the 500 that end with it.

Memory: `run studies/hapt.toml --jobs 2` with a cache small enough to fill. The proportional set
sizes of all its processes are summed every 50 ms, so shared pages count once. This needs Linux.

Imports: what `python -X importtime` lists.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from optimizer import run_study
from optimizer.definition.build import load_data, make_plan
from optimizer.definition.study_file import read_request
from optimizer.search.problem import Problem
from optimizer.workers.jobs import evaluate
from tests.benchmarks import Row
from tests.benchmarks.yardstick import HAPT, Stopwatch
from tests.needs import ROOT
from tests.synthetic import activities

STUDY = ROOT / "studies/hapt.toml"
CACHE_MB = 100
OVERHEAD_MB = 500  # for each process
HEAVY = {"numba", "optuna", "plotly", "polars", "scipy", "sklearn", "sqlalchemy", "dask", "joblib"}


def trial_s(request, dataset, copies, designs):
    recordings = tuple(
        replace(each, name=f"{copy}/{each.name}", subject=f"{copy}-{each.subject}")
        for copy in range(copies)
        for each in dataset.recordings
        if each.subject in dataset.subjects[:10]
    )
    plan, task = make_plan(request, replace(dataset, recordings=recordings))
    rows = plan.space.varied(np.random.default_rng(0), designs)
    excess = Problem.of(task, plan.space, plan.goals).excess
    with threadpool_limits(1):
        outcomes = [evaluate(task, d) for d in map(plan.space.decode, rows) if not excess(d)]
    return np.mean([outcome.seconds for outcome in outcomes])


def early_and_late_s(trials, span):
    space = {"classifier": ["nearest_centre", "naive_bayes"], "fusion": "features"}
    data, watch = activities(seconds=4), Stopwatch()
    with tempfile.TemporaryDirectory() as out:
        run_study({"space": space}, data=data, out=out, trials=trials, jobs=1, progress=watch)
    return [(watch.seconds_to(n) - watch.seconds_to(n - span)) / span for n in (2 * span, trials)]


def peak_mb(folder, trials):
    study = folder / "study.toml"
    study.write_text(f"{STUDY.read_text()}\n[resources]\ncache_mb = {CACHE_MB}\n")
    words = ["run", study, "--data", HAPT, "--out", folder, "--trials", str(trials), "--jobs", "2"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process, peak = psutil.Popen([sys.executable, "-m", "optimizer", *words], **quiet), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_full_info().pss for each in family))
        time.sleep(0.05)
    assert process.returncode == 0
    return peak / 1e6


def heavy_imports(*words):
    command = [sys.executable, "-X", "importtime", "-m", "optimizer", *words]
    lines = subprocess.run(command, check=True, capture_output=True, text=True).stderr.splitlines()
    return sorted(HEAVY & {line.rpartition("|")[2].strip().partition(".")[0] for line in lines})


def run(designs=24, trials=20_000, span=500, memory_trials=160):
    request = read_request(STUDY)
    dataset = load_data(request, HAPT)[0]
    _warm, small, large = (trial_s(request, dataset, copies, designs) for copies in (1, 1, 10))
    result = f"{large / small:.1f} times: {1e3 * large:.0f} ms against {1e3 * small:.0f} ms"
    yield Row("A trial on ten times the data", result, "at most 12 times", large <= 12 * small)

    early, late = early_and_late_s(trials, span)
    result = f"{late / early:.2f} times: {1e3 * late:.1f} ms against {1e3 * early:.1f} ms"
    yield Row(f"Trial {trials} against {2 * span}", result, "at most 2 times", late <= 2 * early)

    data_mb = sum(s.samples.nbytes for r in dataset.recordings for s in r.signals.values()) / 1e6
    allowed_mb = data_mb + 2 * CACHE_MB + 3 * OVERHEAD_MB
    target = f"{allowed_mb:.0f} MB: data {data_mb:.0f}, 2 × {CACHE_MB} cache, 3 × {OVERHEAD_MB}"
    with tempfile.TemporaryDirectory() as folder:
        used_mb = peak_mb(Path(folder), memory_trials)
        yield Row("Peak memory with 2 jobs", f"{used_mb:.0f} MB", target, used_mb <= allowed_mb)
        for words in (["--help"], ["front", folder]):
            loaded = heavy_imports(*words)
            result = ", ".join(loaded) or "none"
            yield Row(f"Large libraries that {words[0]} imports", result, "none", not loaded)

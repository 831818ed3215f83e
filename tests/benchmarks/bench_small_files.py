"""`init` and `check` on 960 synthetic CSV files of 5 s each: a clock and six channels at 50 Hz.

Each figure is the best of three fresh processes, from start to end, with an empty cache of parsed
data. The yardstick is a fresh Python that calls polars' `read_csv` on each file. Both sides keep
their bytecode, as installed packages do.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks import Row
from tests.benchmarks.bench_reading import CHANNELS

CLASSES = ("sit", "stand", "walk", "run", "jump", "wave", "shake", "circle")
_POLARS = """
import pathlib, sys
import polars as pl
for path in pathlib.Path(sys.argv[1]).rglob("*.csv"):
    pl.read_csv(path)
"""


def write(folder, rows=250):
    rng = np.random.default_rng(0)
    for subject, label, take in product(range(12), CLASSES, range(10)):
        values = rng.normal([0, 0, 1, 0, 0, 0], [0.2] * 3 + [50] * 3, (rows, 6))
        path = folder / f"s{subject:02}" / f"{label}_{take}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        columns = {"time_s": np.arange(rows) / 50, **dict(zip(CHANNELS, values.T, strict=True))}
        pl.DataFrame(columns).write_csv(path, float_precision=4)
    return folder


def best(arguments, cache, repeats, *, fresh=True):
    """Return the seconds on the clock, and those of the processor."""
    runs = []
    bytecode = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": f"{cache}-bytecode"}
    for _ in range(repeats):
        if fresh:
            shutil.rmtree(cache, ignore_errors=True)
        began, before = time.perf_counter(), os.times()
        subprocess.run(
            [sys.executable, *arguments],
            env=os.environ | {"WATTFRONT_CACHE": str(cache)} | bytecode,
            capture_output=True,
            check=True,
        )
        runs.append((time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])))
    return np.min(runs, axis=0)


def run(repeats=3):
    with tempfile.TemporaryDirectory() as folder:
        data, cache, study = write(Path(folder, "data")), Path(folder, "cache"), f"{folder}/s.toml"
        polars = best(["-c", _POLARS, data], cache, repeats)
        init = best(["-m", "optimizer", "init", data, "--out", study], cache, repeats)
        after = best(["-m", "optimizer", "check", study], cache, 1, fresh=False)
        check = best(["-m", "optimizer", "check", study], cache, repeats)
    for name, took in (("init", init), ("check", check), ("init and then check", init + after)):
        ratio, of_cpu = took / polars
        result = f"{took[0]:.2f} s, {ratio:.1f} times polars' {polars[0]:.2f} s"
        result += f" ({of_cpu:.1f} times its {polars[1]:.2f} s of CPU time)"
        yield Row(f"960 small files, {name}", result, "at most 4 times", ratio <= 4)

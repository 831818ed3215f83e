"""The plain Optuna script on HAPT, run unchanged and once for all benchmarks."""

import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from tests.needs import SHARED

HAPT = SHARED / "data/hapt.zip"


@cache
def plain_trials(count=200):
    """Return the script's trials. Each has its design, and the `seconds` since the search began."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "trials.jsonl"
        script = SHARED / "baselines/plain_optuna.py"
        words = [sys.executable, script, HAPT, "--trials", str(count), "--out", out]
        subprocess.run(words, check=True, stdout=subprocess.DEVNULL)
        return [json.loads(line) for line in out.read_text().splitlines()]

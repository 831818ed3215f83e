"""Run every benchmark, or those that are named, and print one table."""

import importlib
import sys
from pathlib import Path

available = [
    path.stem.removeprefix("bench_") for path in sorted(Path(__file__).parent.glob("bench_*.py"))
]
if strange := set(sys.argv[1:]) - set(available):
    sys.exit(f"no benchmark {', '.join(strange)}; choose from {', '.join(available)}")

print("| Benchmark | Measure | Result | Target | Met |\n|---|---|---|---|---|")
for name in sys.argv[1:] or available:
    for row in importlib.import_module(f"tests.benchmarks.bench_{name}").run():
        met = {True: "yes", False: "NO", None: ""}[None if row.met is None else bool(row.met)]
        print(f"| {name} | {row.measure} | {row.result} | {row.target} | {met} |", flush=True)

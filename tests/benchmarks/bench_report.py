"""Open reports of 500 and 50,000 trials in Chromium: the median of three times until all is drawn.

The trials are random designs of the demo's space with synthetic scores, and each front design has
the detail of a real one.
"""

import statistics
import tempfile
import time
from pathlib import Path

from optimizer import run_demo
from optimizer.report.page import write_report
from tests.benchmarks import Row
from tests.browser import chromium, opened
from tests.optimizer.report.large import enlarged


def run():
    with tempfile.TemporaryDirectory() as name:
        study = run_demo(Path(name, "demo"), trials=30)
        small, large = (write_report(enlarged(study, n, Path(name, str(n)))) for n in (500, 50_000))
        with chromium() as browser:
            times = [[_seconds(browser, path) for path in (small, large)] for _ in range(3)]
        few_s, many_s = map(statistics.median, zip(*times, strict=True))
        size_mb = large.stat().st_size / 1e6
    yield Row(
        "size of the report of 50,000 trials", f"{size_mb:.1f} MB", "under 15 MB", size_mb < 15
    )
    result = f"{many_s / few_s:.1f}× ({many_s:.1f} s, {few_s:.1f} s)"
    yield Row("time to open it, against 500 trials", result, "at most 5×", many_s <= 5 * few_s)


def _seconds(browser, path):
    began = time.perf_counter()
    with opened(browser, path) as page:
        page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
        return time.perf_counter() - began

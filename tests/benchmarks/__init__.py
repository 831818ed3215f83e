"""Benchmarks. Each `bench_NAME.py` has a `run()` that yields rows; run them on an idle machine."""

from typing import NamedTuple


class Row(NamedTuple):
    measure: str
    result: str
    target: str = ""
    met: bool | None = None

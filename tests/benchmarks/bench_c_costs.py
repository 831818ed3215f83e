"""The model's instructions and memory beside those of the C, on an emulated Cortex-M4F.

The designs are random ones of every task, with another seed than those that `fit_costs.py` fits
on. Each is fitted on up to six subjects of its public data, and measured on its test vectors, as
`wattfront measure` does.
"""

import numpy as np

from optimizer.export.measuring.measurement import measure
from optimizer.export.vectors import vectors_of
from tests.benchmarks import Row
from tests.benchmarks.random_designs import random_designs
from tests.parity import covers


def measured(count, seed, tasks=None):
    for drawn in random_designs(count, seed, tasks):
        vectors = vectors_of(drawn.recogniser, drawn.dataset, drawn.subject)[0]
        yield drawn, measure(drawn.recogniser, vectors.counts)


def run(count=30, seed=4, tasks=None):
    errors, covered = [], {"RAM": 0, "flash": 0}
    for drawn, found in measured(count, seed, tasks):
        errors.append(abs(found.modelled_instructions / found.instructions - 1))
        if errors[-1] > 0.3:
            said = f"{found.modelled_instructions:.0f} modelled, {found.instructions:.0f} measured"
            yield Row(f"instructions of {drawn}", said)
        for name, modelled, real in (
            ("RAM", found.modelled_ram_bytes, found.ram_bytes),
            ("flash", found.modelled_flash_bytes, found.flash_bytes),
        ):
            covered[name] += covers(modelled, real)
            if not covers(modelled, real):
                yield Row(f"{name} of {drawn}", f"{modelled} modelled, {real} measured")
    for name, percent, limit in (("median", 50, 0.15), ("90th percentile", 90, 0.3)):
        error = np.percentile(errors, percent)
        yield Row(
            f"error of instructions, {name}", f"{error:.1%}", f"≤ {limit:.0%}", error <= limit
        )
    for name, number in covered.items():
        what = f"designs whose modelled {name} is no less, and within 25% or 1 kB"
        yield Row(what, str(number), str(count), number == count)

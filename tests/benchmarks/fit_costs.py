"""Fit the cost of each operation to the C that ships: `python -m tests.benchmarks.fit_costs`.

Random designs of every task run on an emulated Cortex-M4F. Two robust least-squares fits of the
relative error give the instructions of each operation, for `measuring/timing.py`, and its cycles,
for `profiles/nrf52840.toml`. Operations occur together, so each cost is held loosely to what the
operation is by definition: rare ones would otherwise take any value.
"""

from dataclasses import astuple, fields

import numpy as np
from scipy.optimize import least_squares

from objectives.power.demand import Ops
from optimizer.export.measuring.measurement import operations
from tests.benchmarks.bench_c_costs import measured

DESIGNS, SEED = 40, 2
NOMINAL = {
    "instructions": Ops(1, 1, 1, 1, 1, 70, 2, 24),
    "cycles": Ops(2, 1, 1, 14, 14, 100, 3.5, 34),
}
# Relative errors: of one design's counts, and of a nominal cost.
_DESIGN_ERROR, _NOMINAL_ERROR = 0.05, 0.1


def fitted(counts, totals, nominal):
    """Return the costs for which `counts` (designs, operations) add up to `totals`."""
    nominal = np.array(astuple(nominal))

    def residuals(logarithms):
        errors = np.log(counts @ (nominal * np.exp(logarithms)) / totals)
        return np.concatenate([errors / _DESIGN_ERROR, logarithms / _NOMINAL_ERROR])

    return nominal * np.exp(least_squares(residuals, np.zeros(len(nominal)), loss="soft_l1").x)


if __name__ == "__main__":
    runs = list(measured(DESIGNS, SEED))
    counts = np.array([astuple(operations(drawn.recogniser.workload)) for drawn, _ in runs])
    for name, nominal in NOMINAL.items():
        totals = np.array([getattr(found, name) for _, found in runs])
        costs = fitted(counts, totals, nominal)
        median, high = np.percentile(abs(counts @ costs / totals - 1), [50, 90])
        print(f"# {name}: errors of {median:.1%} at the median, {high:.1%} at the 90th percentile")
        for operation, cost in zip(fields(Ops), costs, strict=True):
            print(f"{operation.name} = {cost:.3g}")

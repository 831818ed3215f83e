"""A recogniser that only shows features, so that each can be compared on its own."""

import numpy as np

from objectives.evaluation.feature_source import CountSource, covered_s
from objectives.features.branch import Branch
from objectives.features.c_code import features_function
from objectives.features.registry import FEATURES
from objectives.pipeline.frontend import Frontend
from objectives.signals.windows import microseconds, regular_grid
from tests.parity import TOLERANCE, run_c


class Probe:
    """Each feature has a function of its own, so none can lean on what another declares."""

    classes, arithmetic = ("none",), "float"

    def __init__(self, source, channels, window_s, names=None):
        names = names or [
            n for n, f in FEATURES.items() if source.kind in (f.kinds or [source.kind])
        ]
        branches = {name: Branch(source, channels, window_s, (name,)) for name in names}
        self.branches = {name: branch for name, branch in branches.items() if branch.width}
        self.inputs, self.window_s = (source,), window_s

    def c_code(self, c):
        calls = []
        for name, branch in self.branches.items():
            stream = c.stream(branch.input, branch.shape.samples)
            out = c.field("float", "shown", branch.width)
            calls += [f"{features_function(c, stream, branch)}(state, 0, {out});"]
            calls += [c.trace(name, out, branch.width)]
        wait = c.wait(microseconds(self.window_s))
        return (
            f"static void start(har_state *state)\n{{\n{wait}\n}}\n"
            "static bool step(har_state *state, har_decision *decision)\n{\n(void)decision;\n"
            + "\n".join([*calls, wait, "return false;", "}"])
        )

    def differences(self, recordings):
        """Return, by feature, how many values were compared and how many are beyond tolerance."""
        found = {name: np.zeros(2, dtype=int) for name in self.branches}
        for counts, said in zip(recordings, run_c(self, recordings, sanitize=True), strict=True):
            end_us = regular_grid([covered_s(counts)], self.window_s, self.window_s).end_us
            for name, branch in self.branches.items():
                expected = Frontend((branch,)).columns_at(CountSource(counts), 0 * end_us, end_us)
                sizes = np.maximum(np.abs(expected).max(axis=1, keepdims=True), 1)
                errors = np.abs(said.traced(name) - expected) / sizes
                assert np.isfinite(errors).all(), name
                found[name] += errors.size, (errors > TOLERANCE).sum()
        return found

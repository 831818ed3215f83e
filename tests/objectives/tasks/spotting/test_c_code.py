import numpy as np
import pytest

from objectives.evaluation.feature_source import CountSource
from tests.objectives.tasks.spotting.designs import pinned, workshop
from tests.objectives.tasks.spotting.example import margins
from tests.parity import assert_modelled, assert_parity, counts_of, extreme_counts

MOTION = {"sensors": "acc", "lda_frame_s": 0.5, "lda_hop_s": 0.25}
SPACES = {
    "comp": {"null": "comp"},
    "logistic": {"null": "logistic", "jump_s": 2},
    "one sensor for both, on clocks that never meet": MOTION
    | {
        "null": "threshold",
        "acc": {"axes": "x+magnitude", "rate_hz": 25, "feeds": "both"},
        "lda_features": "mean+log_spectrum",
        "hmm_hop_s": 1 / 3,
        "jump_s": 0.7,
    },
    "the smallest hmm": MOTION
    | {
        "null": "class",
        "recognisers": "hmm",
        "hmm_frame_s": 0.1,
        "hmm_hop_s": 0.1,
        "hmm_states": 1,
        "hmm_mixtures": 1,
    },
    "one frame a window": MOTION | {"null": "never", "recognisers": "lda", "window_s": 0.5},
}


@pytest.mark.parametrize("name", SPACES)
def test_the_c_scores_and_decides_as_python_does(name):
    space = {"jump_s": 0.5} | SPACES[name]
    task, design = pinned(**space)
    fitted = task.fit(design)
    recordings = [*counts_of(fitted, workshop(), 2), *extreme_counts(fitted, seconds=4)]
    parity = assert_parity(fitted, recordings, margins=margins, sanitize="clocks" in name)
    assert parity.close_calls <= 0.01 * parity.decisions
    for counts, said in zip(recordings[:2], parity.said, strict=False):
        assert len(set(said.decided)) >= 5
        for stage, expected in zip(
            fitted.stages, fitted.scores(CountSource(counts), 0)[2], strict=True
        ):
            np.testing.assert_allclose(said.traced(stage.name), expected, rtol=1e-4, atol=1e-4)
        shares = fitted.decide(counts).confidences[said.decided, range(len(said.decided))]
        np.testing.assert_allclose(said.confidence, shares, atol=1e-3)


@pytest.mark.parametrize("name", SPACES)
def test_the_modelled_work_and_memory_are_those_of_the_c(name):
    task, design = pinned(**({"jump_s": 0.5} | SPACES[name]))
    fitted = task.fit(design)
    assert_modelled(fitted, fitted.acquire(workshop(), workshop().recordings[0].cut(0, 10)))

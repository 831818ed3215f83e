"""The C of each smoother decides as Python does, at the modelled cost."""

import pytest

from objectives.smoothing.registry import SMOOTHERS
from tests.parity import assert_modelled, assert_parity, counts_of, extreme_counts
from tests.synthetic import activities, pinned

LISTENING = {"sensor": "acc", "axis": "x", "rate_hz": 25, "threshold": 0.2}
GATE = {"gate": "amplitude", "amplitude_gate": LISTENING}


@pytest.mark.parametrize("name", SMOOTHERS.shipped)
@pytest.mark.parametrize("gate", [{}, GATE], ids=["always", "gated"])
def test_the_c_agrees(name, gate):
    dataset = activities()
    task, design = pinned(dataset, smoother=name, window_s=0.5, transmit="changes", **gate)
    fitted = task.fit(design)
    recordings = counts_of(fitted, dataset, 3)
    made = fitted.decide(recordings[0])
    plain = fitted.model_copy(update={"decider": type(fitted.decider)()}).decide(recordings[0])
    assert (made.confidences != plain.confidences).any()
    assert not gate or 0.1 < made.gated.mean() < 0.9
    parity = assert_parity(fitted, recordings + extreme_counts(fitted, 8), sanitize=not gate)
    assert parity.close_calls == 0
    if not gate:
        assert_modelled(fitted, recordings[0])

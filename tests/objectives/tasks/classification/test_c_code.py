import numpy as np
import pytest

from objectives.fusion.registry import RULES
from objectives.pipeline.library import library_of
from objectives.tasks.classification.fitted import FittedClassification
from tests.integer_parity import assert_same_bits, hard_counts
from tests.objectives.tasks.classification.example import BOTH, DESIGNS, dataset, gate, heard
from tests.parity import assert_modelled, assert_parity, counts_of, extreme_counts

FUSED = {rule: {**BOTH, "fusion": rule, "acc": {"classifier": "tree"}} for rule in RULES}


def fitted(**settings):
    task, design = heard(**settings)
    return FittedClassification.model_validate_json(task.fit(design).model_dump_json())


@pytest.mark.parametrize("name", [*DESIGNS, *FUSED])
def test_c_decides_as_python_does_and_costs_what_is_modelled(name):
    recogniser = fitted(**(DESIGNS | FUSED)[name])
    recordings = counts_of(recogniser, dataset(), 1)
    parity = assert_parity(recogniser, recordings + extreme_counts(recogniser, 3), sanitize=True)
    assert len(set(parity.said[0].decided)) >= 3
    assert parity.values > 0
    assert_modelled(recogniser, recordings[0])


@pytest.mark.parametrize("name", ["texture", "texture of two axes"])
def test_texture_in_integers_gives_pythons_bits_and_costs_what_is_modelled(name):
    recogniser = fitted(**DESIGNS[name], arithmetic="integer")
    (counts,) = counts_of(recogniser, dataset(), 1)
    assert assert_same_bits(recogniser, [counts, *hard_counts(recogniser, 3)]) > 20
    assert_modelled(recogniser, counts)


def test_the_microphone_is_needed_only_in_its_frames():
    recogniser = fitted()
    (said,) = assert_parity(recogniser, counts_of(recogniser, dataset(), 1)).said
    assert list(said.slept.values()) == [24 * 4000 - 24 * 3 * 64]


def test_a_closed_gate_lets_the_microphone_sleep():
    recogniser = fitted(**gate("tilt", threshold=20, rate_hz=10))
    (said,) = assert_parity(recogniser, counts_of(recogniser, dataset(), 1)).said
    runs = np.count_nonzero(np.array(said.decided) >= 0)
    assert 0 < runs < len(said.decided)
    assert said.slept[recogniser.inputs[0]] == 24 * 4000 - runs * 3 * 64


def test_the_header_says_when_the_node_runs_only_part_of_the_code():
    assert "sends raw samples" in library_of(fitted(transmit="raw")).header
    assert "sends" not in library_of(fitted()).header

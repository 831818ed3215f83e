"""The quick, seeded form of `make benchmark ONLY=fuzzing`."""

import tracemalloc
import zipfile

import pytest

from objectives import read_dataset
from tests.objectives.recordings.fuzzing import PARSERS, case, inputs, outcome
from tests.objectives.recordings.saved import CLEAN


@pytest.mark.parametrize("parser", PARSERS)
def test_sound_inputs_are_read_and_damaged_ones_end_well(tmp_path, parser):
    assert {outcome(*each, tmp_path / "data") for each in inputs(parser)} == {"read"}
    ends = {outcome(*case(parser, number), tmp_path / "data") for number in range(40)}
    assert ends == {"read", "refused"}


def test_a_zip_that_states_a_huge_size_gets_no_memory_for_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("walk.csv", CLEAN)
        archive.getinfo("walk.csv").file_size = 4 * 10**9
    tracemalloc.start()
    read_dataset(tmp_path / "all.zip")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 10**8

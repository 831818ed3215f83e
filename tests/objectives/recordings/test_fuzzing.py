"""The quick, seeded form of `make benchmark ONLY=fuzzing`."""

import tracemalloc
import zipfile

import pytest

from objectives import read_dataset
from objectives.recordings.notes import Notes
from tests.objectives.recordings.fuzzing import PARSERS, case, inputs, outcome
from tests.objectives.recordings.saved import CLEAN


@pytest.mark.parametrize("parser", PARSERS)
def test_sound_inputs_are_read_and_damaged_ones_end_well(tmp_path, parser):
    assert {outcome(*each, tmp_path / "data") for each in inputs(parser)} == {"read"}
    ends = {outcome(*case(parser, number), tmp_path / "data") for number in range(40)}
    assert ends == {"read", "refused"}


@pytest.mark.parametrize("word", ["acc", "9" * 10**5, "{n}" * 10**5], ids=len)
def test_notices_that_differ_in_figures_and_files_are_merged_whatever_they_quote(word):
    notes = Notes()
    notes.tell(f"left out {word} after 2.5 s, as in s1/walk.csv.", "a.csv")
    notes.tell(f"left out {word} after 30 s, as in run_2.csv.", "b.csv")
    notes.tell(f"kept {word}.", "c.csv")
    assert [line[:5] for line in notes.notices()] == ["a.csv", "c.csv"]
    assert [line[:5] for line in notes.details()] == ["b.csv"]


def test_a_zip_that_states_a_huge_size_gets_no_memory_for_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("walk.csv", CLEAN)
        archive.getinfo("walk.csv").file_size = 4 * 10**9
    tracemalloc.start()
    read_dataset(tmp_path / "all.zip")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 10**8

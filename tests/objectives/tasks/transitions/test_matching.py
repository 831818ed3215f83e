"""How detections are counted, and how the threshold follows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from objectives.recordings.dataset import Recording, Signal, Span
from objectives.tasks.transitions.matching import Cells, best_threshold, f_score


def cells_of(*spans):
    silence = {"acc": Signal(np.zeros((60, 1), np.float32), 1.0)}
    return Cells.of([Recording("r", silence, tuple(Span(*span) for span in spans))], 1.0)


# Transitions at 10 to 14 s and at 40 s. The gap at 25 to 28 s is none.
CELLS = cells_of((2, 10, "a"), (14, 25, "b"), (28, 40, "b"), (40, 55, "a"))


def cell_at(times_s, cells=CELLS):
    return cells.at(np.zeros(len(times_s), int), np.array(times_s, float))


@pytest.mark.parametrize(
    ("times_s", "hits_misses_false_repeats"),
    [
        ([], [0, 2, 0, 0]),
        ([9, 41], [2, 0, 0, 0]),
        ([8.9, 15.1, 41.1], [0, 2, 3, 0]),
        ([9.5, 12, 15], [1, 1, 0, 2]),
        ([1, 26, 58], [0, 2, 3, 0]),
    ],
)
def test_a_widened_gap_takes_one_hit(times_s, hits_misses_false_repeats):
    assert CELLS.tally(cell_at(times_s))[:, 0].tolist() == hits_misses_false_repeats


def test_one_detection_never_hits_two_close_transitions():
    cells = cells_of((0, 10, "a"), (10, 11, "b"), (11, 60, "a"))
    assert cells.tally(cell_at([10.4], cells))[:, 0].tolist() == [1, 1, 0, 0]
    assert cells.tally(cell_at([10.4, 10.6], cells))[:, 0].tolist() == [2, 0, 0, 0]


@given(st.lists(st.tuples(st.integers(0, 59), st.integers(1, 6)), min_size=1, max_size=25))
def test_no_threshold_has_a_higher_f_than_the_fitted_one(peaks):
    times_s, heights = np.array(peaks, float).T
    cell = cell_at(times_s)

    def f_at(threshold):
        return f_score(*CELLS.tally(cell[heights > threshold])[:3, 0])

    fitted = best_threshold(CELLS, cell, heights, np.array([True]))
    assert f_at(fitted) == max(f_at(threshold) for threshold in range(7))

"""Sleep must cost recognition, so the period is held where labels seldom change."""

from dataclasses import replace

import pytest

from objectives import UserError, read_dataset
from objectives.recordings.dataset import Span
from optimizer.demo import write_demo
from tests.synthetic import activities, planned


def with_one_second_relabelled(dataset):
    first, *others = dataset.recordings
    (span,) = first.spans
    other = next(name for name in dataset.classes if name != span.label)
    spans = Span(span.start_s, span.start_s + 1, other), replace(span, start_s=span.start_s + 1)
    return replace(dataset, recordings=(replace(first, spans=spans), *others))


def longest_period_s(dataset):
    return max(planned(dataset)[0].space.loci["period_s"][0].values)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = write_demo(tmp_path_factory.mktemp("demo")).parent
    return read_dataset(folder / "recordings", pattern="{subject}/{label}_*.csv")


def test_one_relabelled_second_does_not_free_the_demos_sleep(demo):
    relabelled = with_one_second_relabelled(demo)
    assert relabelled.labels_change
    assert longest_period_s(relabelled) == longest_period_s(demo) == 3
    with pytest.raises(UserError, match="may not exceed max_delay_s"):
        planned(relabelled, space={"period_s": 16})


@pytest.mark.parametrize(("whole", "longest_s"), [(2, 3), (4, 16)])
def test_the_guard_goes_by_where_most_labelled_time_lies(whole, longest_s):
    dataset = activities(subjects=6)
    cut = [r.cut(s.start_s, s.end_s) for r in dataset.recordings[whole:] for s in r.spans]
    assert (
        longest_period_s(replace(dataset, recordings=(*dataset.recordings[:whole], *cut)))
        == longest_s
    )


def test_nor_may_a_cascade_sleep_for_free():
    dataset = activities(subjects=6)
    cut = [r.cut(s.start_s, s.end_s) for r in dataset.recordings for s in r.spans]
    brief = [r.cut(0, 16) for r in dataset.recordings]
    with pytest.raises(UserError, match=r"longest_sleep_s.*may not exceed max_delay_s"):
        planned(replace(dataset, recordings=(*cut, *brief)), task="cascade")

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from search_spaces import Design
from search_spaces.dimensions import Choice, Subset, When
from search_spaces.space import Space


@st.composite
def spaces(draw):
    dimensions = []
    for name in "pqrs"[: draw(st.integers(1, 4))]:
        parents = draw(st.lists(st.sampled_from(dimensions), max_size=2)) if dimensions else []
        when = tuple(
            When(parent.name, tuple(draw(st.sets(st.sampled_from("abc"), min_size=1))), count)
            for parent, count in zip(parents, [1, draw(st.integers(1, 2))], strict=False)
        )
        kind = draw(st.sampled_from([Choice, Subset]))
        dimensions.append(kind(name, tuple("abc"[: draw(st.integers(1, 3))]), when))
    return Space(tuple(dimensions))


@given(spaces())
def test_size_listing_and_coding_agree_with_brute_force(space):
    rows = np.array(list(product(*map(range, space.alleles))), dtype=np.int16)
    designs = [space.decode(row) for row in rows]
    listed = list(space.designs())
    assert space.size == len(listed) == len(set(designs))
    assert set(listed) == set(designs)
    assert space.canonical(rows).tolist() == [space.encode(design).tolist() for design in designs]


def test_a_dimension_that_does_not_apply_is_absent():
    space = Space(
        (Choice("model", ("lda", "tree")), Choice("depth", (2, 4), (When("model", ("tree",)),)))
    )
    assert [dict(design) for design in space.designs()] == [
        {"model": "lda"},
        {"model": "tree", "depth": 2},
        {"model": "tree", "depth": 4},
    ]


def test_designs_are_equal_whatever_the_order():
    assert len({Design({"a": 1, "b": ["x"]}), Design({"b": ("x",), "a": 1})}) == 1


def test_a_condition_must_name_an_earlier_dimension():
    with pytest.raises(ValueError, match="must come first"):
        Space((Choice("depth", (2, 4), (When("model", ("tree",)),)),))

from itertools import product

import numpy as np
import pytest

from search_spaces.dimensions import Allotment
from search_spaces.space import Space


@pytest.mark.parametrize("items", [1, 2, 4])
@pytest.mark.parametrize("total", [1, 5])
@pytest.mark.parametrize("spare", [False, True])
def test_an_allotment_holds_each_valid_split_once(items, total, spare):
    dimension = Allotment("turns", tuple("abcd"[:items]), total, spare)
    splits = product(range(total + 1), repeat=items)
    valid = {c for c in splits if (0 < sum(c) <= total if spare else sum(c) == total)}
    options = list(dimension.options())
    assert sorted(map(dimension.counts, options)) == sorted(valid)
    assert sorted(map(dimension.number, options)) == list(range(1, dimension.size + 1))

    space = Space((dimension,))
    rows = np.array(list(product(*map(range, space.alleles))), dtype=np.int16)
    for row, canonical in zip(rows, space.canonical(rows), strict=True):
        design = space.decode(row)
        assert dimension.counts(design["turns"]) in valid
        assert space.encode(design).tolist() == canonical.tolist()

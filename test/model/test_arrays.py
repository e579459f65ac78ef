"""The plain functions against NumPy's own."""

import numpy as np
import pytest

from uav_collect.model.arrays import distinct, median


@pytest.mark.parametrize("count", [0, 1, 2, 7, 40])
def test_they_agree_with_numpy(count):
    one, other = np.random.default_rng(count).integers(9, size=(2, count))
    assert distinct(one).dtype == one.dtype
    assert distinct(one).tolist() == np.unique(one).tolist()
    assert distinct(one / 4, other, [2.5]).tolist() == np.union1d(one / 4, [*other, 2.5]).tolist()
    assert median(np.append(one, 3.5)) == np.median([*one, 3.5])

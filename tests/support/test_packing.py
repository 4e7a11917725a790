import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sparsenet.support.packing import pack_rows, unpack_rows


@given(st.integers(0, 40), st.floats(-3, 1), st.integers(0, 99))
def test_the_stated_error_is_the_true_one_and_within_the_grid(count, decades, seed):
    rows = (10**decades * np.random.default_rng(seed).standard_cauchy((count, 50))).astype(np.float32)
    arrays, errors = pack_rows(rows, 0.3, "rows")
    unpack_rows(arrays, "rows", back := np.full_like(rows, np.nan))
    assert np.linalg.norm(back - rows, axis=1) == pytest.approx(errors)
    assert np.all(np.abs(back - rows) <= 0.152 + 1e-6 * np.abs(rows))

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sparsenet.linalg.rounded_rows import RoundedRows
from sparsenet.support.workers import Workers

WIDTH = 300
STEP = 0.2 * np.sqrt(12 / WIDTH)


def contents(rows):
    return rows.times(np.eye(WIDTH, dtype=np.float32))


@given(st.integers(1, 12), st.floats(-3, 4), st.integers(0, 99), st.booleans())
def test_rows_come_back_within_the_stated_error_however_large_some_entries_are(count, decades, seed, is_compact):
    random = np.random.default_rng(seed)
    given = (10**decades * random.standard_cauchy((WIDTH, count))).astype(np.float32)
    rows = RoundedRows(WIDTH, 0.2, is_compact=is_compact)
    rows.reserve(count)
    rows.store(np.arange(count), -given)
    rows.reserve(count + 5)
    errors = rows.store(np.arange(count)[::-1].copy(), given)[::-1]
    wanted = given.T[::-1]
    single_rounding = 2e-7 * np.abs(wanted)
    assert np.all(np.abs(contents(rows) - wanted) <= 0.501 * STEP + single_rounding)
    missed = np.abs(np.linalg.norm(contents(rows) - wanted, axis=1) - errors)
    assert np.all(missed <= np.linalg.norm(single_rounding, axis=1) + 1e-6)

    weights = random.random((count, 8))
    rows.combine(weights, sums := np.empty((WIDTH, 8), np.float32), Workers())
    assert_allclose(sums, contents(rows).T @ weights, atol=1e-5 * np.abs(given).max() + 1e-9)

    again = RoundedRows(WIDTH, 0.2, is_compact=is_compact)
    again.reserve(count)
    again.restore(rows.state("rows"), "rows")
    assert_array_equal(contents(again), contents(rows))

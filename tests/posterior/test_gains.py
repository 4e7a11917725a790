import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sparsenet.posterior import gains


@given(st.lists(st.floats(0, 10), min_size=1, max_size=60), st.integers(1, 20))
def test_the_heap_finds_the_largest_scores(values, count):
    scores, priority = np.array(values), 1.0 * (np.arange(len(values)) % 4 > 0)
    state = np.full(len(values), gains.OPEN, np.uint8)
    nodes, found = gains.largest_gains(scores, priority, state, gains.OPEN, count, np.arange(0))
    assert sorted(found) == sorted(scores[priority > 0])[-count:]
    assert scores[nodes].tolist() == found.tolist()

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numba import njit
from numpy.testing import assert_allclose

from sparsenet.linalg import lanes
from sparsenet.linalg.simd import get, narrow, plus_product, put, spread, times, wide
from sparsenet.support.arrays import csr_arrays


def every_operation(matrix, block, out):
    for node in range(len(block)):
        row = plus_product(get(block, node), matrix, node, block, 1)
        put(out, node, spread(0.5) * wide(row * row - get(block, node)) + get(out, node))


def halved_product(matrix, block, out):
    for node in range(len(block)):
        put(out, node, times(narrow(plus_product(wide(get(block, node)), matrix, node, block, 1)), 0.5))


@pytest.mark.slow
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-13), (np.float32, 1e-5)])
def test_vector_rows_match_numpy_and_the_interpreted_rows_to_the_last_bit(dtype, tolerance):
    matrix = sp.csr_array(sp.random_array((50, 50), density=0.2, random_state=0, dtype=dtype))
    block = lanes.copy(1 + np.random.default_rng(0).random((50, 8)), dtype)
    compiled, interpreted = lanes.copy(np.ones((50, 8))), np.ones((50, 8))
    njit(every_operation)(csr_arrays(matrix), block, compiled)
    every_operation(csr_arrays(matrix), block, interpreted)
    assert_allclose(compiled, 0.5 * ((block + matrix @ block) ** 2 - block) + 1, rtol=tolerance)
    assert np.array_equal(compiled, interpreted)


@pytest.mark.slow
@pytest.mark.parametrize("product", [halved_product, njit(halved_product)], ids=["interpreted", "compiled"])
def test_wide_rows_sum_in_double_precision_and_round_once(product):
    matrix = sp.csr_array(sp.random_array((50, 50), density=0.2, random_state=0))
    block, out = lanes.single_zeros(50, 16), lanes.single_zeros(50, 16)
    block[:] = np.random.default_rng(0).standard_normal(block.shape)
    product(csr_arrays(matrix), block, out)
    flat = block.reshape(50, 16).astype(float)
    assert_allclose(out.reshape(50, 16), (flat + matrix @ flat) / 2, rtol=6e-8)


@pytest.mark.slow
def test_a_selection_on_plain_kernels_is_the_same():
    program = """
import sys, networkx as nx, sparsenet as sn
result = sn.select(sn.Model(nx.gnp_random_graph(60, 0.5, seed=0), [0], solver="cg"), 4)
print([int("sparsenet.linalg.simd_llvm" in sys.modules), result.selected, result.residual_variance])
"""
    vector, plain = (
        json.loads(
            subprocess.check_output(
                [sys.executable, "-c", program], env=os.environ | {"SPARSENET_PLAIN_KERNELS": value}
            )
        )
        for value in ("", "1")
    )
    assert (vector[0], plain[0], vector[1]) == (1, 0, plain[1])
    assert_allclose(plain[2], vector[2], rtol=1e-12)

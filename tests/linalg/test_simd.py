import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numba import njit
from numpy.testing import assert_allclose

from sparsenet.linalg import lanes, simd_llvm, simd_plain
from sparsenet.support.arrays import csr_arrays


def using(module):
    get, put, wide, spread, plus_product = module.get, module.put, module.wide, module.spread, module.plus_product

    @njit
    def every_operation(matrix, block, out):
        for node in range(len(block)):
            row = plus_product(get(block, node), matrix, node, block, 1)
            put(out, node, spread(0.5) * wide(row * row - get(block, node)) + get(out, node))

    return every_operation


@pytest.mark.slow
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-13), (np.float32, 1e-5)])
def test_vector_rows_and_plain_rows_both_match_numpy(dtype, tolerance):
    matrix = sp.csr_array(sp.random_array((50, 50), density=0.2, random_state=0, dtype=dtype))
    block = lanes.copy(1 + np.random.default_rng(0).random((50, 8)), dtype)
    for module in (simd_llvm, simd_plain):
        out = lanes.copy(np.ones((50, 8)))
        using(module)(csr_arrays(matrix), block, out)
        assert_allclose(out, 0.5 * ((block + matrix @ block) ** 2 - block) + 1, rtol=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("module", [simd_llvm, simd_plain])
def test_wide_rows_sum_in_double_precision_and_round_once(module):
    get, put, wide, narrow, times = module.get, module.put, module.wide, module.narrow, module.times
    plus_product = module.plus_product

    @njit
    def product(matrix, block, out):
        for node in range(len(block)):
            put(out, node, times(narrow(plus_product(wide(get(block, node)), matrix, node, block, 1)), 0.5))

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

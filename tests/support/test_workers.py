"""Work that is cut up for the workers gives the same as in one piece, and the same for any number of them."""

import threading

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracle import Dense, weighted
from scipy.sparse.csgraph import connected_components

import sparsenet as sn
from sparsenet import network
from sparsenet.linalg import elimination
from sparsenet.linalg.iterative import solver
from sparsenet.model.model import system_of
from sparsenet.support import workers
from sparsenet.support.workers import Workers, stretches

STUBBORN = list(range(0, 400, 16))


@pytest.fixture(autouse=True, scope="module")
def every_network_is_large():
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"_STRETCH": 300, "_LEAST_SHARE": 300, "_LEAST_PARALLEL_WORK": 0}.items():
            patch.setattr(workers, name, value)
        patch.setattr(solver, "_SMALL_CORE", 1)
        patch.setattr(elimination, "_WORTH_A_TRIAL", 0)
        patch.setattr(elimination, "_SMALL", 0)
        yield


def social():
    graph = nx.powerlaw_cluster_graph(400, 9, 0.3, seed=0)
    graph.add_edges_from((400 + at // 3, 7 * at % 400) for at in range(450))
    return weighted(graph, decades=0.5)


@given(st.lists(st.integers(0, 2000), max_size=40))
def test_stretches_cover_each_row_once(counts):
    parts = stretches(np.cumsum([0, *counts]))
    assert [row for first, stop in parts for row in range(first, stop)] == list(range(len(counts)))


@pytest.mark.parametrize("options", [{"solver": "cg"}, {"noise": "uniform"}], ids=str)
def test_results_are_right_and_do_not_depend_on_the_workers(options):
    one, three, many = (sn.select(sn.Model(social(), STUBBORN, jobs=jobs, **options), 70) for jobs in (1, 3, 16))
    dense = Dense(social(), STUBBORN, options.get("noise", "degree"))
    assert_allclose(one.residual_variance, dense.curve(one.selected), rtol=1e-7)
    assert one.residual_variance == three.residual_variance
    assert one.selected == three.selected == many.selected


def test_a_round_of_candidates_grows_with_the_workers():
    priors = [system_of(sn.Model(social(), STUBBORN, solver="cg", jobs=jobs)).prior for jobs in (2, 4, 8, 64)]
    assert [prior.restart(200)._round for prior in priors] == [32, 32, 64, 128]
    assert priors[-1].restart(10)._round == 32


@given(st.integers(0, 10**6), st.floats(0.5, 4))
def test_components_from_two_links_each_are_scipys(seed, degree):
    weights = sp.csr_array(nx.to_scipy_sparse_array(nx.gnp_random_graph(200, degree / 200, seed=seed), dtype=float))
    assert_array_equal(network._components_by_sampling(weights), connected_components(weights, connection="strong")[1])


def test_tasks_share_the_workers_among_their_own_tasks():
    four = Workers(4)

    def threads_used(_):
        return set(four.map(lambda _: threading.get_ident(), range(6), work=1)) - {threading.get_ident()}

    assert not any(four.map(threads_used, range(4), work=1))
    assert all(0 < len(used) <= 2 for used in four.map(threads_used, range(2), work=1))


def test_a_stream_is_worked_on_while_it_is_made():
    done = threading.Event()

    def items():
        yield 1
        assert done.wait(60)
        yield from (2, 3)

    assert Workers(2).map_stream(lambda item: done.set() or 10 * item, items()) == [10, 20, 30]

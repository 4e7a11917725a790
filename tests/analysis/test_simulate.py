import pytest
from oracle import small_world

import sparsenet as sn

GRAPH, OPINIONS = small_world(16, seed=2), {0: 1.0, 5: -2.0, 11: 0.5}
VARIANTS = [{}, {"noise": "uniform"}, {"answer_noise": 0.7}, {"target_where": "team=a"}, {"stubborn_sigma": 1.5}]


@pytest.mark.slow
@pytest.mark.parametrize("distribution", ["gaussian", "uniform", "student-t"])
@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_simulation_agrees_with_the_predicted_error(options, distribution):
    result = sn.simulate(sn.Model(GRAPH, OPINIONS, **options), k=3, runs=12_000, distribution=distribution)
    assert result.simulated_error == pytest.approx(result.predicted_error, rel=0.05)
    assert result.interval[0] < result.simulated_error < result.interval[1] < 1.05 * result.simulated_error
    assert result.coverage == pytest.approx(0.95, abs=0.025)


def test_simulation_is_seeded_whatever_the_workers():
    errors = [
        sn.simulate(sn.Model(GRAPH, OPINIONS, seed=seed, jobs=jobs), [3], runs=6000).simulated_error
        for seed, jobs in ((1, 1), (1, 2), (2, 2))
    ]
    assert errors[0] == errors[1] != errors[2]

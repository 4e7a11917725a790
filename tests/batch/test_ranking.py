import pytest

from sparsenet.batch.ranking import Ranking


def runs(network, explained, **common):
    """A number is the variance that a method explained, and a word its status."""
    return [
        {"network": network, "method": method, "variance": 10.0, **common}
        | (
            {"status": value, "method_seconds": None}
            if isinstance(value, str)
            else {"status": "ok", "method_seconds": 2.0}
        )
        | {"residual_variance": None if isinstance(value, str) else 10.0 - value}
        for method, value in zip("abc", explained)
    ]


def figures(rows):
    names = ("share_of_best", "mean_rank", "problems", "failures")
    return {row["method"]: pytest.approx([row[name] for name in names]) for row in Ranking(rows).rows()}


def test_ties_share_a_rank_and_a_failure_comes_last_with_no_share():
    rows = runs("x", [4, 4, 1]) + runs("y", ["failed", 8, 6]) + runs("z", [9, "pending", 1]) + runs("w", ["failed"] * 3)
    assert figures(rows) == {"b": [1, 1.25, 3, 1], "a": [0.5, 2.25, 3, 2], "c": [0.5, 2.5, 3, 1]}
    assert [row["method"] for row in Ranking(rows).rows()] == ["b", "a", "c"]


def test_each_size_is_a_problem_of_its_own():
    assert figures(runs("x", [1, 2], k=1) + runs("x", [8, 2], k=2)) == {"a": [0.75, 1.5, 2, 0], "b": [0.625, 1.5, 2, 0]}


def test_under_a_target_the_fewest_picks_win():
    few, many = runs("x", [5, 6], target_explained="50%", cost=None)
    assert figures([few | {"picks": 2}, many | {"picks": 8}]) == {"a": [1, 1, 1, 0], "b": [0.25, 2, 1, 0]}

"""The exact optimum: branch and bound where gains only shrink, enumeration elsewhere."""

import math
import time
from dataclasses import replace

import numpy as np

from sparsenet.covariance.prior import Prior
from sparsenet.errors import AccuracyError, InputError
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.greedy import greedy, in_greedy_order
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.selection.search import Best, Branch, Space, explore
from sparsenet.selection.search_size import predicted_steps
from sparsenet.support import progress
from sparsenet.support.arrays import Array
from sparsenet.support.ties import TIE
from sparsenet.support.workers import Shared

MOST_CANDIDATES = 2_000
_MOST_STEPS = 4e12  # about an hour on one core
_WAVE_STEPS = 1e8


def exact(prior: Prior, constraints: Constraints, time_limit: float | None) -> Picks:
    """The best allowed set, or the best found within `time_limit` seconds with its proven bound."""
    deadline = time.monotonic() + (time_limit or math.inf)
    count, size = int(np.count_nonzero(constraints.allowed)), constraints.most_picks
    unlimited = constraints.costs is None and constraints.groups is None
    enumerates = not prior.submodular and not time_limit and size > 1
    if enumerates and (count > MOST_CANDIDATES or (unlimited and math.comb(count, size) > _MOST_STEPS / (size + 16))):
        raise _too_large(count, size)
    first = greedy(prior, constraints)
    if first.residual == 0 or size == count == len(first.picks) or (size == 1 and first.certified and unlimited):
        return _proven(first, prior)
    if first.residual < 1e-8 * prior.variance:
        raise AccuracyError("So little variance is left that the search cannot tell sets apart. Use --method swap.")
    nodes = _contenders(prior, constraints, first)
    whole = len(nodes) <= MOST_CANDIDATES
    if not whole and not time_limit:
        raise _too_large(len(nodes), size)
    nodes = np.sort(nodes[: max(MOST_CANDIDATES, len(first.picks))])
    space = _space(prior, constraints, nodes, first, deadline)
    if space is None:
        return replace(first, certified=False)
    members = np.append(np.searchsorted(nodes, sorted(first.picks)), [len(nodes)] * (space.size - len(first.picks)))
    best, branches = _run(prior, space, Best(first.starting - first.residual, members.astype(np.int64)), deadline)
    outcome = in_greedy_order(prior, constraints, nodes[best.members[best.members < len(nodes)]].tolist(), first)
    if whole and not branches:
        return _proven(outcome, prior)
    if whole and outcome.bound is not None:
        searched = first.starting - max(branch.ceiling for branch in branches)
        return replace(outcome, bound=min(outcome.residual, max(outcome.bound, searched)))
    return outcome


def _proven(outcome: Picks, prior: Prior) -> Picks:
    if len(prior.targets) > 1:  # the published formula bounds no true variance
        return replace(outcome, certified=True)
    bounds = outcome.bounds and [*outcome.bounds[:-1], outcome.residual]
    return replace(outcome, certified=True, bound=outcome.residual, bounds=bounds)


def _too_large(count: int, size: int) -> InputError:
    digits = (math.lgamma(count + 1) - math.lgamma(size + 1) - math.lgamma(max(count - size, 0) + 1)) / math.log(10)
    return InputError(
        f"The exact search cannot finish: there are about {10 ** (digits % 1):.1f}e{int(digits)} sets of {size} among "
        f"{count:,} candidates. Add --time-limit SECONDS for the best set found in that time, or use --method swap."
    )


def _contenders(prior: Prior, constraints: Constraints, first: Picks) -> Array:
    """Greedy's picks, then by falling gain the other nodes that could be in a set as good as theirs."""
    posterior = PartialSelection(prior, replace(constraints, k=1), bounded=False).observe_included().posterior
    nodes, gains = posterior.leaders(constraints.open_after([]).astype(float), len(constraints.allowed))
    if prior.submodular:
        nodes = nodes[
            gains + gains[: constraints.most_picks - 1].sum() >= (first.starting - first.residual) * (1 - 1e-7)
        ]
    return np.concatenate([first.picks, nodes[~np.isin(nodes, first.picks)]])


def _space(prior: Prior, constraints: Constraints, nodes: Array, first: Picks, deadline: float) -> Space | None:
    """The candidates' covariance given the included nodes, or None if the time runs out first."""
    known, both, rows = len(constraints.included), np.concatenate([constraints.included, nodes]), []
    with progress.step("Finding the candidates' covariance", len(both)) as advance:
        for start in range(0, len(both), 16 * prior.workers.width):
            if time.monotonic() > deadline:
                return None
            for block, columns in prior.columns(both[start : start + 16 * prior.workers.width]):
                rows.append(columns[:, both])
                advance(len(block))
    joint = np.vstack(rows)
    joint = (joint + joint.T) / 2 + prior.answer_variance * np.eye(len(both))
    sums = prior.sums[[0, -1]][:, both]
    regression = np.linalg.solve(joint[:known, :known], joint[:known, known:])
    size = min(constraints.most_picks, len(nodes))
    return Space(
        covariance=np.ascontiguousarray(joint[known:, known:] - joint[known:, :known] @ regression),
        sums=np.ascontiguousarray(sums[:, known:] - sums[:, :known] @ regression),
        costs=np.ones(len(nodes)) if constraints.costs is None else constraints.costs[nodes],
        budget=constraints.spendable([]),
        groups=np.zeros(len(nodes), np.int64)
        if constraints.groups is None
        else constraints.groups[nodes].astype(np.int64),
        cap=size if constraints.groups is None else constraints.cap,
        size=size,
        prune=prior.submodular,
        tie=max(TIE * first.residual, 1e-14 * prior.variance),
    )


def _run(prior: Prior, space: Space, best: Best, deadline: float) -> tuple[Best, list[Branch]]:
    """Search in waves. Between them the workers share the best set, and the open branches are dealt out anew."""
    count, width = len(space.costs), prior.workers.width
    gains = space.sums.prod(axis=0) / space.covariance.diagonal()
    branches = [Branch(np.arange(0), np.argsort(-gains, kind="stable"), math.inf)]
    shared, waves, done = Shared(prior.workers, space, Space._make, tuple(space)), 0, 0.0
    with progress.step("Searching all sets", 1.0) as advance:
        while branches and (not waves or time.monotonic() < deadline):
            steps = _WAVE_STEPS if len(branches) > 1 else _WAVE_STEPS / 100
            tasks = [(branches[turn::width], best, steps) for turn in range(min(width, len(branches)))]
            results = list(shared.map(explore, tasks, work=steps))
            branches = sorted((branch for left, _ in results for branch in left), key=lambda branch: len(branch.chosen))
            top = max(found.explained for _, found in results)
            tied = [found.members for _, found in results if found.explained >= top - space.tie]
            best, waves = Best(top, min(tied, key=np.ndarray.tolist)), waves + 1
            if (
                waves == 3
                and branches
                and math.isinf(deadline)
                and predicted_steps(space, best, _MOST_STEPS) > _MOST_STEPS
            ):
                raise _too_large(count, space.size)
            left = sum(math.comb(len(branch.candidates), space.size - len(branch.chosen)) for branch in branches)
            share = 1 - left / math.comb(count, space.size)
            advance(share - done)
            done = share
    return best, branches

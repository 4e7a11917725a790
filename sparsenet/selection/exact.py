"""The exact optimum: branch and bound where gains only shrink, enumeration elsewhere."""

import math
import time
from dataclasses import replace

import numpy as np

from sparsenet.errors import AccuracyError, InputError
from sparsenet.posterior.base import Posterior
from sparsenet.selection.constraints import Constraints
from sparsenet.selection.greedy import greedy, in_greedy_order
from sparsenet.selection.partial import PartialSelection, Picks
from sparsenet.selection.search import STEPS_PER_CANDIDATE, Best, Branch, Space, explore
from sparsenet.selection.search_size import predicted_steps
from sparsenet.support import progress
from sparsenet.support.arrays import Indices
from sparsenet.support.ties import TIE
from sparsenet.support.workers import Workers
from sparsenet.wording import flag

MOST_CANDIDATES = 2_000  # their covariance is held as a dense matrix
_MOST_STEPS = 4e12  # about an hour on one core
_WAVE_STEPS = 1e8  # about a tenth of a second, after which the workers share their best set
_FORECAST_WAVE = 3  # by then the best set is good enough for the search's size to be predicted
_LEAST_RESIDUAL = 1e-8  # of the variance: below it, what two sets explain differs only in the rounding
_PRUNING_MARGIN = 1e-7  # the solver's error, by which a possible member may seem to fall short
_COLUMNS_PER_WORKER = 16  # between two looks at the clock


def exact(prior: Posterior, constraints: Constraints, time_limit: float | None = None) -> Picks:
    """The best allowed set, or the best found within `time_limit` seconds with its proven bound."""
    deadline = time.monotonic() + (time_limit or math.inf)
    count = int(np.count_nonzero(constraints.allowed))
    size = constraints.most_picks
    any_set = constraints.costs is None and not constraints.quotas
    if not prior.is_submodular and not time_limit and size > 1:  # nothing prunes, so every set is visited
        too_many_sets = any_set and math.comb(count, size) > _MOST_STEPS / (size + STEPS_PER_CANDIDATE)
        if count > MOST_CANDIDATES or too_many_sets:
            raise _too_large(count, size)
    first = greedy(prior, constraints)
    if first.residual == 0 or size == count == len(first.nodes) or (size == 1 and first.certified and any_set):
        return _proven(first, prior)
    if first.residual < _LEAST_RESIDUAL * prior.variance:
        raise AccuracyError(
            f"So little variance is left that the search cannot tell sets apart. Use {flag('method', 'swap')}."
        )
    nodes = _possible_members(prior, constraints, first)
    has_them_all = len(nodes) <= MOST_CANDIDATES
    if not has_them_all and not time_limit:
        raise _too_large(len(nodes), size)
    nodes = np.sort(nodes[: max(MOST_CANDIDATES, len(first.nodes))])
    space = _space(prior, constraints, nodes, first, deadline)
    if space is None:
        return replace(first, certified=False)
    members = np.full(space.size, len(nodes), np.int64)
    members[: len(first.nodes)] = np.searchsorted(nodes, sorted(first.nodes))
    incumbent = Best(first.starting - first.residual, members)
    best, open_branches = _search_in_waves(prior.covariance.workers, space, incumbent, deadline)
    picks = in_greedy_order(prior, constraints, nodes[best.members[best.members < len(nodes)]].tolist(), first)
    if has_them_all and not open_branches:
        return _proven(picks, prior)
    if has_them_all and picks.bound is not None:
        searched = first.starting - max(branch.upper_bound for branch in open_branches)
        return replace(picks, bound=min(picks.residual, max(picks.bound, searched)))
    return picks


def _proven(picks: Picks, prior: Posterior) -> Picks:
    if not prior.is_symmetric:  # the published formula bounds no true variance
        return replace(picks, certified=True)
    bounds = picks.bounds and [*picks.bounds[:-1], picks.residual]
    return replace(picks, certified=True, bound=picks.residual, bounds=bounds)


def _too_large(count: int, size: int) -> InputError:
    digits = (math.lgamma(count + 1) - math.lgamma(size + 1) - math.lgamma(max(count - size, 0) + 1)) / math.log(10)
    return InputError(
        f"The exact search cannot finish: there are about {10 ** (digits % 1):.1f}e{int(digits)} sets of {size} among "
        f"{count:,} candidates. Add {flag('time_limit', 'SECONDS')} for the best set found in that time, or use "
        f"{flag('method', 'swap')}."
    )


def _possible_members(prior: Posterior, constraints: Constraints, first: Picks) -> Indices:
    """Greedy's picks, then by falling gain the other nodes that could be in a set as good as theirs."""
    posterior = PartialSelection.start(prior, replace(constraints, k=1), bounded=False).posterior
    nodes, gains = posterior.largest_gains(constraints.open_after([]).astype(float), len(constraints.allowed))
    if prior.is_submodular:
        with_the_best_others = gains + gains[: constraints.most_picks - 1].sum()
        nodes = nodes[with_the_best_others >= (first.starting - first.residual) * (1 - _PRUNING_MARGIN)]
    return np.concatenate([first.nodes, nodes[~np.isin(nodes, first.nodes)]])


def _space(prior: Posterior, constraints: Constraints, nodes: Indices, first: Picks, deadline: float) -> Space | None:
    """The candidates' covariance given the included nodes, or None if the time runs out first."""
    both = np.concatenate([constraints.included, nodes])
    stride = _COLUMNS_PER_WORKER * prior.covariance.workers.width
    rows = []
    with progress.step("Finding the candidates' covariance", len(both)) as advance:
        for start in range(0, len(both), stride):
            if time.monotonic() > deadline:
                return None
            for block, columns in prior.covariance.column_blocks(both[start : start + stride]):
                rows.append(columns[:, both])
                advance(len(block))
    joint = np.vstack(rows)
    joint = (joint + joint.T) / 2 + prior.answer_variance * np.eye(len(both))
    with_target = prior.prior_target_covariance[[0, -1]][:, both]
    known = slice(len(constraints.included))
    free = slice(len(constraints.included), None)
    regression = np.linalg.solve(joint[known, known], joint[known, free])
    size = min(constraints.most_picks, len(nodes))
    # Under several quotas no set of the full size need exist. A budget of one for each node lets smaller ones count.
    may_fall_short = len(constraints.quotas) > 1 and constraints.costs is None
    return Space(
        covariance=np.ascontiguousarray(joint[free, free] - joint[free, known] @ regression),
        target_covariance=np.ascontiguousarray(with_target[:, free] - with_target[:, known] @ regression),
        costs=np.ones(len(nodes)) if constraints.costs is None else constraints.costs[nodes],
        budget=float(size) if may_fall_short else constraints.spendable([]),
        groups=np.array([quota.groups[nodes] for quota in constraints.quotas], np.int64).reshape(-1, len(nodes)),
        caps=np.array([quota.cap for quota in constraints.quotas], np.int64),
        size=size,
        prune=prior.is_submodular,
        tie=max(TIE * first.residual, 1e-14 * prior.variance),
    )


def _search_in_waves(workers: Workers, space: Space, best: Best, deadline: float) -> tuple[Best, list[Branch]]:
    """Between waves the workers share the best set, and the open branches are dealt out anew."""
    count = len(space.costs)
    gains = space.target_covariance.prod(axis=0) / space.covariance.diagonal()
    branches = [Branch(np.arange(0), np.argsort(-gains, kind="stable"), math.inf)]
    width = workers.width
    waves = 0
    done = 0.0
    with progress.step("Searching all sets", 1.0) as advance:
        while branches and (not waves or time.monotonic() < deadline):
            steps = _WAVE_STEPS if len(branches) > 1 else _WAVE_STEPS / 100  # a lone branch keeps only one worker busy
            tasks = [(branches[turn::width], best, steps) for turn in range(min(width, len(branches)))]
            results = list(workers.map_shared(explore, space, tasks, work=steps))
            branches = sorted((branch for left, _ in results for branch in left), key=lambda branch: len(branch.chosen))
            best = _best_of([found for _, found in results], space.tie)
            waves += 1
            must_finish = waves == _FORECAST_WAVE and branches and math.isinf(deadline)
            if must_finish and predicted_steps(space, best, _MOST_STEPS) > _MOST_STEPS:
                raise _too_large(count, space.size)
            sets_left = sum(math.comb(len(branch.candidates), space.size - len(branch.chosen)) for branch in branches)
            share = 1 - sets_left / math.comb(count, space.size)
            advance(share - done)
            done = share
    return best, branches


def _best_of(found: list[Best], tie: float) -> Best:
    top = max(best.explained for best in found)
    tied = [best.members for best in found if best.explained >= top - tie]
    return Best(top, min(tied, key=lambda members: members.tolist()))

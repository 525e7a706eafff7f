"""The search for the smallest renewal of pipes with which a site has its required flow.

Smallest means the least sum of length times diameter. Pipes are taken by the head that they gain for that,
and then made smaller or left out again while the site still passes. That is a good answer, not a proven best.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.base.progress import Progress
from wdnvv_core.changes import Quantity, Resize, with_changes
from wdnvv_core.changes.links import NEW_PIPE_ROUGHNESS
from wdnvv_core.hydraulics import solve
from wdnvv_core.hydraulics.friction import pipe_loss
from wdnvv_core.hydraulics.newton import FirstGuess, NewtonSolver
from wdnvv_core.network import Network
from wdnvv_core.studies.fire_flow.draws import Baseline, DrawSolver, DrawState, SolveDraws, solve_baseline
from wdnvv_core.studies.fire_flow.flows import MAX_DRAW_M3S
from wdnvv_core.studies.fire_flow.head_losses import pipe_losses
from wdnvv_core.studies.fire_flow.resizing import Resizing
from wdnvv_core.studies.fire_flow.search import DrawLimits, find_limits
from wdnvv_core.studies.fire_flow.sites import Site, SplitNetwork, split_at

USUAL_DIAMETERS = {
    "metric": tuple(Quantity(size, "mm") for size in (100, 150, 200, 250, 300, 400, 500, 600)),
    "us": tuple(Quantity(size, "in") for size in (4, 6, 8, 10, 12, 16, 20, 24)),
}
MAX_PIPES = 40
_MAX_ROUNDS = 12
_MAX_TRIMMING_SOLVES = 40
_MAX_CHECKS = 3
_MIN_GAIN_M = 1e-3
_SAME_SIZE_SHARE = 0.98
"""A 6 in pipe may be renewed at 150 mm. No pipe is made smaller than that."""
_SAFETY_SHARE = 0.003
"""Trials draw this much more than is required, so that the check does not fail on rounding."""
_MIN_FIRST_DRAW_M3S = 1e-4
_STAGE = "Trying larger pipes"
_NOT_BY_PIPES = (
    f"No renewal of up to {MAX_PIPES} pipes was found that would do it. "
    "A pump, a valve's setting, a tank's level or high ground may be the limit."
)
_NOT_SOLVED = "No resizing is offered, since the trials of larger pipes could not be solved."

Sizes = dict[int, int]
"""By pipe, its place among the usual diameters."""


class _SizeTrial(NamedTuple):
    """The required draw, with some pipes resized."""

    network: Network
    solve: SolveDraws
    state: DrawState
    lowest: int
    deficit: float
    """The metres by which the `lowest` of the watched junctions is under the residual."""


def smallest_resizing(
    network: Network,
    site: Site,
    split: SplitNetwork,
    baseline: Baseline,
    limits: DrawLimits,
    required: float,
    units: str,
    progress: Progress,
) -> Resizing | str:
    """For a site that falls short, or else a sentence on why there is none. `baseline` is that of `split`."""
    usual, required = USUAL_DIAMETERS[units], min(required, MAX_DRAW_M3S)
    search = _SizeSearch(network, split, baseline, np.array([size.si for size in usual]), progress)
    # Far beyond what the pipes can carry there is no solution to learn from, so the draw is doubled in steps.
    steps = max(math.ceil(math.log2(required / max(limits.flow_at_junction, _MIN_FIRST_DRAW_M3S))), 1)
    draws = required * (1 + _SAFETY_SHARE) / 2 ** np.arange(steps)[::-1]
    sizes: Sizes = {}
    for _ in range(_MAX_CHECKS):
        for draw in draws.tolist():
            search.draws[search.node] = draw
            if isinstance(grown := search.grow(sizes), str):
                return grown
            sizes = grown
        sizes, draws = search.trim(sizes), draws[-1:]
        progress("Solving the changed model", 0.0)
        changes = tuple(str(Resize(network.links.ids[pipe], usual[size])) for pipe, size in sizes.items())
        try:
            changed = _baseline_of(with_changes(network, changes), site, baseline)
        except HydraulicsError:
            return _NOT_SOLVED
        with DrawSolver(changed) as solver:
            if (flow := find_limits(solver, split.site_nodes)[0].available_flow) >= required:
                pipes = np.array(list(sizes), dtype=np.int64)
                length = float(network.links.length[pipes].sum())
                return Resizing(changes, pipes, search.diameters[list(sizes.values())], length, flow)
            state = solver.state(search.draws)
        # Tanks may stand at other levels now, and a consumer may have risen above the residual.
        search.watched = np.union1d(search.watched, changed.watched(search.node))
        if not state or not (trial := search.trial(sizes)):
            return _NOT_SOLVED
        search.residual += baseline.residual - state.pressure[search.watched].min() - trial.deficit
    return _NOT_BY_PIPES


def _baseline_of(changed: Network, site: Site, before: Baseline) -> Baseline:
    """The changed model is run from its start to the same time."""
    [point], split = solve(changed, [before.start.time]), split_at(changed, [site])
    return solve_baseline(split.network, split.moment(point), before.closed, before.residual)


class _SizeSearch:
    """Its trials change pipes in the Newton solver, in which tanks keep their levels and no control acts."""

    def __init__(
        self,
        network: Network,
        split: SplitNetwork,
        baseline: Baseline,
        diameters: Floats,
        progress: Progress,
    ) -> None:
        self.node, self.diameters = int(split.site_nodes[0]), diameters
        self.draws = {self.node: 0.0}
        self.watched, self.residual = baseline.watched(self.node), baseline.residual
        self._network, self._baseline, self._progress = network, baseline, progress
        self._pipe_of = split.original_link[: split.network.pipe_count]
        self._guess: FirstGuess | None = None

    def trial(self, sizes: Sizes) -> _SizeTrial | None:
        self._progress(_STAGE, 0.0)
        if not self._baseline.newton:
            return None
        resized = self._resized(sizes, self.diameters[list(sizes.values())])
        newton = self._baseline.newton.with_pipes(
            resized, np.flatnonzero(np.isin(self._pipe_of, list(sizes)))
        )

        def solve_draws(draws: Mapping[int, float]) -> DrawState | None:
            for guess in (self._guess, None):
                if (solution := NewtonSolver.solve(newton, extra_demand=draws, guess=guess)).is_solved:
                    self._guess = FirstGuess(solution.head_change, solution.flow_change)
                    return self._baseline.after(solution)
            return None

        if not (state := solve_draws(self.draws)):
            return None
        lowest = int(self.watched[state.pressure[self.watched].argmin()])
        return _SizeTrial(resized, solve_draws, state, lowest, self.residual - float(state.pressure[lowest]))

    def grow(self, sizes: Sizes) -> Sizes | str:
        """More and larger pipes, until the site passes."""
        for _ in range(_MAX_ROUNDS):
            if not (trial := self.trial(sizes)):
                return _NOT_SOLVED
            if trial.deficit <= 0:
                return sizes
            if not (losses := pipe_losses(trial.network, trial.solve, self.draws, trial.state, trial.lowest)):
                return _NOT_SOLVED
            if (larger := self._enlarged(sizes, *losses, trial.deficit)) == sizes:
                break
            sizes = larger
        return _NOT_BY_PIPES

    def trim(self, sizes: Sizes) -> Sizes:
        """Leave out each pipe, or make it smaller, if the site still passes. The costliest come first."""
        links, solves = self._network.links, 0
        for pipe in sorted(sizes, key=lambda pipe: -links.length[pipe] * self.diameters[sizes[pipe]]):
            smallest = int(np.searchsorted(self.diameters, _SAME_SIZE_SHARE * links.diameter[pipe]))
            while pipe in sizes and solves < _MAX_TRIMMING_SOLVES:
                smaller = {other: size - (other == pipe) for other, size in sizes.items()}
                if smaller[pipe] < smallest:
                    del smaller[pipe]
                solves += 1
                if not (trial := self.trial(smaller)) or trial.deficit > 0:
                    break
                sizes = smaller
        return sizes

    def _enlarged(
        self, sizes: Sizes, flow: Floats, head_loss: Floats, share: Floats, deficit: float
    ) -> Sizes:
        """The steps that gain most head for their cost, as many as would make up the deficit at these flows.

        Once the gain exceeds what is still missing, the excess counts for nothing.
        """
        links, count = self._network.links, self._network.pipe_count
        every = range(count)
        losses = [pipe_loss(self._resized(every, size), "epanet", flow)[0] for size in self.diameters]
        gain = np.array([np.bincount(self._pipe_of, share * (head_loss - loss), count) for loss in losses])
        gain[self.diameters[:, None] < _SAME_SIZE_SHARE * links.diameter[:count]] = 0.0
        pipes = np.flatnonzero(gain.max(axis=0) > _MIN_GAIN_M)
        gain, cost = gain[:, pipes], self.diameters[:, None] * links.length[pipes]
        is_chosen, sizes = np.isin(pipes, list(sizes)), dict(sizes)
        for column in np.flatnonzero(is_chosen):
            cost[:, column] -= cost[sizes[pipes[column]], column]
        while deficit > 0 and len(pipes):
            is_step = (gain > _MIN_GAIN_M) & (cost > 0) & (is_chosen | (len(sizes) < MAX_PIPES))
            if not is_step.any():
                break
            value = np.where(is_step, np.minimum(gain, deficit) / np.maximum(cost, 1e-9), 0.0)
            size, column = np.unravel_index(value.argmax(), value.shape)
            sizes[int(pipes[column])], is_chosen[column] = int(size), True
            deficit -= gain[size, column]
            gain[:, column] -= gain[size, column]
            cost[:, column] -= cost[size, column]
        return sizes

    def _resized(self, pipes: Iterable[int], diameter: Floats | float) -> Network:
        """The split network with these pipes renewed in its arrays alone, and so not for EPANET."""
        network, new = self._baseline.network, np.full(self._network.pipe_count, np.nan)
        new[np.fromiter(pipes, np.int64)] = diameter
        pieces = np.flatnonzero(~np.isnan(new[self._pipe_of]))
        diameters, roughness = network.links.diameter.copy(), network.links.roughness.copy()
        diameters[pieces] = new[self._pipe_of[pieces]]
        roughness[pieces] = NEW_PIPE_ROUGHNESS[network.options.head_loss_formula]
        return replace(network, links=replace(network.links, diameter=diameters, roughness=roughness))

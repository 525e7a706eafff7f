"""Solving a draw in its neighbourhood alone, so that the time for a junction hardly grows with the network.

From far away, a draw at one junction looks like the same draw spread over the junctions near it. The whole
network is solved with such a spread draw at a few sizes, and that gives the heads around the neighbourhood.
The flows then fail to balance there. One linear solve of the whole network says what that does to each head:
a small error is corrected, and a larger one sends the junction to the whole network's solver.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.hydraulics.newton import FirstGuess, InstantSolver, NewtonSolution
from wdnvv_core.network import LinkKind
from wdnvv_core.network.graph import adjacency
from wdnvv_core.studies.fire_flow.draws import Baseline
from wdnvv_core.studies.fire_flow.fixed_heads import FixedHeadSolver, HeldState
from wdnvv_core.studies.fire_flow.flows import LOSS_EXPONENT, MAX_DRAW_M3S

MIN_NODES = 5000
"""A smaller network is solved whole as quickly."""
MIN_SITES = 30
"""Fewer do not repay the solves of a spread draw."""
_NODES_PER_GROUP = 120
_MARGIN_NODES = 800
"""A neighbourhood has so many nodes besides those of its group."""
_SIZE_RATIO = 1.6
"""Between one size of the spread draw and the next."""
_STEP_WIDTHS = (1.0, 0.5, 0.25, 0.125)
"""Where a pump or valve changes its mode between two sizes, sizes are added between them."""
_MIN_DRAW_M3S = 1e-3
_MAX_CORRECTION_SHARE = 0.01
"""Of the pressure that a junction has to spare. That is about half as much of the flow."""
_ERROR_PER_CORRECTION = 3
"""How far off a head may be, as a multiple of the correction that the linear solve gives it."""
_ERROR_PER_EDGE_LOSS = 3
"""The loss beyond the edge, as a multiple of that in the links across it."""
_MAX_ROUNDS = 7
_DEVICE_DISTANCE = 30.0
"""In links. Junctions on the two sides of a pump or a control valve have little in common."""


def _distances(baseline: Baseline, nodes: Ints, across_devices: float) -> tuple[Floats, Ints]:
    """By node: the number of links to the nearest of these nodes, and which that is."""
    links, point = baseline.network.links, baseline.point
    usable = point.passage.either
    is_plain = point.carries & ((links.kind <= LinkKind.PIPE) | (links.kind == LinkKind.TCV))
    graph = adjacency(len(point.head), links.start[usable], links.end[usable])
    graph.data[:] = 1.0
    if len(devices := np.flatnonzero(usable & ~is_plain)):
        graph = graph + (across_devices - 1) * adjacency(
            len(point.head), links.start[devices], links.end[devices]
        )
    distance, _, nearest = csgraph.dijkstra(graph, False, nodes, return_predecessors=True, min_only=True)
    return distance, nearest


def group_by_place(baseline: Baseline, nodes: Ints) -> list[Ints]:
    """The nodes in groups that lie together, each around a junction that is drawn by lot."""
    supplied = np.flatnonzero(baseline.point.supplied)
    centres = np.random.default_rng(0).choice(supplied, len(supplied) // _NODES_PER_GROUP + 1, replace=False)
    distance, centre = _distances(baseline, centres, _DEVICE_DISTANCE)
    ordered = nodes[np.lexsort((distance[nodes], centre[nodes]))]
    return np.split(ordered, np.flatnonzero(np.diff(centre[ordered])) + 1) if len(nodes) else []


class _SpreadDraw(NamedTuple):
    """The whole network's state with a draw spread over a group."""

    draw: float
    solution: NewtonSolution
    device_modes: bytes
    local_heads: Floats
    local_flows: Floats


class _FarField(NamedTuple):
    """The same at any draw, from the sizes on either side. It is exact for a·Q + b·Q²."""

    lower: _SpreadDraw
    upper: _SpreadDraw
    lower_weight: float
    upper_weight: float

    def between(self, lower: Floats, upper: Floats) -> Floats:
        return self.lower_weight * lower + self.upper_weight * upper

    def local_heads(self) -> Floats:
        return self.between(self.lower.local_heads, self.upper.local_heads)

    def local_flows(self) -> Floats:
        return self.between(self.lower.local_flows, self.upper.local_flows)

    def heads(self, nodes: int | slice = slice(None)) -> Floats:
        return self.between(self.lower.solution.head_change[nodes], self.upper.solution.head_change[nodes])

    def flows(self) -> Floats:
        return self.between(self.lower.solution.flow_change, self.upper.solution.flow_change)


class _LocalState(NamedTuple):
    """A neighbourhood's solution, as the amounts by which its heads and flows exceed the far field's."""

    node: int
    draw: float
    heads: Floats
    flows: Floats


class NeighbourhoodSolver(FixedHeadSolver):
    """For the junctions of one group. What it cannot vouch for is solved on the whole network."""

    error_share = _MAX_CORRECTION_SHARE / 4

    def __init__(self, baseline: Baseline, newton: InstantSolver, group: Ints) -> None:
        super().__init__(baseline, newton)
        links, nearest = (
            baseline.network.links,
            np.argsort(_distances(baseline, group, 1.0)[0], kind="stable"),
        )
        inside = nearest[: len(group) + _MARGIN_NODES]
        inside = inside[~baseline.network.nodes.fixed_head[inside]]
        self._part, self._nodes, self._links = newton.part(inside)
        self._local_index = dict(
            zip(inside.tolist(), np.searchsorted(self._nodes, inside).tolist(), strict=True)
        )
        self._starts, self._ends = np.searchsorted(
            self._nodes, (links.start[self._links], links.end[self._links])
        )
        is_edge = ~np.isin(self._nodes, inside) & ~baseline.network.nodes.fixed_head[self._nodes]
        self._edge, self._crossing = (
            np.flatnonzero(is_edge),
            np.flatnonzero(is_edge[self._starts] | is_edge[self._ends]),
        )
        self._drawing = group[~np.isnan(baseline.pressure[group])].tolist()
        self._max_correction, self._none_dry = (
            _MAX_CORRECTION_SHARE * self.spare,
            np.zeros(len(self.spare), bool),
        )
        self._spread_draws: dict[float, _SpreadDraw | None] = {}
        self._local: _LocalState | None = None
        self._previous: HeldState | None = None

    def hold(self, node: int, held: int, max_draw: float) -> HeldState | None:
        draw = min(self._previous.draw if self._previous else max_draw / 4, max_draw)
        if self._previous and held != node:
            draw *= self.share_to_keep(self._previous.head_change, held)
        if node in self._local_index and (solved := self._converge(node, held, draw, max_draw)):
            self._previous = self._corrected(*solved, held, max_draw)
        else:
            self._previous = super().hold(node, held, max_draw)
        return self._previous

    def _corrected(self, far: _FarField, local: _LocalState, held: int, max_draw: float) -> HeldState | None:
        """The state once the flows balance at the neighbourhood's edge."""
        count, spare, draw = len(self._nodes), self.spare[held], local.draw
        surplus = np.bincount(self._ends, local.flows, count) - np.bincount(self._starts, local.flows, count)
        tangent = (far.upper if far.upper_weight > far.lower_weight else far.lower).solution.tangent
        assert tangent
        correction, heads = (
            tangent.head_rise(self._nodes[self._edge], surplus[self._edge].astype(float)),
            far.heads(),
        )
        heads[self._nodes] += local.heads
        # The linear solve misses what narrow pipes lose at a high flow. The links across the edge show that.
        across = local.heads[self._starts[self._crossing]] - local.heads[self._ends[self._crossing]]
        error = (
            abs(correction[held]) + _ERROR_PER_EDGE_LOSS * abs(across @ local.flows[self._crossing]) / draw
        )
        drop = -heads[held] - correction[held]
        is_clear = draw >= max_draw and drop + _ERROR_PER_CORRECTION * error < spare
        if is_clear or (error <= self._max_correction[held] and drop > 0):
            share = 1.0 if is_clear else min((spare / drop) ** (1 / LOSS_EXPONENT), max_draw / draw)
            corrected = (heads + correction) * share**LOSS_EXPONENT
            if not self.newton.needs_epanet(corrected, self._none_dry):
                # A junction whose correction is large is given its worst, and so is checked by itself.
                doubtful = np.flatnonzero(np.abs(correction) > self._max_correction)
                corrected[doubtful] -= _ERROR_PER_CORRECTION * np.abs(correction[doubtful])
                return HeldState(draw * share, corrected)
        flows = far.flows()
        flows[self._links] += local.flows
        return self.hold_from(FirstGuess(heads, flows, draw), local.node, held, max_draw)

    def _converge(
        self, node: int, held: int, draw: float, max_draw: float
    ) -> tuple[_FarField, _LocalState] | None:
        """Solve the neighbourhood, from a first `draw`, until its own draw is that of the far field."""
        spare, is_inside = self.spare[held], held in self._local_index
        if math.isnan(spare) or math.isnan(self.spare[node]):
            return None
        for _ in range(_MAX_ROUNDS):
            if not (far := self._far_field(draw)):
                draw /= _SIZE_RATIO
                continue
            far_drop = max(-float(far.heads(held)), 1e-9)
            far_limit = min(draw * (spare / far_drop) ** (1 / LOSS_EXPONENT), max_draw)
            if far_limit < draw / 1.1 if is_inside else abs(far_limit / draw - 1) > _MAX_CORRECTION_SHARE / 5:
                draw = far_limit
                continue
            if not (local := self._solve_part(far, draw, node, held, max_draw)):
                return None
            far_growth = far_drop * ((local.draw / draw) ** LOSS_EXPONENT - 1)
            if abs(far_growth) <= self._max_correction[held] and (final := self._far_field(local.draw)):
                return final, local._replace(flows=local.flows + far.local_flows() - final.local_flows())
            near_drop = max(spare - far_drop, 0.05 * spare)
            per_draw = near_drop / local.draw**LOSS_EXPONENT + far_drop / draw**LOSS_EXPONENT
            draw = (
                max_draw
                if local.draw >= max_draw
                else min((spare / per_draw) ** (1 / LOSS_EXPONENT), max_draw)
            )
        return None

    def _solve_part(
        self, far: _FarField, draw: float, node: int, held: int, max_draw: float
    ) -> _LocalState | None:
        """With the far field's heads around the neighbourhood. If `held` is outside it, `draw` is drawn."""
        far_heads, far_flows, drawing = far.local_heads(), far.local_flows(), self._local_index[node]
        guess = FirstGuess(far_heads, far_flows, draw)
        if (last := self._local) and last.node == node:
            share = draw / last.draw
            guess = FirstGuess(
                far_heads + last.heads * share**LOSS_EXPONENT, far_flows + last.flows * share, draw
            )
        if held in self._local_index:
            solution = self._part.solve(
                fixed_head={self._local_index[held]: self.target_head[held]},
                draw_at=[drawing],
                max_draw=max_draw,
                guess=guess,
                allowed_error=self.error_share * self.spare[held],
            )
            draw = max_draw if solution.draw[0] > max_draw - 1e-9 else float(solution.draw[0])
        else:
            solution = self._part.solve(extra_demand={drawing: draw}, guess=guess)
        if not solution.is_solved or draw <= 0:
            return None
        self._local = _LocalState(
            node, draw, solution.head_change - far_heads, solution.flow_change - far_flows
        )
        return self._local

    def _far_field(self, draw: float) -> _FarField | None:
        """None where a pump or valve changes its mode between the sizes, or one of them needs EPANET."""
        if draw < _MIN_DRAW_M3S:
            return None
        steps = max(math.log(MAX_DRAW_M3S / draw, _SIZE_RATIO), 0)
        for width in _STEP_WIDTHS:
            step = steps // width * width
            lower, upper = self._spread_draw(step + width), self._spread_draw(step)
            if lower and upper and lower.device_modes == upper.device_modes:
                share = (draw - lower.draw) / (upper.draw - lower.draw)
                return _FarField(lower, upper, (1 - share) * draw / lower.draw, share * draw / upper.draw)
            if not lower:
                break
        return None

    def _spread_draw(self, step: float) -> _SpreadDraw | None:
        if step not in self._spread_draws:
            draw, guess = MAX_DRAW_M3S / _SIZE_RATIO**step, None
            solved = filter(None, self._spread_draws.values())
            if near := min(solved, key=lambda other: abs(math.log(other.draw / draw)), default=None):
                share = draw / near.draw
                guess = FirstGuess(
                    near.solution.head_change * share**LOSS_EXPONENT, near.solution.flow_change * share
                )
            demands = dict.fromkeys(self._drawing, draw / len(self._drawing))
            solution = self.newton.solve(extra_demand=demands, guess=guess, with_tangent=True)
            local = solution.head_change[self._nodes], solution.flow_change[self._links]
            spread = _SpreadDraw(draw, solution, self.newton.device_modes(solution), *local)
            self._spread_draws[step] = spread if solution.is_solved else None
        return self._spread_draws[step]

"""The largest draw at one junction: by holding a pressure at the residual, or else by Brent's method."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.studies.fire_flow.draws import Baseline, DrawSolver, DrawState
from wdnvv_core.studies.fire_flow.flows import MAX_DRAW_M3S, NO_LIMIT, FlowStatus

_MAX_LIMITING_JUNCTIONS = 8
"""So many may take over from each other before the search brackets instead."""
_MARGIN_TOLERANCE = 1e-3
"""A consumer may fall by this share more than it has to spare."""
_MIN_DRAW_M3S = 1e-5
_DRAW_TOLERANCE = 1e-3
_LOSS_EXPONENT = 1.85
"""Pressure falls nearly in proportion to this power of the draw."""
_MAX_MARGIN_M = 1e4


class DrawLimits(NamedTuple):
    """One junction's result, in the indices of the network that was solved."""

    status: FlowStatus
    flow_at_junction: float = np.nan
    available_flow: float = np.nan
    limited_by: int = NO_LIMIT


def status_before_draw(baseline: Baseline, nodes: Ints) -> Ints:
    """WAITING for the junctions that need a search."""
    cases = ~baseline.point.supplied, ~baseline.is_solvable, baseline.pressure < baseline.residual
    marks = FlowStatus.NO_SUPPLY, FlowStatus.FAILED, FlowStatus.UNDER_RESIDUAL
    return np.select([case[nodes] for case in cases], marks, FlowStatus.WAITING)


def find_limits(solver: DrawSolver, node: int) -> DrawLimits:
    return by_fixed_heads(solver.baseline, node) or by_bracketing(solver.baseline, node, solver.state)


def by_fixed_heads(baseline: Baseline, node: int) -> DrawLimits | None:
    """The explicit method: hold the junction at the residual, and then any consumer that this leaves lower.

    None if it needs EPANET.
    """
    if (newton := baseline.newton) is None:
        return None
    consumers, elevation = baseline.consumers, baseline.network.nodes.elevation
    spare = np.maximum(baseline.pressure[consumers] - baseline.residual, 1e-6)
    held, draws = node, [MAX_DRAW_M3S]
    for _ in range(_MAX_LIMITING_JUNCTIONS):
        head = {held: elevation[held] + baseline.residual}
        solution = newton.solve(fixed_head=head, draw_at=[node], max_draw=draws[-1])
        if not solution.is_solved or solution.draw[0] < 0:
            return None
        draws.append(MAX_DRAW_M3S if solution.draw[0] > MAX_DRAW_M3S - 1e-9 else float(solution.draw[0]))
        used = -solution.head_change[consumers] / spare
        if used.max(initial=0) <= 1 + _MARGIN_TOLERANCE or consumers[used.argmax()] == held:
            limited_by = held if draws[-1] < MAX_DRAW_M3S else NO_LIMIT
            return DrawLimits(FlowStatus.SOLVED, draws[1], draws[-1], limited_by)
        held = int(consumers[used.argmax()])
    return None


def by_bracketing(
    baseline: Baseline, node: int, solve: Callable[[dict[int, float]], DrawState | None]
) -> DrawLimits:
    """It also finds the draw at which the pressure jumps, because a control acts or a supply runs out."""
    from scipy.optimize import brentq  # late, since few networks need it

    watched, margins = baseline.watched(node), {}
    """By draw: each watched junction's metres above the residual, or None if it cannot be solved."""

    def least_margin(draw: float, count: int) -> float:
        if draw not in margins:
            state = solve({node: draw})
            margins[draw] = state and state.pressure[watched] - baseline.residual
        if margins[draw] is None:
            return -_MAX_MARGIN_M
        return float(np.clip(margins[draw][:count].min(), -_MAX_MARGIN_M, _MAX_MARGIN_M)) or 1e-12

    def bracket(most: float, count: int) -> tuple[float, float]:
        """The last draw that passes before the first that fails, among those tried."""
        failing = min(draw for draw in margins if draw <= most and least_margin(draw, count) < 0)
        return max((draw for draw in margins if draw < failing), default=0.0), failing

    def largest_draw(most: float, count: int) -> tuple[float, float]:
        """The largest that keeps the first `count` watched junctions, and the draw that failed above it."""
        if least_margin(most, count) >= 0:
            return most, most
        if (ends := bracket(most, count))[0]:
            known = {draw**_LOSS_EXPONENT: draw for draw in ends}
            brentq(
                lambda power: least_margin(known.get(power, power ** (1 / _LOSS_EXPONENT)), count),
                *known,
                xtol=_MIN_DRAW_M3S**_LOSS_EXPONENT,
                rtol=_DRAW_TOLERANCE * _LOSS_EXPONENT,
                disp=False,
            )
        return bracket(most, count)

    if least_margin(_MIN_DRAW_M3S, 1) < 0 and np.isnan(baseline.pressure[node]):
        return DrawLimits(FlowStatus.FAILED if margins[_MIN_DRAW_M3S] is None else FlowStatus.UNDER_RESIDUAL)
    at_junction, too_much = largest_draw(MAX_DRAW_M3S, 1)
    if margins[too_much] is None:
        return DrawLimits(FlowStatus.FAILED)
    available, too_much = largest_draw(at_junction or _MIN_DRAW_M3S, len(watched))
    if (margin := margins[too_much]) is None:
        return DrawLimits(FlowStatus.FAILED)
    limited_by = node if available >= at_junction else int(watched[margin.argmin()])
    available = min(available, at_junction)
    return DrawLimits(
        FlowStatus.SOLVED, at_junction, available, limited_by if available < MAX_DRAW_M3S else NO_LIMIT
    )

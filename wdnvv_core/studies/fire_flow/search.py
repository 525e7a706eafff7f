"""The largest draw at one junction: by holding a pressure at the residual, or else by Brent's method."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.studies.fire_flow.draws import Baseline, DrawSolver, SolveDraws
from wdnvv_core.studies.fire_flow.flows import LOSS_EXPONENT, MAX_DRAW_M3S, NO_LIMIT, FlowStatus

if TYPE_CHECKING:
    from wdnvv_core.studies.fire_flow.fixed_heads import FixedHeadSolver

_MAX_LIMITING_JUNCTIONS = 8
"""So many may take over from each other before the search brackets instead."""
_MARGIN_TOLERANCE = 1e-3
"""A consumer may fall by this share more than it has to spare."""
_MIN_DRAW_M3S = 1e-5
_DRAW_TOLERANCE = 1e-3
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


def find_limits(solver: DrawSolver, nodes: Ints, lie_together: bool = False) -> list[DrawLimits]:
    """For each of these junctions. Those that `lie_together` are solved in their neighbourhood."""
    from wdnvv_core.studies.fire_flow.fixed_heads import FixedHeadSolver  # these load Numba
    from wdnvv_core.studies.fire_flow.neighbourhoods import NeighbourhoodSolver

    baseline, heads = solver.baseline, None
    if newton := baseline.newton:
        heads = (
            NeighbourhoodSolver(baseline, newton, nodes)
            if lie_together
            else FixedHeadSolver(baseline, newton)
        )
    return [
        (heads and by_fixed_heads(heads, node)) or by_bracketing(baseline, node, solver.state)
        for node in nodes.tolist()
    ]


def by_fixed_heads(solver: "FixedHeadSolver", node: int) -> DrawLimits | None:
    """The explicit method: hold the junction at the residual, and then any consumer that this leaves lower.

    None if it needs EPANET.
    """
    held, draws, limited_by = [node], [MAX_DRAW_M3S], NO_LIMIT
    for _ in range(_MAX_LIMITING_JUNCTIONS):
        if not (state := solver.hold(node, held[-1], draws[-1])):
            return None
        is_lower = state.draw < draws[-1] - 1e-9
        limited_by = held[-1] if is_lower else limited_by
        draws.append(state.draw if is_lower else draws[-1])
        drop = -state.head_change
        drop[held] = 0.0  # the draw only falls, so these keep the residual
        used = drop.take(solver.consumers) / solver.consumer_spare
        if used.max(initial=0) <= 1 + _MARGIN_TOLERANCE:
            return DrawLimits(FlowStatus.SOLVED, draws[1], draws[-1], limited_by)
        held.append(int(solver.consumers[used.argmax()]))
    return None


def by_bracketing(baseline: Baseline, node: int, solve: SolveDraws) -> DrawLimits:
    """It also finds the draw at which the pressure jumps, because a control acts or a supply runs out."""
    from scipy.optimize import brentq  # late, since few networks need it

    watched, margins = baseline.watched(node), {}
    """By draw: each watched junction's metres above the residual, or None if it cannot be solved."""

    def least_margin(draw: float, count: int) -> float:
        if draw not in margins:
            state = solve({node: draw})
            margins[draw] = state and state.pressure[watched] - baseline.residual
        if (margin := margins[draw]) is None:
            return -_MAX_MARGIN_M
        return float(np.clip(margin[:count].min(), -_MAX_MARGIN_M, _MAX_MARGIN_M)) or 1e-12

    def bracket(most: float, count: int) -> tuple[float, float]:
        """The last draw that passes before the first that fails, among those tried."""
        failing = min(draw for draw in margins if draw <= most and least_margin(draw, count) < 0)
        return max((draw for draw in margins if draw < failing), default=0.0), failing

    def largest_draw(most: float, count: int) -> tuple[float, float]:
        """The largest that keeps the first `count` watched junctions, and the draw that failed above it."""
        if least_margin(most, count) >= 0:
            return most, most
        if (ends := bracket(most, count))[0]:
            known = {draw**LOSS_EXPONENT: draw for draw in ends}
            brentq(
                lambda power: least_margin(known.get(power, power ** (1 / LOSS_EXPONENT)), count),
                *known,
                xtol=_MIN_DRAW_M3S**LOSS_EXPONENT,
                rtol=_DRAW_TOLERANCE * LOSS_EXPONENT,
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

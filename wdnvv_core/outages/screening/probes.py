"""Clearing an outage by a few solves, at the times when its links carry most.

It is for outages with a detour that is always open, so that they cut off the same nodes at any time. Each
change of head is enlarged, taken as a fall, and set against the lowest pressure that the node ever has.
"""

from collections.abc import Sequence

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import HOUR
from wdnvv_core.hydraulics.newton import NewtonSolver
from wdnvv_core.hydraulics.tolerances import TRICKLE_M3S
from wdnvv_core.network import Network
from wdnvv_core.outages.exposure import HARM, exposure
from wdnvv_core.outages.normal import NormalRun
from wdnvv_core.outages.screening.result import NEGLIGIBLE_HARM
from wdnvv_core.outages.screening.schedule_risk import ScheduleRisk
from wdnvv_core.outages.supply_state import share_served

_SAFETY_FACTOR = 2.5
_MAX_PROBES = 4
_DISTINCT_FLOW_SHARE = 0.3
"""A time gets a probe of its own if its flows differ from those probed by this share of the largest."""
_NO_CHANGE_M = 1e-5


class PeakProbes:
    """Judges outages for all the `normals` at once. `weights` are the customers by node, or None."""

    def __init__(
        self,
        network: Network,
        solver: NewtonSolver,
        normals: Sequence[NormalRun],
        risks: Sequence[ScheduleRisk],
        weights: Floats | None,
    ) -> None:
        self._solver, self._limits, self._weights, self._duration = (
            solver,
            normals[0].limits,
            weights,
            normals[0].duration,
        )
        self._lowest = np.fmin.reduce([normal.log.lowest for normal in normals])
        self._demand_volume = np.max(
            [n.history.served_volume + n.history.unmet_volume for n in normals], axis=0
        )
        has_customers = (self._demand_volume > 0) | (weights is not None and weights > 0)
        margin = np.where(
            has_customers & ~np.isnan(self._lowest), self._lowest - self._limits.min_pressure, np.inf
        )
        self._low_anyway = np.flatnonzero(margin < 0)
        margin[self._low_anyway] = np.inf
        reserve = np.min([normal.reserve for normal in normals], axis=0)
        free_shift = np.min([risk.free_shift for risk in risks], axis=0)
        margin[normals[0].tanks.nodes] = np.maximum(
            np.minimum(reserve, _SAFETY_FACTOR * free_shift), _NO_CHANGE_M
        )
        self._max_change = margin / _SAFETY_FACTOR
        tanks, links = normals[0].tanks.nodes[:, None], network.links
        at_tank = (links.start == tanks) | (links.end == tanks)
        self._tank_flows = np.array([(np.abs(flow) > TRICKLE_M3S) @ at_tank.T for flow in solver.states.flow])
        """By state and tank, whether water goes in or out."""

        excess = normals[0].history.start.pressure - self._limits.min_pressure
        if_low = np.where((excess < 0) & has_customers, _NO_CHANGE_M, np.inf)
        self._max_instant_change = np.where(excess >= 0, excess / _SAFETY_FACTOR, if_low)

    def judge(self, closed: Ints) -> tuple[bool, bool]:
        """Whether only those who are cut off lose water, and whether no other is affected at first."""
        flows = self._solver.states.flow[:, closed]
        instant_unaffected = True
        weight, unprobed = np.abs(flows).sum(axis=1), self._tank_flows.any(axis=0)
        state = int(weight.argmax())
        for _ in range(_MAX_PROBES):
            solution = self._solver.solve(closed=closed, first_state=state, seconds=[self._duration])
            if not solution.keeps_statuses:
                break
            change = np.abs(solution.head_change) * ~solution.dry
            if (change > self._max_change).any() or not self._is_negligible(change, solution.dry):
                break
            instant_unaffected &= not (change > self._max_instant_change).any()
            probed = self._solver.states.flow[state, closed]
            flows = flows - np.outer(np.maximum(flows @ probed, 0) / max(probed @ probed, 1e-300), probed)
            unprobed = unprobed & ~self._tank_flows[state]
            if (unexplained := np.abs(flows).sum(axis=1)).max() > _DISTINCT_FLOW_SHARE * weight.max():
                state = int(unexplained.argmax())
            elif unprobed.any():  # a tank that is shut off cannot show that the outage moves it
                state = int(np.lexsort((weight, self._tank_flows[:, unprobed].sum(axis=1)))[-1])
            else:
                return True, instant_unaffected
        return False, False

    def _is_negligible(self, change: Floats, dry: Bools) -> bool:
        """Whether the change is too small to matter to those who lack pressure anyway."""
        if not len(nodes := self._low_anyway):
            return True
        minimum, fall = self._limits.min_pressure, _SAFETY_FACTOR * change[nodes]
        before = np.maximum(self._lowest[nodes], fall)  # where a fall costs most
        after = before - fall
        if (
            self._demand_volume[nodes] @ (share_served(before, minimum) - share_served(after, minimum))
            > NEGLIGIBLE_HARM
        ):
            return False
        if self._weights is None:
            return True
        harm = exposure(np.array([after, before]), np.array([~dry[nodes]] * 2), self._limits)[HARM]
        return bool(self._weights[nodes] @ (harm[0] - harm[1]) * self._duration / HOUR <= NEGLIGIBLE_HARM)

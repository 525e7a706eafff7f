"""An outage as a change to the normal run: Newton's method on each of its periods, with its pump schedule.

That is right as long as the outage would not make the controls act otherwise. So each harm is worked out
again for a change that is larger and one that is smaller, and it stands only if they hardly differ from it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import HOUR
from wdnvv_core.hydraulics.newton import NewtonSolver, NewtonStatus
from wdnvv_core.hydraulics.newton.arrays import StateChanges
from wdnvv_core.network import Network
from wdnvv_core.outages.exposure import HARM, exposure
from wdnvv_core.outages.history import NOISE_SHARE, RunTotals
from wdnvv_core.outages.normal import NormalRun
from wdnvv_core.outages.periods import Period
from wdnvv_core.outages.screening.result import OutageResult, allowed_error
from wdnvv_core.outages.screening.schedule_risk import MAX_SHIFT_M, ScheduleRisk
from wdnvv_core.outages.supply_state import share_served

# The share by which a change of pressure may be off
_SOLVER_ERROR = 0.003
_MOVING_TANK_ERROR = 0.3
_VARYING_PERIOD_ERROR = 0.6
_SWITCHING_ERROR = 1.0
"""If a link starts or stops, or water stands in a zone that could pass it on."""

_ERROR_BUDGET_SHARE = 0.5
"""Of the allowed error, the part that these may take up."""
_TRIGGER_SAFETY_FACTOR = 2.0
_LEVEL_TOLERANCE_M = 0.01
_STILL_TANK_M = 1e-5
_NO_HEAD_CHANGE_M = 1e-4
_NO_FLOW_CHANGE_M3S = 1e-7


def level_ranges(normal: NormalRun, periods: Sequence[Period]) -> tuple[Floats, Floats]:
    """By period and tank, the lowest and the highest level at the ends of its steps."""
    first, last = np.searchsorted(normal.history.times, [(period.start, period.end) for period in periods]).T
    levels = [normal.levels[min(a + 1, b) : b + 1] for a, b in zip(first, last, strict=True)]
    return np.array([each.min(axis=0) for each in levels]), np.array([each.max(axis=0) for each in levels])


class FixedScheduleEstimate:
    """Estimates outages from one start, whose periods are the solver's states from `first_state` on.

    `weights` are the customers who may have each node's pressure, or None without customers.
    """

    def __init__(
        self,
        network: Network,
        solver: NewtonSolver,
        first_state: int,
        normal: NormalRun,
        risk: ScheduleRisk,
        weights: Floats | None,
    ) -> None:
        (periods, transient, self._triggers), history = normal.periods, normal.history
        self._solver, self._first_state, self._normal, self._risk, self._weights = (
            solver,
            first_state,
            normal,
            risk,
            weights,
        )
        states, rows = solver.states, slice(first_state, first_state + len(periods))
        self._pressure, self._demand, self._supplied = (
            states.pressure[rows],
            states.demand[rows],
            states.supplied[rows],
        )
        self._is_junction = ~network.nodes.fixed_head
        self._seconds = np.array([period.end - period.start for period in periods], dtype=float)
        self._times = np.array([period.start for period in periods[1:]] + [periods[-1].end])
        self._served = np.array([period.served_volume for period in periods])
        self._dip = np.array([period.lowest_head - period.point.head for period in periods])
        self._margins = np.array([period.margins for period in periods + transient])
        self._lowest_level = level_ranges(normal, periods)[0]

        has_standing_water = (self._supplied & np.isnan(self._pressure)).any(axis=1)
        self._error = _SOLVER_ERROR + _VARYING_PERIOD_ERROR * np.array([period.varies for period in periods])
        self._error += _SWITCHING_ERROR * has_standing_water * (self._seconds > 0)
        demand, unmet, dry = map(self._mean_by_period, (history.demand, history.unmet, history.dry))
        self._totals = RunTotals(history.start, self._times, demand, unmet, dry, 0.0, "", len(self._times))
        self._supply_is_steady = bool(
            np.ptp(history.unmet / np.maximum(history.demand, 1e-300)) < NOISE_SHARE
        )

    def _mean_by_period(self, flows: Floats) -> Floats:
        """The mean in each period that has a length, and one more for the end."""
        times = self._normal.history.times
        volume = np.interp(self._times, times, np.r_[0, np.cumsum(flows[:-1] * np.diff(times))])
        return np.r_[np.diff(volume) / np.diff(self._times), flows[-1]]

    def result(self, closed: Ints, instant: bool = False) -> OutageResult | None:
        """The outage's harm, or None if it needs a full run. With `instant`, of the first instant only."""
        seconds = self._seconds[:1] if instant else self._seconds
        solution = self._solver.solve(closed=closed, first_state=self._first_state, seconds=seconds)
        if solution.status is NewtonStatus.NEEDS_EPANET or self._may_trigger(closed, solution.by_state):
            return None
        nodes = np.flatnonzero(solution.by_state.at_risk & self._is_junction)
        first = self._first_instant(nodes, solution.by_state)
        return self._whole_run(first, nodes, solution.by_state) if first and len(seconds) > 1 else first

    def _may_trigger(self, closed: Ints, changes: StateChanges) -> bool:
        """Whether a control or rule that looks at a junction or a link might act otherwise."""
        if self._triggers.only_tanks:
            return False
        # Behind a check valve or pump that has stopped, only EPANET knows the head.
        if (
            changes.switched.any()
            or np.isin(closed, self._triggers.flows.indices).any()
            or self._nears_threshold(changes, 0)
        ):
            return True
        for row in range(len(self._seconds), len(self._margins)):
            # Solved after the periods before it, a transient state would see their tanks; alone, it cannot.
            tanks_move = (
                np.abs(changes.head_change[:, self._normal.tanks.nodes]).max(initial=0) > _NO_HEAD_CHANGE_M
            )
            transient = self._solver.solve(closed=closed, first_state=self._first_state + row)
            if tanks_move or not transient.keeps_statuses or self._nears_threshold(transient.by_state, row):
                return True
        return False

    def _nears_threshold(self, changes: StateChanges, first_row: int) -> bool:
        nodes, margins = (
            self._triggers.pressures.indices,
            self._margins[first_row : first_row + len(changes.dry)],
        )
        head, flow = np.abs(changes.head_change[:, nodes]), np.abs(changes.watched_flow_change)
        change = np.c_[head * (head > _NO_HEAD_CHANGE_M), flow * (flow > _NO_FLOW_CHANGE_M3S)]
        return bool(changes.dry[:, nodes].any() or (_TRIGGER_SAFETY_FACTOR * change > margins).any())

    def _first_instant(self, nodes: Ints, changes: StateChanges) -> OutageResult | None:
        start, limits = self._normal.history.start, self._normal.limits
        dry, before, minimum = changes.dry[0, nodes], start.pressure[nodes], limits.min_pressure
        after = np.where(dry, np.nan, before + changes.head_change[0, nodes])
        newly_low = (after < minimum) & (before >= minimum)
        share_lost = np.nan_to_num(share_served(before, minimum) - share_served(after, minimum))
        unmet = np.where(dry, start.delivered[nodes], self._demand[0, nodes] * share_lost)
        lost, noise = float(unmet.sum()), NOISE_SHARE * self._totals.demand[0]
        may_be_cut_off = changes.switched[0] or (newly_low & (after < _LEVEL_TOLERANCE_M)).any()
        if lost - unmet[dry].sum() > noise and may_be_cut_off:
            return None  # whether a zone behind a shut valve is cut off is for the full run to say
        shortfall = max(lost, 0.0) if lost > noise or unmet[dry].any() else 0.0
        cut_off, unknown = (start.demand[nodes][dry].sum(), dry.sum()), (np.nan, np.nan, np.nan)
        result = OutageResult(*cut_off, shortfall, newly_low.sum(), *unknown, True, False)
        if self._weights is None:
            return result
        return result._replace(nodes=nodes, exposure=exposure(after, start.supplied[nodes] & ~dry, limits))

    def _whole_run(self, first: OutageResult, nodes: Ints, changes: StateChanges) -> OutageResult | None:
        limits, seconds, minimum = (
            self._normal.limits,
            self._seconds[:, None],
            self._normal.limits.min_pressure,
        )
        dry, pressure, head_change = (
            changes.dry[:, nodes],
            self._pressure[:, nodes],
            changes.head_change[:, nodes],
        )
        level_change, demand = changes.head_change[:, self._normal.tanks.nodes], self._demand[:, nodes]
        error = self._error + _SWITCHING_ERROR * changes.switched
        emptying_error = schedule_error = 0.0
        if np.abs(level_change).max(initial=0) > _STILL_TANK_M:
            at_times_dry = dry.any(axis=0) & ~dry.all(axis=0)
            harmless = not (
                at_times_dry.any() or ((pressure + head_change < minimum) & (demand > 0) & ~dry).any()
            )
            error, emptying_error = error + _MOVING_TANK_ERROR, self._emptying_error(level_change, harmless)
            schedule_error = self._risk.error(
                level_change, -changes.head_change.min(axis=0), nodes[at_times_dry]
            )

        # The estimate, and the same with a larger and a smaller change: by period and node.
        before, factor = np.array([pressure, pressure + self._dip[:, nodes], pressure]), 1 + error[:, None]
        after = before + np.array([head_change, head_change * factor, head_change / factor])
        unmet = np.nan_to_num(share_served(before, minimum) - share_served(after, minimum)) * demand * seconds
        cut_off = self._served[:, nodes] * dry
        lost = np.where(dry, cut_off, unmet).sum(axis=2)
        if not _is_within_budget(lost, emptying_error + schedule_error):
            return None
        when, volume = self._net_loss(lost[0], cut_off.sum(axis=1))
        when = 0.0 if first.shortfall > 0 else self._first_shortfall(when, nodes, dry)
        result = first._replace(first_shortfall=when, lost_volume=volume, assumed_lost_volume=volume)
        if self._weights is None:
            return result

        supplied = np.broadcast_to(self._supplied[:, nodes], before.shape)
        added = (exposure(after, supplied & ~dry, limits) - exposure(before, supplied, limits)) * (
            seconds / HOUR
        )
        hours_per_m3 = self._weights.sum() / max(self._totals.demand.mean() * HOUR, 1e-9)
        if not _is_within_budget(
            added[HARM] @ self._weights[nodes], emptying_error * hours_per_m3 + schedule_error
        ):
            return None
        return result._replace(
            exposure=np.maximum(self._normal.log.exposure[:, nodes] + added[:, 0].sum(axis=1), 0)
        )

    def _net_loss(self, lost: Floats, cut_off: Floats) -> tuple[float, float]:
        """The first shortfall and the lost volume, as a full run counts them, from the volumes by period."""
        if not lost.any():
            return np.nan, 0.0
        normal = self._totals
        unmet, dry = (np.r_[volumes[1:] / self._seconds[1:], 0] for volumes in (lost, cut_off))
        return replace(normal, unmet=normal.unmet + unmet, dry=normal.dry + dry).net_of(normal)

    def _first_shortfall(self, when: float, nodes: Ints, dry: Bools) -> float:
        """`when`, made exact: those who are cut off go short as they first draw, even within a period."""
        times = self._normal.history.first_served[nodes[dry.all(axis=0)]]
        period = int(np.searchsorted(self._times, when, side="right"))
        times = times[times < self._times[min(period, len(self._times) - 1)]]
        return float(times.min()) if len(times) else when

    def _emptying_error(self, level_change: Floats, harmless: bool) -> float:
        """The volume in doubt because the tanks that are moved may be empty at some time."""
        tanks, shift = self._normal.tanks, np.abs(level_change).max(axis=0)
        empty = tanks.lowest + _LEVEL_TOLERANCE_M
        may_empty = ((self._lowest_level + 1.5 * np.minimum(level_change, 0))[1:] <= empty).any(axis=0)
        if (
            harmless and self._supply_is_steady
        ):  # the periods in which a tank is empty anyway have been solved
            may_empty &= (self._lowest_level[1:-1] > empty).all(axis=0) | (shift > MAX_SHIFT_M)
        return float((shift * tanks.max_area)[may_empty].sum())


def _is_within_budget(harms: Floats, other_error: float) -> bool:
    """Whether an estimate is sure enough. `harms` has rows for it, and for a larger and a smaller change."""
    error = other_error + np.abs(harms[1:] - harms[0]).max(axis=0).sum()
    return bool(error <= _ERROR_BUDGET_SHARE * allowed_error(harms[0].sum()))

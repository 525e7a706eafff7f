"""Bounds the error of holding the pump schedule fixed, when an outage changes the tanks' levels.

One thing is modelled: a switch that the normal run makes, at a plain level control or a tank's limit, comes
sooner or later. An outage that may bring about anything else has an infinite error, and so is run in full.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import HOUR
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import components
from wdnvv_core.outages.exposure import HARM, exposure
from wdnvv_core.outages.normal import NormalRun
from wdnvv_core.outages.screening.result import NEGLIGIBLE_HARM
from wdnvv_core.outages.supply_state import share_served

MAX_SHIFT_M = 0.3
"""A controlled tank that is moved further may bring about states that the normal run never had."""
_SAFETY_FACTOR = 1.25
_UNSEEN_RANGE_SHARE = 0.3
"""Pumps that switch at other times may take a pressure under its lowest by this share of its range."""
_RULE_STEP_ODDS = 100
"""Rules act on a grid of times, so a delay of this part of its spacing may move them by all of it."""
_LEVEL_TOLERANCE_M = 1e-4
_NEGLIGIBLE_DELAY_S = 0.1
_NEGLIGIBLE_VOLUME_M3 = 0.05


class _SwitchWindow(NamedTuple):
    """A step in which a link would stand otherwise if a tank were moved. The fields may be arrays of many."""

    tank: Any
    step: Any
    clearance: Any
    """The metres by which the tank must have moved by the end of the step."""
    cost_per_second: Any = np.inf
    """Infinite where what would happen is not modelled."""
    seconds_per_metre: Any = 1.0
    max_seconds: Any = np.inf
    """The step's length if the switch would come sooner, and infinite if it would come later."""


class ScheduleRisk:
    """The error, in m³ or customer-hours, of moving the tanks. `weights` are the customers by node."""

    def __init__(self, network: Network, normal: NormalRun, weights: Floats | None) -> None:
        (periods, _, triggers), log, times = normal.periods, normal.log, normal.history.times
        self._normal, self._weights, self._rule_step = normal, weights, triggers.rule_step
        self._demand = np.max([np.maximum(period.point.demand, 0) for period in periods], axis=0)
        self._range = np.nan_to_num(log.highest - log.lowest)
        self._floor = np.nan_to_num(log.lowest - _UNSEEN_RANGE_SHARE * self._range, nan=np.inf)
        self._jump = _UNSEEN_RANGE_SHARE * self._range
        """By node, the most that a switch changes its pressure."""
        self._least_margins = np.min([period.margins for period in periods], axis=0)
        self._speed = np.abs(np.diff(normal.levels, axis=0)) / np.diff(times)[:, None]
        period_of_step = np.searchsorted([period.start for period in periods], times, side="right") - 1
        self._points = [periods[period].point for period in period_of_step]
        self._near = _nodes_near_tanks(network, normal)
        windows = [window for tank in range(len(self._near)) for window in self._windows_of(tank)]
        tank, step, *columns = np.reshape(windows, (-1, len(_SwitchWindow._fields))).T
        self._windows = _SwitchWindow(tank.astype(np.int64), step.astype(np.int64), *columns)
        self._period_of_window = period_of_step[self._windows.step]

    @cached_property
    def free_shift(self) -> Floats:
        """How far each tank may be moved at no cost to speak of, if pressures stay about as they are."""
        free = np.zeros(len(self._near))
        for shift in np.geomspace(1e-5, MAX_SHIFT_M, 30):
            free[self._errors(shift, np.zeros(len(free))) <= NEGLIGIBLE_HARM] = shift
        return free

    def error(self, level_change: Floats, fall: Floats, at_times_dry: Ints) -> float:
        """The error for these changes of level by period, falls of pressure, and nodes dry at times."""
        nodes = np.flatnonzero(
            (self._floor - fall < self._normal.limits.min_pressure) & (fall > _LEVEL_TOLERANCE_M)
        )
        floor, jump = self._floor[nodes], self._jump[nodes]
        added = np.maximum(self._cost(floor - fall[nodes], jump, nodes) - self._cost(floor, jump, nodes), 0)
        shift = np.maximum.accumulate(np.abs(level_change))[self._period_of_window, self._windows.tank]
        by_tank = np.asarray(self._near[:, nodes] @ added + self._cost_if_dry(at_times_dry), dtype=np.float64)
        return float(self._errors(shift, by_tank).sum())

    def _errors(self, shift: Any, added_cost: Floats) -> Floats:
        """The error by tank, for a shift in each window, if each second costs so much more."""
        tank, _, clearance, cost, seconds_per_metre, max_seconds = self._windows
        delay = np.maximum(_SAFETY_FACTOR * shift - clearance, 0) * seconds_per_metre
        delay = np.minimum(
            np.maximum(delay, np.minimum(_RULE_STEP_ODDS * delay, self._rule_step)), max_seconds
        )
        errors, is_later = delay * np.where(delay > 0, cost + added_cost[tank], 0), np.isinf(max_seconds)
        sooner, later = (
            np.bincount(tank[rows], errors[rows], len(added_cost)) for rows in (~is_later, is_later)
        )
        return np.maximum(sooner, later, dtype=float)

    def _windows_of(self, tank: int) -> Iterator[_SwitchWindow]:
        """The windows of a tank's shape, its controls and its limits."""
        triggers, tanks, level = (
            self._normal.periods.triggers,
            self._normal.tanks,
            self._normal.levels[:, tank],
        )
        node, rise, last = tanks.nodes[tank], np.diff(level), len(level) - 1
        if tanks.overflows[tank] or tanks.max_area[tank] > 1.01 * tanks.min_area[tank]:
            yield _SwitchWindow(tank, last, _NEGLIGIBLE_VOLUME_M3 / tanks.max_area[tank])
        for control in triggers.level_switches:
            if control.node == node:
                gap = (control.threshold - level) * (1 if control.above else -1)
                yield _SwitchWindow(tank, last, _SAFETY_FACTOR * max(MAX_SHIFT_M, np.abs(gap).min() / 1.5))
                positions = (
                    (point.shut[control.link], point.setting[control.link]) for point in self._points[:-1]
                )
                armed = np.array([not control.leaves(*each) for each in positions], dtype=bool)
                # A switch is known if the normal run makes it at any time, or makes its reverse.
                costs = map(self._switch_cost, np.flatnonzero(armed[:-1] != armed[1:]).tolist())
                yield from self._approaches(tank, gap, armed, max(costs, default=np.inf))
        # A tank that fills up only raises pressures, which is harmless unless a control looks at them.
        yield from self._approaches(
            tank, tanks.highest[tank] - level, rise > 0, 0 if triggers.only_tanks else np.inf
        )
        yield from self._approaches(tank, level - tanks.lowest[tank], rise < 0, np.inf)
        for _, threshold, tolerance in zip(
            *(each[triggers.levels.indices == node] for each in triggers.levels), strict=True
        ):
            gap = level - threshold
            crosses, distance = gap[:-1] * gap[1:] <= 0, np.maximum(np.abs(gap[1:]) - tolerance, 0)
            for step, clearance in enumerate(
                np.where(crosses, _NEGLIGIBLE_DELAY_S * self._speed[:, tank], distance)
            ):
                yield _SwitchWindow(tank, step, clearance)

    def _approaches(self, tank: int, gap: Floats, armed: Bools, miss_cost: float) -> Iterator[_SwitchWindow]:
        """The windows of a level that is `gap` metres away, and that acts only in the `armed` steps.

        `miss_cost` is for an approach on which the tank does not arrive.
        """
        seconds, speed = np.diff(self._normal.history.times), self._speed[:, tank]
        gap = gap - _LEVEL_TOLERANCE_M - np.r_[0, speed]  # steps are whole seconds
        first = 0
        for end in range(len(armed) + 1):
            if (is_armed := end < len(armed) and armed[end]) and gap[end + 1] > 0:
                continue
            arrives = bool(is_armed and speed[end] > 0)
            cost, clearance = self._switch_cost(end) if arrives else miss_cost, np.inf
            floor = _NEGLIGIBLE_DELAY_S * speed[end] if arrives and np.isinf(cost) else 0.0
            if arrives:
                yield _SwitchWindow(tank, end, floor, cost, 1 / speed[end])
            for step in range(first, end + arrives):
                # Once the switch has been made it lasts, so a step that comes no nearer counts in full.
                comes_nearer = gap[step + 1] < min(clearance, gap[step])
                clearance = max(min(clearance, gap[step + 1]), floor)
                slowness = 1 / (speed[step] * comes_nearer + 1e-15)
                yield _SwitchWindow(tank, step, clearance, cost, slowness, seconds[step])
            first = end + 1

    def _switch_cost(self, step: int) -> float:
        """What a second sooner or later may cost, of the switch at the end of a step. Infinite if unknown."""
        before, after = self._points[step : step + 2]
        jump = np.where(before.head_is_known & after.head_is_known, np.abs(before.head - after.head), 0.0)
        if step + 2 == len(self._points):  # what follows is not in the run
            jump = self._range
        self._jump = np.maximum(self._jump, jump)
        if self._disturbs_triggers(before, after, jump):
            return np.inf
        return float(
            self._cost(self._floor, jump).sum() + self._cost_if_dry(before.supplied != after.supplied)
        )

    def _disturbs_triggers(self, before: OperatingPoint, after: OperatingPoint, jump: Floats) -> bool:
        """Whether a switch at another time could take a watched pressure or flow past its threshold."""
        triggers = self._normal.periods.triggers
        nodes, flow_jump = (
            triggers.pressures.indices,
            np.abs(after.flow - before.flow)[triggers.flows.indices],
        )
        jumps = np.r_[
            np.where(before.head_is_known[nodes] == after.head_is_known[nodes], jump[nodes], np.inf),
            flow_jump,
        ]
        return bool((2 * jumps > self._least_margins + 1e-6).any())

    def _cost(self, low: Floats, jump: Floats, nodes: Ints | slice = slice(None)) -> Floats:
        """By node and second: the harm at a `low` pressure, less that at one which is higher by `jump`."""
        both, limits = np.array([low, low + jump]), self._normal.limits
        harm = self._demand[nodes] * np.diff(share_served(both, limits.min_pressure), axis=0)[0]
        if self._weights is None:
            return harm
        shares = exposure(both, np.ones(both.shape, dtype=bool), limits)[HARM]
        return np.maximum(harm, self._weights[nodes] * (shares[0] - shares[1]) / HOUR)

    def _cost_if_dry(self, nodes: Ints | Bools) -> float:
        """The harm of a second in which these nodes have no water."""
        return float(
            max(self._demand[nodes].sum(), 0 if self._weights is None else self._weights[nodes].sum() / HOUR)
        )


def _nodes_near_tanks(network: Network, normal: NormalRun) -> Bools:
    """By tank, the nodes of its own pressure zone, and of those that one pump or valve leads to or from."""
    links = network.links
    joins = ((links.kind <= LinkKind.PIPE) | (links.kind == LinkKind.TCV)) & ~network.always_closed
    zone = components(len(network.nodes.ids), links.start[joins], links.end[joins])
    a, b = (zone[nodes[~joins & ~network.always_closed]] for nodes in (links.start, links.end))
    rows = [np.isin(zone, np.r_[own, b[a == own], a[b == own]]) for own in zone[normal.tanks.nodes]]
    return np.array(rows, dtype=bool).reshape(-1, len(zone))

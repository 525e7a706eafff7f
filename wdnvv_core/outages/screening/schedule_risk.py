"""Bounds the error of holding the pump schedule fixed, when an outage changes the tanks' levels.

One thing is modelled: a switch that the normal run makes, at a plain level control or a tank's limit, comes
sooner or later. An outage that may bring about anything else has an infinite error, and so is run in full.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import HOUR
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import components
from wdnvv_core.outages.exposure import HARM, exposure
from wdnvv_core.outages.normal import NormalRun
from wdnvv_core.outages.screening.result import NEGLIGIBLE_HARM
from wdnvv_core.outages.service import share_served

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


class _Switches(NamedTuple):
    """The times at which a tank reaches a level in the normal run, and a link switches."""

    tank: Ints
    seconds_per_metre: Floats
    """How much sooner or later it comes if the tank is moved."""
    cost_per_second: Floats


class ScheduleRisk:
    """The error, in m³ or customer-hours, of moving the tanks. `weights` are the customers by node."""

    def __init__(self, network: Network, normal: NormalRun, weights: Floats | None) -> None:
        (periods, _, triggers), log, tanks = normal.periods, normal.log, normal.tanks
        self._normal, self._weights, self._rule_step = normal, weights, triggers.rule_step
        self._demand = np.max([np.maximum(period.point.demand, 0) for period in periods], axis=0)
        self._range = np.nan_to_num(log.highest - log.lowest)
        self._floor = np.nan_to_num(log.lowest - _UNSEEN_RANGE_SHARE * self._range, nan=np.inf)
        self._jump = _UNSEEN_RANGE_SHARE * self._range
        """By node, the most that a switch changes its pressure."""
        self._least_margins = np.min([period.margins for period in periods], axis=0)
        self._speed = np.abs(np.diff(normal.levels, axis=0)) / np.diff(normal.history.times)[:, None]
        starts = [period.start for period in periods]
        self._points = [
            periods[k].point for k in np.searchsorted(starts, normal.history.times, side="right") - 1
        ]
        self._near = _nodes_near_tanks(network, normal)

        is_cylinder = (tanks.max_area <= 1.01 * tanks.min_area) & ~tanks.overflows
        self._max_shift = np.where(is_cylinder, np.inf, _NEGLIGIBLE_VOLUME_M3 / tanks.max_area)
        """By tank, the change of level from which something may happen that is not modelled."""
        switches = [switch for tank in range(len(tanks.nodes)) for switch in self._switches_of(tank)]
        tank, seconds_per_metre, cost = np.reshape(switches, (-1, 3)).T
        self._switches = _Switches(tank.astype(np.int64), seconds_per_metre, cost)

    @cached_property
    def free_shift(self) -> Floats:
        """How far each tank may be moved at no cost to speak of, if pressures stay about as they are."""
        free = np.zeros(len(self._max_shift))
        for shift in np.geomspace(1e-5, MAX_SHIFT_M, 30):
            free[self._errors(np.full(len(free), shift), np.zeros(len(free))) <= NEGLIGIBLE_HARM] = shift
        return free

    def error(self, shift: Floats, fall: Floats, at_times_dry: Ints) -> float:
        """The error if tanks move by `shift` metres, pressures `fall`, and some nodes are dry at times."""
        nodes = np.flatnonzero(
            (self._floor - fall < self._normal.limits.min_pressure) & (fall > _LEVEL_TOLERANCE_M)
        )
        floor, jump = self._floor[nodes], self._jump[nodes]
        added = np.maximum(self._cost(floor - fall[nodes], jump, nodes) - self._cost(floor, jump, nodes), 0)
        return float(
            self._errors(shift, self._near[:, nodes] @ added + self._cost_if_dry(at_times_dry)).sum()
        )

    def _errors(self, shift: Floats, added_cost: Floats) -> Floats:
        """The error by tank, if each second of its switches costs so much more than in the normal run."""
        tank, seconds_per_metre, cost = self._switches
        delay = _SAFETY_FACTOR * shift[tank] * seconds_per_metre
        delay = np.maximum(delay, np.minimum(_RULE_STEP_ODDS * delay, self._rule_step))
        errors = np.bincount(tank, delay * (cost + added_cost[tank]), len(shift))
        return np.where(_SAFETY_FACTOR * shift > self._max_shift, np.inf, errors)

    def _switches_of(self, tank: int) -> Iterator[tuple[int, float, float]]:
        """The rows of a tank's `_Switches`. On the way, it limits the tank's shift to what is modelled."""
        triggers, tanks, level = (
            self._normal.periods.triggers,
            self._normal.tanks,
            self._normal.levels[:, tank],
        )
        node = tanks.nodes[tank]
        for control in triggers.level_switches:
            if control.node == node:
                gap = (control.threshold - level) * (1 if control.above else -1)
                positions = (
                    (point.shut[control.link], point.setting[control.link]) for point in self._points[:-1]
                )
                self._limit(tank, _SAFETY_FACTOR * max(MAX_SHIFT_M, np.abs(gap).min() / 1.5))
                yield from self._arrivals(
                    tank, gap, np.array([not control.leaves(*each) for each in positions], dtype=bool)
                )
        yield from self._arrivals(tank, tanks.highest[tank] - level, np.diff(level) > 0)
        yield from self._arrivals(tank, level - tanks.lowest[tank], np.diff(level) < 0)
        for _, threshold, tolerance in zip(
            *(each[triggers.levels.indices == node] for each in triggers.levels), strict=True
        ):
            gap = level - threshold
            crosses = gap[:-1] * gap[1:] <= 0
            clearance = np.maximum(np.abs(gap[1:]) - tolerance, 0)
            self._limit(
                tank,
                np.where(crosses, _NEGLIGIBLE_DELAY_S * self._speed[:, tank], clearance).min(initial=np.inf),
            )

    def _arrivals(self, tank: int, gap: Floats, armed: Bools) -> Iterator[tuple[int, float, float]]:
        """The switches at a level that is `gap` metres away, and that acts only in the `armed` steps."""
        times, speed = self._normal.history.times, self._speed[:, tank]
        gap = gap - _LEVEL_TOLERANCE_M - np.r_[0, speed]  # steps are whole seconds
        approach: list[int] = []
        for step in range(len(armed) + 1):
            if step == len(armed) or not armed[step]:
                self._limit(
                    tank, max(gap[approach].min(initial=np.inf), 0)
                )  # the normal run makes no such switch
                approach = []
            elif gap[step + 1] > 0:
                approach.append(step + 1)
            elif speed[step] > 0:
                near = [each for each in approach if gap[each] < _SAFETY_FACTOR * MAX_SHIFT_M]
                slowest = ((times[step + 1] - times[near]) / gap[near]).max(initial=1 / speed[step])
                yield tank, slowest, self._switch_cost(tank, step, slowest)
                approach = []

    def _switch_cost(self, tank: int, step: int, seconds_per_metre: float) -> float:
        """What a second sooner or later may cost, of the switch at the end of a step."""
        before, after = self._points[step : step + 2]
        jump = np.where(before.gauged & after.gauged, np.abs(before.head - after.head), 0.0)
        if step + 2 == len(self._points):  # what follows is not in the run
            jump = self._range
        self._jump = np.maximum(self._jump, jump)
        if self._disturbs_triggers(before, after, jump):
            self._limit(tank, _NEGLIGIBLE_DELAY_S / seconds_per_metre)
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
        jumps = np.r_[np.where(before.gauged[nodes] == after.gauged[nodes], jump[nodes], np.inf), flow_jump]
        return bool((2 * jumps > self._least_margins + 1e-6).any())

    def _limit(self, tank: int, shift: float) -> None:
        self._max_shift[tank] = min(self._max_shift[tank], shift)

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

"""Who has no water or low pressure in one shutdown, from when and for how long."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.network.customers import Customers
from wdnvv_core.network.segments import Segmentation
from wdnvv_core.outages.customer_counts import COUNTS, SHUT_IN, CustomerCounter, customer_totals
from wdnvv_core.outages.exposure import DRY, LOW, PressureLimits, cut_off, net_exposure
from wdnvv_core.outages.history import Outage
from wdnvv_core.outages.normal import NormalRun, normal_run
from wdnvv_core.outages.runs import OutageRunner, Report
from wdnvv_core.outages.supply_log import LOW_PRESSURE, NO_WATER, SERVED, SupplyLog, periods
from wdnvv_core.outages.supply_state import ClosureEffect, effect_of
from wdnvv_core.studies.shutdowns.isolation import Isolation

_NEGATIVE_PRESSURE_M = -0.05
"""Demand stops at zero, so many junctions end a rounding error from it."""


@dataclass(frozen=True, eq=False)
class WorstService:
    """The worst service that each junction or tap gets, net of the normal run."""

    state: Ints
    """The worst: `NO_WATER`, `LOW_PRESSURE` or `SERVED`."""
    hours: Floats
    """In that state. NaN for an instant, and if the run did not converge."""
    first: Floats
    last: Floats
    """The seconds from the start at which it begins, and at which it ends for the last time."""


@dataclass(frozen=True, eq=False)
class BaselineRun(NormalRun):
    """The run with nothing shut, with the customers who are counted against it."""

    headcount: CustomerCounter | None


@dataclass(frozen=True, eq=False)
class SupplyLosses:
    """One shutdown's run beside the baseline. Unless it converged, only the first cut-off is known."""

    isolation: Isolation
    normal: BaselineRun
    outage: Outage
    log: SupplyLog

    @cached_property
    def effect(self) -> ClosureEffect:
        return effect_of(self.outage.normal.start, self.outage.closed.start, self.normal.limits.min_pressure)

    @property
    def converged(self) -> bool:
        return self.effect.converged and not self.outage.failure

    @cached_property
    def at_nodes(self) -> Floats:
        """The net exposure of each node.

        One without demand that lacks pressure anyway, such as a pump's suction, counts only if it is cut off.
        """
        normal, nodes = self.normal.log.exposure, self.isolation.segmentation.network.nodes
        closed = np.where(self.isolation.inside, cut_off(self.normal.span), self.log.exposure)
        unused = (normal[DRY] + normal[LOW] > 0) & (self.outage.normal.unmet_volume == 0)
        unused &= (self.outage.normal.start.demand == 0) & ~self.effect.cut_off & ~self.outage.newly_dry()
        return net_exposure(closed, normal, self.normal.span) * ~(unused | nodes.fixed_head)

    @cached_property
    def at_taps(self) -> Floats:
        """The net exposure of each tap."""
        headcount = self.normal.headcount
        return headcount.by_tap(self.isolation.segments, self.log.exposure) if headcount else np.zeros((3, 0))

    @cached_property
    def counts(self) -> dict[str, float]:
        """The customers' `COUNTS`; empty without customers."""
        headcount = self.normal.headcount
        return (
            dict(zip(COUNTS, customer_totals(headcount.customer_groups, self.at_taps), strict=True))
            if headcount
            else {}
        )

    @cached_property
    def junctions(self) -> WorstService:
        nodes = np.arange(len(self.isolation.inside))
        return self._worst_service(self.at_nodes, np.where(self.isolation.inside, SHUT_IN, nodes), nodes)

    @cached_property
    def customer_groups(self) -> WorstService:
        return self._worst_service(self.at_taps, *self.feeding_nodes)

    @property
    def under_zero(self) -> Bools:
        """The junctions that keep a supply for a time, and fall under zero pressure only in the shutdown."""
        return (self.log.lowest < _NEGATIVE_PRESSURE_M) & ~(self.normal.log.lowest < _NEGATIVE_PRESSURE_M)

    @property
    def harm(self) -> tuple[float, float]:
        """The sort key of shutdowns: the customers' harm if there are any, and then the water lost."""
        water = self.outage.net()[1] if self.normal.duration else self.effect.shortfall
        return self.counts.get("customer_harm", water), water

    def states_at(self, times: Ints) -> tuple[np.ndarray, Floats]:
        """Each junction's state, and the affected customers by state, at these rising seconds."""
        headcount, duration = self.normal.headcount, self.normal.duration
        nodes, customer_groups = (
            np.flatnonzero(self.junctions.state),
            np.flatnonzero(self.customer_groups.state),
        )
        feeds, normal_feeds = (each[customer_groups] for each in self.feeding_nodes)
        junctions = np.zeros((len(times), len(self.isolation.inside)), dtype=np.uint8)
        customers = np.zeros((len(times), 3))
        for start, end, closed, normal in periods(self.log, self.normal.log, duration):
            if (now := (times >= start) & ((times < end) | (end == duration))).any():
                state = np.where(self.isolation.inside[nodes], NO_WATER, closed[nodes])
                state = np.minimum(state * (state > normal[nodes]), self.junctions.state[nodes])
                junctions[np.ix_(now, nodes)] = state
                if headcount:
                    state = np.where(feeds == SHUT_IN, NO_WATER, closed[feeds])
                    state = np.minimum(
                        state * (state > normal[normal_feeds]), self.customer_groups.state[customer_groups]
                    )
                    customers[now] = np.bincount(state, headcount.customer_groups.count[customer_groups], 3)
        return junctions, customers

    @cached_property
    def feeding_nodes(self) -> tuple[Ints, Ints]:
        """The node that feeds each tap in the shutdown, and normally."""
        if headcount := self.normal.headcount:
            return headcount.feeds(self.isolation.segments), headcount.customer_groups.node
        return np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)

    def _worst_service(self, net: Floats, feeds: Ints, normal_feeds: Ints) -> WorstService:
        worst = np.where(net[DRY] > 0, NO_WATER, np.where(net[LOW] > 0, LOW_PRESSURE, SERVED))
        first, last = np.full((2, len(worst)), np.nan)
        rows = np.flatnonzero(worst)
        for start, end, closed, normal in periods(self.log, self.normal.log, self.normal.duration):
            state = np.where(feeds[rows] == SHUT_IN, NO_WATER, closed[feeds[rows]])
            now = rows[(state >= worst[rows]) & (normal[normal_feeds[rows]] < worst[rows])]
            first[now], last[now] = np.fmin(first[now], start), end
        hours = np.where(worst == NO_WATER, net[DRY], net[LOW])
        if not (self.normal.duration and self.converged):
            hours = last = np.full(len(worst), np.nan)
        return WorstService(worst, hours, first, last)


def run_baseline(
    segmentation: Segmentation,
    customers: Customers | None,
    limits: PressureLimits,
    duration: int,
    moment: Moment,
    report: Report | None = None,
) -> BaselineRun:
    run = normal_run(segmentation.network, moment, limits, duration, report).without_periods()
    headcount = CustomerCounter(customers, segmentation, run.log.exposure, run.span) if customers else None
    return BaselineRun(**vars(run), headcount=headcount)


def run_isolated(
    outages: OutageRunner, isolation: Isolation, normal: BaselineRun, report: Report | None = None
) -> SupplyLosses:
    """Runs the network with the segments isolated."""
    start, links = isolation.initial_state(normal.moment), isolation.closed_links(normal.history.sources)
    closed = outages.history(start, links, report, normal.limits.dry_pressure)
    losses = SupplyLosses(isolation, normal, Outage(normal.history, closed), closed.log)
    if losses.converged:
        return losses
    dry = np.flatnonzero(~closed.start.supplied)
    exposure, unknown = normal.log.exposure.copy(), np.full(len(closed.start.supplied), np.nan)
    exposure[:, dry] = cut_off(normal.span)
    changes = {0: (dry, np.full(len(dry), NO_WATER))}
    return replace(losses, log=SupplyLog(exposure, unknown, unknown, normal.log.peak_flow * np.nan, changes))

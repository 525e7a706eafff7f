"""One side of a comparison: a network's day, what its breaks do in a year, and the work that it took."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.result import Table, plain
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.influence.whole_day import DayRun
from wdnvv_core.network import Network
from wdnvv_core.studies.renewal.result import Plan
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.consequences import Consequences
from wdnvv_core.studies.risk.result import RiskResult
from wdnvv_core.studies.what_if.fire import FireCover


@dataclass(frozen=True, eq=False, repr=False)
class StandingRisk(RiskResult):
    """What breaks do in a year to a network as it is, with no further work."""

    consequences: Consequences
    pipe_assets: PipeAssets

    @property
    def assets(self) -> PipeAssets:
        return self.pipe_assets

    @property
    def selected(self) -> Bools:
        return np.zeros(len(self.assets.km), dtype=bool)

    @property
    def harms_after(self) -> Mapping[str, Floats]:
        return self.consequences.harms

    def assumptions(self, units: Units = SI) -> list[str]:
        return [self.assets.rates.assumption(), *self.break_assumptions(units)]

    def sentence(self, units: Units) -> str:
        return self.assets.rates.assumption()

    def tables(self) -> dict[str, Table]:
        return {}


@dataclass(frozen=True, eq=False, repr=False)
class Outcome:
    name: str
    day: DayRun
    risk: StandingRisk
    valve_cost: float | None = None
    islands: frozenset[str] = frozenset()
    """The junctions that never have water in the network that this is compared with."""
    warning: str = ""
    plan: Plan | None = None
    fire_cover: FireCover | None = None

    @property
    def analysis(self) -> SolvedNetwork:
        return self.risk.analysis

    @property
    def network(self) -> Network:
        return self.analysis.network

    @property
    def is_estimate(self) -> bool:
        """Whether the yearly harm is the graph's, with no shutdown run yet."""
        return self.risk.consequences.provisional

    @property
    def min_pressure(self) -> float:
        return self.risk.consequences.conditions.min_pressure

    @property
    def influence(self) -> Floats:
        """By pipe, of a closure once the flows have settled, so that no timing differs between the sides."""
        return self.risk.consequences.influence

    @cached_property
    def lowest_pressure(self) -> Floats:
        """The day's by node, with 0 at a junction that has lost its water for good."""
        is_island = np.array([name in self.islands for name in self.network.nodes.ids])
        return np.where(
            self.day.cut_off & ~is_island, np.fmin(self.day.lowest_pressure, 0), self.day.lowest_pressure
        )

    @property
    def under_minimum(self) -> Bools:
        return self.day.under(self.min_pressure)

    @property
    def length(self) -> float:
        """The metres of pipe that its changes lay or renew."""
        return self.network.changes.length if self.network.changes else 0.0

    @property
    def new_valves(self) -> int:
        valves = self.risk.consequences.valves
        return len(valves.ids) - len(valves.as_placed.ids)

    @property
    def cost(self) -> float | None:
        """Of those pipes, and of the new valves if they have a price. None without the register's costs."""
        if not (assets := self.risk.assets).priced:
            return None
        return float(assets.cost[self.network.laid_pipes].sum()) + self.new_valves * (self.valve_cost or 0.0)

    @property
    def yearly(self) -> Mapping[str, float]:
        """A year's "lost_volume", "breaks" and "customer_hours", in proportion only without real rates."""
        return self.risk.annual.before

    @cached_property
    def facts(self) -> dict[str, Any]:
        """Its figures in SI units, as JSON has them."""
        network, single_feeds = self.network, self.analysis.dependents
        leader = int(self.influence.argmax()) if self.influence.any() else None
        facts = {
            "network": network.name,
            "changes": list(network.change_texts),
            **self._day_facts(),
            **{
                f"{name}_per_year": self.yearly.get(name) if self.risk.assets.absolute else None
                for name in ("customer_hours", "lost_volume", "breaks")
            },
            "is_estimate": self.is_estimate,
            "single_feeds": int((single_feeds.count > 0).sum()),
            "single_feed_demand": single_feeds.demand.max(initial=0),
            **self._fire_facts(),
            "leading_pipe": None if leader is None else network.pipe_ids[leader],
            "highest_influence": self.influence.max(initial=0),
            "insignificant_pipes": int(self.analysis.pipes.insignificant.sum()),
            "length": self.length,
            "new_valves": self.new_valves,
            "cost": self.cost,
        }
        return {name: plain(value) for name, value in facts.items()}

    def _fire_facts(self) -> dict[str, Any]:
        if not (cover := self.fire_cover):
            return {}
        flow, place = cover.weakest or (None, None)
        return {
            f"{cover.noun}s_short": len(cover.failing),
            "least_fire_flow": flow,
            "least_fire_flow_at": place,
        }

    def _day_facts(self) -> dict[str, Any]:
        day, network, customers = self.day, self.network, self.risk.consequences.conditions.customers
        lowest = _extreme(-np.where(day.is_consumer, self.lowest_pressure, np.nan))
        highest = _extreme(np.where(day.is_consumer, day.highest_pressure, np.nan))
        fastest = _extreme(day.highest_velocity)
        is_low = day.cut_off | (day.lowest_pressure < self.min_pressure)
        return {
            "lowest_pressure": None if lowest is None else self.lowest_pressure[lowest],
            "lowest_pressure_at": None if lowest is None else network.nodes.ids[lowest],
            "lowest_pressure_clock": None if lowest is None else day.clock(day.lowest_time[lowest]),
            "junctions_under_minimum": int(self.under_minimum.sum()),
            "customers_under_minimum": customers and round(customers.count[is_low[customers.node]].sum()),
            "junctions_cut_off": int((day.is_consumer & day.cut_off).sum()),
            "highest_pressure": None if highest is None else day.highest_pressure[highest],
            "highest_pressure_at": None if highest is None else network.nodes.ids[highest],
            "highest_velocity": None if fastest is None else day.highest_velocity[fastest],
            "highest_velocity_at": None if fastest is None else network.pipe_ids[fastest],
            "tanks_emptied": day.tanks_emptied,
            "tanks_lower": day.tanks_lower,
        }


def _extreme(values: Floats) -> int | None:
    """The index of the largest value that is known."""
    return None if np.isnan(values).all() else int(np.nanargmax(values))

"""Which of the valves that are normally closed bring water back when they are opened."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.result import Table
from wdnvv_core.outages.customer_counts import SHUT_IN
from wdnvv_core.outages.exposure import DRY, HARM
from wdnvv_core.outages.runs import OutageRunner
from wdnvv_core.studies.shutdowns.losses import SupplyLosses, run_isolated

MAX_VALVES_TRIED = 20
HIGH_RISE_M = 10.0
"""From this rise over a junction's normal highest pressure, opening a valve gets a warning."""
_MIN_GAIN_SHARE = 0.005
"""A smaller share of the harm is no reason to open a valve."""
_MIN_RISE_M = 0.1
_REZONING_RISE_M = 1.0
"""An opening that lifts a junction this far over its normal highest pressure rezones it."""
_REZONING_RELIEF_SHARE = 1e-3
"""So does one that spares it this share of a whole outage."""


@dataclass(frozen=True, eq=False)
class Restoration:
    """A shutdown with some closed links opened, beside the same with fewer of them or none."""

    losses: SupplyLosses
    without: SupplyLosses

    @property
    def links(self) -> tuple[int, ...]:
        return self.losses.isolation.opened

    @property
    def regained(self) -> Bools:
        """The junctions that no longer lose their water."""
        return (self.without.at_nodes[DRY] > 0) & (self.losses.at_nodes[DRY] == 0)

    @cached_property
    def rezoned(self) -> Bools:
        """The junctions that the opened valves supply, or put under more pressure than they normally have."""
        losses, without, normal = self.losses, self.without, self.losses.normal
        relief = without.at_nodes[HARM] - losses.at_nodes[HARM]
        lifted = losses.log.highest > np.fmax(without.log.highest, normal.log.highest) + _REZONING_RISE_M
        is_junction = ~losses.isolation.segmentation.network.nodes.fixed_head
        return ((relief > _REZONING_RELIEF_SHARE * normal.span) | lifted) & is_junction

    @cached_property
    def tap_rises(self) -> Floats:
        """For each rezoned tap, the metres by which it exceeds its normal highest pressure; NaN elsewhere."""
        feeds, normal_feeds = self.losses.feeding_nodes
        rise = self.losses.log.highest[feeds] - self.losses.normal.log.highest[normal_feeds]
        return np.where((feeds != SHUT_IN) & self.rezoned[feeds], np.fmax(rise, 0), np.nan)

    @property
    def changes(self) -> tuple[int, int]:
        """How many get water back, and how many others lose it: customers, or without any, junctions."""
        column = 1 if self.losses.counts else 0
        pairs = (self.without, self.losses), (self.losses, self.without)
        back, lost = (round(_only_dry_in(*pair)[column]) for pair in pairs)
        return back, lost

    @cached_property
    def _raised_pressures(self) -> Floats:
        """The highest pressure of each junction that gains by the opening; NaN elsewhere."""
        log = self.losses.log
        gains = self.without.at_nodes[HARM] > self.losses.at_nodes[HARM]
        return np.where(gains | (log.highest > self.without.log.highest + _MIN_RISE_M), log.highest, np.nan)

    @property
    def highest(self) -> tuple[float, int | None]:
        """The highest of those pressures, and its junction."""
        return _largest(self._raised_pressures)

    @property
    def rise(self) -> tuple[float, int | None]:
        """The most by which one of them exceeds the junction's own highest in the normal run."""
        return _largest(np.maximum(self._raised_pressures - self.losses.normal.log.highest, 0))


@dataclass(frozen=True, eq=False)
class Restorations:
    """The openings that lessen a shutdown's harm."""

    offers: tuple[Restoration, ...]
    """The best first."""
    tried: int
    untried: int
    """Closed links that border those who lose water, beyond `MAX_VALVES_TRIED`."""
    unknown: tuple[int, ...]
    """Those with which the run did not converge."""

    def table(self, losses: SupplyLosses) -> Table:
        network, offers, timed = losses.isolation.segmentation.network, self.offers, losses.normal.duration
        columns: dict[str, Any] = {
            "open": [[network.links.ids[link] for link in each.links] for each in offers],
            "shortfall": [each.losses.effect.shortfall for each in offers],
        }
        if timed:
            columns["lost_volume"] = [each.losses.outage.net()[1] for each in offers]
        columns["junctions_regained"] = [int(each.regained.sum()) for each in offers]
        columns["junctions_without_water"] = [int((each.losses.at_nodes[DRY] > 0).sum()) for each in offers]
        if losses.counts:
            columns["customers_regained"] = [each.changes[0] for each in offers]
            for name in ("customers_without_water", "critical_without_water"):
                columns[name] = [round(each.losses.counts[name]) for each in offers]
            if timed:
                columns["customer_hours"] = [each.losses.counts["customer_hours"] for each in offers]
        columns["highest_pressure"] = [each.highest[0] for each in offers]
        columns["highest_at"] = [
            None if (node := each.highest[1]) is None else network.nodes.ids[node] for each in offers
        ]
        columns["pressure_rise"] = [each.rise[0] for each in offers]
        units = {"shortfall": "m³/s", "lost_volume": "m³", "highest_pressure": "m", "pressure_rise": "m"}
        who, water = "customers" if losses.counts else "junctions", "lost_volume" if timed else "shortfall"
        brief = (
            "open",
            f"{who}_regained",
            f"{who}_without_water",
            water,
            "highest_pressure",
            "pressure_rise",
        )
        return Table(columns, {name: unit for name, unit in units.items() if name in columns}, brief)


def find_restorations(
    outages: OutageRunner, losses: SupplyLosses, report: Callable[[float], None]
) -> Restorations:
    """Tries each closed link that borders those who lose water, and then the best with a second."""
    unknown: list[int] = []

    def helpful(start: SupplyLosses, links: list[int], done: float) -> list[Restoration]:
        offers = []
        for number, link in enumerate(links):
            report(done + number / len(links) / 2)
            isolation = replace(start.isolation, opened=(*start.isolation.opened, link))
            if not (trial := run_isolated(outages, isolation, start.normal)).converged:
                unknown.append(link)
            elif _is_better(trial, start):
                offers.append(Restoration(trial, losses))
        return sorted(offers, key=_sort_key)

    bordering = _bordering_valves(losses)
    offers = helpful(losses, bordering[:MAX_VALVES_TRIED], 0.0)
    if offers:
        offers += helpful(offers[0].losses, _bordering_valves(offers[0].losses)[:MAX_VALVES_TRIED], 0.5)
    tried = min(len(bordering), MAX_VALVES_TRIED)
    return Restorations(
        tuple(sorted(offers, key=_sort_key)), tried, len(bordering) - tried, tuple(dict.fromkeys(unknown))
    )


def _bordering_valves(losses: SupplyLosses) -> list[int]:
    """The closed links beside the harmed. Those with water behind them come first, and the widest."""
    links, closed = losses.isolation.segmentation.network.links, losses.outage.closed
    harmed = (losses.at_nodes[HARM] > 0) | losses.effect.cut_off
    ever_fed = closed.start.supplied | ~np.isnan(losses.log.highest)
    useful = (harmed[links.start] | harmed[links.end]) & (ever_fed[links.start] | ever_fed[links.end])
    chosen = np.flatnonzero(losses.isolation.openable & useful)
    both_harmed = harmed[links.start[chosen]] & harmed[links.end[chosen]]
    return chosen[np.lexsort((-links.diameter[chosen], both_harmed))].tolist()


def _is_better(trial: SupplyLosses, start: SupplyLosses) -> bool:
    if not start.converged:
        return bool((start.effect.cut_off & ~trial.effect.cut_off).any())
    back, lost = Restoration(trial, start).changes
    return lost <= back and trial.harm[0] < start.harm[0] * (1 - _MIN_GAIN_SHARE)


def _sort_key(each: Restoration) -> tuple[float, ...]:
    """The least harm; of equals, the fewest valves and then the gentlest rise in pressure."""
    harm, water = (float(f"{value:.3g}") for value in each.losses.harm)
    return harm, water, len(each.links), float(np.nan_to_num(each.rise[0]))


def _only_dry_in(one: SupplyLosses, other: SupplyLosses) -> tuple[float, float]:
    """The junctions and the customers that lose their water in one shutdown and not in the other."""
    junctions = (one.at_nodes[DRY] > 0) & (other.at_nodes[DRY] == 0)
    customer_groups, headcount = (one.at_taps[DRY] > 0) & (other.at_taps[DRY] == 0), one.normal.headcount
    return float(junctions.sum()), float(
        headcount.customer_groups.count[customer_groups].sum()
    ) if headcount else 0.0


def _largest(values: Floats) -> tuple[float, int | None]:
    if np.isnan(values).all():
        return np.nan, None
    return float(np.nanmax(values)), int(np.nanargmax(values))

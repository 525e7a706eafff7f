"""Who loses water later, in the shutdowns during which tanks may carry the load. Each is run for a day."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.progress import Progress, ProgressCount
from wdnvv_core.base.units import DAY
from wdnvv_core.network import NodeKind
from wdnvv_core.network.cut_off import CutOffSearch
from wdnvv_core.outages.history import RunHistory
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.outages.supply_log import NO_WATER
from wdnvv_core.studies.risk.cut_off import sum_behind
from wdnvv_core.studies.shutdowns.conditions import Conditions

MAX_RUNS = 40
_MIN_FLOW_SHARE = 0.05
"""Of the mean demand. A segment that never carries as much is taken to fill no tank."""


@dataclass(frozen=True, eq=False)
class DayAhead:
    """By segment, the others: those who lose water within a day, and are not cut off at once."""

    looked: Bools
    after: Floats
    """The seconds until the first of them has no water; NaN if there are none, or if no one has looked."""
    demand_share: Floats
    """Their share of the day's demand."""
    customers: Floats
    """NaN without customers."""
    warning: str = ""
    is_advised: bool = False
    """Whether it was not asked for, although tanks may outlast the shutdowns."""


def look_a_day_ahead(conditions: Conditions, is_asked: bool, progress: Progress) -> DayAhead:
    """Run up to `MAX_RUNS` shutdowns for a day from the first start, if that is asked and there are tanks."""
    segmentation, point, limits = conditions.segmentation, conditions.analysis.point, conditions.limits
    network, looked = segmentation.network, np.zeros(segmentation.count, dtype=bool)
    after, share, customers = np.full((3, segmentation.count), np.nan)
    has_tanks = bool((network.nodes.kind == NodeKind.TANK).any())
    if not (is_asked and has_tanks):
        return DayAhead(
            looked, after, share, customers, is_advised=has_tanks and (conditions.duration or 0) < DAY
        )
    groups = conditions.customers.customer_groups(network) if conditions.customers else None
    with open_outages(network, limits.min_pressure, DAY) as outages:
        progress("Looking a day ahead", 0.0)
        normal = outages.normal(point, None, limits.dry_pressure)
        if normal.failure or normal.runs_dry:
            why = "cannot be run" if normal.failure else "does not serve its customers"
            warning = f"There is no look a day ahead: even with nothing shut, the model {why} for so long."
            return DayAhead(looked, after, share, customers, warning)
        served = normal.served_volume
        at_node = np.bincount(groups.node, groups.count, len(served)) if groups else 0 * served
        is_consumer = ((served > 0) | (at_node > 0)) & np.isnan(_first_without_water(normal))
        search, chosen = (
            CutOffSearch(network, segmentation.shut, normal.sources),
            _on_tanks(conditions, normal),
        )
        for done, segment in enumerate(chosen[:MAX_RUNS].tolist()):
            progress("Looking a day ahead", ProgressCount(done, min(len(chosen), MAX_RUNS)))
            closed = search.with_stranded(segmentation.stopped_links(segment))
            if (history := outages.history(point, closed, None, limits.dry_pressure)).failure:
                continue
            first = _first_without_water(history)
            others = is_consumer & history.start.supplied & ~np.isnan(first)
            looked[segment], after[segment] = True, np.fmin.reduce(first[others], initial=np.nan)
            share[segment] = served[others].sum() / (served.sum() or 1.0)
            customers[segment] = at_node[others].sum() if groups else np.nan
    return DayAhead(looked, after, share, customers)


def _first_without_water(history: RunHistory) -> Floats:
    """By node, the seconds until it first has no water; NaN if it never lacks it."""
    first = np.full(len(history.served_volume), np.nan)
    for time, (nodes, states) in sorted(history.log.changes.items(), reverse=True):
        first[nodes[states == NO_WATER]] = time
    return first


def _on_tanks(conditions: Conditions, normal: RunHistory) -> Ints:
    """The segments to run: those that leave consumers with tanks alone, and then those of most flow."""
    segmentation, served = conditions.segmentation, normal.served_volume
    volume = np.bincount(segmentation.of_node, served, segmentation.count).astype(float)
    lasting = normal.sources & (segmentation.network.nodes.kind != NodeKind.TANK)
    carried = sum_behind(conditions, volume, lasting) - sum_behind(conditions, volume, normal.sources)
    carried *= carried > 1e-9 * served.sum()
    flow, links = np.zeros(segmentation.count), np.flatnonzero(segmentation.of_link >= 0)
    np.fmax.at(flow, segmentation.of_link[links], normal.log.peak_flow[links])
    is_candidate = (carried > 0) | (flow * DAY > _MIN_FLOW_SHARE * served.sum())
    # In turn from each order, since tanks that have a second source still drain if it is too weak.
    ranks = [np.argsort(np.argsort(-each, kind="stable")) for each in (carried, flow)]
    order = np.argsort(np.where(carried > 0, np.minimum(*ranks), ranks[1]), kind="stable")
    return order[(is_candidate & (segmentation.links.sizes > 0))[order]]

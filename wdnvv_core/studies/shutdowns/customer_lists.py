"""The customers of one shutdown, row by row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.clock import format_time
from wdnvv_core.base.result import Table
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.network import Network
from wdnvv_core.network.customers import AT_A_NODE, Customers
from wdnvv_core.outages.exposure import DRY
from wdnvv_core.outages.supply_log import LOW_PRESSURE, NO_WATER, SERVED
from wdnvv_core.studies.shutdowns.impact import Impact

STATE_NAMES = {NO_WATER: "no water", LOW_PRESSURE: "low pressure"}
REZONED = "rezoned"
LISTS = ("customers", "dry_anyway")


@dataclass(frozen=True, eq=False)
class AffectedCustomers:
    """The rows of the customer file to notify, in the order of their urgency, and what each can expect."""

    rows: Ints
    state: list[str]
    """One of the `STATE_NAMES`, or `REZONED`."""
    hours: Floats
    start: list[str | None]
    end: list[str | None]
    """By the clock."""
    pressure_rise: Floats
    """In m over the normal highest, for those who are rezoned; NaN for the others."""


def affected_customers(result: Impact, customers: Customers) -> AffectedCustomers:
    """The critical first, then the possibly critical; and the worst, earliest and longest among those."""
    service, rises = result.losses.customer_groups, result.tap_rises
    is_served, duration = service.state == SERVED, result.conditions.duration or np.nan
    hours = np.where(is_served, duration / HOUR, service.hours)
    first, last = np.where(is_served, 0, service.first), np.where(is_served, duration, service.last)
    rows = np.flatnonzero((~is_served | ~np.isnan(rises))[customers.tap])
    keys = (key[customers.tap[rows]] for key in (-np.nan_to_num(hours), first, -service.state))
    rows = rows[np.lexsort((*keys, ~customers.possibly_critical[rows], ~customers.critical[rows]))]
    tap = customers.tap[rows]
    states = [STATE_NAMES.get(state, REZONED) for state in service.state[tap].tolist()]
    start, end = clock_times(result, first[tap]), clock_times(result, last[tap])
    return AffectedCustomers(rows, states, hours[tap], start, end, rises[tap])


def dry_anyway_rows(result: Impact, customers: Customers) -> Ints:
    """The rows that have no water at some time even with nothing shut."""
    rows = np.flatnonzero(result.losses.normal.log.exposure[DRY, customers.node] > 0)
    return rows[np.argsort(~customers.critical[rows], kind="stable")]


def customer_lists(result: Impact, personal: bool = False) -> dict[str, Table]:
    """The tables of customers. Only `personal` ones hold the user's own columns and the points."""
    if not (customers := result.conditions.customers):
        return {}
    affected, timed = affected_customers(result, customers), result.conditions.duration
    columns = {
        "state": affected.state,
        "hours": affected.hours,
        "from": affected.start,
        "until": affected.end,
    }
    rises = {"pressure_rise": affected.pressure_rise} if result.restored else {}
    lists = {"customers": _customer_table(result, customers, affected.rows, columns | rises, personal)}
    if len(rows := dry_anyway_rows(result, customers)):
        hours = result.losses.normal.log.exposure[DRY, customers.node[rows]] * (1 if timed else np.nan)
        lists["dry_anyway"] = _customer_table(result, customers, rows, {"hours": hours}, personal)
    return lists


def clock_times(result: Impact, elapsed: Floats) -> list[str | None]:
    """Seconds into the shutdown on the model's clock, to the minute: '22:00', or '06:00 +1 day'."""
    start = (result.analysis.network.options.start_clock + result.analysis.point.time) % DAY

    def text(seconds: float) -> str | None:
        if np.isnan(seconds):
            return None
        days, rest = divmod((start + int(seconds)) // 60 * 60, DAY)
        return format_time(rest) + ("" if not days else " +1 day" if days == 1 else f" +{days} days")

    distinct, which = np.unique(elapsed, return_inverse=True)
    texts = [text(seconds) for seconds in distinct.tolist()]
    return [texts[each] for each in which.tolist()]


def _customer_table(
    result: Impact, customers: Customers, rows: Ints, facts: dict[str, Any], personal: bool
) -> Table:
    network, count = result.analysis.network, customers.count[rows]
    columns: dict[str, Any] = {
        "id": [customers.ids[row] for row in rows.tolist()],
        **facts,
        "critical": customers.critical[rows],
        "count": count if (customers.count % 1).any() else count.astype(np.int64),
        "pipe": [None if k == AT_A_NODE else network.pipe_ids[k] for k in customers.pipe[rows].tolist()],
        "node": [network.nodes.ids[node] for node in customers.node[rows].tolist()],
    }
    if customers.possibly_critical.any():
        columns["possibly_critical"] = customers.possibly_critical[rows]
    units = {"pressure_rise": "m"} if "pressure_rise" in columns else {}
    if not personal:
        return Table(columns, units)
    given = customers.xy[rows]
    return Table(
        customers.own.take(rows).beside(columns),
        units,
        points=np.where(np.isnan(given), _model_points(network, customers, rows), given),
    )


def _model_points(network: Network, customers: Customers, rows: Ints) -> Floats:
    """The points of customers without one of their own: their node, or the middle of their pipe."""
    pipe, xy = customers.pipe[rows], network.nodes.xy
    middle = (xy[network.links.start[pipe]] + xy[network.links.end[pipe]]) / 2
    return np.where((pipe == AT_A_NODE)[:, None], xy[customers.node[rows]], middle)

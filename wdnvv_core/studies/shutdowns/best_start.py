"""The hour of the day at which a planned shutdown costs least."""

from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.clock import format_time
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.base.parallel import run_tasks
from wdnvv_core.base.progress import Progress
from wdnvv_core.base.result import Table
from wdnvv_core.base.units import DAY, HOUR
from wdnvv_core.hydraulics import solve
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.network import Options
from wdnvv_core.network.customers import Customers
from wdnvv_core.outages.customer_counts import COUNTS
from wdnvv_core.outages.exposure import PressureLimits
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.studies.shutdowns.conditions import Conditions
from wdnvv_core.studies.shutdowns.isolation import Isolation
from wdnvv_core.studies.shutdowns.losses import run_baseline, run_isolated

_TIE_TOLERANCE = 1e-4
"""Harms within this share of each other are equal."""


@dataclass(frozen=True, eq=False)
class StartHours:
    """One shutdown's harm for each hour of the day as its start."""

    times: Ints
    """From the start of the model's run."""
    options: Options
    first_shortfall: Floats
    lost_volume: Floats
    """NaN where the run did not converge."""
    low_pressure_junctions: Floats
    demand_volume: Floats
    counts: dict[str, Floats]
    """Those of the customers, if there are any."""

    @property
    def converged(self) -> Bools:
        return ~np.isnan(self.lost_volume)

    @property
    def best(self) -> int | None:
        """The row that harms customers least, if there are any, and then that which loses least water.

        Of equals, it is that with the fewest low pressures, and then the least demand.
        """
        if not self.converged.any():
            return None
        worse = ~self.converged
        for harm in (self.counts.get("customer_harm", self.lost_volume), self.lost_volume):
            worse = worse | ~(harm <= harm[~worse].min() * (1 + _TIE_TOLERANCE))
        demand = np.round(self.demand_volume / max(self.demand_volume.max(), 1e-300), 6)
        return int(np.lexsort((demand, self.low_pressure_junctions, worse))[0])

    def clock(self, row: int) -> str:
        return self.options.clock(self.times[row])

    def table(self) -> Table:
        return Table(
            {
                "start": [format_time(time) for time in self.times.tolist()],
                "clock": [self.clock(row) for row in range(len(self.times))],
                "first_shortfall": self.first_shortfall,
                "lost_volume": self.lost_volume,
                "low_pressure_junctions": _rounded_counts(self.low_pressure_junctions),
                "converged": self.converged,
                **{
                    name: values if name.startswith("customer_") else _rounded_counts(values)
                    for name, values in self.counts.items()
                },
            },
            {"first_shortfall": "s", "lost_volume": "m³"},
        )


def _rounded_counts(counts: Floats) -> list[int | None]:
    return [None if np.isnan(count) else round(count) for count in counts.tolist()]


def try_starts(
    conditions: Conditions, isolation: Isolation, scheduler: str | None, progress: Progress
) -> StartHours:
    """Runs the shutdown from each hour of the analysis's day, even past the model's own end."""
    network, customers = conditions.analysis.network, conditions.customers
    times = conditions.analysis.point.time // DAY * DAY + HOUR * np.arange(24)
    longer = replace(network, options=replace(network.options, duration=int(times[-1])))
    moments = solve(longer, times.tolist(), progress=progress)
    shared = isolation, customers and customers.anonymous(), conditions.limits, conditions.duration or 0
    rows = run_tasks(
        _try_start, shared, moments, lambda done: progress("Trying each hour", done), scheduler, join_in=True
    )
    first, lost, low, demand, *counts = np.array(rows).T
    return StartHours(
        times, network.options, first, lost, low, demand, dict(zip(COUNTS, counts, strict=False))
    )


def _try_start(
    shared: tuple[Isolation, Customers | None, PressureLimits, int], moment: Moment
) -> tuple[float, ...]:
    isolation, customers, limits, duration = shared
    segmentation = isolation.segmentation
    try:
        normal = run_baseline(segmentation, customers, limits, duration, moment)
    except HydraulicsError:  # not even its first instant has a solution
        return np.nan, np.nan, np.nan, 0.0, *[np.nan] * (len(COUNTS) if customers else 0)
    with open_outages(segmentation.network, limits.min_pressure, duration) as outages:
        losses = run_isolated(outages, isolation, normal)
    outage, known = losses.outage, 1.0 if losses.converged else np.nan
    demand = float(outage.normal.demand[:-1] @ np.diff(outage.normal.times))
    low = outage.newly_low(limits.min_pressure).sum() * known
    return *outage.net(), low, demand, *(count * known for count in losses.counts.values())

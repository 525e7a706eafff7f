"""What one shutdown does, as figures and as masks for a map."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network import LinkKind
from wdnvv_core.outages.history import Outage, RunHistory
from wdnvv_core.outages.supply_log import LOW_PRESSURE, NO_WATER, SERVED
from wdnvv_core.outages.supply_state import ClosureEffect, SupplyState
from wdnvv_core.studies.shutdowns.best_start import StartHours
from wdnvv_core.studies.shutdowns.conditions import ConditionedResult
from wdnvv_core.studies.shutdowns.hydrants import AffectedHydrants
from wdnvv_core.studies.shutdowns.isolation import Boundary, Isolation
from wdnvv_core.studies.shutdowns.job import JobDetails, valves_worked_on
from wdnvv_core.studies.shutdowns.losses import SupplyLosses
from wdnvv_core.studies.shutdowns.restoration import Restoration, Restorations
from wdnvv_core.studies.shutdowns.sediment import Sediment

_MOVING_M_S = 0.001
_STIRRING_M_S = 0.01
"""A flow reverses if it had the first velocity one way and has the second the other."""
_MIN_GAIN_M_S = 0.1
_MIN_FACTOR = 1.5
"""A flow speeds up if it grows by both."""
_UNREAL_LIFT_M = 100.0


@dataclass(frozen=True, eq=False, repr=False)
class Impact(ConditionedResult):
    """One shutdown's figures and masks.

    `dry`, `weak` and `sediment` are for the whole duration, and the other masks for the first instant.
    """

    losses: SupplyLosses
    baseline: RunHistory
    """The normal run for the duration that was asked. If it failed, all else is for the first instant."""
    boundary: Boundary
    numbers: Mapping[int, int]
    """On the map, by valve: for those, and for the ones that the user has marked as failed."""
    restored: Restoration | None
    """What the valves that are opened do."""
    restorations: Restorations
    """What opening others would do."""
    sediment: Sediment
    starts: StartHours | None
    details: JobDetails
    appendix: bool = False
    """Whether the job pack is to have one."""
    hydrants: AffectedHydrants | None = None
    fire_notice: bool = False
    """Whether the printed page is the list for the fire service, and not the job pack."""

    @property
    def valves(self) -> Ints:
        """The valves that bound the shutdown, as indices into `segmentation.valves`."""
        return self.boundary.valves

    @property
    def can_stay_open(self) -> Bools:
        return self.boundary.can_stay_open

    @property
    def to_close(self) -> Ints:
        """The valves that a crew has to turn: neither those that can stay open nor the normally closed."""
        return self.valves[~self.can_stay_open & ~self.segmentation.valves.normally_closed[self.valves]]

    @property
    def failed_valves(self) -> list[int]:
        """The valves in the shutdown that do not shut: those that the user marked, and the inoperable."""
        segmentation = self.segmentation
        failed = segmentation.failed & ~valves_worked_on(segmentation.valves, self.isolation.work)
        return np.flatnonzero(failed & np.isin(segmentation.sides, self.isolation.segments).any(1)).tolist()

    @property
    def isolation(self) -> Isolation:
        return self.losses.isolation

    @property
    def link(self) -> int:
        """The first of the links to shut."""
        return self.isolation.links[0]

    @property
    def segment(self) -> int:
        """The segment of the first link."""
        return self.isolation.segments[0]

    @property
    def before(self) -> SupplyState:
        return self.losses.outage.normal.start

    @property
    def after(self) -> SupplyState:
        return self.losses.outage.closed.start

    @property
    def effect(self) -> ClosureEffect:
        return self.losses.effect

    @property
    def outage(self) -> Outage | None:
        return self.losses.outage if self.conditions.duration else None

    @property
    def converged(self) -> bool:
        return self.losses.converged

    @property
    def inside(self) -> Bools:
        """The segments' nodes."""
        return self.isolation.inside

    @property
    def inside_links(self) -> Bools:
        return self.isolation.inside_links

    @property
    def cut_off(self) -> Bools:
        """The junctions that lose their supply, inside the segment and beyond it."""
        return self.effect.cut_off

    @property
    def low(self) -> Bools:
        """The junctions that keep it, but fall under the minimum pressure."""
        return self.effect.newly_low

    @property
    def sources_out(self) -> list[str]:
        return list(compress(self.analysis.network.nodes.ids, self.inside & self.conditions.sources))

    @property
    def pumps_stopped(self) -> list[str]:
        """The pumps that ran and are now shut in or without water, besides those that are worked on."""
        links = self.analysis.network.links
        stopped = ~self.after.supplied[links.start]
        stopped[self.isolation.stopped] = True
        stopped[[item.link for item in self.isolation.work if item.valve is None]] = False
        return list(compress(links.ids, stopped & (links.kind == LinkKind.PUMP) & (self.before.flow > 0)))

    @property
    def throttled_pumps(self) -> list[str]:
        """The constant-power pumps that keep so little flow that their modelled head is unreal."""
        links, rise = self.analysis.network.links, self.after.pressure - self.before.pressure
        lifts = {pump: rise[links.end[pump]] - np.nan_to_num(rise[links.start[pump]]) for pump in links.power}
        return [links.ids[pump] for pump, lift in lifts.items() if lift > _UNREAL_LIFT_M]

    @cached_property
    def velocities(self) -> Floats:
        """The pipes' velocities in m/s, before and after; positive from start to end."""
        count = self.analysis.network.pipe_count
        flows = np.array(
            [self.before.flow, self.after.flow if self.effect.converged else self.after.flow * np.nan]
        )
        flows[1, self.isolation.stopped] = 0.0
        return flows[:, :count] / self.analysis.network.links.area[:count]

    @property
    def reversed(self) -> Bools:
        before, after = self.velocities
        return (before * after < 0) & (np.abs(before) >= _MOVING_M_S) & (np.abs(after) >= _STIRRING_M_S)

    @property
    def faster(self) -> Bools:
        before, after = np.abs(self.velocities)
        return after >= np.maximum(before + _MIN_GAIN_M_S, before * _MIN_FACTOR)

    @property
    def shortfall(self) -> float:
        return self.effect.shortfall

    @property
    def inside_demand(self) -> float:
        return float(self.before.demand[self.inside & self.cut_off].sum())

    @property
    def cut_off_demand(self) -> float:
        return float(self.before.demand[self.cut_off].sum())

    @property
    def first_shortfall(self) -> int | None:
        first = self.outage.net()[0] if self.outage else np.nan
        return None if np.isnan(first) else int(first)

    @property
    def lost_volume(self) -> float | None:
        return self.outage.net()[1] if self.outage and self.converged else None

    @property
    def dry(self) -> Bools:
        """The junctions that have no water at some time: no supply, or too little pressure for a tap."""
        return self.losses.junctions.state == NO_WATER

    @property
    def weak(self) -> Bools:
        """The others that have low pressure at some time."""
        return self.losses.junctions.state == LOW_PRESSURE

    @property
    def customers_without_water(self) -> int | None:
        """None without customers, and if the run did not converge."""
        return self.rounded_count("customers_without_water")

    @property
    def critical_without_water(self) -> int | None:
        return self.rounded_count("critical_without_water")

    @property
    def customer_hours(self) -> float | None:
        return self.losses.counts.get("customer_hours") if self.outage and self.converged else None

    @property
    def tap_rises(self) -> Floats:
        """For each tap that is rezoned, its rise in pressure in m; NaN for the others."""
        return (
            self.restored.tap_rises
            if self.restored
            else np.full(len(self.losses.customer_groups.state), np.nan)
        )

    @property
    def rezoned_counts(self) -> tuple[int, int] | tuple[None, None]:
        """How many customers are rezoned and keep their water and pressure, and how many are critical."""
        if not ((headcount := self.losses.normal.headcount) and self.converged):
            return None, None
        rezoned = ~np.isnan(self.tap_rises) & (self.losses.customer_groups.state == SERVED)
        return round(headcount.customer_groups.count[rezoned].sum()), round(
            headcount.customer_groups.critical[rezoned].sum()
        )

    def rounded_count(self, name: str) -> int | None:
        return round(self.losses.counts[name]) if self.losses.counts and self.converged else None

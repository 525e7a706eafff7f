"""The totals and the history of a run, and what it loses against the normal run."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.outages.periods import Periods
from wdnvv_core.outages.supply_log import SupplyLog
from wdnvv_core.outages.supply_state import SupplyState

NOISE_SHARE = 1e-6
"""Share of the demand that is solver noise."""
_DRIFT_SHARE = 0.01
"""Where the normal run itself lacks pressure, its unmet volume moves by this share as pumps switch sooner."""
_MIN_SHORTFALL_SHARE = 1e-3
"""Those who lack pressure anyway feel any closure at once, if by less than this share of all demand."""
_UNSOUND_SHARE = 0.05
"""A normal run that lacks this share of its demand is no sound baseline."""


@dataclass(frozen=True, eq=False)
class RunTotals:
    """The totals of one run. Flows hold from each time to the next."""

    start: SupplyState
    times: Ints
    """Seconds from the start. The last is the end, or where the run failed."""
    demand: Floats
    unmet: Floats
    dry: Floats
    """The part of `unmet` that is known to have no supply at all."""
    imbalance: float
    """Water that comes from nowhere or vanishes, as a share of what passes through."""
    failure: str
    """Why the run cannot be trusted, if it cannot."""
    solved: int
    """How many of the times have a solution."""

    @property
    def lost_volume(self) -> float | None:
        """All demand that goes unmet, in m³. None for a run that failed."""
        return None if self.failure else float(self.unmet[:-1] @ np.diff(self.times))

    @property
    def demand_volume(self) -> float:
        return float(self.demand[:-1] @ np.diff(self.times))

    @property
    def worsens_at(self) -> int | None:
        """The first step at which much more of the demand goes unmet than at the start."""
        share = (self.unmet / np.maximum(self.demand, 1e-300))[:-1]
        worse = np.flatnonzero(share > share[:1] + _UNSOUND_SHARE)
        return int(worse[0]) if len(worse) else None

    @property
    def runs_dry(self) -> bool:
        """Whether so much goes unmet that a harm net of this run would mislead."""
        lost = self.lost_volume or 0.0
        return lost > _UNSOUND_SHARE * self.demand_volume or (lost > 0 and self._loses_supply)

    @property
    def _loses_supply(self) -> bool:
        step = self.worsens_at
        return step is not None and bool(self.dry[step] - self.dry[0] > _UNSOUND_SHARE * self.demand[step])

    def assumed_loss(self, normal: "RunTotals") -> float:
        """What a run that failed lost until then, and its last solved shortfall from there on."""
        if not self.solved:
            return 0.0
        times = np.union1d(normal.times, self.times[: self.solved])
        a, b = (np.searchsorted(course.times, times[:-1], side="right") - 1 for course in (normal, self))
        last = min(int(np.searchsorted(b, self.solved - 1)), len(b) - 1)
        extra_unmet = (self.unmet[b] - normal.unmet[a])[np.minimum(np.arange(len(b)), last)]
        return max(float(extra_unmet @ np.diff(times)), 0.0)

    def net_of(self, normal: "RunTotals") -> tuple[float, float]:
        """The seconds until the first shortfall (NaN for none) and the volume lost; both NaN if unknown."""
        if self.failure or normal.failure:
            return np.nan, np.nan
        times = np.union1d(normal.times, self.times)
        a, b = (np.searchsorted(course.times, times[:-1], side="right") - 1 for course in (normal, self))
        extra_unmet, steps = self.unmet[b] - normal.unmet[a], np.diff(times)
        low_pressure_unmet = (normal.unmet - normal.dry)[a]
        lost, drift = np.cumsum(extra_unmet * steps), _DRIFT_SHARE * np.cumsum(low_pressure_unmet * steps)
        cut_off = (extra_unmet > 0) & (self.dry[b] > normal.dry[a] * (1 + 1e-9))
        short = cut_off | (extra_unmet > NOISE_SHARE * normal.demand[a])
        if not (short[0] or cut_off.any() or (short.any() and lost[-1] > drift[-1])):
            return np.nan, 0.0
        # The first shortfall that is more than a drift and, if there is such a one, significant.
        beyond_drift = short & (cut_off | (lost > drift) | (times[:-1] == 0))
        significant = cut_off | (
            extra_unmet > np.minimum(low_pressure_unmet, _MIN_SHORTFALL_SHARE * normal.demand[a])
        )
        if (beyond_drift & significant).any():
            beyond_drift, short = beyond_drift & significant, short & significant
        first = int((beyond_drift if beyond_drift.any() else short).argmax())
        while first and short[first - 1]:
            first -= 1
        return float(times[first]), max(float(lost[-1]), 0.0)


@dataclass(frozen=True, eq=False)
class RunHistory(RunTotals):
    """The totals of a run, with what happened at each node."""

    tank_levels: Floats
    """By time and tank. They move evenly between the times."""
    tank_empty: Bools
    """By time and tank."""
    served_volume: Floats
    first_served: Floats
    """Seconds until each node's consumers first get water; NaN if they never do."""
    unmet_volume: Floats
    first_unmet: Floats
    ever_dry: Bools
    sources: Bools
    """Reservoirs, tanks, and the junctions that give water at any time."""
    log: SupplyLog
    periods: Periods | None
    """Only of a normal run against which outages can be screened."""

    @property
    def lowest_pressure(self) -> Floats:
        """By node, over time. NaN for an instant."""
        return self.log.lowest if len(self.times) > 1 else self.log.lowest * np.nan


@dataclass(frozen=True, eq=False)
class Outage:
    """A run with links closed, beside the same run without."""

    normal: RunHistory
    closed: RunHistory

    @property
    def failure(self) -> str:
        return self.closed.failure or self.normal.failure

    def net(self) -> tuple[float, float]:
        return self.closed.net_of(self.normal)

    def newly_dry(self) -> Bools:
        """The nodes that are without supply at some time, and never are in the normal run."""
        return self.closed.ever_dry & ~self.normal.ever_dry & (not self.failure)

    def newly_low(self, min_pressure: float) -> Bools:
        """The nodes that fall under the minimum pressure, and never do in the normal run."""
        low = (self.closed.lowest_pressure < min_pressure) & (self.normal.lowest_pressure >= min_pressure)
        return low & (not self.failure)

    def lost_by_node(self) -> Floats:
        extra_unmet = self.closed.unmet_volume - self.normal.unmet_volume
        if self.failure or not self.net()[1]:
            return np.full(len(extra_unmet), np.nan if self.failure else 0.0)
        return np.where(extra_unmet > _DRIFT_SHARE * self.normal.unmet_volume, extra_unmet, 0.0)

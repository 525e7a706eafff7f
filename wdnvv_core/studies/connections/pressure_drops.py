"""Where the pressure falls in one real shutdown, which shows who needs water and who can spare it."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network.cut_off import CutOffSearch
from wdnvv_core.outages.history import RunHistory
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.studies.risk.consequences import Consequences

_MIN_DROP_M = 0.5


@dataclass(frozen=True, eq=False)
class PressureDrops:
    """By node. One that the segment cuts off at once neither needs water in this sense nor can spare it."""

    drop: Floats
    """As a share, up to 1, of the typical drop of those who are left short. NaN if it is cut off."""
    can_spare: Bools

    def relief(self, near: Ints, far: Ints) -> Floats:
        """The share of the shortage that a pipe from `far` to `near` could end, were it wide enough."""
        return np.nan_to_num(self.drop[near] - self.drop[far]).clip(0) * self.can_spare[far]


def shutdown_history(consequences: Consequences, segment: int) -> RunHistory:
    """One segment's shutdown from the first start, node by node."""
    assert consequences.screening
    segmentation, normal = consequences.conditions.segmentation, consequences.screening.normal_runs[0]
    search = CutOffSearch(segmentation.network, segmentation.shut, normal.history.sources)
    closed = search.with_stranded(segmentation.stopped_links(segment))
    with open_outages(segmentation.network, normal.limits.min_pressure, normal.duration) as outages:
        return outages.history(normal.moment, closed)


def pressure_drops(consequences: Consequences, segment: int) -> PressureDrops | None:
    """None if the shutdown cannot be solved, or leaves no one short who is still connected."""
    assert consequences.screening
    closed, normal = shutdown_history(consequences, segment), consequences.screening.normal
    lowest = np.where(closed.ever_dry, 0.0, closed.log.lowest)
    drop = np.where(closed.start.supplied, normal.log.lowest - lowest, np.nan)
    is_short = (lowest < consequences.conditions.min_pressure) & (drop > _MIN_DROP_M)
    if closed.failure or not is_short.any():
        return None
    return PressureDrops((drop / np.median(drop[is_short])).clip(0, 1), closed.start.supplied & ~is_short)

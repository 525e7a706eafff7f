"""Pipes that run faster in a shutdown than at any time of a normal day, and so may stir up sediment."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.result import Table
from wdnvv_core.base.units import DAY
from wdnvv_core.network import Network
from wdnvv_core.outages.normal import normal_run
from wdnvv_core.outages.runs import Report
from wdnvv_core.studies.shutdowns.losses import SupplyLosses

_MIN_GAIN_M_S = 0.1
_MIN_FACTOR = 1.2
"""A pipe is stirred if its velocity exceeds its daily peak by both."""


@dataclass(frozen=True, eq=False)
class Sediment:
    """Each pipe's highest velocity in the shutdown and on a normal day, in m/s."""

    highest: Floats
    """During the shutdown; NaN if that did not converge."""
    normal_peak: Floats
    whole_day: bool = True
    """False if the normal day could not be run to its end."""

    @property
    def stirred(self) -> Bools:
        return self.highest >= np.maximum(self.normal_peak + _MIN_GAIN_M_S, self.normal_peak * _MIN_FACTOR)

    def table(self, network: Network) -> Table:
        """The stirred pipes, those furthest over their peak first."""
        speeds = {"highest_velocity": self.highest, "normal_peak_velocity": self.normal_peak}
        rows = np.flatnonzero(self.stirred)
        order = np.argsort((self.normal_peak - self.highest)[rows], kind="stable")
        return Table({"id": network.pipe_ids, **speeds}, dict.fromkeys(speeds, "m/s")).take(rows[order])


def find_sediment(losses: SupplyLosses, report: Report) -> Sediment:
    """Compares velocities with the 24 normal hours from the start, which are run only if that can matter."""
    network, normal = losses.isolation.segmentation.network, losses.normal

    def speeds(flow: Floats) -> Floats:
        return flow[: network.pipe_count] / network.links.area[: network.pipe_count]

    sediment = Sediment(speeds(losses.log.peak_flow), speeds(normal.log.peak_flow))
    if normal.duration >= DAY or not sediment.stirred.any():
        return sediment
    day = normal_run(network, normal.moment, normal.limits, DAY, report)
    peak = np.maximum(speeds(day.log.peak_flow), sediment.normal_peak)
    return Sediment(sediment.highest, peak, bool(day.history.times[-1] >= DAY))

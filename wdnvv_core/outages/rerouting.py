"""Where a pipe's water goes when the pipe is closed, as EPANET solves it."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import HydraulicsError
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.network import Network
from wdnvv_core.outages.runs import open_outages
from wdnvv_core.outages.supply_state import MIN_PRESSURE, effect_of

MIN_REROUTED_FLOW_M3S = 1e-6
"""In m³/s. A pipe that carries less has nothing to reroute."""
_MIN_CHANGE_SHARE = 0.03
"""Of the closed pipe's flow. A smaller change elsewhere is left out."""


@dataclass(frozen=True, eq=False)
class Rerouting:
    """The flows before and after a pipe is closed, in m³/s and positive from a link's start to its end."""

    pipe: int
    solved: bool
    links: Ints
    """The others whose flow changes, those that change most first."""
    before: Floats
    after: Floats
    """The flows of those links."""
    sources: Ints
    given_before: Floats
    given_after: Floats
    """What each reservoir and tank gives; negative while it is being filled."""
    unmet: float
    """The demand that only the closure leaves short."""

    @property
    def gain(self) -> Floats:
        """How much more each of the links carries, whichever way."""
        return np.abs(self.after) - np.abs(self.before)


def reroute(network: Network, point: OperatingPoint, pipe: int) -> Rerouting:
    """The rerouting at one instant: tanks keep their levels, and demand falls with the pressure."""
    try:
        with open_outages(network, MIN_PRESSURE, frozen=True) as outages:
            before, after = outages.instant(point), outages.instant(point, [pipe])
    except HydraulicsError:
        return _unsolved(pipe)
    if not (before.converged and after.converged):
        return _unsolved(pipe)

    change = np.abs(after.flow - before.flow)
    change[pipe] = 0
    links = np.flatnonzero(change > max(_MIN_CHANGE_SHARE * abs(before.flow[pipe]), MIN_REROUTED_FLOW_M3S))
    links = links[np.argsort(-change[links], kind="stable")]
    sources, count = np.flatnonzero(network.nodes.fixed_head), len(network.nodes.ids)
    start, end = network.links.start, network.links.end
    outflows = [
        (np.bincount(start, flow, count) - np.bincount(end, flow, count))[sources].astype(float)
        for flow in (before.flow, after.flow)
    ]
    unmet = effect_of(before, after, MIN_PRESSURE).shortfall
    return Rerouting(
        pipe, True, links, before.flow[links], after.flow[links], sources, outflows[0], outflows[1], unmet
    )


def _unsolved(pipe: int) -> Rerouting:
    no_indices, no_flows = np.zeros(0, dtype=np.int64), np.zeros(0)
    return Rerouting(pipe, False, no_indices, no_flows, no_flows, no_indices, no_flows, no_flows, 0.0)

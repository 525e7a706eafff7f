"""The head-loss slope R of every element, at the operating point or at other flows.

Elements are the network's links followed by the operating point's outlets.
"""

from collections.abc import Callable

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.hydraulics.devices import Devices
from wdnvv_core.hydraulics.friction import laminar_slope, pipe_loss
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.tolerances import LOSSLESS
from wdnvv_core.network import Network


def element_flows(point: OperatingPoint) -> Floats:
    return np.r_[point.flow, point.outlets.flow]


def slopes_by_flow(network: Network, point: OperatingPoint) -> Callable[[Floats], Floats]:
    """R = d(head loss)/dq as a function of the element flows, with every status as at `point`."""
    pipes, links, outlets = network.pipe_count, len(network.links.ids), point.outlets
    laminar, devices = laminar_slope(network, point.hydraulics), Devices(network, point)

    def slopes(flow: Floats) -> Floats:
        relative = np.maximum(np.abs(flow[links:] / outlets.flow), 1e-3)
        parts = (
            np.maximum(pipe_loss(network, point.hydraulics, flow[:pipes])[1], laminar),
            np.maximum(devices.slopes(flow[:links])[pipes:], LOSSLESS),
            outlets.pressure / (outlets.exponent * outlets.flow) * relative ** (1 / outlets.exponent - 1),
        )
        return np.concatenate(parts)

    return slopes


def nearly_stagnant(network: Network, point: OperatingPoint) -> Bools:
    """Open pipes so slow that their slope is the laminar one."""
    pipes = slice(network.pipe_count)
    slope = pipe_loss(network, point.hydraulics, point.flow[pipes])[1]
    return point.carries[pipes] & (slope <= laminar_slope(network, point.hydraulics) * 1.001)

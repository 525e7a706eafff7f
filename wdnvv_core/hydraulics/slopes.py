"""The head-loss slope R of every element, at the operating point or at other flows.

Elements are the network's links followed by the operating point's outlets.
"""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.hydraulics.curves import fit_pump, on_curve
from wdnvv_core.hydraulics.friction import laminar_slope, minor_resistance, pipe_loss
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.network import LinkKind, Network

LOSSLESS = 1e-6
"""The slope given to a link without loss, in s/m². Far below that of any pipe."""


def element_flows(point: OperatingPoint) -> Floats:
    return np.r_[point.flow, point.outlets.flow]


def element_slopes(network: Network, point: OperatingPoint, flow: Floats) -> Floats:
    """R = d(head loss)/dq at the element flows `flow`, with every status as at `point`."""
    pipes, links, outlets = network.pipe_count, len(network.links.ids), point.outlets
    friction = pipe_loss(network, point.hydraulics, flow[:pipes])[1]
    relative = np.maximum(np.abs(flow[links:] / outlets.flow), 1e-3)
    return np.r_[
        np.maximum(friction, laminar_slope(network, point.hydraulics)),
        np.maximum(_pump_and_valve_slopes(network, point, np.abs(flow[:links]))[pipes:], LOSSLESS),
        outlets.pressure / (outlets.exponent * outlets.flow) * relative ** (1 / outlets.exponent - 1),
    ]


def nearly_stagnant(network: Network, point: OperatingPoint) -> Bools:
    """Open pipes so slow that their slope is the laminar one."""
    pipes = slice(network.pipe_count)
    slope = pipe_loss(network, point.hydraulics, point.flow[pipes])[1]
    return point.carries[pipes] & (slope <= laminar_slope(network, point.hydraulics) * 1.001)


def _pump_and_valve_slopes(network: Network, point: OperatingPoint, q: Floats) -> Floats:
    links = network.links
    solved = np.maximum(np.abs(point.flow), 1e-12)
    loss = np.abs(point.head[links.start] - point.head[links.end])
    # Open and throttling valves lose k·q², and the solution shows the k that EPANET used.
    slope = np.where(loss > 1e-7, 2 * loss * q / solved**2, 0.0)
    breakers = np.flatnonzero(links.kind == LinkKind.PBV)
    open_loss = minor_resistance(links.minor_loss[breakers], links.diameter[breakers]) * solved[breakers] ** 2
    slope[breakers[loss[breakers] > 1.01 * open_loss]] = 0.0
    for pump in links.power:
        slope[pump] = loss[pump] * solved[pump] / max(q[pump], 1e-3 * solved[pump]) ** 2
    for link, curve in links.curves.items():
        if links.kind[link] == LinkKind.GPV:
            slope[link] = on_curve(curve, q[link])[1]
        elif (speed := point.setting[link]) > 0:
            slope[link] = speed * _pump_curve_slope(curve, max(q[link], 1e-9) / speed)
    return slope


def _pump_curve_slope(curve: Floats, q: float) -> float:
    """−dH/dq at full speed."""
    if (fit := fit_pump(curve)) is None:
        return -on_curve(curve, q)[1]
    return fit.exponent * fit.factor * q ** (fit.exponent - 1)

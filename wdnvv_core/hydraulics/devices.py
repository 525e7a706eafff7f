"""The head lost in pumps and valves at any flow, while each keeps its status and speed."""

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.hydraulics.curves import fit_pump, on_curve
from wdnvv_core.hydraulics.friction import minor_resistance
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.network import LinkKind, Network

_MIN_LOSS_M = 1e-7
"""A smaller loss in a solution is rounding."""


class Devices:
    """The loss laws of pumps and valves: `factor`·q^`exponent` + `square`·q² and a constant, or a curve.

    The arrays run over all links, and pipes lose nothing in them. A pump's lift is a negative loss.
    """

    def __init__(self, network: Network, point: OperatingPoint) -> None:
        links, speed, count = network.links, point.setting, len(network.links.ids)
        self.factor, self.exponent = np.zeros(count), np.ones(count)
        self.square = _resistance_as_solved(network, point)
        self.curves: dict[int, Floats] = {}
        for pump in links.power:
            if point.carries[pump]:
                lift = point.head[links.end[pump]] - point.head[links.start[pump]]
                self.factor[pump], self.exponent[pump] = -abs(lift * point.flow[pump]), -1.0
        for link, curve in links.curves.items():
            if links.kind[link] == LinkKind.GPV:
                self.curves[link] = curve
            elif not speed[link] > 0:
                continue
            elif fit := fit_pump(curve):
                self.factor[link] = fit.factor * speed[link] ** (2 - fit.exponent)
                self.exponent[link] = fit.exponent
            else:
                self.curves[link] = (curve - (0, on_curve(curve, 0)[0])) * (speed[link], -(speed[link] ** 2))
        # A pump's slope grows without bound, or vanishes, as its flow does.
        self._min_flow = np.where(self.exponent < 0, 1e-3 * np.abs(point.flow), 0) + 1e-30
        self._min_flow[list(links.curves)] = 1e-9

    def slopes(self, flow: Floats) -> Floats:
        """d(loss)/dq of every link."""
        q = np.maximum(np.abs(flow), self._min_flow)
        slope = self.exponent * self.factor * q ** (self.exponent - 1) + 2 * self.square * q
        for link, curve in self.curves.items():
            slope[link] = on_curve(curve, q[link])[1]
        return slope


def _resistance_as_solved(network: Network, point: OperatingPoint) -> Floats:
    """The k that EPANET used for each open or throttling valve, which loses k·q².

    A pressure breaker that is at work loses the same head at any flow, so its k is zero.
    """
    links = network.links
    squared = np.maximum(np.abs(point.flow), 1e-12) ** 2
    loss = np.abs(point.head[links.start] - point.head[links.end])
    is_valve = (links.kind > LinkKind.PUMP) & (links.kind != LinkKind.GPV)
    resistance = np.where(is_valve & (loss > _MIN_LOSS_M), loss / squared, 0.0)
    breakers = np.flatnonzero(links.kind == LinkKind.PBV)
    when_open = minor_resistance(links.minor_loss[breakers], links.diameter[breakers])
    resistance[breakers[resistance[breakers] > 1.01 * when_open]] = 0.0
    return resistance

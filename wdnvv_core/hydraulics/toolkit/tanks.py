"""The tanks of a model that is open in EPANET: their levels, and which are empty or full."""

from typing import NamedTuple

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import FLOW_UNITS, length_unit
from wdnvv_core.hydraulics.toolkit import codes
from wdnvv_core.hydraulics.toolkit.library import Handle
from wdnvv_core.network import Network, NodeKind

_LEVEL_TOLERANCE = 1e-9
"""In the file's metres or feet."""
_MIN_AREA_M2 = 1e-9
_MIN_TURNOVER_S = 60
_MIN_VOLUME_M3 = 1.0


class _Tank(NamedTuple):
    node: int
    bottom: float
    lowest: float
    highest: float
    overflows: bool


class TankSizes(NamedTuple):
    """The shape of each tank whose level can move."""

    nodes: Ints
    lowest: Floats
    highest: Floats
    """Levels in metres."""
    area: Floats
    """In m²; the mean, where there is a volume curve."""
    min_area: Floats
    max_area: Floats
    """In m², at any level."""
    overflows: Bools


class Tanks:
    """Reads and sets the tanks. One without a diameter is left out: EPANET takes it as a reservoir."""

    def __init__(self, handle: Handle, network: Network) -> None:
        self._handle, self._get, self._node_count = handle, handle.node_value, len(network.nodes.ids)
        self._length_unit = length_unit(network.options.flow_units)
        self._flow_to_volume_rate = FLOW_UNITS[network.options.flow_units] / self._length_unit**3
        self._tanks = [
            _Tank(
                node,
                network.nodes.elevation[node] / self._length_unit,
                self._get(node, codes.MIN_LEVEL),
                self._get(node, codes.MAX_LEVEL),
                bool(self._get(node, codes.CAN_OVERFLOW)),
            )
            for node in np.flatnonzero(network.nodes.kind == NodeKind.TANK).tolist()
            if self._get(node, codes.TANK_DIAMETER) > 0
        ]

    def sizes(self) -> TankSizes:
        nodes = np.array([tank.node for tank in self._tanks], dtype=np.int64)
        lowest, highest = np.array([(t.lowest, t.highest) for t in self._tanks]).reshape(-1, 2).T
        capacity = [
            self._get(node, codes.MAX_VOLUME) - self._get(node, codes.MIN_VOLUME) for node in nodes.tolist()
        ]
        metre, area = self._length_unit, np.array(capacity) / np.maximum(highest - lowest, _LEVEL_TOLERANCE)
        areas = [(mean, *self._area_range(tank, mean)) for tank, mean in zip(self._tanks, area, strict=True)]
        area, min_area, max_area = np.maximum(np.reshape(areas, (-1, 3)).T * metre**2, _MIN_AREA_M2)
        overflows = np.array([tank.overflows for tank in self._tanks], dtype=bool)
        return TankSizes(nodes, lowest * metre, highest * metre, area, min_area, max_area, overflows)

    def _area_range(self, tank: _Tank, mean: float) -> tuple[float, float]:
        """The least and the greatest slope of a tank's volume curve, between its limits."""
        areas, call = [mean], self._handle.call
        if curve := int(self._get(tank.node, codes.VOLUME_CURVE)):
            points = range(1, call("getcurvelen", curve) + 1)
            level, volume = np.array([call("getcurvevalue", curve, point) for point in points]).T
            in_use = (level[1:] > tank.lowest) & (level[:-1] < tank.highest)
            areas += (np.diff(volume)[in_use] / np.diff(level)[in_use]).tolist()
        return min(areas), max(areas)

    def limits(self) -> tuple[Bools, Bools]:
        """By node: the tanks that can give no water, and those that can take none."""
        empty, full = np.zeros((2, self._node_count), dtype=bool)
        for tank in self._tanks:
            level = self._get(tank.node, codes.HEAD) - tank.bottom
            empty[tank.node] = level < tank.lowest + 2 * _LEVEL_TOLERANCE
            full[tank.node] = level > tank.highest - 2 * _LEVEL_TOLERANCE and not tank.overflows
        return empty, full

    def stored(self) -> Floats:
        """The water in each tank, in m³."""
        return np.array([self._get(tank.node, codes.VOLUME) for tank in self._tanks]) * self._length_unit**3

    def spilling(self) -> float:
        """What runs over the top of full tanks, in m³/s."""
        flow = sum(
            max(self._get(tank.node, codes.NET_INFLOW), 0.0)
            for tank in self._tanks
            if tank.overflows
            and self._get(tank.node, codes.HEAD) - tank.bottom > tank.highest - 2 * _LEVEL_TOLERANCE
        )
        return flow * self._flow_to_volume_rate * self._length_unit**3

    def about_to_stop(self) -> bool:
        """Whether a tank will be empty or full within a second, which is too soon for EPANET to step to."""
        for tank in self._tanks:
            if inflow := self._get(tank.node, codes.NET_INFLOW) * self._flow_to_volume_rate:
                limit = self._get(tank.node, codes.MAX_VOLUME if inflow > 0 else codes.MIN_VOLUME)
                spills = tank.overflows and inflow > 0
                if not spills and (limit - self._get(tank.node, codes.VOLUME)) / inflow < 1:
                    return True
        return False

    def undersized(self) -> list[int]:
        """The tanks that have a flow, and hold under a minute of it or under a cubic metre."""
        nodes, min_volume = [], _MIN_VOLUME_M3 / self._length_unit**3
        for tank in self._tanks:
            flow = abs(self._get(tank.node, codes.NET_INFLOW)) * self._flow_to_volume_rate
            volume = self._get(tank.node, codes.MAX_VOLUME) - self._get(tank.node, codes.MIN_VOLUME)
            if flow and volume < max(_MIN_TURNOVER_S * flow, min_volume):
                nodes.append(tank.node)
        return nodes

    def start_at(self, heads: Floats) -> None:
        """Make these the heads that a restart goes back to."""
        for tank in self._tanks:
            self._set_level(tank, heads[tank.node] / self._length_unit - tank.bottom)

    def round_to_limits(self, seconds: float) -> None:
        """Put tanks that have reached a limit exactly on it, whatever the rounding.

        A tank with under `seconds` of its outflow left counts as having reached its bottom.
        """
        for tank in self._tanks:
            level = self._get(tank.node, codes.HEAD) - tank.bottom
            outflow = -self._get(tank.node, codes.NET_INFLOW) * self._flow_to_volume_rate
            if outflow > 0:
                remaining = self._get(tank.node, codes.VOLUME) - self._get(tank.node, codes.MIN_VOLUME)
                if level < tank.lowest + 2 * _LEVEL_TOLERANCE or remaining < seconds * outflow:
                    self._set_level(tank, tank.lowest)
            elif outflow < 0 and level > tank.highest - 2 * _LEVEL_TOLERANCE:
                self._set_level(tank, tank.highest)

    def snap(self, seconds: float) -> None:
        """Put tanks on a limit that is within so many seconds of their flow, whichever way that goes."""
        for tank in self._tanks:
            reach = seconds * abs(self._get(tank.node, codes.NET_INFLOW)) * self._flow_to_volume_rate
            volume = self._get(tank.node, codes.VOLUME)
            below = volume - self._get(tank.node, codes.MIN_VOLUME)
            above = self._get(tank.node, codes.MAX_VOLUME) - volume
            if min(below, above) < reach:
                self._set_level(tank, tank.lowest if below < above else tank.highest)

    def _set_level(self, tank: _Tank, level: float) -> None:
        if tank.highest - tank.lowest <= 8 * _LEVEL_TOLERANCE:
            return
        # EPANET refuses a level that rounding puts outside its limits, yet takes a tank as empty or
        # full only exactly at one. So we set the level a hair inside, and move the limit onto it.
        empty, full = level < tank.lowest + 2 * _LEVEL_TOLERANCE, level > tank.highest - 2 * _LEVEL_TOLERANCE
        level = (
            tank.lowest + _LEVEL_TOLERANCE if empty else tank.highest - _LEVEL_TOLERANCE if full else level
        )
        self._set(tank.node, codes.TANK_LEVEL, level)
        if empty or full:
            self._set(tank.node, codes.MIN_LEVEL if empty else codes.MAX_LEVEL, level)
            self._set(tank.node, codes.TANK_LEVEL, level)  # renews the volume

    def _set(self, node: int, key: int, value: float) -> None:
        self._handle.call("setnodevalue", self._handle.node_number(node), key, value)

"""The demands of a model that is open in EPANET, and holding back those that cannot be met."""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.units import FLOW_UNITS, length_unit
from wdnvv_core.hydraulics.toolkit import codes
from wdnvv_core.hydraulics.toolkit.library import Handle
from wdnvv_core.network import Network

_OUTLET_FLOW_M3S = 1e-2
"""The flow through a drain or spill at one unit of pressure."""
_SPILL_HEIGHT_M = 1000.0
"""More than any pump lifts, and than any pressure that can be asked for."""


class ModelDemands:
    """Reads the demands, and sets them to zero where there is no supply."""

    def __init__(self, handle: Handle, network: Network) -> None:
        self._handle, self._flow_unit = handle, FLOW_UNITS[network.options.flow_units]
        self._served = np.ones(len(network.nodes.ids), dtype=bool)
        self._junctions = range(np.count_nonzero(~network.nodes.fixed_head))  # they come first
        self._emitters = handle.values("node", codes.EMITTER)
        self._categories: dict[int, list[tuple[float, int]]] = {}
        self._curtailed: tuple[np.ndarray, ...] = ()
        self.has_emitter = self._emitters > 0
        self._elevation = network.nodes.elevation / length_unit(network.options.flow_units)
        self._floor = self._elevation.min() - 1
        self._ceiling = self._elevation.max() + _SPILL_HEIGHT_M / length_unit(network.options.flow_units)
        self._levels: dict[int, float] = {}
        self._drawing: set[int] = set()

    def curtail(self, served: Bools, drains: Bools, spills: Bools) -> None:
        """From now on, solve with the demands and emitters of the `served` junctions only.

        `drains` open to the air below the lowest ground, and `spills` far above the highest. A zone that only
        closed links tie on has no level of its own, and the rounding in it keeps EPANET from converging.
        """
        levels = dict.fromkeys(np.flatnonzero(drains).tolist(), self._floor)
        levels |= dict.fromkeys(np.flatnonzero(spills).tolist(), self._ceiling)
        for node in self._levels.keys() - levels.keys():
            self._set_outlet(node, self._elevation[node], self._emitters[node] * served[node])
        for node, level in levels.items() - self._levels.items():
            self._set_outlet(node, level, _OUTLET_FLOW_M3S / self._flow_unit)
        self._levels = levels
        self._serve(served)

    def set_draw(self, node: int, flow: float) -> None:
        """From now on the junction draws so many m³/s besides its demands. A draw is never curtailed."""
        call, category = self._handle.call, len(self._demands_of(node)) + 1
        if not self._drawing:
            call("addpattern", "flat")
        if node not in self._drawing:
            self._drawing.add(node)
            call("adddemand", node + 1, 0.0, "flat", "draw")
        base = flow / self._flow_unit / call("getoption", codes.DEMAND_MULTIPLIER)
        call("setbasedemand", node + 1, category, float(base))

    def required(self) -> Floats:
        """What consumers ask for, curtailed or not. It is negative at a well."""
        demand = self._handle.values("node", codes.FULL_DEMAND)
        if self._curtailed:
            node, base, pattern = self._curtailed
            patterns, which = np.unique(pattern, return_inverse=True)
            factors = np.array([self._pattern_factor(index) for index in patterns.tolist()])
            demand[node] = np.bincount(node, base * factors[which])[node]
        return demand * self._flow_unit

    def mean(self) -> Floats:
        """What consumers ask for on average over their patterns. It is negative at a well."""
        call = self._handle.call
        default = int(call("getoption", codes.DEFAULT_PATTERN))
        averages, mean = {0: 1.0}, np.zeros(len(self._served))
        for node in self._junctions:
            for base, pattern in self._demands_of(node):
                if (pattern := pattern or default) not in averages:
                    periods = range(1, call("getpatternlen", pattern) + 1)
                    averages[pattern] = float(np.mean([call("getpatternvalue", pattern, k) for k in periods]))
                mean[node] += base * averages[pattern]
        return mean * call("getoption", codes.DEMAND_MULTIPLIER) * self._flow_unit

    def spill_flows(self) -> dict[int, float]:
        """The flow over each spill, by node. It is negative where one draws water in."""
        return {
            node: self._handle.call("getnodevalue", node + 1, codes.EMITTER_FLOW) * self._flow_unit
            for node, level in self._levels.items()
            if level == self._ceiling
        }

    def _set_outlet(self, node: int, elevation: float, emitter: float) -> None:
        self._handle.call("setnodevalue", node + 1, codes.ELEVATION, elevation)
        self._handle.call("setnodevalue", node + 1, codes.EMITTER, emitter)

    def _serve(self, served: Bools) -> None:
        if not len(changed := np.flatnonzero(served != self._served)):
            return
        for node in changed.tolist():
            for category, (base, _) in enumerate(self._demands_of(node), start=1):
                if base:
                    self._handle.call("setbasedemand", node + 1, category, base * served[node])
            if self.has_emitter[node] and node not in self._levels:
                self._handle.call(
                    "setnodevalue", node + 1, codes.EMITTER, self._emitters[node] * served[node]
                )
        self._served = served
        rows = [
            (node, *entry) for node in np.flatnonzero(~served).tolist() for entry in self._demands_of(node)
        ]
        self._curtailed = tuple(map(np.array, zip(*rows, strict=True)))

    def _demands_of(self, node: int) -> list[tuple[float, int]]:
        """The base and the pattern of each of a junction's demands, as the file gives them."""
        if node not in self._categories:
            call = self._handle.call
            self._categories[node] = [
                (call("getbasedemand", node + 1, category), call("getdemandpattern", node + 1, category))
                for category in range(1, call("getnumdemands", node + 1) + 1)
            ]
        return self._categories[node]

    def _pattern_factor(self, pattern: int) -> float:
        call = self._handle.call
        factor: float = call("getoption", codes.DEMAND_MULTIPLIER)
        if pattern := pattern or int(call("getoption", codes.DEFAULT_PATTERN)):
            now, start, step = (
                call("gettimeparam", key) for key in (codes.NOW, codes.PATTERN_START, codes.PATTERN_STEP)
            )
            factor *= call(
                "getpatternvalue", pattern, (now + start) // step % call("getpatternlen", pattern) + 1
            )
        return factor

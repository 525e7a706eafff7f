"""The demands of an open project, and holding back those that cannot be met."""

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.units import FLOW_UNITS, length_unit
from wdnvv_core.hydraulics.toolkit import codes
from wdnvv_core.hydraulics.toolkit.library import Handle
from wdnvv_core.network import Network


class Demands:
    def __init__(self, handle: Handle, network: Network) -> None:
        self._handle, self._flow_unit = handle, FLOW_UNITS[network.options.flow_units]
        self._share = np.ones(len(network.nodes.ids))
        self._emitters = handle.values("node", codes.EMITTER)
        self._categories: dict[int, list[tuple[float, int]]] = {}
        self._cut: tuple[np.ndarray, ...] = ()
        self.has_emitter = self._emitters > 0
        self._elevation = network.nodes.elevation / length_unit(network.options.flow_units)
        self._floor = self._elevation.min() - 1
        self._drains: set[int] = set()

    def curtail(self, share: Floats, drains: Ints) -> None:
        """Solve with this share of each junction's demand from now on. At 0 its emitter is shut too.

        Each of the `drains` is opened to the air below the lowest ground. A zone that only closed links tie
        to the rest has no level of its own, and the rounding in it keeps EPANET from converging.
        """
        wanted = set(drains.tolist())
        for node in self._drains - wanted:
            self._set_outlet(node, self._elevation[node], self._emitters[node] * bool(self._share[node]))
        self._set_shares(share)
        for node in wanted - self._drains:
            self._set_outlet(node, self._floor, 1e-3 / self._flow_unit)
        self._drains = wanted

    def _set_outlet(self, node: int, elevation: float, emitter: float) -> None:
        self._handle.call("setnodevalue", node + 1, codes.ELEVATION, elevation)
        self._handle.call("setnodevalue", node + 1, codes.EMITTER, emitter)

    def _set_shares(self, share: Floats) -> None:
        if not len(changed := np.flatnonzero(share != self._share)):
            return
        for node in changed.tolist():
            for category, (base, _) in enumerate(self._of(node), start=1):
                if base:
                    self._handle.call("setbasedemand", node + 1, category, base * share[node])
            if self.has_emitter[node]:
                coefficient = self._emitters[node] if share[node] else 0.0
                self._handle.call("setnodevalue", node + 1, codes.EMITTER, coefficient)
        self._share = share.copy()
        rows = [(node, *entry) for node in np.flatnonzero(share != 1).tolist() for entry in self._of(node)]
        self._cut = tuple(map(np.array, zip(*rows, strict=True)))

    def asked(self) -> Floats:
        """What consumers ask for, curtailed or not. It is negative at a well."""
        demand = self._handle.values("node", codes.FULL_DEMAND)
        if self._cut:
            node, base, pattern = self._cut
            patterns, which = np.unique(pattern, return_inverse=True)
            factors = np.array([self._factor(index) for index in patterns.tolist()])
            demand[node] = np.bincount(node, base * factors[which])[node]
        return demand * self._flow_unit

    def _of(self, node: int) -> list[tuple[float, int]]:
        """The base and the pattern of each of a junction's demands, as the file gives them."""
        if node not in self._categories:
            call = self._handle.call
            self._categories[node] = [
                (call("getbasedemand", node + 1, category), call("getdemandpattern", node + 1, category))
                for category in range(1, call("getnumdemands", node + 1) + 1)
            ]
        return self._categories[node]

    def _factor(self, pattern: int) -> float:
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

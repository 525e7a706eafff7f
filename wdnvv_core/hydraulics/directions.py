"""Whether a link can carry water, and which way: for supply, dependents, closures and the linear model."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.toolkit import LinkState
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import Arcs

_ARCS: WeakKeyDictionary[Network, Arcs] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class AllowedDirections:
    """The links that would carry water from start to end, and from end to start, if the heads asked for it.

    So a check valve, pressure valve or pump that has shut by itself is still a route.
    """

    forward: Bools
    backward: Bools

    @property
    def either(self) -> Bools:
        return self.forward | self.backward

    def only(self, links: Bools) -> "AllowedDirections":
        return AllowedDirections(self.forward & links, self.backward & links)

    def reach(self, network: Network, sources: Bools) -> Bools:
        """The nodes that water from the sources can get to."""
        if (arcs := _ARCS.get(network)) is None:
            start, end = network.links.start, network.links.end
            arcs = _ARCS[network] = Arcs(len(sources), np.r_[start, end], np.r_[end, start])
        return arcs.reach(sources, np.concatenate([self.forward, self.backward]))


def shut_on_purpose(network: Network, state: Ints, setting: Floats) -> Bools:
    """The links that the file, a control or a speed of zero has shut, and that no head would open."""
    kind = network.links.kind
    return (state == LinkState.CLOSED) & (kind != LinkKind.CHECK_VALVE_PIPE) & ~_holds_pressure(kind, setting)


def allowed_directions(
    network: Network, shut: Bools, setting: Floats, empty: Bools, full: Bools
) -> AllowedDirections:
    """The directions that the links' positions and the tanks' limits allow. A missing setting is NaN."""
    kind, start, end = network.links.kind, network.links.start, network.links.end
    at_zero = setting == 0
    usable = ~shut & ~(at_zero & (kind == LinkKind.PCV))
    one_way = (kind == LinkKind.CHECK_VALVE_PIPE) | (kind == LinkKind.PUMP) | _holds_pressure(kind, setting)
    # An FCV limits only its forward flow: EPANET lets water back through it freely.
    return AllowedDirections(
        forward=usable & ~(at_zero & (kind == LinkKind.FCV)) & ~empty[start] & ~full[end],
        backward=usable & ~one_way & ~empty[end] & ~full[start],
    )


def _holds_pressure(kind: Ints, setting: Floats) -> Bools:
    return ((kind == LinkKind.PRV) | (kind == LinkKind.PSV)) & ~np.isnan(setting)

"""Which junctions have water, and what EPANET must be spared.

EPANET forces the demand of a junction that is cut off, and the surplus of a well, through closed links.
That distorts the flows everywhere else, so such demands are taken out and such wells spill.
"""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.directions import AllowedDirections
from wdnvv_core.hydraulics.toolkit import LinkState
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import components

_REGULATING = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)


@dataclass(frozen=True, eq=False)
class Supply:
    """Masks of the nodes that have water, and of the outlets that EPANET needs for the rest."""

    supplied: Bools
    """Nodes that water reaches from a reservoir, a tank or a well."""
    flowing: Bools
    """The supplied nodes, less those where it stands behind a valve or pump that has shut by itself."""
    drains: Bools
    """One junction of each zone to which no route leads."""
    spills: Bools
    """One well of each zone that gets more than it can use or pass on."""
    overfed: Bools
    """The nodes of those zones."""

    def within(self, other: "Supply") -> "Supply":
        """This supply, less what an earlier solution showed to be cut off or overfed."""
        supplied = self.supplied & other.supplied
        spills = np.where(other.overfed, other.spills, self.spills) & supplied
        return Supply(
            supplied, self.flowing & other.flowing, self.drains, spills, self.overfed | other.overfed
        )


def find_supply(network: Network, passage: AllowedDirections, is_open: Bools, demand: Floats) -> Supply:
    """Who has water. A zone behind a link that has shut by itself has it only if nobody there draws any."""
    links, sources = network.links, network.nodes.fixed_head | (demand < 0)
    reached = supplied = flowing = passage.only(is_open).reach(network, sources)
    if not flowing.all() and (passage.either & ~is_open).any():
        reached = passage.reach(network, sources)
        standing = reached & ~flowing
        zone = _zones(network, is_open & standing[links.start] & standing[links.end])
        has_demand = np.isin(zone, zone[standing & (demand > 0)])
        supplied = passage.only(~has_demand[links.start] & ~has_demand[links.end]).reach(network, sources)
    joining = passage.forward & passage.backward & (links.kind != LinkKind.FCV) & ~reached[links.start]
    none = np.zeros(len(reached), dtype=bool)
    return Supply(supplied, flowing, _one_of_each(_zones(network, joining), ~reached), none, none)


class ZoneCache:
    """The parts into which some links join a network. The last are cached, since most steps are alike."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._joining, self._zone = np.zeros(0, dtype=bool), np.zeros(0, dtype=np.int64)

    def joined_by(self, joining: Bools) -> Ints:
        if not np.array_equal(joining, self._joining):
            self._joining, self._zone = joining, _zones(self.network, joining)
        return self._zone


def balance_wells(
    zones: ZoneCache,
    supply: Supply,
    state: Ints,
    flow: Floats,
    demand: Floats,
    has_outlet: Bools,
    pressure_driven: bool,
) -> Supply:
    """The supply, corrected for zones that wells feed and that no fixed head, emitter or leak gives a level.

    Wells that give too much spill it. Where they give too little, pressure-driven demands share what there
    is, and fixed demands have no solution, so the zone counts as without supply.
    """
    network, links, supplied = zones.network, zones.network.links, supply.supplied
    carries = (state >= LinkState.OPEN) & supplied[links.start] & supplied[links.end]
    regulates = carries & (state == LinkState.ACTIVE.value)
    regulates[regulates] = np.isin(links.kind[regulates], _REGULATING)
    zone = zones.joined_by(carries & ~regulates)
    fixed_heads = np.r_[
        np.flatnonzero(network.nodes.fixed_head),
        links.end[regulates & (links.kind == LinkKind.PRV)],
        links.start[regulates & (links.kind == LinkKind.PSV)],
    ]
    if np.isin(zone[supplied & (demand < 0)], zone[fixed_heads]).all():
        none = np.zeros(len(supplied), dtype=bool)
        return Supply(supplied, supply.flowing, supply.drains, none, none)

    def total(nodes: Ints | Bools, values: Floats) -> Floats:
        return np.bincount(zone[nodes], values, len(zone)).astype(float)[zone]

    inflow = total(supplied, np.maximum(-demand[supplied], 0))
    passed_on = total(links.start[regulates], flow[regulates]) - total(links.end[regulates], flow[regulates])
    outflow = np.maximum(total(supplied, np.maximum(demand[supplied], 0)) + passed_on, 0)
    floating = supplied & (inflow > 0) & ~np.isin(zone, zone[fixed_heads])
    has_enough = outflow <= inflow * (1 + 1e-4)
    overfed = floating & has_enough & ~np.isin(zone, zone[has_outlet])
    underfed = floating & ~has_enough & ~np.isin(zone, zone[links.end[regulates]]) & (not pressure_driven)
    spills = _one_of_each(zone, overfed & (demand < 0))
    return Supply(supplied & ~underfed, supply.flowing & ~underfed, supply.drains, spills, overfed)


def _one_of_each(zone: Ints, among: Bools) -> Bools:
    representatives, nodes = np.zeros(len(zone), dtype=bool), np.flatnonzero(among)
    representatives[nodes[np.unique(zone[nodes], return_index=True)[1]]] = True
    return representatives


def _zones(network: Network, joining: Bools) -> Ints:
    if not joining.any():
        return np.arange(len(network.nodes.ids))
    return components(len(network.nodes.ids), network.links.start[joining], network.links.end[joining])

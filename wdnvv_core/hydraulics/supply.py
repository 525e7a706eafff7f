"""Which junctions have water, and how much of each demand EPANET should be asked to meet.

EPANET forces the demand of a junction that is cut off, and the surplus of a well, through closed links.
That distorts the flows everywhere else, so such demands are taken out before it solves.
"""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.passage import Passage
from wdnvv_core.hydraulics.toolkit import LinkState
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import components

_REGULATING = (LinkKind.PRV, LinkKind.PSV, LinkKind.FCV)


@dataclass(frozen=True, eq=False)
class Supply:
    supplied: Bools
    """Nodes that water reaches from a reservoir, a tank or a well."""
    gauged: Bools
    """The supplied nodes whose pressure the model decides. Not so in water that stands behind a shut valve,
    nor where wells give more than is drawn."""
    share: Floats
    """Of each node's demand: 0 without supply, and less than 1 at a well that must hold back."""
    drains: Ints
    """One junction of each zone to which no route leads."""

    def within(self, other: "Supply") -> "Supply":
        """With what an earlier solution showed to be cut off or held back."""
        share = np.where(other.share < 1, np.where(self.share > 0, other.share, 0.0), self.share)
        return Supply(self.supplied & other.supplied, self.gauged & other.gauged, share, self.drains)


def find_supply(network: Network, passage: Passage, is_open: Bools, demand: Floats) -> Supply:
    """A zone behind a valve or pump that has shut by itself has water only if nobody there draws any."""
    links, sources = network.links, network.nodes.fixed_head | (demand < 0)
    reached = supplied = flowing = passage.only(is_open).reach(network, sources)
    if not flowing.all() and (passage.either & ~is_open).any():
        reached = passage.reach(network, sources)
        standing = reached & ~flowing
        zone = _zones(network, is_open & standing[links.start] & standing[links.end])
        drawn = np.isin(zone, zone[standing & (demand > 0)])
        supplied = passage.only(~drawn[links.start] & ~drawn[links.end]).reach(network, sources)
    if len(drains := np.flatnonzero(~reached)) > 1:
        joining = passage.forward & passage.backward & (links.kind != LinkKind.FCV) & ~reached[links.start]
        drains = drains[np.unique(_zones(network, joining)[drains], return_index=True)[1]]
    return Supply(supplied, flowing, flowing.astype(float), drains)


def balance_wells(
    network: Network,
    supply: Supply,
    state: Ints,
    flow: Floats,
    demand: Floats,
    has_outlet: Bools,
    pressure_driven: bool,
) -> Supply:
    """Settle the zones that wells feed and that no fixed head, emitter or leak gives a level.

    Wells that give too much hold back. Where they give too little, pressure-driven demands share what there
    is, and fixed demands have no solution, so the zone counts as without supply.
    """
    links, wet = network.links, supply.supplied
    carries = (state >= LinkState.OPEN) & wet[links.start] & wet[links.end]
    regulates = carries & (state == LinkState.ACTIVE) & np.isin(links.kind, _REGULATING)
    zone = _zones(network, carries & ~regulates)
    held = np.r_[
        np.flatnonzero(network.nodes.fixed_head),
        links.end[regulates & (links.kind == LinkKind.PRV)],
        links.start[regulates & (links.kind == LinkKind.PSV)],
    ]

    def total(nodes: Ints | Bools, values: Floats) -> Floats:
        return np.bincount(zone[nodes], values, len(zone)).astype(float)[zone]

    given = total(wet, np.maximum(-demand[wet], 0))
    passed = total(links.start[regulates], flow[regulates]) - total(links.end[regulates], flow[regulates])
    drawn = np.maximum(total(wet, np.maximum(demand[wet], 0)) + passed, 0)
    adrift = wet & (given > 0) & ~np.isin(zone, zone[held])
    surplus = adrift & (drawn <= given * (1 + 1e-9)) & ~np.isin(zone, zone[has_outlet])
    alone = ~np.isin(zone, zone[links.end[regulates]])
    short = adrift & alone & (drawn > given * (1 + 1e-9)) & (not pressure_driven)
    share = np.divide(drawn, given, out=supply.share.copy(), where=surplus & (demand < 0))
    share = np.where(short, 0.0, np.minimum(share, 1))
    return Supply(wet & ~short, supply.gauged & ~surplus & ~short, share, supply.drains)


def _zones(network: Network, joining: Bools) -> Ints:
    return components(len(network.nodes.ids), network.links.start[joining], network.links.end[joining])

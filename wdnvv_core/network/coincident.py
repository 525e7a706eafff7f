"""Junctions that are drawn at one spot and not joined, as when a GIS export misses a tee."""

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.network.graph import components

SAME_SPOT_M = 1.0
_JOINED_WITHIN_M = 10.0
"""Junctions count as joined by any run of pumps, valves and pipes that are each shorter than this."""


def coincident_junctions(network: Network) -> Ints:
    """A row of two nodes for each such pair. Where more meet, each is paired with the next."""
    links, xy, known = network.links, network.nodes.xy, known_positions(network)
    pipes = np.flatnonzero((known[links.start] & known[links.end])[: network.pipe_count])
    drawn = np.hypot(*(xy[links.start[pipes]] - xy[links.end[pipes]]).T)
    if not drawn.any():
        return np.zeros((0, 2), dtype=np.int64)
    tolerance = SAME_SPOT_M * np.median((drawn / links.length[pipes])[drawn > 0])
    junctions, pairs = np.flatnonzero(known & ~network.nodes.fixed_head), []
    # Two points within the tolerance share a cell in at least one of four staggered grids.
    for shift in ((0, 0), (0, 0.5), (0.5, 0), (0.5, 0.5)):
        order = junctions[np.lexsort(np.floor(xy[junctions] / (2 * tolerance) + shift).T)]
        is_near = np.hypot(*np.diff(xy[order], axis=0).T) <= tolerance
        pairs.append(np.c_[order[:-1], order[1:]][is_near])
    if not len(near := np.unique(np.sort(np.concatenate(pairs), axis=1), axis=0)):
        return near
    span = np.hypot(*(xy[links.start] - xy[links.end]).T)
    is_short = (np.arange(len(span)) >= network.pipe_count) | (links.length < _JOINED_WITHIN_M)
    is_short |= span <= tolerance
    site = components(len(xy), links.start[is_short], links.end[is_short])
    return near[site[near[:, 0]] != site[near[:, 1]]]

"""Junctions with thousands of pipes, on which EPANET spends the square of that number before it solves."""

import math

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.hydraulics.toolkit import codes
from wdnvv_core.hydraulics.toolkit.library import Handle
from wdnvv_core.network import LinkKind, Network

MAX_PIPES_AT_JUNCTION = 2000
_JUNCTION = 0


def spread_hubs(handle: Handle, network: Network) -> None:
    """Move a hub's pipes to new junctions, each tied to it by an open valve without loss."""
    links, junction = network.links, ~network.nodes.fixed_head
    ends = np.c_[links.start, links.end][: network.pipe_count]
    hubs = np.flatnonzero(
        junction & (np.bincount(ends.ravel(), minlength=len(junction)) > MAX_PIPES_AT_JUNCTION)
    )
    if not len(hubs):
        return
    # A pipe leaks at its junctions, so one that does must stay.
    leaks = handle.values("link", codes.LEAK_AREA) + handle.values("link", codes.LEAK_EXPANSION)
    movable, first = leaks[: len(ends), None] == 0, int(junction.sum())
    moves: list[tuple[Ints, Ints, int]] = []
    for hub in hubs.tolist():
        pipes, sides = np.nonzero((ends == hub) & movable)
        size = math.isqrt(len(pipes)) + 1
        for at in range(0, len(pipes), size):
            name = f"hub{len(moves)}"
            number = handle.call("addnode", name, _JUNCTION)
            tie = handle.call("addlink", name, int(LinkKind.TCV), handle.call("getnodeid", hub + 1), name)
            handle.call("setlinkvalue", tie, codes.INITIAL_STATUS, 1.0)
            moves.append((pipes[at : at + size], sides[at : at + size], number))
    handle.added = range(first, first + len(moves))
    numbers = ends + 1 + len(moves) * (ends >= first)
    for pipes, sides, number in moves:
        numbers[pipes, sides] = number
    for pipe in np.flatnonzero(np.isin(ends, hubs).any(axis=1)).tolist():
        handle.call("setlinknodes", pipe + 1, *numbers[pipe].tolist())

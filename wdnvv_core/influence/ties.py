"""Ranks that tied values share."""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints

TIE_TOLERANCE = 1e-5
"""Influences this close, relatively, share a rank. It is the accuracy to which EPANET solves the flows."""


def shared_ranks(values: Floats, among: Bools, tolerance: float = TIE_TOLERANCE) -> Ints:
    """Competition ranks (1, 1, 3), largest first; 0 for entries that are not `among` those ranked.

    A chain of close values is cut at its widest gaps, until no tied group spans more than the `tolerance`.
    """
    order = np.flatnonzero(among)
    order = order[np.argsort(-values[order])]
    starts_group = _group_starts(values[order], tolerance, tolerance)
    ranks = np.zeros(len(values), dtype=np.int64)
    ranks[order] = np.maximum.accumulate(np.where(starts_group, np.arange(1, len(order) + 1), 0))
    return ranks


def _group_starts(falling: Floats, gap: float, tolerance: float) -> Bools:
    """The values that lie over a relative `gap` below the last. It is halved where a group gets too wide."""
    starts = np.ones(len(falling) + 1, dtype=bool)
    np.less(falling[1:], falling[:-1] * (1 - gap), out=starts[1:-1])
    edges = np.flatnonzero(starts)
    too_wide = falling[edges[1:] - 1] < falling[edges[:-1]] * (1 - tolerance)
    if too_wide.any():
        chained = np.flatnonzero(np.repeat(too_wide, np.diff(edges)))
        starts[chained] = _group_starts(falling[chained], gap / 2, tolerance)
    return starts[:-1]


def in_rank_order(ranks: Ints) -> Ints:
    order = np.argsort(ranks, kind="stable")
    return order[ranks[order] > 0]

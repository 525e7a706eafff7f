"""Ranks that tied values share."""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints

TIE = 1e-7
"""Influences this close, relatively, share a rank. Pipes in series are equal to the last bit."""


def shared_ranks(values: Floats, among: Bools) -> Ints:
    """Competition ranks (1, 1, 3), largest first; 0 for entries that are not `among` those ranked."""
    order = np.flatnonzero(among)
    order = order[np.argsort(-values[order])]
    ordered = values[order]
    starts_group = np.r_[True, ordered[1:] < ordered[:-1] * (1 - TIE)][: len(order)]
    ranks = np.zeros(len(values), dtype=np.int64)
    ranks[order] = np.maximum.accumulate(np.where(starts_group, np.arange(1, len(order) + 1), 0))
    return ranks


def in_rank_order(ranks: Ints) -> Ints:
    order = np.argsort(ranks, kind="stable")
    return order[ranks[order] > 0]

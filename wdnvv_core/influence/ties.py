"""Ranks that tied values share."""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints

TIE = 1e-5
"""Influences this close, relatively, share a rank. It is the accuracy to which EPANET solves the flows."""


def shared_ranks(values: Floats, among: Bools, tolerance: float = TIE) -> Ints:
    """Competition ranks (1, 1, 3), largest first; 0 for entries that are not `among` those ranked.

    A chain of close values is cut at its widest gaps, until no tied group spans more than the `tolerance`.
    """
    order = np.flatnonzero(among)
    order = order[np.argsort(-values[order])]
    ordered = values[order]
    gaps = np.r_[np.inf, ordered[:-1] - ordered[1:]][: len(order)]
    starts_group = gaps > tolerance * np.r_[0, ordered[:-1]][: len(order)]
    starts = np.flatnonzero(starts_group)
    ends = np.r_[starts[1:], len(order)][: len(starts)]
    chains = np.c_[starts, ends][ordered[ends - 1] < ordered[starts] * (1 - tolerance)].tolist()
    while chains:
        start, end = chains.pop()
        if end - start > 1 and ordered[end - 1] < ordered[start] * (1 - tolerance):
            cut = start + 1 + int(gaps[start + 1 : end].argmax())
            starts_group[cut] = True
            chains += [[start, cut], [cut, end]]
    ranks = np.zeros(len(values), dtype=np.int64)
    ranks[order] = np.maximum.accumulate(np.where(starts_group, np.arange(1, len(order) + 1), 0))
    return ranks


def in_rank_order(ranks: Ints) -> Ints:
    order = np.argsort(ranks, kind="stable")
    return order[ranks[order] > 0]

"""The most benefit within a budget, to within 1% of the best possible on every instance.

Taking pipes by benefit per cost is nearly always close enough, and Dantzig's bound proves it when it is.
Otherwise Ibarra and Kim's approximation scheme decides among the pipes that the bound leaves open.
"""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints

_LOSS = 0.0049
"""The share of the benefit that each of the scheme's two roundings may lose."""
_FILLS = 30


def best_within(benefit: Floats, cost: Floats, budget: float) -> Bools:
    chosen = (benefit > 0) & (cost == 0)
    order = by_value(benefit, cost)
    order = order[((benefit > 0) & (cost > 0) & (cost <= budget))[order]]
    chosen[order[_solve(benefit[order], cost[order], budget)]] = True
    return chosen


def by_value(benefit: Floats, cost: Floats) -> Ints:
    """The most benefit per cost first."""
    with np.errstate(all="ignore"):
        return np.argsort(np.where(benefit > 0, -benefit / cost, 0), kind="stable")


def in_turn(cost: Floats, budget: float) -> Bools:
    """Take from the top of a list, passing over what no longer fits."""
    taken, waiting = np.zeros(len(cost), dtype=bool), np.arange(len(cost))
    for _ in range(_FILLS):
        if not len(waiting := waiting[cost[waiting] <= budget]):
            break
        spent = cost[waiting].cumsum()
        count = np.searchsorted(spent, budget, side="right")
        taken[waiting[:count]] = True
        budget, waiting = budget - spent[count - 1], waiting[count:]
    return taken


def _solve(benefit: Floats, cost: Floats, budget: float) -> Bools:
    """For items in order of value, each of which fits alone."""
    taken = in_turn(cost, budget)
    if taken.all():
        return taken
    edge = taken.argmin()
    rate = benefit[edge] / cost[edge]
    bound = benefit[:edge].sum() + rate * (budget - cost[:edge].sum())
    if benefit.max() > benefit[taken].sum():
        taken = np.arange(len(cost)) == benefit.argmax()
    reached = benefit[taken].sum()
    if reached >= (1 - _LOSS) * bound:
        return taken

    # Deciding against the order for one item lowers the bound by this much (Dembo and Hammer).
    undecided = np.abs(benefit - rate * cost) <= bound - reached
    better = ~undecided & (np.arange(len(cost)) < edge)
    left, room = budget - cost[better].sum(), bound - benefit[better].sum()
    better[undecided] = _scheme(benefit[undecided], cost[undecided], max(left, 0), room, _LOSS * reached)
    rest = np.flatnonzero(~better)
    better[rest] = in_turn(cost[rest], budget - cost[better].sum())
    return better if benefit[better].sum() > reached else taken


def _scheme(benefit: Floats, cost: Floats, budget: float, bound: float, slack: float) -> Bools:
    """Within twice `slack` of the best, which is at most `bound`.

    Large benefits are rounded down to levels, and the cheapest way to each sum of levels is found exactly.
    Small ones fill what is left in order of value, which loses at most one of them.
    """
    small = np.flatnonzero(benefit <= slack)
    large = np.flatnonzero((benefit > slack) & (cost <= budget))
    most = min(int((np.sort(cost[large]).cumsum() <= budget).sum()), int(bound / slack) + 1)
    unit = slack / max(most, 1)
    top, levels = int(bound / unit) + 1, (benefit / unit).astype(np.int64)
    large = large[np.lexsort((cost[large], levels[large]))]
    place_in_level = np.arange(len(large)) - np.searchsorted(levels[large], levels[large])
    large = large[place_in_level < np.minimum(top // levels[large], most)]

    cheapest, improved = np.r_[0, np.full(top, np.inf)], []
    for item in large:
        with_item = cheapest[: -levels[item]] + cost[item]
        improved.append(np.packbits(with_item < cheapest[levels[item] :]))
        np.minimum(with_item, cheapest[levels[item] :], out=cheapest[levels[item] :])

    sums = np.flatnonzero(cheapest <= budget)
    fitting = np.searchsorted(cost[small].cumsum(), budget - cheapest[sums], side="right")
    best = (sums * unit + np.r_[0, benefit[small].cumsum()][fitting]).argmax()
    taken, level = np.zeros(len(cost), dtype=bool), sums[best]
    taken[small[: fitting[best]]] = True
    for item, bits in zip(large[::-1], improved[::-1], strict=True):
        if (before := level - levels[item]) >= 0 and bits[before // 8] & 128 >> before % 8:
            taken[item], level = True, before
    return taken

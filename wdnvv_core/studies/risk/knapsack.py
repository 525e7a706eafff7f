"""The most benefit within a budget, to within 1% of the best possible on every instance.

Taking pipes by benefit per cost is nearly always close enough, and Dantzig's bound proves it when it is.
Otherwise Ibarra and Kim's approximation scheme decides among the pipes that the bound leaves open.
"""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints

_ROUNDING_LOSS = 0.0049
"""The share of the benefit that each of the scheme's two roundings may lose."""
_MAX_FILL_PASSES = 30


def solve_knapsack(benefit: Floats, cost: Floats, budget: float) -> Bools:
    chosen = (benefit > 0) & (cost == 0)
    order = by_benefit_per_cost(benefit, cost)
    order = order[((benefit > 0) & (cost > 0) & (cost <= budget))[order]]
    chosen[order[_solve(benefit[order], cost[order], budget)]] = True
    return chosen


def by_benefit_per_cost(benefit: Floats, cost: Floats) -> Ints:
    """The most benefit per cost first."""
    with np.errstate(all="ignore"):
        return np.argsort(np.where(benefit > 0, -benefit / cost, 0), kind="stable")


def greedy_fill(cost: Floats, budget: float) -> Bools:
    """Take from the top of a list, passing over what no longer fits."""
    taken, pending = np.zeros(len(cost), dtype=bool), np.arange(len(cost))
    for _ in range(_MAX_FILL_PASSES):
        if not len(pending := pending[cost[pending] <= budget]):
            break
        spent = cost[pending].cumsum()
        count = np.searchsorted(spent, budget, side="right")
        taken[pending[:count]] = True
        budget, pending = budget - spent[count - 1], pending[count:]
    return taken


def _solve(benefit: Floats, cost: Floats, budget: float) -> Bools:
    """The items to take, of those in order of value that each fit alone."""
    taken = greedy_fill(cost, budget)
    if taken.all():
        return taken
    critical_item = taken.argmin()
    rate = benefit[critical_item] / cost[critical_item]
    bound = benefit[:critical_item].sum() + rate * (budget - cost[:critical_item].sum())
    if benefit.max() > benefit[taken].sum():
        taken = np.arange(len(cost)) == benefit.argmax()
    incumbent = benefit[taken].sum()
    if incumbent >= (1 - _ROUNDING_LOSS) * bound:
        return taken

    # Deciding against the order for one item lowers the bound by this much (Dembo and Hammer).
    undecided = np.abs(benefit - rate * cost) <= bound - incumbent
    better = ~undecided & (np.arange(len(cost)) < critical_item)
    remaining, remaining_bound = budget - cost[better].sum(), bound - benefit[better].sum()
    better[undecided] = _ibarra_kim(
        benefit[undecided], cost[undecided], max(remaining, 0), remaining_bound, _ROUNDING_LOSS * incumbent
    )
    rest = np.flatnonzero(~better)
    better[rest] = greedy_fill(cost[rest], budget - cost[better].sum())
    return better if benefit[better].sum() > incumbent else taken


def _ibarra_kim(benefit: Floats, cost: Floats, budget: float, bound: float, slack: float) -> Bools:
    """A selection within twice `slack` of the best, which is at most `bound`.

    Large benefits are rounded down to levels, and the cheapest way to each sum of levels is found exactly.
    Small ones fill what is left in order of value, which loses at most one of them.
    """
    small = np.flatnonzero(benefit <= slack)
    large = np.flatnonzero((benefit > slack) & (cost <= budget))
    max_items = min(int((np.sort(cost[large]).cumsum() <= budget).sum()), int(bound / slack) + 1)
    unit = slack / max(max_items, 1)
    top_level, levels = int(bound / unit) + 1, (benefit / unit).astype(np.int64)
    large = large[np.lexsort((cost[large], levels[large]))]
    place_in_level = np.arange(len(large)) - np.searchsorted(levels[large], levels[large])
    large = large[place_in_level < np.minimum(top_level // levels[large], max_items)]

    cheapest, improved = np.r_[0, np.full(top_level, np.inf)], []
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

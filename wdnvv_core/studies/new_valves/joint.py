"""One budget for new valves and renewals, in which a risk that both would remove counts once.

Money gets a price in risk. At any price each segment decides alone how it is best split, given the pipes
in it that are then worth renewing, and the price is found at which the budget is just spent (Lagrange's
method). The money that the valves leave goes to pipes as in a plan without valves.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.studies.new_valves.shortlist import Shortlist
from wdnvv_core.studies.risk.budget import Budget

_BISECTIONS = 13
_LOCAL_SEARCH_SIZE = 3000
"""Up to this many splits × pipes, single purchases are large, and each other split is tried as well."""


@dataclass(frozen=True, eq=False)
class Purchase:
    """The pipes and the splits of segments that a budget buys."""

    selected: Bools
    benefit: Floats
    """By pipe: the share of the risk that renewing it removes once the valves are in place."""
    splits: tuple[int, ...] = ()
    valve_benefit: float = 0.0

    @property
    def risk_removed(self) -> float:
        return min(self.valve_benefit + float(self.benefit[self.selected].sum()), 1.0)


class JointOptimiser:
    """Chooses valves and pipes together, for one set of forced pipes and one weight.

    `benefit` is each pipe's without valves, and `per_harm` what one unit of a break's harm adds to that.
    """

    def __init__(
        self, budget: Budget, shortlist: Shortlist, benefit: Floats, harm: Floats, per_harm: Floats
    ) -> None:
        self._shortlist, self._benefit, cost = shortlist, benefit, budget.assets.cost
        # An entry is one pipe under one split of its segment.
        pairs = [(index, part) for index, split in enumerate(shortlist.splits) for part in split.parts]
        pipes = [shortlist.parts[part] for _, part in pairs]
        rows = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        self._split, part = np.repeat(rows, list(map(len, pipes)), axis=0).T
        self._pipe = np.concatenate([np.zeros(0, dtype=np.int64), *pipes])
        self._saved = per_harm[self._pipe] * (harm[self._pipe] - shortlist.harms["harm"][part])

        free, count = ~(budget.forced_in | budget.forced_out), len(shortlist.splits)
        self._gain = np.bincount(self._split, self._saved * ~budget.forced_in[self._pipe], count).astype(
            float
        )
        self._price = (budget.valve_cost or 0.0) * np.array([split.valves for split in shortlist.splits])
        self._segment = np.array([split.segment for split in shortlist.splits])
        self._free_benefit, self._cost = benefit * free, cost
        self._free = free[self._pipe]
        values = np.r_[self._gain / self._price, self._free_benefit[cost > 0] / cost[cost > 0]]
        values = values[values > 0] if (values > 0).any() else np.ones(1)
        self._log_price_range = np.log(values.min() / 2), np.log(values.max() * 2)
        self._by_price: dict[float, tuple[tuple[int, ...], float]] = {}

    def best(self, budget: Budget) -> Purchase:
        """The best purchase. Pipes alone are among those tried, so it is never worse than that."""
        low, high = self._log_price_range
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._at_price(middle)[1] > budget.remaining else (low, middle)
        trials = [(), self._at_price(high)[0], self._at_price(low)[0]]
        affordable = int(budget.remaining // (budget.valve_cost or np.inf))
        if self._price[list(trials[-1])].sum() > budget.remaining:  # the valves alone would take the budget
            trials.append(tuple(self._shortlist.best(affordable, self._gain)))
        best = self._best_of(budget, trials)
        while len(self._price) * len(self._benefit) <= _LOCAL_SEARCH_SIZE:
            if (
                better := self._best_of(budget, self._neighbours(best.splits))
            ).risk_removed <= best.risk_removed:
                break
            best = better
        return best

    def _at_price(self, log_price: float) -> tuple[tuple[int, ...], float]:
        """The splits that pay at this price of money, and what they and the pipes that pay would cost."""
        if log_price not in self._by_price:
            price, count, cost = np.exp(log_price), len(self._price), self._cost[self._pipe]
            net_benefit = self._free_benefit - price * self._cost
            before = net_benefit[self._pipe]
            after = before - self._saved * self._free
            change = np.maximum(after, 0) - np.maximum(before, 0)
            value = self._gain - price * self._price + np.bincount(self._split, change, count)
            order = np.lexsort((-value, self._segment))
            first = order[np.diff(self._segment[order], prepend=-1) != 0]
            chosen = first[value[first] > 0]
            cost_avoided = np.bincount(self._split, cost * (before > 0) - cost * (after > 0), count)
            spent = self._cost[net_benefit > 0].sum() + (self._price - cost_avoided)[chosen].sum()
            self._by_price[log_price] = tuple(chosen.tolist()), float(spent)
        return self._by_price[log_price]

    def _neighbours(self, splits: tuple[int, ...]) -> list[tuple[int, ...]]:
        """These splits with one segment's changed, with one dropped, or both."""
        fewer = [splits, *(tuple(k for k in splits if k != dropped) for dropped in splits)]
        return fewer + [
            tuple(sorted([index, *(k for k in others if self._segment[k] != self._segment[index])]))
            for others in (fewer if len(splits) <= 3 else fewer[:1])
            for index in range(len(self._price))
        ]

    def _best_of(self, budget: Budget, trials: Sequence[tuple[int, ...]]) -> Purchase:
        """The first of the best purchases with these splits."""
        affordable = (
            each for each in dict.fromkeys(trials) if self._price[list(each)].sum() <= budget.remaining
        )
        purchases = [self._purchase(budget, each) for each in affordable] or [self._purchase(budget, ())]
        return max(purchases, key=lambda each: round(each.risk_removed, 12))

    def _purchase(self, budget: Budget, splits: tuple[int, ...]) -> Purchase:
        taken = np.zeros(len(self._price), dtype=bool)
        taken[list(splits)] = True
        entries, benefit = taken[self._split], self._benefit.copy()
        benefit[self._pipe[entries]] -= self._saved[entries]
        benefit[benefit < 1e-12 * self._benefit] = 0
        selected = budget.optimise(benefit, float(self._price[taken].sum()))
        return Purchase(selected, benefit, splits, float(self._saved[entries].sum()))

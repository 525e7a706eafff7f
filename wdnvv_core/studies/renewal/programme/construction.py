"""A programme built greedily: the runs that all the years' money buys, the best value first."""

import heapq
from collections import defaultdict

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.studies.renewal.programme.forest import paying_runs
from wdnvv_core.studies.renewal.programme.problem import ProgrammeProblem, adjoining, group_sums
from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost, greedy_fill

_FORCED_BENEFIT = 1e4
"""Times the sum of all benefits: it puts a forced pipe before all others."""
_MAX_ROUNDS = 3
_SMALL_CHANGE_SHARE = 0.02
"""What is left of a year under this share of its budget is spent on single pipes."""


def construct(problem: ProgrammeProblem) -> Ints:
    """Each pipe's year, within the budgets and the rule on splitting. A forced pipe may find no room."""
    builder, years = _Builder(problem), range(1, problem.years + 1)
    wanted = builder.paying(builder.eligible, float(problem.available.sum()))
    run = adjoining(problem.ends, wanted)
    is_whole = np.r_[group_sums(run, problem.cost) + problem.setup_cost <= problem.yearly_budget, False][run]
    for year in years:
        builder.fill(year, wanted, is_whole & (year < problem.years))
    for year in years:
        builder.fill(year, builder.eligible, np.zeros_like(wanted))
        builder.top_up(year)
    return builder.year


class _Builder:
    def __init__(self, problem: ProgrammeProblem) -> None:
        self._problem, self.year = problem, np.zeros(len(problem.cost), dtype=np.int64)
        bonus = _FORCED_BENEFIT * (problem.benefit.sum() or 1.0)
        self._benefit: Floats = problem.benefit + bonus * problem.forced_in
        self.eligible = ~problem.forced_out & (problem.cost + problem.setup_cost <= problem.available.max())

    def paying(self, among: Bools, money: float) -> Bools:
        problem, chosen = self._problem, among.copy()
        chosen[among] = paying_runs(
            problem.ends[among], self._benefit[among], problem.cost[among], problem.setup_cost, money
        )
        return chosen

    def fill(self, year: int, among: Bools, is_whole: Bools) -> None:
        """Spend a year's money on schemes `among` these pipes. A run that `is_whole` is not cut short."""
        problem, pool = self._problem, among.copy()
        for _ in range(_MAX_ROUNDS):
            money = self._left(year)
            pool &= (self.year == 0) & (is_whole | (problem.cost + problem.setup_cost <= money))
            if not pool.any() or money < _SMALL_CHANGE_SHARE * problem.yearly_budget:
                return
            scheme = adjoining(problem.ends, self.paying(pool, money) | (pool & is_whole))
            costs = group_sums(scheme, problem.cost) + problem.setup_cost
            order = by_benefit_per_cost(group_sums(scheme, self._benefit), costs)
            can_shorten = group_sums(scheme, is_whole.astype(float)) == 0
            taken = np.zeros(len(pool), dtype=bool)
            is_taken = np.zeros(len(costs) + 1, dtype=bool)
            for each in order.tolist():
                if costs[each] <= money:
                    is_taken[each], money = True, money - costs[each]
                elif can_shorten[each] and money > problem.setup_cost:
                    part = self._best_part(np.flatnonzero(scheme == each), money - problem.setup_cost)
                    taken[part] = True
                    money -= problem.cost[part].sum() + problem.setup_cost if part else 0
            if not (taken := taken | is_taken[scheme]).any():
                return
            self._add(year, taken)
            pool &= ~taken

    def top_up(self, year: int) -> None:
        """Spend a year's small change on single pipes, which need no set-up if they extend a scheme."""
        problem, pool = self._problem, self.eligible & (self._benefit > 0)
        for _ in range(_MAX_ROUNDS):
            cost = problem.cost + problem.setup_cost * ~problem.touching(self.year == year)
            pipes = np.flatnonzero(pool & (self.year == 0) & (cost <= (money := self._left(year))))
            if not len(pipes):
                return
            pipes = pipes[by_benefit_per_cost(self._benefit[pipes], cost[pipes])]
            taken = np.isin(np.arange(len(pool)), pipes[greedy_fill(cost[pipes], money)])
            self._add(year, taken)
            pool &= ~taken

    def _left(self, year: int) -> float:
        return float(self._problem.available[year - 1]) - self._problem.spent(self.year == year)

    def _add(self, year: int, pipes: Bools) -> None:
        """Put these pipes in a year, but for those that would break a rule."""
        problem, new = self._problem, pipes.copy()
        beside_other_years = problem.touching((self.year > 0) & (self.year != year))
        self.year[new] = year
        while new.any():
            dropped = new & beside_other_years
            if not (dropped.any() and (dropped := new & problem.wrongly_split(self.year)).any()):
                if self._left(year) >= 0:
                    return
                scheme = adjoining(problem.ends, new)  # a dropped pipe has cut one in two
                costs = group_sums(scheme, problem.cost) + problem.setup_cost
                dropped = scheme == by_benefit_per_cost(group_sums(scheme, self._benefit), costs)[-1]
            elif (dropped & beside_other_years).any():
                dropped &= beside_other_years
            self.year[dropped], new = 0, new & ~dropped

    def _best_part(self, pipes: Ints, money: float) -> list[int]:
        """A connected part of a scheme that `money` pays for, grown from its best pipe by the best next."""
        cost, ends = self._problem.cost, self._problem.ends
        pipes = pipes[cost[pipes] <= money]
        ranked = pipes[by_benefit_per_cost(self._benefit[pipes], cost[pipes])].tolist()
        joints, at_joint = ends[ranked].tolist(), defaultdict(list)
        for rank, pair in enumerate(joints):
            for joint in pair:
                at_joint[joint].append(rank)
        frontier, seen, part = [0] * bool(ranked), {0}, list[int]()
        while frontier:
            if cost[ranked[rank := heapq.heappop(frontier)]] <= money:
                part.append(ranked[rank])
                money -= cost[ranked[rank]]
                for other in {each for joint in joints[rank] for each in at_joint[joint]} - seen:
                    seen.add(other)
                    heapq.heappush(frontier, other)
        while part and not self._benefit[part[-1]]:
            part.pop()
        return part

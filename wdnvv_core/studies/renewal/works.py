"""One budget for renewals, new valves and connections, in one period or year by year.

Connections are bought from the top of their list. Each length of that list is a stage, whose harms are those
of real shutdowns of the changed network, and valves and pipes are credited with what the stage leaves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.studies.new_valves.joint import JointOptimiser, Purchase
from wdnvv_core.studies.renewal.programme.annealing import anneal
from wdnvv_core.studies.renewal.programme.construction import construct
from wdnvv_core.studies.renewal.programme.problem import ProgrammeProblem, pipe_ends
from wdnvv_core.studies.renewal.stages import Stage
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost
from wdnvv_core.studies.risk.shares import Risk

_SMALL_NETWORK_PIPES = 200
_STAGES_WITH_VALVES = 2
"""In a larger network, valves are weighed only with so many stages: those that do best with pipes alone."""
_PIPES_PER_SCHEME = 3
"""The guess by which valves and connections are weighed against pipes that share a set-up."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Works(Purchase):
    """All that a plan buys. Its `splits` are places in the stage's shortlist. Years count from 1."""

    stage: Stage
    connection_benefit: float
    pipe_year: Ints
    """0 for a pipe that is left."""
    split_years: tuple[int, ...]
    connection_years: tuple[int, ...]

    @property
    def risk_removed(self) -> float:
        return min(self.connection_benefit + super().risk_removed, 1.0)


class WorksOptimiser:
    """Chooses the works for one influence weight and one set of forced pipes. Stage 0 is today's network."""

    def __init__(self, risk: Risk, weight: float, stages: Sequence[Stage]) -> None:
        self._stages, self.benefit = stages, risk.benefit(weight)
        self._risk, self._weight, self._joints = risk, weight, dict[int, JointOptimiser]()

    @cached_property
    def _per_harm(self) -> Floats:
        return self._risk.breaks_per_year * self._risk.factors(self._weight)[0]

    def best(self, budget: Budget, thorough: bool = True) -> Works:
        """The best works. Those without connections, and pipes alone, are among those tried."""
        if budget.needs_scheduling:
            return self._programme(budget, thorough)
        return self._best_in_one_period(budget, self._stages)

    def pipes_alone(self, budget: Budget, thorough: bool = True) -> Works:
        works = self._in_one_period(budget.in_one_period(), self._stages[0], with_valves=False)
        return self._schedule(budget, works, thorough) if budget.needs_scheduling else works

    def harms_by(self, works: Works, year: int) -> Mapping[str, Floats]:
        """The harms with the valves and connections of this year and the earlier ones."""
        harms = self._stages[sum(each <= year for each in works.connection_years)].harms
        splits = [split for split, each in zip(works.splits, works.split_years, strict=True) if each <= year]
        return works.stage.shortlist.harms_with(harms, splits) if works.stage.shortlist else harms

    def removed_by(self, works: Works, year: int) -> float:
        """The share of the risk that is gone in this year."""
        is_old = (works.pipe_year == 0) | (works.pipe_year > year)
        saved = self._saved(self.harms_by(works, year))
        return min(float(np.where(is_old, saved, self.benefit).sum()), 1.0)

    def _saved(self, harms: Mapping[str, Floats]) -> Floats:
        """By pipe, the share of the risk that these harms have less than today's."""
        return self._per_harm * (self._stages[0].harms["harm"] - harms["harm"])

    def _benefit_after(self, saved: Floats) -> Floats:
        return np.where((left := self.benefit - saved) < 1e-12 * self.benefit, 0, left)

    def _best_in_one_period(self, budget: Budget, stages: Sequence[Stage]) -> Works:
        later = [stage for stage in stages[1:] if sum(_connection_costs(budget, stage)) <= budget.remaining]
        if stages[0].shortlist and budget.network.pipe_count > _SMALL_NETWORK_PIPES:
            later.sort(key=lambda stage: -self._in_one_period(budget, stage, with_valves=False).risk_removed)
            later = later[:_STAGES_WITH_VALVES]
        trials = [self._in_one_period(budget, stage) for stage in (stages[0], *later)]
        return max(trials, key=lambda works: round(works.risk_removed, 12)) if later else trials[0]

    def _in_one_period(self, budget: Budget, stage: Stage, with_valves: bool = True) -> Works:
        benefit, removed, count = self.benefit, 0.0, len(stage.connections)
        if count:
            saved = self._saved(stage.harms)
            benefit, removed = self._benefit_after(saved), float(saved.sum())
            budget = replace(budget, amount=budget.amount - sum(_connection_costs(budget, stage)))
        if with_valves and stage.shortlist and stage.shortlist.splits:
            if count not in self._joints:
                harm = stage.harms["harm"]
                self._joints[count] = JointOptimiser(budget, stage.shortlist, benefit, harm, self._per_harm)
            purchase = self._joints[count].best(budget)
        else:
            purchase = Purchase(budget.optimise(benefit), benefit)
        return Works(
            **vars(purchase),
            stage=stage,
            connection_benefit=removed,
            pipe_year=purchase.selected.astype(np.int64),
            split_years=(1,) * len(purchase.splits),
            connection_years=(1,) * count,
        )

    def _programme(self, budget: Budget, thorough: bool) -> Works:
        def totals(works: Works) -> tuple[bool, float]:
            by_year = (self.removed_by(works, year + 1) for year in range(budget.year_count))
            return bool(works.selected[budget.forced_in].all()), round(sum(by_year), 12)

        best, whole = self.pipes_alone(budget, thorough), budget.in_one_period(_PIPES_PER_SCHEME)
        if (with_valves := self._in_one_period(whole, self._stages[0])).splits:
            best = max(best, self._schedule(budget, with_valves, thorough), key=totals)
        stages = [stage for stage in self._stages if _years_in_order(budget, stage) is not None]
        if len(stages) > 1 and (with_connections := self._best_in_one_period(whole, stages)).connection_years:
            with_connections = self._schedule(budget, with_connections, thorough)
            if with_connections.risk_removed >= best.risk_removed:
                best = max(best, with_connections, key=totals)
        return best

    def _schedule(self, budget: Budget, works: Works, thorough: bool) -> Works:
        """Give the connections and valves their years, and choose the pipes for the money that is left."""
        stage, available = works.stage, np.full(budget.year_count, budget.yearly_limit)
        connection_costs = _connection_costs(budget, stage)
        removed = [self._saved(each.harms).sum() for each in self._stages[: len(connection_costs) + 1]]
        splits = [stage.shortlist.splits[index] for index in works.splits] if stage.shortlist else []
        costs = np.r_[connection_costs, [split.valves * (budget.valve_cost or 0.0) for split in splits]]
        gains = np.array([split.gain for split in splits])
        gains = np.r_[np.diff(removed), gains * works.valve_benefit / (gains.sum() or 1.0)]
        due = _due_years(budget, works, gains, costs)

        first = _years_in_order(budget, stage, due) or _years_in_order(budget, stage) or []
        np.subtract.at(available, np.array(first, dtype=np.int64) - 1, connection_costs)
        years: dict[int, int] = {}
        for place in by_benefit_per_cost(gains[len(first) :], costs[len(first) :]).tolist():
            split, cost = works.splits[place], costs[len(first) + place]
            earliest = [1, *first][stage.connections_assumed[split] if first else 0]
            wanted = max(due[len(first) + place], earliest)
            choices = [*range(wanted, budget.year_count + 1), *range(wanted - 1, earliest - 1, -1)]
            if year := next((each for each in choices if cost <= available[each - 1]), 0):
                years[split], available[year - 1] = year, available[year - 1] - cost

        saved = self._saved(
            stage.shortlist.harms_with(stage.harms, years) if stage.shortlist else stage.harms
        )
        problem = ProgrammeProblem(
            pipe_ends(budget.network),
            benefit := self._benefit_after(saved),
            budget.assets.cost,
            budget.setup_cost or 0.0,
            budget.yearly_limit,
            available,
            budget.forced_in,
            budget.forced_out,
        )
        pipe_year = anneal(problem, construct(problem)) if thorough else construct(problem)
        return replace(
            works,
            selected=pipe_year > 0,
            benefit=benefit,
            splits=tuple(years),
            valve_benefit=float(saved.sum()) - works.connection_benefit if years else 0.0,
            pipe_year=pipe_year,
            split_years=tuple(years.values()),
            connection_years=tuple(first),
        )


def _connection_costs(budget: Budget, stage: Stage) -> list[float]:
    return [budget.cost_of_connection(connection.length) for connection in stage.connections]


def _due_years(budget: Budget, works: Works, gains: Floats, costs: Floats) -> list[int]:
    """The year in which each of these other works would begin, if all were built by benefit per cost."""
    pipe_costs = budget.in_one_period(_PIPES_PER_SCHEME).assets.cost[works.selected]
    all_costs = np.r_[costs, pipe_costs]
    order = by_benefit_per_cost(np.r_[gains, works.benefit[works.selected]], all_costs)
    spent_before = (all_costs[order].cumsum() - all_costs[order])[np.argsort(order)][: len(costs)]
    return [min(int(each // (budget.amount or 1.0)) + 1, budget.year_count) for each in spent_before]


def _years_in_order(budget: Budget, stage: Stage, due: Sequence[int] = ()) -> list[int] | None:
    """The years of a stage's connections, in their own order and none before it is due; None if no room."""
    years, year, left = [], 1, budget.amount
    for place, cost in enumerate(costs := _connection_costs(budget, stage)):
        if (later := max(min(due[place : len(costs)], default=1), year + (cost > left))) > year:
            year, left = later, budget.amount
        if year > budget.year_count or cost > left:
            return None
        years.append(year)
        left -= cost
    return years

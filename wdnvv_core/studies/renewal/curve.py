"""The risk that other budgets would remove, by the plan and by the usual rules."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.result import Table
from wdnvv_core.studies.renewal.works import Works, WorksOptimiser
from wdnvv_core.studies.renewal.years import by_rule_each_year
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost, greedy_fill, solve_knapsack

_PROGRAMME_MULTIPLES = (0, 0.25, 0.5, 1, 1.5, 2, 3)
"""Of the yearly budget."""
Rules = Mapping[str, Floats]
"""Each pipe's priority, by the rule's name."""


def removed_by_priority(budget: Budget, shares: Floats, rules: Rules) -> dict[str, float]:
    """The share of the risk that each rule removes, given each pipe's."""
    choose = partial(by_rule_each_year, budget) if budget.needs_scheduling else budget.by_rule
    return {name: float(shares[choose(priority)].sum()) for name, priority in rules.items()}


def programme_curve(
    budget: Budget, shares: Floats, rules: Rules, optimiser: WorksOptimiser, own: Works
) -> Table:
    """A few yearly budgets beside the programme's `own`. Theirs are first drafts, which are not improved."""
    rows = []
    for amount in np.unique(budget.amount * np.array(_PROGRAMME_MULTIPLES)).tolist():
        other = replace(budget, amount=amount)
        works = own if amount == budget.amount else optimiser.best(other, thorough=False)
        if works is own or works.selected[budget.forced_in].all():
            rows.append(
                {"spent": amount, "plan": works.risk_removed} | removed_by_priority(other, shares, rules)
            )
    return Table({name: np.array([row[name] for row in rows]) for name in rows[0]})


def one_period_curve(
    budget: Budget, shares: Floats, rules: Rules, steps: int, optimiser: WorksOptimiser | None
) -> Table:
    """From the forced pipes to all that may be renewed. An `optimiser` adds valves and connections."""
    cost, free = budget.assets.cost, budget.free_pipes
    min_spend, max_spend = cost[budget.forced_in].sum(), cost[~budget.forced_out].sum()
    amount = min(budget.amount, max_spend)
    near = np.linspace(min_spend, min(3 * amount, max_spend), steps - 1)
    spent = np.unique(np.r_[np.linspace(min_spend, max_spend, steps), near, amount])
    orders = {"plan": free[by_benefit_per_cost(shares[free], cost[free])]}
    orders |= {name: budget.in_order(priority) for name, priority in rules.items()}
    forced, columns = shares[budget.forced_in].sum(), {"spent": spent}
    for name, order in orders.items():
        gains, costs = shares[order], cost[order]
        pick = partial(solve_knapsack, gains) if name == "plan" else greedy_fill
        columns[name] = forced + np.array(
            [gains @ pick(costs, remaining) for remaining in spent * (1 + 1e-12) - min_spend]
        )
    if optimiser:
        removed = [optimiser.best(replace(budget, amount=each)).risk_removed for each in spent.tolist()]
        columns |= {"pipes_alone": columns["plan"], "plan": np.maximum(removed, columns["plan"])}
    return Table(columns)

"""The plan and the usual rules as they would have been chosen years ago, judged by the breaks since."""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.display import percent
from wdnvv_core.base.result import Table
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.shares import Risk


@dataclass(frozen=True)
class PlanBacktest:
    """What each rule's pipes would have prevented, with "plan" first. No valves are bought."""

    basis: str
    test_years: str
    observed: float
    breaks: dict[str, float]
    """Those of the held-out years that were on its pipes."""
    risk: dict[str, float]
    """The share of what all those breaks did, as the model has it."""
    spending: str

    @property
    def sentence(self) -> str:
        rules = [f"{name.replace('_', ' ')} {percent(share)}" for name, share in list(self.risk.items())[1:]]
        return (
            f"Planned from {self.basis}, {self.spending} would have prevented "
            f"{percent(self.risk['plan'])} of the risk in the {self.observed:,.0f} breaks of "
            f"{self.test_years}; {' and '.join(rules)}."
        )

    def table(self) -> Table:
        rows = [(name, self.risk[name], self.breaks[name], self.observed) for name in self.risk]
        return Table.of(("rule", "risk_removed", "breaks_avoided", "breaks_seen"), rows)


def backtest_plan(budget: Budget, risk: Risk) -> PlanBacktest | None:
    """The back-test; None without a log that is long enough, or if no held-out break did any harm."""
    if (backtest := budget.assets.rates.backtest) is None or backtest.verdict == "too short":
        return None
    spending = "all the years' money" if budget.year_count > 1 else "this budget"
    spending += " in pipes" + " without set-ups" * bool(budget.setup_cost)
    budget = budget.in_one_period()
    training, test, asset_table = backtest.training, backtest.test, backtest.history.log.asset_table
    included, weight = backtest.included[asset_table.of_pipe], budget.influence_weight
    observed = test.breaks_by_pipe(test.in_period) * included
    if not (realised_risk := Risk(observed, risk.consequences).benefit(weight)).any():
        return None
    rate = np.where(
        np.isnan(backtest.given), backtest.priorities[backtest.method][asset_table.of_pipe], backtest.given
    )
    forecast = Risk(rate * budget.assets.km * included, risk.consequences)
    selections = {"plan": budget.optimise(forecast.benefit(weight))}
    for name, priority in (
        ("oldest_first", -asset_table.installed[asset_table.of_pipe]),
        ("most_breaks_first", training.breaks_by_pipe(training.in_period)),
    ):
        if not np.isnan(priority).all():
            selections[name] = budget.by_rule(np.where(included, priority, np.nan))
    is_given = backtest.rule_in_use == "given"
    return PlanBacktest(
        "the register's own rates" if is_given else f"the breaks of {training.period} alone",
        str(test.period),
        float(observed.sum()),
        {name: float(observed[pipes].sum()) for name, pipes in selections.items()},
        {name: float(realised_risk[pipes].sum()) for name, pipes in selections.items()},
        spending,
    )

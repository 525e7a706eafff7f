"""The plan, which is the quick part: it solves nothing, and works out only what is asked of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.result import Table
from wdnvv_core.studies.new_valves.joint import JointOptimiser, Purchase
from wdnvv_core.studies.new_valves.placement import ValvePlacement
from wdnvv_core.studies.new_valves.shortlist import Shortlist
from wdnvv_core.studies.renewal import tables, wording
from wdnvv_core.studies.renewal.backtest import PlanBacktest, backtest_plan
from wdnvv_core.studies.renewal.schemes import Schemes
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.consequences import Consequences
from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost, greedy_fill, solve_knapsack
from wdnvv_core.studies.risk.result import RiskResult
from wdnvv_core.studies.risk.shares import CLASSES, quintiles

WEIGHTS = tuple(step / 20 for step in range(21))


@dataclass(frozen=True, eq=False, repr=False)
class Plan(RiskResult):
    """The plan stage: the renewals and the new valves that a budget buys."""

    budget: Budget
    consequences: Consequences
    shortlist: Shortlist | None = None
    """The new valves that may be bought."""

    @property
    def assets(self) -> PipeAssets:
        return self.budget.assets

    @cached_property
    def share_of_risk(self) -> Floats:
        """Each pipe's share of the risk, with today's valves."""
        return self.risk.benefit(self.budget.influence_weight)

    @cached_property
    def purchase(self) -> Purchase:
        return self._purchase_at(self.budget.influence_weight)

    @property
    def benefit(self) -> Floats:
        """The share of the risk that renewing each pipe removes, beyond what the new valves do."""
        return self.purchase.benefit

    @property
    def selected(self) -> Bools:
        return self.purchase.selected

    @cached_property
    def placement(self) -> ValvePlacement | None:
        if self.shortlist is None:
            return None
        per_harm = self.risk.factors(self.budget.influence_weight)[0]
        return ValvePlacement(self.consequences, self.shortlist, self.purchase.splits, per_harm, self.assets)

    @property
    def harms_after(self) -> Mapping[str, Floats]:
        return self.placement.harms_after if self.placement else self.consequences.harms

    @property
    def valve_count(self) -> int:
        return len(self.placement.places) if self.placement else 0

    @cached_property
    def always_selected(self) -> Bools:
        """The pipes chosen at this weight and at each of `WEIGHTS`, which takes as many selections.

        A pipe whose harm is only assumed is never among them.
        """
        others = (self._purchase_at(weight).selected for weight in WEIGHTS)
        return np.all([self.selected, self.consequences.converged, *others], axis=0)

    @property
    def robust(self) -> Bools:
        """The pipes that earn their place at every weight: a forced one does not."""
        return self.always_selected & ~self.budget.forced_in

    @property
    def spent_on_valves(self) -> float:
        return self.valve_count * (self.budget.valve_cost or 0.0)

    @property
    def spent(self) -> float:
        return min(math.fsum(self.assets.cost[self.selected]) + self.spent_on_valves, self.budget.amount)

    @property
    def risk_removed(self) -> float:
        return self.purchase.risk_removed

    @cached_property
    def schemes(self) -> Schemes:
        return Schemes(self.budget.network, self.selected, self.benefit)

    @cached_property
    def held_out(self) -> PlanBacktest | None:
        return backtest_plan(self.budget, self.risk)

    def _purchase_at(self, weight: float) -> Purchase:
        if joint := self._joint(weight):
            return joint.best(self.budget)
        benefit = self.risk.benefit(weight)
        return Purchase(self.budget.optimise(benefit), benefit)

    def _joint(self, weight: float) -> JointOptimiser | None:
        if not (self.shortlist and self.shortlist.splits):
            return None
        risk = self.risk
        per_harm = risk.breaks_per_year * risk.factors(weight)[0]
        return JointOptimiser(
            self.budget, self.shortlist, risk.benefit(weight), self.consequences.harm, per_harm
        )

    @cached_property
    def order(self) -> Ints:
        """The chosen pipes, those that get a valve, and the others, each by benefit per cost."""
        order = by_benefit_per_cost(self.benefit, self.assets.cost)
        gets_valve = np.isin(order, self.placement.places[:, 0] if self.placement else ())
        return order[np.argsort(np.select([self.selected[order], gets_valve], [0, 1], 2), kind="stable")]

    @cached_property
    def likelihood_class(self) -> Ints:
        return quintiles(self.risk.breaks_per_year)

    @cached_property
    def consequence_class(self) -> Ints:
        return quintiles(np.add(*self.risk.per_break(self.budget.influence_weight)))

    @cached_property
    def rules(self) -> dict[str, Floats]:
        """Each pipe's priority under the usual rules, as far as the records allow them."""
        register = self.assets.register
        priorities = {"oldest_first": -register.installed} if register else {}
        priorities["most_breaks_first"] = self.assets.rates.recorded
        rules = {name: priority for name, priority in priorities.items() if not np.isnan(priority).all()}
        if self.assets.absolute:
            rules.setdefault("most_breaks_first", self.risk.breaks_per_year)
        return rules

    @cached_property
    def removed_by_rules(self) -> dict[str, float]:
        """The share of the risk that each rule removes with the same budget and forced pipes."""
        budget, shares = self.budget, self.share_of_risk
        chosen = {"pipes_alone": budget.optimise(shares)} if self.shortlist else {}
        chosen |= {name: budget.by_rule(priority) for name, priority in self.rules.items()}
        return {name: float(shares[pipes].sum()) for name, pipes in chosen.items()}

    def curve(self) -> Table:
        """What other budgets would buy, from the forced pipes to every pipe that may be renewed."""
        budget, cost, shares = self.budget, self.assets.cost, self.share_of_risk
        min_spend, max_spend = cost[budget.forced_in].sum(), cost[~budget.forced_out].sum()
        amount, steps = min(budget.amount, max_spend), 21 if self.shortlist else 61
        spent = np.unique(
            np.r_[
                np.linspace(min_spend, max_spend, steps),
                np.linspace(min_spend, min(3 * amount, max_spend), steps - 1),
                amount,
            ]
        )
        orders = {
            "plan": budget.free_pipes[by_benefit_per_cost(shares[budget.free_pipes], cost[budget.free_pipes])]
        }
        orders |= {name: budget.in_order(priority) for name, priority in self.rules.items()}
        forced, columns = shares[budget.forced_in].sum(), {"spent": spent}
        for name, order in orders.items():
            gains, costs = shares[order], cost[order]
            pick = partial(solve_knapsack, gains) if name == "plan" else greedy_fill
            columns[name] = forced + np.array(
                [gains @ pick(costs, remaining) for remaining in spent * (1 + 1e-12) - min_spend]
            )
        if joint := self._joint(budget.influence_weight):
            with_valves = [joint.best(replace(budget, amount=each)).risk_removed for each in spent.tolist()]
            columns |= {"pipes_alone": columns["plan"], "plan": np.maximum(with_valves, columns["plan"])}
        return Table(columns)

    def matrix(self) -> Table:
        """A row for each cell of likelihood and consequence."""
        cell = CLASSES * (self.likelihood_class - 1) + self.consequence_class - 1
        likelihood, consequence = np.divmod(np.arange(CLASSES**2), CLASSES)
        columns: dict[str, Any] = {
            "likelihood_class": likelihood + 1,
            "consequence_class": consequence + 1,
            "pipe_count": np.bincount(cell, minlength=CLASSES**2),
            "selected_count": np.bincount(cell[self.selected], minlength=CLASSES**2),
            "benefit": np.bincount(cell, self.share_of_risk, CLASSES**2),
        }
        return Table(columns)

    def terms(self, pipe: int) -> dict[str, Any]:
        """One pipe's row, with `reason` saying why it is or is not chosen."""
        return self._pipes.take(np.array([pipe])).records()[0]

    @cached_property
    def _pipes(self) -> Table:
        return tables.pipe_table(
            self,
            self.budget,
            self.benefit,
            {"selected": self.selected, "always_selected": self.always_selected},
            {"likelihood_class": self.likelihood_class, "consequence_class": self.consequence_class},
            self.schemes,
            self.placement,
        )

    def scheme_table(self) -> Table:
        return tables.scheme_table(self, self.schemes)

    def tables(self) -> dict[str, Table]:
        results = {"pipes": self._pipes.take(self.order), "curve": self.curve(), "matrix": self.matrix()}
        results |= tables.register_tables(self.assets.register) | {"schemes": self.scheme_table()}
        results |= self.placement.tables() if self.placement else {}
        return results | self._backtest_tables()

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        mapping = tables.register_tables(self.assets.register).get("register_columns")
        return {
            **({"schemes": self.scheme_table()} if self.selected.any() else {}),
            **({"new_valves": self.placement.table()} if self.placement and self.valve_count else {}),
            "pipes": self._pipes.take(self.order),
            **self._backtest_tables(),
            **({"register_columns": mapping} if mapping else {}),
            "assumptions": Table({"": self.assumptions(units)}),
        }

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        if name == "new_valves":
            return {name: self.table(name)}
        valves = {"new_valves": self.placement.table()} if self.placement and self.valve_count else {}
        return {"pipes": self._pipes.take(self.order)} | ({} if name == "pipes" else valves)

    def _backtest_tables(self) -> dict[str, Table]:
        backtest = self.assets.rates.backtest
        results = {"backtest": backtest.table()} if backtest and backtest.is_possible else {}
        return results | ({"held_out": self.held_out.table()} if self.held_out else {})

    def sentence(self, units: Units) -> str:
        text = wording.headline(
            self, self.budget, self.purchase, self.valve_count, self.removed_by_rules, units
        )
        return self.budget.overrun or self.qualified(text, units)

    def assumptions(self, units: Units = SI) -> list[str]:
        return wording.assumptions(self, self.budget, self.placement, units)

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        return *super().own_warnings(units), *wording.budget_warnings(self, self.budget, self.placement)

    def context(self, units: Units = SI) -> dict[str, Any]:
        self.budget.check()  # every export has the context, so none is made of a plan over its budget
        return super().context(units) | {
            "budget": self.budget.amount,
            "cost_unit": self.assets.cost_unit,
            "influence_weight": self.budget.influence_weight,
            "valve_cost": self.budget.valve_cost,
        }

    def summary(self, units: Units = SI) -> dict[str, Any]:
        of_valves = {
            "new_valve_count": self.valve_count,
            "spent_on_valves": self.spent_on_valves,
            "risk_removed_by_valves": self.purchase.valve_benefit,
        }
        return {
            "spent": self.spent,
            "risk_removed": self.risk_removed,
            **(of_valves if self.shortlist else {}),
            **{f"risk_removed_{name}": share for name, share in self.removed_by_rules.items()},
            **super().summary(units),
        }

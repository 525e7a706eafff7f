"""The plan, which is the quick part: it solves nothing, and works out only what is asked of it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.result import Table
from wdnvv_core.studies.new_valves.placement import ValvePlacement
from wdnvv_core.studies.new_valves.shortlist import Shortlist
from wdnvv_core.studies.renewal import tables, wording
from wdnvv_core.studies.renewal.backtest import PlanBacktest, backtest_plan
from wdnvv_core.studies.renewal.curve import one_period_curve, programme_curve, removed_by_priority
from wdnvv_core.studies.renewal.schemes import Schemes
from wdnvv_core.studies.renewal.stages import MAX_CONNECTIONS, ConnectionStages, Stage
from wdnvv_core.studies.renewal.works import Works, WorksOptimiser
from wdnvv_core.studies.renewal.years import year_table
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.budget import Budget
from wdnvv_core.studies.risk.consequences import Consequences
from wdnvv_core.studies.risk.knapsack import by_benefit_per_cost
from wdnvv_core.studies.risk.result import RiskResult
from wdnvv_core.studies.risk.shares import CLASSES, quintiles

WEIGHTS = tuple(step / 20 for step in range(21))
_PROGRAMME_WEIGHTS = (0.0, 1.0)
"""A programme takes long to find, so it is only compared with those of the extreme weights."""


@dataclass(frozen=True, eq=False, repr=False)
class Plan(RiskResult):
    """The plan stage: the renewals, the new valves and the connections that a budget buys."""

    budget: Budget
    consequences: Consequences
    shortlist: Shortlist | None = None
    """The new valves that may be bought."""
    connection_stages: ConnectionStages | None = None
    """The connections that may be bought."""

    @property
    def assets(self) -> PipeAssets:
        return self.budget.assets

    @cached_property
    def share_of_risk(self) -> Floats:
        """Each pipe's share of the risk, with today's valves."""
        return self.optimiser.benefit

    @cached_property
    def stages(self) -> tuple[Stage, ...]:
        later = self.connection_stages.stages if self.connection_stages else ()
        return Stage(self.consequences.harms, self.shortlist), *later

    @cached_property
    def optimiser(self) -> WorksOptimiser:
        return WorksOptimiser(self.risk, self.budget.influence_weight, self.stages)

    @cached_property
    def purchase(self) -> Works:
        return self.optimiser.best(self.budget)

    @property
    def overrun(self) -> str:
        """Why there can be no plan, if the forced pipes cannot be paid for; else ''."""
        budget = self.budget
        if (
            not budget.needs_scheduling
            or budget.overrun
            or not (left_out := budget.forced_in & ~self.selected).any()
        ):
            return budget.overrun
        return (
            f"No room was found for {self.pipe_names(left_out)} of the pipes forced in, with "
            f"{self.assets.cost_text(budget.amount)} a year{' and the set-ups' * bool(budget.setup_cost)}."
        )

    def check(self) -> None:
        if self.overrun:
            raise SettingsError(self.overrun)

    @property
    def benefit(self) -> Floats:
        """The share of the risk that renewing each pipe removes, beyond what the new valves do."""
        return self.purchase.benefit

    @property
    def selected(self) -> Bools:
        return self.purchase.selected

    @cached_property
    def placement(self) -> ValvePlacement | None:
        works, per_harm = self.purchase, self.risk.factors(self.budget.influence_weight)[0]
        if works.stage.shortlist is None:
            return None
        before = replace(self.consequences, harms=works.stage.harms)
        years = works.split_years if self.budget.is_programme else ()
        return ValvePlacement(before, works.stage.shortlist, works.splits, per_harm, self.assets, years)

    @property
    def harms_after(self) -> Mapping[str, Floats]:
        return self.placement.harms_after if self.placement else self.purchase.stage.harms

    @property
    def connection_count(self) -> int:
        return len(self.purchase.stage.connections)

    @property
    def changes(self) -> list[str]:
        """The connections and the new valves as changes to try. A renewal changes nothing in the model."""
        valves = self.placement.changes if self.placement else []
        return [*(connection.change for connection in self.purchase.stage.connections), *valves]

    @property
    def valve_count(self) -> int:
        return len(self.placement.places) if self.placement else 0

    @cached_property
    def always_selected(self) -> Bools:
        """The pipes chosen at this weight and at each of `WEIGHTS`, which takes as many selections.

        A pipe whose harm is only assumed is never among them.
        """
        budget = self.budget
        weights = _PROGRAMME_WEIGHTS if budget.needs_scheduling else WEIGHTS
        others = (WorksOptimiser(self.risk, weight, self.stages).best(budget).selected for weight in weights)
        return np.all([self.selected, self.consequences.converged, *others], axis=0)

    @property
    def robust(self) -> Bools:
        """The pipes that earn their place at every weight: a forced one does not."""
        return self.always_selected & ~self.budget.forced_in

    @property
    def spent_on_valves(self) -> float:
        return self.valve_count * (self.budget.valve_cost or 0.0)

    @property
    def spent_on_connections(self) -> float:
        return sum(self.budget.cost_of_connection(each.length) for each in self.purchase.stage.connections)

    @property
    def spent_on_setups(self) -> float:
        """Those of the schemes. A connection's is part of its own cost."""
        return self.budget.setup_cost * int(self.schemes.of_pipe.max()) if self.budget.setup_cost else 0.0

    @property
    def spent(self) -> float:
        others = self.spent_on_valves + self.spent_on_connections + self.spent_on_setups
        total = self.budget.amount * self.budget.year_count
        return min(math.fsum(self.assets.cost[self.selected].tolist()) + others, total)

    @property
    def risk_removed(self) -> float:
        return self.purchase.risk_removed

    @cached_property
    def schemes(self) -> Schemes:
        return Schemes(self.budget.network, self.purchase.pipe_year, self.benefit)

    @cached_property
    def held_out(self) -> PlanBacktest | None:
        return backtest_plan(self.budget, self.risk)

    @cached_property
    def years(self) -> Table:
        return year_table(self.budget, self.consequences, self.optimiser, self.purchase, self.schemes)

    @cached_property
    def order(self) -> Ints:
        """The chosen pipes by year, those that get a valve, and the others, each by benefit per cost."""
        order = by_benefit_per_cost(self.benefit, self.assets.cost)
        gets_valve = np.isin(order, self.placement.places[:, 0] if self.placement else ())
        group = np.select([self.selected[order], gets_valve], [0, 1], 2)
        return order[np.lexsort((self.purchase.pipe_year[order], group))]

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
        removed, shares = {}, self.share_of_risk
        if self.shortlist or len(self.stages) > 1:
            removed["pipes_alone"] = float(shares[self.optimiser.pipes_alone(self.budget).selected].sum())
        return removed | removed_by_priority(self.budget, shares, self.rules)

    def curve(self) -> Table:
        """What other budgets would buy."""
        terms = self.budget, self.share_of_risk, self.rules
        if self.budget.needs_scheduling:
            return programme_curve(*terms, self.optimiser, self.purchase)
        has_connections = len(self.stages) > 1
        has_others = has_connections or (self.shortlist and self.shortlist.splits)
        steps = 21 if self.shortlist or has_connections else 61
        return one_period_curve(*terms, steps, self.optimiser if has_others else None)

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
            bool(self.connection_count),
        )

    def scheme_table(self) -> Table:
        return tables.scheme_table(self, self.budget, self.schemes)

    def connection_table(self) -> Table:
        stages = self.stages[: self.connection_count + 1]
        return tables.connection_table(self, self.budget, stages, self.purchase.connection_years)

    def _connections(self) -> dict[str, Table]:
        return {"connections": self.connection_table()} if self.connection_count else {}

    def tables(self) -> dict[str, Table]:
        results = {"pipes": self._pipes.take(self.order), "curve": self.curve(), "matrix": self.matrix()}
        results |= tables.register_tables(self.assets.register) | {"schemes": self.scheme_table()}
        results |= self.placement.tables() if self.placement else {}
        if self.budget.connection_cost:
            results["connections"] = self.connection_table()
            results["changes_to_try"] = Table({"change": self.changes})
        results |= {"years": self.years} if self.budget.is_programme else {}
        return results | self._backtest_tables()

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        mapping = tables.register_tables(self.assets.register).get("register_columns")
        return {
            **({"years": self.years} if self.budget.is_programme else {}),
            **({"schemes": self.scheme_table()} if self.selected.any() else {}),
            **({"new_valves": self.placement.table()} if self.placement and self.valve_count else {}),
            **self._connections(),
            "pipes": self._pipes.take(self.order),
            **self._backtest_tables(),
            **({"register_columns": mapping} if mapping else {}),
            "assumptions": Table({"": self.assumptions(units)}),
        }

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        if name in ("new_valves", "connections"):
            return {name: self.table(name)}
        valves = {"new_valves": self.placement.table()} if self.placement and self.valve_count else {}
        return {"pipes": self._pipes.take(self.order)} | (
            {} if name == "pipes" else valves | self._connections()
        )

    def _backtest_tables(self) -> dict[str, Table]:
        backtest = self.assets.rates.backtest
        results = {"backtest": backtest.table()} if backtest and backtest.is_possible else {}
        return results | ({"held_out": self.held_out.table()} if self.held_out else {})

    def sentence(self, units: Units) -> str:
        budget, counts = self.budget, {"valve": self.valve_count, "connection": self.connection_count}
        counts["scheme"] = int(self.schemes.of_pipe.max()) if budget.is_programme else 0
        text = wording.headline(self, budget, self.purchase, counts, self.spent, self.removed_by_rules, units)
        return self.overrun or self.qualified(text, units)

    def assumptions(self, units: Units = SI) -> list[str]:
        return wording.assumptions(self, self.budget, self.placement, units)

    def connection_warnings(self) -> list[str]:
        if not (search := self.connection_stages):
            return []
        more = (
            f"Only the {MAX_CONNECTIONS} best connections are weighed, and all are bought, so more may pay."
        )
        of_those_bought = [*search.warnings, *[more] * (self.connection_count == MAX_CONNECTIONS)]
        return of_those_bought if self.connection_count else [search.reason] * bool(search.reason)

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        of_budget = wording.budget_warnings(self, self.budget, self.placement, bool(self.connection_count))
        return *super().own_warnings(units), *of_budget, *self.connection_warnings()

    def context(self, units: Units = SI) -> dict[str, Any]:
        self.check()  # every export has the context, so none is made of a plan over its budget
        budget = self.budget
        terms = {
            "connection_cost": budget.connection_cost,
            "setup_cost": budget.setup_cost,
            "year_count": budget.years,
        }
        return super().context(units) | {
            "budget": self.budget.amount,
            "cost_unit": self.assets.cost_unit,
            "influence_weight": self.budget.influence_weight,
            "valve_cost": self.budget.valve_cost,
            **{name: value for name, value in terms.items() if value is not None},
        }

    def summary(self, units: Units = SI) -> dict[str, Any]:
        of_valves = {
            "new_valve_count": self.valve_count,
            "spent_on_valves": self.spent_on_valves,
            "risk_removed_by_valves": self.purchase.valve_benefit,
        }
        of_connections = {
            "connection_count": self.connection_count,
            "spent_on_connections": self.spent_on_connections,
            "risk_removed_by_connections": self.purchase.connection_benefit,
        }
        return {
            "spent": self.spent,
            "risk_removed": self.risk_removed,
            **(of_valves if self.shortlist else {}),
            **(of_connections if self.budget.connection_cost else {}),
            **({"spent_on_setups": self.spent_on_setups} if self.budget.is_programme else {}),
            **{f"risk_removed_{name}": share for name, share in self.removed_by_rules.items()},
            **super().summary(units),
        }

"""The budget stage: the amount, the weight, a valve's price, and pipes to renew or leave in any case."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import listed
from wdnvv_core.network import Network
from wdnvv_core.network.lookup import find_pipe
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.knapsack import greedy_fill, solve_knapsack

INFLUENCE_WEIGHT = 0.25
MAX_YEARS = 25
_DEFAULT_BUDGET_SHARE = 0.05
"""Of the cost of renewing every pipe. Saved links rely on it."""


@dataclass(frozen=True, eq=False)
class Budget:
    """The money to spend, and the user's terms for spending it."""

    network: Network
    assets: PipeAssets
    amount: float
    """For each year."""
    influence_weight: float
    forced_in: Bools
    forced_out: Bools
    valve_cost: float | None = None
    """None buys no valves."""
    connection_cost: float | None = None
    """For a metre. None buys no connections."""
    setup_cost: float | None = None
    years: int | None = None

    @property
    def is_programme(self) -> bool:
        return self.years is not None or self.setup_cost is not None

    @property
    def needs_scheduling(self) -> bool:
        """Whether it matters which pipes adjoin."""
        return self.year_count > 1 or bool(self.setup_cost)

    @property
    def year_count(self) -> int:
        return self.years or 1

    def in_one_period(self, pipes_per_scheme: float = math.inf) -> "Budget":
        """All the years' money at once, with a set-up shared out over so many pipes."""
        assets = self.assets
        if share := (self.setup_cost or 0.0) / pipes_per_scheme:
            assets = replace(assets, cost=assets.cost + share)
        return replace(self, assets=assets, amount=self.amount * self.year_count, years=None)

    def cost_of_connection(self, length: float) -> float:
        """Its pipe, its two valves if valves have a price, and a set-up of its own."""
        return (
            length * (self.connection_cost or 0.0) + 2 * (self.valve_cost or 0.0) + (self.setup_cost or 0.0)
        )

    @property
    def forced_cost(self) -> float:
        return float(self.assets.cost[self.forced_in].sum())

    @property
    def remaining(self) -> float:
        """The amount less the pipes that are forced in."""
        return max(self.yearly_limit - self.forced_cost, 0.0)

    @property
    def overrun(self) -> str:
        """Why there can be no plan, if the forced pipes alone cost too much; else ''."""
        if self.forced_cost <= self.yearly_limit * self.year_count:
            return ""
        forced, amount = map(self.assets.cost_text, (self.forced_cost, self.amount))
        years = f" a year for {self.years} years" if self.year_count > 1 else ""
        return f"The pipes forced in take {forced}, and the budget is {amount}{years}."

    def check(self) -> None:
        if self.overrun:
            raise SettingsError(self.overrun)

    @property
    def free_pipes(self) -> Ints:
        return np.flatnonzero(~(self.forced_in | self.forced_out))

    def optimise(self, benefit: Floats, committed: float = 0.0) -> Bools:
        """The pipes of most `benefit`, with so much `committed` to other works."""
        pipes, cost = self.free_pipes, self.assets.cost
        return self._with_forced(
            pipes, solve_knapsack(benefit[pipes], cost[pipes], self.remaining - committed)
        )

    def by_rule(self, priority: Floats) -> Bools:
        """The pipes that the budget buys from the top of a list."""
        pipes = self.in_order(priority)
        return self._with_forced(pipes, greedy_fill(self.assets.cost[pipes], self.remaining))

    def in_order(self, priority: Floats) -> Ints:
        """The free pipes, the highest priority first and the unknown last."""
        return self.free_pipes[np.argsort(-priority[self.free_pipes], kind="stable")]

    @property
    def yearly_limit(self) -> float:
        """The amount, allowing for rounding, so that 0.1 km and 0.2 km fit into 0.3 km."""
        return self.amount if self.assets.whole_costs else self.amount * (1 + 1e-13)

    def _with_forced(self, pipes: Ints, is_chosen: Bools) -> Bools:
        selected = self.forced_in.copy()
        selected[pipes] = is_chosen
        return selected


def default_budget(assets: PipeAssets) -> float:
    """The budget where none is given: 5% of the cost of renewing every pipe, to one digit."""
    return float(f"{_DEFAULT_BUDGET_SHARE * assets.cost.sum():.1g}")


def make_budget(
    network: Network,
    assets: PipeAssets,
    budget: float | None = None,
    influence_weight: float = INFLUENCE_WEIGHT,
    force_in: str | Iterable[str] | None = (),
    force_out: str | Iterable[str] | None = (),
    valve_cost: float | None = None,
    connection_cost: float | None = None,
    setup_cost: float | None = None,
    years: int | None = None,
) -> Budget:
    """Check the options. An overrun is left to `Budget.check`, so that a page can offer ways out of it."""
    budget = default_budget(assets) if budget is None else budget
    if not 0 <= budget < math.inf:
        unit = "in the register's money" if assets.priced else "in km, since no costs are given"
        raise SettingsError(f"The budget must be a number, zero or more, {unit}.")
    if not 0 <= influence_weight <= 1:
        raise SettingsError("The influence weight must be a number from 0 to 1.")
    for work, price in (("valve", valve_cost), ("connection", connection_cost)):
        if price is not None and not assets.priced:
            raise SettingsError(
                f"A {work}'s cost needs a budget in money, and this one is in km, since no pipe's cost is "
                "given. Give a register with costs."
            )
        if price is not None and not 0 < price < math.inf:
            raise SettingsError(
                f"The cost of a new {work} must be a number above zero, in the register's money."
            )
    if setup_cost is not None and not 0 <= setup_cost < math.inf:
        raise SettingsError("A scheme's set-up cost must be a number, zero or more, in the budget's unit.")
    if years is not None and years not in range(1, MAX_YEARS + 1):
        raise SettingsError(f"The number of years must be a whole number from 1 to {MAX_YEARS}.")
    forced_in, forced_out = _pipe_mask(network, force_in), _pipe_mask(network, force_out)
    if both := [network.pipe_ids[pipe] for pipe in np.flatnonzero(forced_in & forced_out)]:
        raise SettingsError(f"Pipes cannot be forced both in and out: {listed(both)}.")
    valve, metre, setup = (None if x is None else float(x) for x in (valve_cost, connection_cost, setup_cost))
    amount, weight, years = float(budget), float(influence_weight), years and int(years)
    return Budget(network, assets, amount, weight, forced_in, forced_out, valve, metre, setup, years)


def _pipe_mask(network: Network, names: str | Iterable[str] | None) -> Bools:
    if isinstance(names, str):  # an ID may have a comma, so 'A,1, B' is tried as two pipes first
        spaced = names.split(", ")
        names = spaced if all(name in network.pipe_index for name in spaced) else network.split_ids(names)
    chosen = np.zeros(network.pipe_count, dtype=bool)
    for name in () if names is None else names:
        chosen[find_pipe(network, name, "Only pipes are renewed.")] = True
    return chosen

"""The budget stage: the amount, the weight, a valve's price, and pipes to renew or leave in any case."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import listed
from wdnvv_core.network import Network
from wdnvv_core.network.lookup import find_pipe
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.knapsack import greedy_fill, solve_knapsack

INFLUENCE_WEIGHT = 0.25
_DEFAULT_BUDGET_SHARE = 0.05
"""Of the cost of renewing every pipe. Saved links rely on it."""


@dataclass(frozen=True, eq=False)
class Budget:
    """The money to spend, and the user's terms for spending it."""

    network: Network
    assets: PipeAssets
    amount: float
    influence_weight: float
    forced_in: Bools
    forced_out: Bools
    valve_cost: float | None = None
    """None buys no valves."""

    @property
    def forced_cost(self) -> float:
        return float(self.assets.cost[self.forced_in].sum())

    @property
    def remaining(self) -> float:
        """The amount less the pipes that are forced in."""
        return max(self._limit - self.forced_cost, 0.0)

    @property
    def overrun(self) -> str:
        """Why there can be no plan, if the forced pipes alone cost too much; else ''."""
        if self.forced_cost <= self._limit:
            return ""
        forced, amount = map(self.assets.cost_text, (self.forced_cost, self.amount))
        return f"The pipes forced in take {forced}, and the budget is {amount}."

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
    def _limit(self) -> float:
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
) -> Budget:
    """Check the options. An overrun is left to `Budget.check`, so that a page can offer ways out of it."""
    budget = default_budget(assets) if budget is None else budget
    if not 0 <= budget < math.inf:
        unit = "in the register's money" if assets.priced else "in km, since no costs are given"
        raise SettingsError(f"The budget must be a number, zero or more, {unit}.")
    if not 0 <= influence_weight <= 1:
        raise SettingsError("The influence weight must be a number from 0 to 1.")
    if valve_cost is not None and not assets.priced:
        raise SettingsError(
            "A valve's cost needs a budget in money, and this one is in km, since no pipe's cost is given. "
            "Give a register with costs."
        )
    if valve_cost is not None and not 0 < valve_cost < math.inf:
        raise SettingsError("The cost of a new valve must be a number above zero, in the register's money.")
    forced_in, forced_out = _pipe_mask(network, force_in), _pipe_mask(network, force_out)
    if both := [network.pipe_ids[pipe] for pipe in np.flatnonzero(forced_in & forced_out)]:
        raise SettingsError(f"Pipes cannot be forced both in and out: {listed(both)}.")
    price = None if valve_cost is None else float(valve_cost)
    return Budget(network, assets, float(budget), float(influence_weight), forced_in, forced_out, price)


def _pipe_mask(network: Network, names: str | Iterable[str] | None) -> Bools:
    if isinstance(names, str):  # an ID may have a comma, so 'A,1, B' is tried as two pipes first
        spaced = names.split(", ")
        names = spaced if all(name in network.pipe_index for name in spaced) else network.split_ids(names)
    chosen = np.zeros(network.pipe_count, dtype=bool)
    for name in () if names is None else names:
        chosen[find_pipe(network, name, "Only pipes are renewed.")] = True
    return chosen

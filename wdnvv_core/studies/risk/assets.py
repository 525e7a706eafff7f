"""Each pipe's break rate and cost, with the gaps in its cost filled and marked."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import money
from wdnvv_core.base.notes import counted
from wdnvv_core.network import Network
from wdnvv_core.reading.records.register import Register
from wdnvv_core.studies.forecast.rates import BreakRates

_SAME_DIAMETER_M = 0.005


@dataclass(frozen=True, eq=False, repr=False)
class PipeAssets:
    """Each pipe's break rate, length and cost of renewal."""

    rates: BreakRates
    km: Floats
    cost: Floats
    """In the register's money if `priced`, or else the length in km."""
    cost_estimated: Bools
    priced: bool

    @property
    def register(self) -> Register | None:
        return self.rates.register

    @property
    def absolute(self) -> bool:
        return self.rates.absolute

    @cached_property
    def breaks_per_year(self) -> Floats:
        return self.rates.rate * self.km

    @cached_property
    def whole_costs(self) -> bool:
        return bool((self.cost % 1 == 0).all())

    @property
    def cost_unit(self) -> str:
        return (self.register.currency or "money") if self.register and self.priced else "km"

    def cost_text(self, cost: float) -> str:
        """A cost as money, or in km where no costs are given."""
        return money(cost, "" if self.cost_unit == "money" else self.cost_unit)

    def assumptions(self) -> list[str]:
        rates = self.rates.assumption()
        if unbreakable := int((self.rates.rate == 0).sum()):
            rates += (
                f" The rate is 0 for {counted(unbreakable, 'pipe')}, which the plan therefore leaves alone."
            )
        if not self.priced:
            return [rates, "No costs are given, so the budget is in km of pipe."]
        estimated = int(self.cost_estimated.sum())
        gaps = f", and length × its mean cost per km for {counted(estimated, 'pipe')}" if estimated else ""
        is_laid = self.register and self.register.inventory.new_count
        new = " For new pipe, the mean is that of the nearest diameter." if is_laid else ""
        return [rates, f"Costs are the register's{gaps}.{new}"]


def assess_pipes(network: Network, rates: BreakRates) -> PipeAssets:
    km, register = network.links.length[: network.pipe_count] / 1000, rates.register
    if register is None or (is_unpriced := np.isnan(price := register.as_placed.cost)).all():
        return PipeAssets(rates, km, km, np.zeros(len(km), dtype=bool), False)
    priced, old = np.flatnonzero(~is_unpriced), network.unchanged.links
    price, old_km, old_diameter = price[priced], old.length[priced] / 1000, old.diameter[priced]
    missing = np.isnan(register.cost)
    cost = np.where(missing, km * price.sum() / old_km.sum(), register.cost)
    for pipe in network.laid_pipes.tolist():
        gap = np.abs(old_diameter - network.links.diameter[pipe])
        nearest = gap <= gap.min() + _SAME_DIAMETER_M
        cost[pipe] = km[pipe] * price[nearest].sum() / old_km[nearest].sum()
    return PipeAssets(rates, km, cost, missing, True)

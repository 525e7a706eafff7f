"""What breaks do in a year, today and after the work."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import Units, percent
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.consequences import Consequences

_LABELS = {
    "customer_hours": "Customer-hours without water",
    "minutes_per_customer": "Minutes per customer",
    "lost_volume": "Water not supplied",
    "breaks": "Breaks",
}


@dataclass(frozen=True)
class AnnualImpact:
    """A year's totals by the names of `_LABELS`. Those of customers are absent without any."""

    before: Mapping[str, float]
    after: Mapping[str, float]
    absolute: bool
    """Whether the break rates are real, and not only in proportion."""

    def facts(self) -> dict[str, float | None]:
        facts = {f"{name}_per_year": value for name, value in self.before.items()}
        facts |= {f"{name}_avoided_per_year": value - self.after[name] for name, value in self.before.items()}
        return {name: value if self.absolute else None for name, value in facts.items()}

    def rows(self, units: Units) -> dict[str, tuple[str, ...]]:
        """Each measure in words: its label, today's value, that after the work, and the difference."""
        names = [name for name in _LABELS if self.absolute and name in self.before]
        return {name: (_LABELS[name], *self._texts(name, units)) for name in names}

    def share_saved(self, name: str) -> float:
        return max(1 - self.after[name] / self.before[name], 0.0) if self.before[name] else 0.0

    def saving(self, units: Units) -> str:
        """'120 of the 940 customer-hours lost a year (12.8%)', or else of the water; '' if none is lost."""
        name = "customer_hours" if "customer_hours" in self.before else "lost_volume"
        if not self.before[name]:
            return ""
        share, of_customers = percent(self.share_saved(name)), name == "customer_hours"
        if not self.absolute:
            return f"{share} of the {'customer-hours' if of_customers else 'water'} lost to breaks"
        today, _, saved = self._texts(name, units)
        return f"{saved} of the {today}{' customer-hours' * of_customers} lost a year ({share})"

    def text(self, name: str, value: float, units: Units) -> str:
        """An amount of one measure, to the same decimals wherever it is printed, so that tables add up."""
        size, unit, decimals = self._format(name, units)
        return f"{round(value / size, decimals) + 0.0:,.{decimals}f}{unit}"

    def _texts(self, name: str, units: Units) -> list[str]:
        """Today's value, that after the work, and the saving, rounded so that they add up."""
        size, _, decimals = self._format(name, units)
        today = size * round(self.before[name] / size, decimals)
        saved = size * round((self.before[name] - self.after[name]) / size, decimals)
        return [self.text(name, value, units) for value in (today, today - saved, saved)]

    def _format(self, name: str, units: Units) -> tuple[float, str, int]:
        """A measure's unit size, unit and decimals: three digits of today's, and two of the saving."""
        size, unit = (units.volume.size, f" {units.volume.name}") if name == "lost_volume" else (1.0, "")
        today, saved = self.before[name] / size, (self.before[name] - self.after[name]) / size
        decimals = 2 - math.floor(math.log10(today)) if today > 0 else 0
        if saved > 1e-9 * today:
            decimals = min(max(decimals, 1 - math.floor(math.log10(saved))), decimals + 2)
        return size, unit, max(decimals, 0)


def annual_impact(
    assets: PipeAssets, consequences: Consequences, renewed: Bools, harms_after: Mapping[str, Floats]
) -> AnnualImpact:
    """The totals today, and with the `renewed` pipes and the harms that the other works leave."""

    def totals(breaks: Floats, harms: Mapping[str, Floats]) -> dict[str, float]:
        sums = {"breaks": float(breaks.sum()), "lost_volume": float(breaks @ harms["lost_volume"])}
        if consequences.counts_customers and (customers := consequences.conditions.customers):
            sums["customer_hours"] = float(breaks @ harms["customer_hours"])
            sums["minutes_per_customer"] = 60 * sums["customer_hours"] / max(customers.total, 1)
        return sums

    breaks = assets.breaks_per_year
    return AnnualImpact(
        totals(breaks, consequences.harms), totals(breaks * ~renewed, harms_after), assets.absolute
    )

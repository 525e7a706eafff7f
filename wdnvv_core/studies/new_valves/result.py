"""A number of new valves, and the risk that they remove."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import SI, Units, percent
from wdnvv_core.base.notes import counted
from wdnvv_core.base.result import Table
from wdnvv_core.studies.new_valves.placement import VALVE_ASSUMPTION, ValvePlacement
from wdnvv_core.studies.new_valves.shortlist import Shortlist
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.consequences import Consequences
from wdnvv_core.studies.risk.result import RiskResult

_UNITS = {
    "break_rate": "1/km/year",
    "lost_volume": "m³",
    "lost_volume_with_valves": "m³",
    "assumed_lost_volume": "m³",
}


@dataclass(frozen=True, eq=False, repr=False)
class NewValves(RiskResult):
    """The best new valves. Risk is here the harm of shutdowns alone, since no valve changes influence."""

    pipe_assets: PipeAssets
    consequences: Consequences
    shortlist: Shortlist
    count: int
    """As many as were asked for."""

    @property
    def assets(self) -> PipeAssets:
        return self.pipe_assets

    @property
    def selected(self) -> Bools:
        return np.zeros(len(self.assets.km), dtype=bool)

    @cached_property
    def placement(self) -> ValvePlacement:
        total, splits = self.risk.harm_per_year.sum(), self.shortlist.best(self.count)
        return ValvePlacement(
            self.consequences, self.shortlist, splits, 1 / total if total else 0.0, self.assets
        )

    @property
    def harms_after(self) -> dict[str, Floats]:
        return self.placement.harms_after

    @property
    def risk_removed(self) -> float:
        return min(float(self.placement.benefit.sum()), 1.0)

    @property
    def benefit(self) -> Floats:
        """By pipe, the share of all risk that the valves take from it."""
        saved = self.consequences.harm - self.harms_after["harm"]
        return self.placement.risk_per_harm * self.assets.breaks_per_year * saved

    @cached_property
    def equivalent_length(self) -> float:
        """The metres of renewal that would remove as much, the most risk per metre first."""
        km, harm = self.assets.km, self.risk.harm_per_year
        order = np.argsort(-harm / km, kind="stable")[: int((harm > 0).sum())]
        removed = np.r_[0, harm[order].cumsum()]
        return 1000 * float(np.interp(self.risk_removed * removed[-1], removed, np.r_[0, km[order].cumsum()]))

    def sentence(self, units: Units) -> str:
        return self.qualified(self._headline(units), units)

    def _headline(self, units: Units) -> str:
        placed = len(self.placement.places)
        if not self.risk.harm_per_year.any():
            return "No break would leave anyone short of water, so a new valve has no risk to remove."
        if not placed:
            pairs = " In a loop it takes two." if self.count == 1 else ""
            return (
                f"No new valve would lower the risk.{pairs}" if self.count else "No new valve is asked for."
            )
        text = f"{counted(placed, 'new valve')} would "
        if self.assets.absolute or self.consequences.counts_customers:
            text += f"save {self.annual.saving(units)} and "
        text += f"remove {percent(self.risk_removed)} of the risk"
        text += f", as much as renewing the best {units.distance.text(self.equivalent_length)} of pipe."
        unused = [f"The other {self.count - placed:,} would remove nothing."] if placed < self.count else []
        return " ".join([text, *unused])

    def assumptions(self, units: Units = SI) -> list[str]:
        return [
            self.assets.rates.assumption(),
            *self.break_assumptions(units),
            f"Risk is breaks a year times {self.harm_name}. Valves prevent no break.",
            VALVE_ASSUMPTION,
            *self.not_converged(),
        ]

    def tables(self) -> dict[str, Table]:
        return self.placement.tables() | {"pipes": self._pipes()}

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        valves = {"new_valves": self.placement.table()} if len(self.placement.places) else {}
        return valves | {"assumptions": Table({"": self.assumptions(units)})}

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        return {"pipes": self._pipes()} if name == "pipes" else {"new_valves": self.placement.table()}

    def _pipes(self) -> Table:
        assets, scale = self.assets, 1.0 if self.assets.absolute else np.nan
        columns: dict[str, Any] = {
            "id": self.consequences.analysis.network.pipe_ids,
            "benefit": self.benefit,
            "segment": self.consequences.segment,
            "break_rate": assets.rates.rate * scale,
            "breaks_per_year": assets.breaks_per_year * scale,
            "lost_volume": self.consequences.lost_volume,
            **self.harm_columns(with_valves=True),
            "converged": self.consequences.converged,
        }
        return Table(columns, _UNITS).take(np.argsort(-columns["benefit"], kind="stable"))

    def unit_of(self, fact: str) -> str:
        return "m" if fact == "equivalent_length" else super().unit_of(fact)

    def context(self, units: Units = SI) -> dict[str, Any]:
        return super().context(units) | {"valves_asked_for": self.count}

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {
            "risk_removed": self.risk_removed,
            "equivalent_length": self.equivalent_length,
            **super().summary(units),
        }

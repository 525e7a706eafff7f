"""The base of every result that removes risk: the yearly figures, and what they rest on."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.import_report import import_reports_of
from wdnvv_core.base.notes import counted, listed, warnings_among
from wdnvv_core.base.result import Result
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.risk.annual import AnnualImpact, annual_impact
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.consequences import Consequences
from wdnvv_core.studies.risk.shares import Risk
from wdnvv_core.studies.shutdowns.valve_warnings import doubtful_valves_warning


class RiskResult(Result):
    """Works that prevent breaks (`selected`), or lessen their harm (`harms_after`). Arrays are by pipe."""

    consequences: Consequences

    @property
    @abstractmethod
    def assets(self) -> PipeAssets: ...

    @property
    @abstractmethod
    def selected(self) -> Bools:
        """The pipes to renew."""

    @property
    @abstractmethod
    def harms_after(self) -> Mapping[str, Floats]:
        """The consequences' `harms`, once the works are in place."""

    @abstractmethod
    def assumptions(self, units: Units = SI) -> list[str]: ...

    @property
    def analysis(self) -> SolvedNetwork:
        return self.consequences.analysis

    @cached_property
    def risk(self) -> Risk:
        return Risk(self.assets.breaks_per_year, self.consequences)

    @cached_property
    def annual(self) -> AnnualImpact:
        return annual_impact(self.assets, self.consequences, self.selected, self.harms_after)

    @property
    def harm_name(self) -> str:
        return (
            "customers' hours without water" if self.consequences.counts_customers else "water not supplied"
        )

    def pipe_names(self, pipes: Bools) -> str:
        return listed([self.analysis.network.pipe_ids[pipe] for pipe in np.flatnonzero(pipes)])

    @property
    def start_assumption(self) -> str:
        times = self.consequences.start_times
        if self.consequences.starts > 1:
            return f"Breaks are assumed to start at {times}, and their harm is averaged."
        return f"Each break is assumed to start at {times}."

    def harm_columns(self, with_valves: bool) -> dict[str, Any]:
        """A table's columns on what a break of each pipe does to customers, and with the new valves in."""
        consequences, harms = self.consequences, self.consequences.harms
        columns: dict[str, Any] = {
            "run_in_full": consequences.run_in_full,
            "assumed_lost_volume": np.where(consequences.converged, np.nan, harms["lost_volume"]),
        }
        if consequences.counts_customers:
            columns |= {"customer_hours": harms["customer_hours"], "customer_harm": harms["harm"]}
        names = consequences.reported_harms if with_valves else ()
        return columns | {f"{name}_with_valves": self.harms_after[name] for name in names}

    def break_assumptions(self, units: Units) -> Iterator[str]:
        """What is assumed of every break."""
        consequences, conditions = self.consequences, self.consequences.conditions
        valves = consequences.valves.description
        yield f"A break shuts the pipe's segment for {consequences.repair_hours:g} h, with {valves}."
        yield self.start_assumption
        yield f"Demand is met in full from {needed_pressure(conditions.min_pressure, units)} of pressure."
        if (customers := conditions.customers) and consequences.counts_customers:
            weighted = (
                f" A critical one counts {customers.critical_weight:g} times."
                if customers.critical.any()
                else ""
            )
            yield (
                f"Harm is counted for {customers.description}: their hours at or under "
                f"{units.pressure.text(conditions.dry_pressure)}, and a share of those at low "
                f"pressure.{weighted}"
            )
            yield (
                "Minutes per customer count every modelled interruption from a break, however short. "
                "They are no official figure."
            )
        if consequences.provisional:
            yield consequences.caveat
        yield from consequences.notes()

    def not_converged(self) -> list[str]:
        unconverged, texts = ~self.consequences.converged, []
        if unconverged.any():
            texts.append(
                f"The shutdown of {self.pipe_names(unconverged)} did not converge, and counts as its last "
                "solved shortfall, or at least what it cuts off."
            )
        if (new := (self.harms_after["converged"] == 0) & ~unconverged).any():
            texts.append(
                f"With the new valves, the shutdown of {counted(int(new.sum()), 'pipe')} did not "
                f"converge, and its harm is assumed: "
                f"{self.pipe_names(new)}."
            )
        return texts

    def qualified(self, sentence: str, units: Units) -> str:
        """A sentence on the result, with what must be known before it is believed."""
        consequences, caveat = self.consequences, ""
        if consequences.provisional:
            caveat = "Provisional:"
        elif consequences.screening and consequences.baseline_warning(units):
            fault = (
                "cannot be run for a whole repair"
                if consequences.screening.unfinished
                else "fails its customers"
            )
            caveat = f"Even with nothing shut, the model {fault}, so do not rely on this:"
        hour = self.start_assumption if consequences.analysis.point.time else ""
        return " ".join(filter(None, [caveat, sentence, hour, *self.not_converged()]))

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        return (
            *filter(None, [self.consequences.baseline_warning(units)]),
            *self.consequences.warnings(),
            *self.consequences.conditions.warnings(units),
            *warnings_among(doubtful_valves_warning(self.consequences.valves), units),
            *warnings_among(self.assets.rates.notes, units),
            *self.not_converged(),
        )

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        conditions = self.consequences.conditions
        of_rates = (note.text_in(units) for note in self.assets.rates.notes if note.level == "info")
        return (
            *conditions.valve_notes(units),
            *conditions.customer_notes(units),
            *of_rates,
            *([trend.sentence] if (trend := self.assets.rates.trend) else ()),
            *self.consequences.notes(),
        )

    def unit_of(self, fact: str) -> str:
        return "m³" if "lost_volume" in fact else super().unit_of(fact)

    def context(self, units: Units = SI) -> dict[str, Any]:
        context, rates = self.consequences.context, self.assets.rates
        reports = import_reports_of(*rates.accounts)
        return context | rates.context() | {"records": context["records"] | reports["records"]}

    def summary(self, units: Units = SI) -> dict[str, Any]:
        analysis, warnings = self.consequences.analysis, self.own_warnings(units)
        first = 1 if self.consequences.baseline_warning(units) else 0
        return {
            **self.annual.facts(),
            **self.assets.rates.facts(),
            "baseline_lost_volume": self.consequences.baseline_lost_volume,
            "not_converged": [
                analysis.network.pipe_ids[k] for k in np.flatnonzero(~self.consequences.converged)
            ],
            "assumptions": self.assumptions(units),
            "warnings": [*warnings[:first], *warnings_among(analysis.notes, units), *warnings[first:]],
        }

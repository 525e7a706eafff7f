"""The ways to fix one main, beside doing nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.display import SI, Units, number, percent, volume_text
from wdnvv_core.base.import_report import import_reports_of
from wdnvv_core.base.notes import counted, listed, warnings_among
from wdnvv_core.base.result import Result, Table
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.studies.connections.options import price_text
from wdnvv_core.studies.connections.site import ROUTE_ASSUMPTION
from wdnvv_core.studies.remedies.remedy import Remedy, unbeaten
from wdnvv_core.studies.risk.assets import PipeAssets
from wdnvv_core.studies.risk.consequences import Consequences
from wdnvv_core.studies.shutdowns.valve_warnings import doubtful_valves_warning

_UNITS = {"length": "m", "lost_volume": "m³", "influence": "m³/s"}


@dataclass(frozen=True, eq=False, repr=False)
class Remedies(Result):
    """Every remedy that was tried for one pipe. `remedies` are those worth considering."""

    consequences: Consequences
    """Today's. Only the harm of the pipe's own segment is real."""
    assets: PipeAssets
    pipe: int
    main_pipes: Ints
    today: Remedy
    tried: tuple[Remedy, ...]
    max_length: float
    no_connections: str = ""
    """Why no connection could be tried."""
    cautions: tuple[str, ...] = ()
    fire_sites: str = ""
    """What fire flow is tested at: "hydrant", "junction", or '' if it is not."""
    is_finished: bool = False
    are_valves_priced: bool = False

    @property
    def analysis(self) -> SolvedNetwork:
        return self.consequences.analysis

    @property
    def link(self) -> str:
        return self.analysis.network.pipe_ids[self.pipe]

    @cached_property
    def remedies(self) -> list[Remedy]:
        return unbeaten(self.tried, self.today)

    @property
    def others(self) -> list[Remedy]:
        """Those that were tried and are not listed."""
        return [remedy for remedy in self.tried if remedy not in self.remedies]

    @property
    def counts_customers(self) -> bool:
        return "customer_hours" in self.today.harms

    def customers_saved(self, remedy: Remedy) -> float:
        """How many fewer lose water or pressure in a break."""
        return self.today.harms["customers_affected"] - remedy.harms["customers_affected"]

    def harm_text(self, remedy: Remedy, units: Units) -> str:
        """'529 m³' or '3,080 customer-hours'."""
        if self.counts_customers and self.today.harms["customer_hours"]:
            return f"{number(remedy.harms['customer_hours'])} customer-hours"
        return volume_text(remedy.harms["lost_volume"], units)

    def work_text(self, remedy: Remedy, units: Units) -> str:
        """'90 m of pipe, 2 valves, £41,000'."""
        parts = [f"{units.length.text(remedy.length)} of pipe"] * bool(remedy.length)
        parts += [counted(remedy.new_valves, "valve")] * bool(remedy.new_valves)
        if np.isnan(remedy.cost):
            return ", ".join(parts)
        unpriced = " without the valves" * bool(remedy.new_valves and not self.are_valves_priced)
        return ", ".join([*parts, price_text(remedy.cost, self.assets) + unpriced])

    def remarks(self, remedy: Remedy) -> list[str]:
        """What must be known before it is built."""
        remarks = [f"Crosses {listed(remedy.crossed, 3)}."] * bool(remedy.crossed)
        remarks += remedy.cautions
        if failures := remedy.fire_failures:
            sites = counted(len(failures), self.fire_sites)
            remarks.append(f"{sites} would lose the required fire flow: {listed(failures, 4)}.")
        return remarks

    def why_not_listed(self, remedy: Remedy) -> str:
        return remedy.fault or (
            "another does as much with less" if remedy.helps(self.today) else "it does not help"
        )

    def sentence(self, units: Units) -> str:
        today, hours = self.today, self.consequences.repair_hours
        opening = f"A break in {self.link}, shut for {hours:g} h,"
        if not today.harm:
            opening += " leaves no one short of water."
        elif self.counts_customers and (affected := today.harms["customers_affected"]) >= 0.5:
            opening += (
                f" affects {counted(round(affected), 'customer')} and costs {self.harm_text(today, units)}."
            )
        else:
            opening += f" loses {volume_text(today.harms['lost_volume'], units)}."
        baseline = "Even with nothing shut the model fails, so do not rely on this:"
        caveat = [baseline] if self.consequences.baseline_warning(units) else []
        return " ".join(filter(None, [*caveat, opening, self.verdict(units), *self._not_converged()]))

    def verdict(self, units: Units) -> str:
        """What the best remedy would do, or that there is none; '' while that is unknown."""
        today = self.today
        if not self.remedies:
            if not self.is_finished:
                return ""
            if not today.harm and not today.influence:
                return "It has no influence either, so there is nothing to fix."
            ways = counted(len(self.tried), "way")
            return f"Nothing helps: of {ways} tried, none lowers its harm or its influence."
        best = self.remedies[0]
        if best.harm > 0.995 * today.harm or not today.harm:
            best = min(self.remedies, key=lambda each: each.influence)
            before, after = (units.flow.text(each.influence) for each in (today, best))
            effect = f"lower its influence from {before} to {after}"
            effect += f"; {best.leader} would then lead" if best.leader != today.leader else ""
        else:
            effect = f"lower that to {self.harm_text(best, units)}" if best.harm else "prevent all of that"
        fire = f" It would make {counted(len(best.fire_failures), self.fire_sites)} fail." * bool(
            best.fire_failures
        )
        return f"{_with_article(best.kind)} ({self.work_text(best, units)}) would {effect}.{fire}"

    def _not_converged(self) -> list[str]:
        return [] if self.today.harms["converged"] else ["Today's shutdown did not converge, so is assumed."]

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        consequences = self.consequences
        return (
            *filter(None, [consequences.baseline_warning(units)]),
            *consequences.warnings(),
            *consequences.conditions.warnings(units),
            *warnings_among(doubtful_valves_warning(consequences.valves), units),
            *warnings_among(self.assets.rates.notes, units),
            *self._not_converged(),
            *filter(None, [self.no_connections]),
            *self.cautions,
            *(text for each in self.remedies for text in each.cautions),
            *(f"{each.kind}: {self.remarks(each)[-1]}" for each in self.remedies if each.fire_failures),
        )

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        conditions = self.consequences.conditions
        return (*conditions.valve_notes(units), *conditions.customer_notes(units))

    def assumptions(self, units: Units = SI) -> list[str]:
        consequences, main = self.consequences, self.main_pipes
        whose = f"the highest of the main's {len(main):,} pipes" if len(main) > 1 else "the pipe's own"
        starts = "Breaks are averaged over starts at" if consequences.starts > 1 else "The break starts at"
        texts = [
            f"A break shuts the pipe's segment, with {consequences.valves.description}.",
            f"{starts} {consequences.start_times}.",
            f"Influence is the flow that a closure re-routes once all is steady: {whose}.",
            f"The network's risk is breaks a year times their harm. {self.assets.rates.assumption()}",
            f"A connection is at most {units.length.text(self.max_length)} long. {ROUTE_ASSUMPTION}",
        ]
        if not self.are_valves_priced and not all(np.isnan(each.cost) for each in self.tried):
            texts.append("No cost of a valve is given, so the costs are of the pipes alone.")
        return texts + [f"Fire flow is tested at every {self.fire_sites}."] * bool(self.fire_sites)

    def tables(self) -> dict[str, Table]:
        others = self._table(self.others, {"why_not": list(map(self.why_not_listed, self.others))})
        return {"remedies": self._table(self.remedies, {}), "not_listed": others}

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        tables = {name: table for name, table in self.tables().items() if table.length}
        return tables | {"assumptions": Table({"": self.assumptions(units)})}

    def _table(self, remedies: Sequence[Remedy], more: dict[str, Any]) -> Table:
        def floats(values: Any) -> np.ndarray:
            return np.array(list(values), dtype=float)

        columns: dict[str, Any] = {
            "remedy": [each.kind for each in remedies],
            "length": floats(each.length for each in remedies),
            "new_valves": np.array([each.new_valves for each in remedies], dtype=np.int64),
        }
        if not all(np.isnan(each.cost) for each in self.tried):
            columns["cost"] = floats(each.cost for each in remedies)
        columns["lost_volume"] = floats(each.harms["lost_volume"] for each in remedies)
        if self.counts_customers:
            columns["customer_hours"] = floats(each.harms["customer_hours"] for each in remedies)
            columns["customers_saved"] = floats(map(self.customers_saved, remedies))
        columns["influence"] = floats(each.influence for each in remedies)
        columns["leader"] = [each.leader or None for each in remedies]
        columns |= more or {"risk_removed": floats(each.risk_removed for each in remedies)}
        columns["changes"] = [list(each.changes) for each in remedies]
        brief = tuple(columns)
        columns["crosses"] = [list(each.crossed) for each in remedies]
        if self.fire_sites and not more:
            columns["fire_flow_lost_at"] = [list(each.fire_failures) for each in remedies]
        return Table(columns, _UNITS, brief + ("crosses",) * any(columns["crosses"]))

    def unit_of(self, fact: str) -> str:
        return {"max_length": "m", "influence": "m³/s"}.get(fact) or super().unit_of(fact)

    def context(self, units: Units = SI) -> dict[str, Any]:
        context, rates = self.consequences.context, self.assets.rates
        records = context["records"] | import_reports_of(*rates.accounts)["records"]
        return (
            context | rates.context() | {"records": records, "link": self.link, "max_length": self.max_length}
        )

    def summary(self, units: Units = SI) -> dict[str, Any]:
        names = ("lost_volume", *["customer_hours", "customers_affected"] * self.counts_customers)
        return {
            **{name: self.today.harms[name] for name in names},
            "influence": self.today.influence,
            "leader": self.today.leader or None,
            "assumptions": self.assumptions(units),
            "warnings": [*warnings_among(self.analysis.notes, units), *self.own_warnings(units)],
        }

    def risk_text(self, remedy: Remedy) -> str:
        """What it does to the whole network's risk; '' until that is known."""
        if np.isnan(share := remedy.risk_removed):
            return ""
        return "the same" if abs(share) < 5e-4 else f"{percent(abs(share))} {'less' if share > 0 else 'more'}"


def _with_article(kind: str) -> str:
    """'A twin', or 'Two valves'."""
    return kind if kind.startswith(("One", "Two", "Three")) else f"A {kind.lower()}"

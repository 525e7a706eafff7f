"""The result of one shutdown."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

from wdnvv_core.base.clock import format_time
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import import_reports_of
from wdnvv_core.base.notes import warnings_among
from wdnvv_core.base.result import Result, Table
from wdnvv_core.outages.baseline_warning import baseline_warning
from wdnvv_core.studies.fire_flow.tables import LIMIT_UNITS
from wdnvv_core.studies.shutdowns.customer_lists import LISTS, customer_lists
from wdnvv_core.studies.shutdowns.hydrants import AT_THE_START, NO_HYDRANTS, AffectedHydrants
from wdnvv_core.studies.shutdowns.impact import Impact
from wdnvv_core.studies.shutdowns.job import ambiguity_warnings
from wdnvv_core.studies.shutdowns.tables import (
    hydrant_tables,
    junction_table,
    map_layers,
    pipe_table,
    timeline_tables,
    valve_table,
)
from wdnvv_core.studies.shutdowns.valve_warnings import valve_warnings
from wdnvv_core.studies.shutdowns.wording import describe, hazards, study_limits, subject

ALL_LAYERS = "layers"
"""In place of a table's name, for all of a shutdown's GIS layers at once."""


class Shutdown(Impact, Result):
    """The result of one shutdown: its sentence, summary and tables."""

    def sentence(self, units: Units) -> str:
        return describe(self, units)

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        warnings = [note.text_in(units) for note in valve_warnings(self.segmentation, self.valves)]
        warnings += self.conditions.warnings(units)
        warnings += ambiguity_warnings(self.segmentation.valves, self.isolation.work)
        if hydrants := self.hydrants:
            warnings += [*hydrants.file_notes(units, warnings=True), *hydrants.caveats(lasts=False)]
        return *self._baseline_warnings(units), *warnings, *hazards(self, units), *study_limits(self)

    def _baseline_warnings(self, units: Units) -> list[str]:
        return list(filter(None, [baseline_warning(self.analysis.network, self.baseline, units)]))

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        notes = [*self.conditions.valve_notes(units), *self.conditions.customer_notes(units)]
        if (customers := self.conditions.customers) and customers.own.columns:
            notes.append("Only the notification list, --table customers, holds the customers' own columns.")
        if hydrants := self.hydrants:
            notes += [*hydrants.file_notes(units, warnings=False), *[AT_THE_START] * bool(self.outage)]
        return tuple(notes)

    @property
    def hydrants_out(self) -> list[str] | None:
        """The IDs of those whose pipe has no water at some time; None without hydrants."""
        return self.hydrants.ids(self.hydrants.out) if self.hydrants else None

    @property
    def hydrants_short(self) -> list[str] | None:
        """The IDs of the others that had their required flow, and have not at the start."""
        return self.hydrants.ids(self.hydrants.short) if self.hydrants else None

    def unit_of(self, fact: str) -> str:
        return LIMIT_UNITS.get(fact) or super().unit_of(fact)

    def context(self, units: Units = SI) -> dict[str, Any]:
        ids, date = self.analysis.network.links.ids, self.details.date
        context = self.conditions.context()
        if hydrants := self.hydrants:
            context["records"] |= import_reports_of(hydrants.hydrants.import_report)["records"]
            context |= {"required_flow": hydrants.required, "residual_pressure": hydrants.residual}
        return context | {
            "link": ids[self.link],
            "shut_links": [ids[link] for link in self.isolation.links],
            "open": [ids[link] for link in self.isolation.opened],
            "work_valves": [item.name for item in self.isolation.work if item.valve is not None],
            "date": date and date.isoformat(),
            "description": self.details.description or None,
        }

    def summary(self, units: Units = SI) -> dict[str, Any]:
        ids, network, starts = self.segmentation.valves.ids, self.analysis.network, self.starts
        best = starts.best if starts else None
        warnings = (
            *self._baseline_warnings(units),
            *warnings_among(self.analysis.hydraulic_notes, units),
            *self.own_warnings(units),
        )
        return {
            "segment": self.segmentation.ids[self.segment],
            "links": list(compress(network.links.ids, self.inside_links)),
            "valves": [ids[valve] for valve in self.valves],
            "can_stay_open": [ids[valve] for valve in self.valves[self.can_stay_open]],
            "sources_out": self.sources_out,
            "pumps_stopped": self.pumps_stopped,
            "inside_demand": self.inside_demand,
            "cut_off_demand": self.cut_off_demand,
            "shortfall": self.shortfall,
            "baseline_shortfall": self.before.shortfall,
            "first_shortfall": self.first_shortfall,
            "lost_volume": self.lost_volume,
            "imbalance": self.outage.closed.imbalance if self.outage else None,
            "best_start": format_time(int(starts.times[best])) if starts and best is not None else None,
            "best_start_clock": starts.clock(best) if starts and best is not None else None,
            "converged": self.converged,
            "baseline_lost_volume": self.baseline.lost_volume if self.outage else None,
            "segments": [self.segmentation.ids[segment] for segment in self.isolation.segments],
            "junctions_without_water": int(self.dry.sum()) if self.converged else None,
            "junctions_low_pressure": int(self.weak.sum()) if self.converged else None,
            "junctions_under_zero": int(self.losses.under_zero.sum()) if self.converged else None,
            "customers_without_water": self.customers_without_water,
            "critical_without_water": self.critical_without_water,
            "customers_low_pressure": self.rounded_count("customers_low_pressure"),
            "customer_hours": self.customer_hours,
            **dict(zip(("customers_rezoned", "critical_rezoned"), self.rezoned_counts, strict=True)),
            "keep_closed": [network.links.ids[link] for link in self.boundary.closed_links],
            "hydrants_out": self.hydrants_out,
            "hydrants_short": self.hydrants_short,
            "valve_notes": self.conditions.valve_notes(units),
            "warnings": list(dict.fromkeys(warnings)),
        }

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        tables = self.tables()
        names = ["valves_to_close", "customers", "hydrants", "restorations", "junctions", "pipes"]
        names += ["sediment", "starts"]
        return {name: tables[name] for name in names if name in tables and tables[name].length}

    def tables(self) -> dict[str, Table]:
        """The tables. Of customers they give only the IDs; a list that is asked for by name has the rest."""
        tables = {
            "junctions": junction_table(self),
            "pipes": pipe_table(self),
            "valves_to_close": valve_table(self),
        }
        if self.outage:
            tables |= timeline_tables(self.analysis.network, self.outage)
        tables |= ({"starts": self.starts.table()} if self.starts else {}) | self.conditions.left_out()
        tables["restorations"] = self.restorations.table(self.losses)
        tables["sediment"] = self.sediment.table(self.analysis.network)
        return tables | customer_lists(self) | hydrant_tables(self)

    def table(self, name: str | None = None) -> Table:
        return Result.table(self.for_table(name), name)

    def for_table(self, name: str | None) -> Result:
        if name == "hydrants":
            if not self.hydrants:
                raise SettingsError(NO_HYDRANTS)
            return _FireServiceList(self, self.hydrants)
        if name not in LISTS:
            return self
        if not self.conditions.customers:
            raise SettingsError("There is no list of customers without a customer file or their number.")
        lists = customer_lists(self, personal=True)
        first = {name: lists[name]} if name in lists else {}
        return _NotificationList(self, first | lists)

    def for_page(self, table: str | None) -> Result:
        """The fire service must not be handed the job pack, which names critical customers."""
        return replace(self, fire_notice=True) if table == "hydrants" else self

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        if name in LISTS:
            return {name: self.table(name)}
        layers, name = map_layers(self), name or "pipes"
        if name != ALL_LAYERS and name not in layers:
            choices = ", ".join([ALL_LAYERS, *layers, LISTS[0]])
            raise SettingsError(f"There is no map of {name!r}. Choose one of {choices}.")
        return layers if name == ALL_LAYERS else {name: layers[name]}


@dataclass(frozen=True, eq=False, repr=False)
class _NotificationList(Result):
    """The customers alone, with the user's own columns."""

    shutdown: Shutdown
    lists: dict[str, Table]

    def tables(self) -> dict[str, Table]:
        return self.lists

    def context(self, units: Units = SI) -> dict[str, Any]:
        return self.shutdown.context(units)

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return self.shutdown.summary(units)

    def sentence(self, units: Units) -> str:
        return self.shutdown.sentence(units)


@dataclass(frozen=True, eq=False, repr=False)
class _FireServiceList(Result):
    """The hydrants alone. It leaves the utility, so it holds nothing on customers."""

    shutdown: Shutdown
    affected: AffectedHydrants

    def tables(self) -> dict[str, Table]:
        return hydrant_tables(self.shutdown)

    def context(self, units: Units = SI) -> dict[str, Any]:
        names = ("shut_links", "date", "description", "duration", *LIMIT_UNITS)
        context = self.shutdown.context(units)
        return self.shutdown.analysis.context() | {name: context[name] for name in names}

    def summary(self, units: Units = SI) -> dict[str, Any]:
        return {
            "hydrants_out": self.shutdown.hydrants_out,
            "hydrants_short": self.shutdown.hydrants_short,
            "warnings": self.affected.caveats(lasts=bool(self.shutdown.outage)),
        }

    def unit_of(self, fact: str) -> str:
        return self.shutdown.unit_of(fact)

    def sentence(self, units: Units) -> str:
        return f"Shutting {subject(self.shutdown)}: {self.affected.sentence}"

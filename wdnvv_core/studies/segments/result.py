"""The result of shutting every segment."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.clock import duration_text
from wdnvv_core.base.display import SI, Units, number, percent, volume_text
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import import_reports_of
from wdnvv_core.base.notes import counted, listed, warnings_among
from wdnvv_core.base.result import Result, Table
from wdnvv_core.base.units import HOUR
from wdnvv_core.network.segments import GroupIndex
from wdnvv_core.outages.screening import Screening
from wdnvv_core.studies.forecast.rates import BreakRates
from wdnvv_core.studies.segments.day_ahead import DayAhead
from wdnvv_core.studies.segments.mains import NO_LINK, customers_cut_off, leading_links
from wdnvv_core.studies.shutdowns.conditions import ConditionedResult, screening_notes, start_hours_text
from wdnvv_core.studies.shutdowns.failures import ValveFailures
from wdnvv_core.studies.shutdowns.valve_warnings import doubtful_valves_warning

_HOURS = ("customer_hours", "customer_harm", "assumed_customer_harm")
_FLOWS = ("influence", "inside_demand", "cut_off_demand", "shortfall")
_UNITS = dict.fromkeys(_FLOWS, "m³/s") | {"length": "m", "first_shortfall": "s", "lost_volume": "m³"}
_UNITS |= {"assumed_lost_volume": "m³"} | dict.fromkeys(_HOURS, "h")
_MAX_NAMED_ON_TANKS = 3
_LOOK_AHEAD = "Tanks can hide a critical main for hours. “Look a day ahead” (--look-ahead) finds those."


@dataclass(frozen=True, eq=False, repr=False)
class Segments(ConditionedResult, Result):
    """Every segment and every valve, ranked by harm."""

    values: dict[str, Floats]
    """By segment; NaN where a run did not converge and the value depends on it."""
    converged: Bools
    failures: ValveFailures | None
    baseline_shortfall: float
    run_in_full: Bools
    screening: Screening
    """The normal runs."""
    day_ahead: DayAhead
    rates: BreakRates | None
    """None without a register and a log."""

    @property
    def baseline_lost_volume(self) -> float | None:
        """What goes unmet over the duration with nothing shut, in m³."""
        return self.screening.baseline_lost_volume

    @property
    def harm(self) -> str:
        """The column that ranks them."""
        return self.conditions.harm

    @cached_property
    def order(self) -> Ints:
        """The segments by falling harm, after any that did not converge, since those may be the worst."""
        keys = ("low_pressure_junctions", "cut_off_demand", "shortfall", "lost_volume", self.harm)
        return np.lexsort((*(-np.nan_to_num(self.values[key]) for key in keys), self.converged))

    def per_pipe(self, column: str) -> Floats:
        """For each pipe, its segment's value."""
        if column not in self.values:
            raise SettingsError(f"There is no column {column!r}. Choose one of {', '.join(self.values)}.")
        return self.values[column][self.segmentation.of_link[: self.analysis.network.pipe_count]]

    @cached_property
    def leading_link(self) -> Ints:
        return leading_links(self.conditions)

    @cached_property
    def streets(self) -> list[str]:
        """The street of each segment's leading main; else another pipe's, or the model's name for it."""
        network, mains, segment_of = self.analysis.network, self.analysis.mains, self.segmentation.of_link
        register, streets = self.rates and self.rates.register, [""] * self.segmentation.count
        leading = self.leading_link[(self.leading_link != NO_LINK) & (self.leading_link < network.pipe_count)]
        for pipe, main in zip(leading.tolist(), mains.of_pipe[leading].tolist(), strict=True):
            streets[segment_of[pipe]] = mains.names[main] if main >= 0 else ""
        by_length = np.argsort(network.links.length[: network.pipe_count], kind="stable")
        for pipe in np.r_[by_length, leading].tolist() if register else ():
            if register and register.street[pipe]:
                streets[segment_of[pipe]] = register.street[pipe]
        return streets

    @cached_property
    def breaks_per_year(self) -> Floats:
        """By segment; NaN without real break rates."""
        network, count = self.analysis.network, self.segmentation.count
        if not (self.rates and self.rates.absolute):
            return np.full(count, np.nan)
        breaks = self.rates.rate * network.links.length[: network.pipe_count] / 1000
        return np.bincount(self.segmentation.of_link[: network.pipe_count], breaks, count).astype(float)

    @cached_property
    def customers_cut_off(self) -> Floats | None:
        return customers_cut_off(self.conditions)

    @cached_property
    def on_tanks(self) -> Ints:
        """The segments whose shutdown dries others later on, the most demand and then the soonest first."""
        day, late = self.day_ahead, np.flatnonzero(self.day_ahead.after > 0)
        return late[np.lexsort((day.after[late], -day.demand_share[late].round(2)))]

    def name(self, segment: int) -> str:
        """'P7, Mill Lane', or 'node J3' for a segment without links."""
        network = self.analysis.network
        if (link := self.leading_link[segment]) == NO_LINK:
            return f"node {network.nodes.ids[self.segmentation.nodes[segment][0]]}"
        return ", ".join(filter(None, [network.links.ids[link], self.streets[segment]]))

    def label(self, segment: int) -> str:
        """'P7, Mill Lane (S4)'."""
        return f"{self.name(segment)} ({self.segmentation.ids[segment]})"

    def others_text(self, segment: int) -> str:
        """'after 19 h, 1,200 more customers begin to lose water', or their share of the demand."""
        day = self.day_ahead
        who = f"a further {percent(day.demand_share[segment])} of demand begins"
        if self.conditions.customers:
            count = round(day.customers[segment])
            who = f"{counted(count, 'more customer')} begin{'s' * (count == 1)}"
        after = day.after[segment]
        return f"{f'after {number(after / HOUR, 2)} h' if after else 'at once'}, {who} to lose water"

    def tank_sentence(self, names: int = _MAX_NAMED_ON_TANKS) -> str:
        """The shutdowns that the ranking makes look mild, since tanks outlast the time that it covers."""
        hidden = self.on_tanks[
            self.day_ahead.after[self.on_tanks] >= (self.conditions.duration or 0)
        ].tolist()
        if not hidden:
            return ""
        labels = [self.label(segment) for segment in hidden[1:]]
        others = f" They also run out for {listed(labels, names)}." if labels and names else ""
        return f"Tanks hide the harm of {self.label(hidden[0])}: {self.others_text(hidden[0])}.{others}"

    def harm_text(self, harm: float, units: Units) -> str:
        """'435 m³', '12 L/s', '1,200 customer-hours' or '300 customers'."""
        if self.harm != "customer_harm":
            return volume_text(harm, units) if self.conditions.duration else units.flow.text(harm)
        weighted = (
            "weighted " if self.conditions.customers and self.conditions.customers.critical.any() else ""
        )
        amount = f"{harm:,.0f}" if harm >= 10 else number(harm, 2)
        return f"{amount} {weighted}{'customer-hours' if self.conditions.duration else 'customers'}"

    def harm_phrase(self, segment: int, units: Units) -> str:
        """'P7 (S4), at 435 m³', or with customers how many of them it harms."""
        if not (customers := self.conditions.customers):
            return f"{self.label(segment)}, at {self.harm_text(self.values[self.harm][segment], units)}"
        dry, low = (
            round(self.values[f"customers_{state}"][segment]) for state in ("without_water", "low_pressure")
        )
        about = "about " if customers.estimated else ""
        text = f"{self.label(segment)}, which leaves {about}{counted(dry, 'customer')} without water"
        return f"{text} and {low:,} with low pressure" if low else text

    @property
    def duration_phrase(self) -> str:
        """' for 8 h', with the starts if there are several; empty for an instant."""
        duration, clocks = self.conditions.duration, self.screening.clocks
        starts = f" (the mean of starts at {start_hours_text(clocks)})" if len(clocks) > 1 else ""
        return f" for {duration_text(duration)}{starts}" if duration else ""

    def sentence(self, units: Units) -> str:
        conditions, harm, duration_phrase = self.conditions, self.values[self.harm], self.duration_phrase
        first = self.screening.baseline_warning(units)
        total = counted(int(self.converged.sum()), "segment") + " that converged" * (not self.converged.all())
        text = f"With {self.segmentation.valves.description}, "
        if (harm > 0).any():

            def named(segment: int) -> str:
                if self.harm == "shortfall":
                    return f"{self.label(segment)}, at {conditions.share(harm[segment])} of all demand"
                return self.harm_phrase(segment, units)

            harmful = self.order[harm[self.order] > 0]
            text += (
                f"customers go short in {len(harmful):,} of {total} when shut{duration_phrase}; "
                f"the worst is {named(harmful[0])}."
            )
            with_links = harmful[self.segmentation.links.sizes[harmful] > 0]
            if len(with_links) and with_links[0] != harmful[0]:
                text += f" Of those that hold a link, it is {named(with_links[0])}."
        elif first and conditions.duration:
            text += f"none of {total} adds to that when shut{duration_phrase}."
        else:
            text += f"no one goes short in any of {total} when shut{duration_phrase}."
        return " ".join(filter(None, [first, text, self.tank_sentence(), *self._convergence_warnings()]))

    def _convergence_warnings(self) -> list[str]:
        names = [self.label(segment) for segment in np.flatnonzero(~self.converged).tolist()]
        return [f"The harm of {listed(names, 5)} is unknown: EPANET did not converge."] if names else []

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        valves = self.failures.convergence_warnings() if self.failures else []
        doubts = [note.text_in(units) for note in doubtful_valves_warning(self.segmentation.valves)]
        others = *self.screening.start_warnings(), *self.conditions.warnings(units), *doubts
        others += (self.day_ahead.warning,) * bool(self.day_ahead.warning)
        others += tuple(warnings_among(self.rates.notes, units)) if self.rates else ()
        return *self._baseline_warnings(units), *others, *self._convergence_warnings(), *valves

    def _baseline_warnings(self, units: Units) -> list[str]:
        return list(filter(None, [self.screening.baseline_warning(units)]))

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        notes = *self.conditions.valve_notes(units), *self.conditions.customer_notes(units)
        notes += tuple(n.text_in(units) for n in self.rates.notes if n.level == "info") if self.rates else ()
        notes += (_LOOK_AHEAD,) * self.day_ahead.is_advised
        return *notes, *self.day_ahead_notes(), *screening_notes(self.run_in_full, "segment")

    def day_ahead_notes(self) -> list[str]:
        if not (count := int(self.day_ahead.looked.sum())):
            return []
        return [
            f"{counted(count, 'shutdown')}, where tanks most likely carry the load, ran for a day from "
            f"{self.analysis.clock()}. For the rest, who loses water later is not known."
        ]

    def context(self, units: Units = SI) -> dict[str, Any]:
        context = self.conditions.context() | self.conditions.screening_context()
        if not self.rates:
            return context
        reports = import_reports_of(*self.rates.accounts)["records"]
        return context | self.rates.context() | {"records": context["records"] | reports}

    def summary(self, units: Units = SI) -> dict[str, Any]:
        warnings = (
            *self._baseline_warnings(units),
            *warnings_among(self.analysis.hydraulic_notes, units),
            *self.own_warnings(units),
        )
        return {
            "baseline_shortfall": self.baseline_shortfall,
            "baseline_lost_volume": self.baseline_lost_volume,
            "not_converged": [self.segmentation.ids[segment] for segment in np.flatnonzero(~self.converged)],
            "valve_notes": self.conditions.valve_notes(units),
            "warnings": list(dict.fromkeys(warnings)),
        }

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        """The tables for the terminal, where a segment is shown by its name."""
        tables = {name: table for name, table in self.tables().items() if name in ("segments", "valves")}
        whole = tables["segments"]
        names = [self.name(segment) for segment in self.order.tolist()]
        brief = (
            "id",
            "main",
            *(name for name in whole.brief if name not in ("id", "main", "pipes", "street")),
        )
        return tables | {"segments": Table({**whole.columns, "main": names}, whole.units, brief)}

    def _list_columns(self) -> dict[str, Any]:
        """Each segment's name, its breaks and who loses water when, in the order of harm."""
        ids, order, day = self.analysis.network.links.ids, self.order, self.day_ahead

        def whole(values: Floats) -> list[int | None]:
            return [None if math.isnan(value) else round(value) for value in values[order].tolist()]

        columns: dict[str, Any] = {
            "main": [None if link == NO_LINK else ids[link] for link in self.leading_link[order].tolist()],
            "street": [self.streets[segment] for segment in order.tolist()],
            "breaks_per_year": self.breaks_per_year[order],
            "looked_ahead": day.looked[order],
            "others_after": whole(day.after),
            "others_demand_share": day.demand_share[order],
        }
        if self.customers_cut_off is not None:
            columns |= {
                "customers_cut_off": whole(self.customers_cut_off),
                "other_customers": whole(day.customers),
            }
        return columns

    def tables(self) -> dict[str, Table]:
        network, segmentation, order = self.analysis.network, self.segmentation, self.order.tolist()
        is_pipe = np.arange(len(network.links.ids)) < network.pipe_count

        def named(groups: GroupIndex, ids: Sequence[str], keep: Bools | None = None) -> list[list[str]]:
            return [[ids[k] for k in groups[s].tolist() if keep is None or keep[k]] for s in order]

        columns: dict[str, Any] = {
            "id": [segmentation.ids[segment] for segment in order],
            "pipes": named(segmentation.links, network.links.ids, is_pipe),
            "other_links": named(segmentation.links, network.links.ids, ~is_pipe),
            "nodes": named(segmentation.nodes, network.nodes.ids),
            "sources": named(segmentation.nodes, network.nodes.ids, self.conditions.sources),
            "valves": named(segmentation.boundary, segmentation.valves.ids),
        }
        for name, values in self.values.items():
            whole = name not in _UNITS or name == "first_shortfall"
            columns[name] = (
                [None if math.isnan(v) else round(v) for v in values[order].tolist()]
                if whole
                else values[order]
            )
        # The columns of the first release keep their places.
        later = {name: columns.pop(name) for name in list(columns)[list(columns).index("lost_volume") + 1 :]}
        columns |= {"converged": self.converged[order], "run_in_full": self.run_in_full[order]} | later
        columns |= self._list_columns()
        timed: tuple[str, ...] = ("first_shortfall", "lost_volume") if self.conditions.duration else ()
        timed += ("customers_without_water", "customer_harm") if self.conditions.customers else ()
        timed += ("others_after",) * bool(self.day_ahead.looked.any())
        timed += ("breaks_per_year",) * bool(self.rates and self.rates.absolute)
        brief = (
            "id",
            "main",
            "pipes",
            "valve_count",
            "length",
            "influence",
            "cut_off_demand",
            "shortfall",
            *timed,
        )
        tables = {
            "segments": Table(
                columns,
                self.conditions.units_of(_UNITS) | {"others_after": "s"},
                brief + ("converged",) * (not self.converged.all()),
            )
        }
        if self.failures:
            tables["valves"] = self.failures.table()
        return tables | {"pipes": self._pipe_table()} | self.conditions.left_out()

    def _pipe_table(self) -> Table:
        network, segmentation = self.analysis.network, self.segmentation
        segment = segmentation.of_link[: network.pipe_count]
        names = ("cut_off_demand", "shortfall", *["lost_volume"] * bool(self.conditions.duration))
        columns = {"id": network.pipe_ids, "segment": [segmentation.ids[each] for each in segment.tolist()]}
        values = {name: self.per_pipe(name) for name in names} | {"converged": self.converged[segment]}
        values["run_in_full"] = self.run_in_full[segment]
        if self.conditions.customers:
            values |= {name: self.per_pipe(name) for name in ("customers_without_water", "customer_harm")}
        table = Table(
            {**columns, **values}, self.conditions.units_of({n: _UNITS[n] for n in values if n in _UNITS})
        )
        return table.take(np.argsort(np.argsort(self.order)[segment], kind="stable"))

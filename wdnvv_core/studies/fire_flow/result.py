"""The fire flow at a network's junctions and hydrants, as tables and in words."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wdnvv_core.base.arrays import Bools, Ints
from wdnvv_core.base.display import SI, Units
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.import_report import import_reports_of
from wdnvv_core.base.notes import counted, listed, warnings_among
from wdnvv_core.base.result import Result, Table
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.outages.supply_state import needed_pressure
from wdnvv_core.studies.fire_flow.closer_look import CloserLook
from wdnvv_core.studies.fire_flow.flows import MAX_DRAW_M3S, FlowStatus, SiteFlows, check_limits, flow_text
from wdnvv_core.studies.fire_flow.hydrants import HydrantFlows
from wdnvv_core.studies.fire_flow.survey import Survey
from wdnvv_core.studies.fire_flow.tables import FLOW_UNITS, LIMIT_UNITS, flow_columns, marked_text

ALL_LAYERS = "layers"
"""In place of a table's name, for the junctions and the hydrants as GIS layers."""
_BRIEF = ("id", "static_pressure", "flow_at_junction", "available_flow", "at_least", "limited_by", "status")


@dataclass(frozen=True, eq=False, repr=False)
class FireFlow(Result):
    analysis: SolvedNetwork
    residual: float
    required: float | None
    junctions: Ints
    """Their indices, in the model's order, which is that of `flows`."""
    survey: Survey
    look: CloserLook | None = None
    """If one junction or hydrant was asked for."""
    hydrants: HydrantFlows | None = None
    hydrant: int | None = None
    """The row in its file of the hydrant that `look` is of."""

    @property
    def flows(self) -> SiteFlows:
        return self.survey.flows

    @property
    def waiting(self) -> int:
        """In a draft, the junctions that are still to come."""
        return self.flows.count(FlowStatus.WAITING)

    @property
    def falls_short(self) -> Bools:
        """Of the junctions that have a number. Without a required flow, none does."""
        return self.flows.falls_short(self.required or 0.0)

    def with_required(self, required: float | None) -> Self:
        """The same flows against another required flow, in m³/s. Nothing is solved again."""
        check_limits(self.residual, required)
        return self if required == self.required else replace(self, required=required, look=None)

    def sentence(self, units: Units) -> str:
        if self.look:
            return self.look.sentence(units)
        residual = needed_pressure(self.residual, units)
        if not (self.hydrants and len(self.hydrants.rows)):
            return " ".join(self._junction_sentences(residual, units))
        of_hydrants = self.hydrants.sentence(self.required, residual, units)
        is_judged = self.required is not None and self.flows.count(FlowStatus.SOLVED)
        return f"{of_hydrants} {self._junction_sentences(residual, units)[0]}" if is_judged else of_hydrants

    def _junction_sentences(self, residual: str, units: Units) -> list[str]:
        flows = self.flows
        solved = flows.available_flow[flows.status == FlowStatus.SOLVED]
        among = f"{'the first ' * bool(self.waiting)}{counted(len(solved), 'junction')}"
        if not len(solved):
            parts = ["No junction has a fire flow" + " yet" * bool(self.waiting) + "."]
        elif self.required is None:
            median = flow_text(float(np.quantile(solved, 0.5, method="lower")), units)
            parts = [f"With {residual} left, the median available flow of {among} is {median}."]
        else:
            short = int(self.falls_short.sum())
            verb = "falls" if short < 2 else "fall"
            required = units.flow.text(self.required)
            parts = [
                f"{f'{short:,}' if short else 'None'} of {among} {verb} short of {required} at {residual}."
            ]
        if len(solved) and solved.min() < MAX_DRAW_M3S:
            weakest = self.analysis.network.nodes.ids[self.junctions[np.nanargmin(flows.available_flow)]]
            parts.append(f"The least is {flow_text(solved.min(), units)}, at {weakest}.")
        if marked := marked_text(flows, residual):
            parts.append(f"{'Besides those, ' * bool(len(solved))}{marked}.")
        return parts

    def context(self, units: Units = SI) -> dict[str, Any]:
        limits = {"residual_pressure": self.residual, "required_flow": self.required}
        records = import_reports_of(self.hydrants.hydrants.import_report) if self.hydrants else {}
        return self.analysis.context() | limits | records

    def unit_of(self, fact: str) -> str:
        return LIMIT_UNITS.get(fact) or super().unit_of(fact)

    def summary(self, units: Units = SI) -> dict[str, Any]:
        marks = FlowStatus.NO_SUPPLY, FlowStatus.UNDER_RESIDUAL, FlowStatus.FAILED
        resizing = self.look and self.look.resizing
        return {
            "junctions_short": None if self.required is None else int(self.falls_short.sum()),
            **{f"junctions_{mark.label}": self.flows.count(mark) for mark in marks},
            "hydrants_short": self.hydrants and self.hydrants.short_ids(self.required),
            **({"resizing": list(resizing.changes)} if resizing else {}),
            "warnings": [*warnings_among(self.analysis.hydraulic_notes, units), *self.own_warnings(units)],
        }

    def own_warnings(self, units: Units = SI) -> tuple[str, ...]:
        notes = self.hydrants.hydrants.import_report.notes if self.hydrants else ()
        return *self.solver_warnings(units), *(note.text_in(units) for note in notes if note.level != "info")

    def solver_warnings(self, units: Units) -> tuple[str, ...]:
        ids, survey, warnings = self.analysis.network.nodes.ids, self.survey, []
        if failed := [ids[node] for node in self.junctions[self.flows.status == FlowStatus.FAILED]]:
            warnings.append(
                f"The network cannot be solved with a draw at {counted(len(failed), 'junction')}, "
                f"so the fire flow there is unknown: {listed(failed)}."
            )
        if low := [ids[node] for node in survey.low_consumers[np.argsort(survey.low_pressure)]]:
            warnings.append(
                f"Even without a draw, the pressure is under {needed_pressure(self.residual, units)} at "
                f"{counted(len(low), 'junction')} with demand: {listed(low)}. "
                "No flow is held back for them, and a draw may take their pressure lower."
            )
        if survey.disagreeing:
            warnings.append(
                f"EPANET disagrees with {survey.disagreeing} of the {survey.spot_checks} flows that were put "
                "back into it, and its own are given for those. Others may be off too: the network may have "
                "more than one state. Confirm in EPANET any flow that you act on."
            )
        return tuple(warnings)

    def own_notes(self, units: Units = SI) -> tuple[str, ...]:
        notes = self.hydrants.hydrants.import_report.notes if self.hydrants else ()
        return (
            *(note.text_in(units) for note in notes if note.level == "info"),
            f"The flows are the mains' capacity at {self.analysis.clock()}, on top of that moment's demands "
            "and without a hydrant's own loss. Standards ask for them on the peak day.",
        )

    def tables(self) -> dict[str, Table]:
        """The junctions come with the least available flow first, and those without a number last."""
        network, survey = self.analysis.network, self.survey
        required = None if self.required is None else np.full(len(self.junctions), self.required)
        columns = flow_columns(network, self.flows, required)
        brief = _BRIEF + ("meets_required",) * (required is not None)
        junctions = _junction_table(network, self.junctions, columns, FLOW_UNITS, brief)
        low = {
            "static_pressure": survey.low_pressure,
            "demand": self.analysis.point.demand[survey.low_consumers],
        }
        low_units = {"static_pressure": "m", "demand": "m³/s"}
        hydrants = {"hydrants": self.hydrants.table(network, self.required)} if self.hydrants else {}
        return {
            **({} if len(self.junctions) else hydrants),
            "junctions": junctions.take(np.lexsort((self.flows.available_flow, self.flows.status))),
            **hydrants,
            "low_consumers": _junction_table(network, survey.low_consumers, low, low_units).take(
                np.argsort(survey.low_pressure, kind="stable")
            ),
            **(self.look.tables() if self.look else {}),
        }

    def printed_tables(self, units: Units = SI) -> dict[str, Table]:
        tables = sorted(self.tables().items(), key=lambda entry: entry[0] != "hydrants")
        return {name: table for name, table in tables if table.length}

    def map_tables(self, name: str | None = None) -> dict[str, Table]:
        layers = {
            layer: table
            for layer, table in self.tables().items()
            if table.points is not None or layer == "head_losses"
        }
        if name == ALL_LAYERS:
            return {layer: layers[layer] for layer in ("junctions", "hydrants") if layer in layers}
        if (name := name or next(iter(layers))) not in layers:
            raise SettingsError(
                f"There is no map of {name!r}. Choose one of {', '.join(layers)}, {ALL_LAYERS}."
            )
        return {name: layers[name]}


def _junction_table(
    network: Network, nodes: Ints, columns: dict[str, Any], units: dict[str, str], brief: tuple[str, ...] = ()
) -> Table:
    points = np.where(known_positions(network)[nodes, None], network.nodes.xy[nodes], np.nan)
    return Table(
        {"id": [network.nodes.ids[node] for node in nodes.tolist()], **columns}, units, brief, points
    )

"""One shutdown: the valves to close, and who is affected."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from layouts.grids import named_grid
from layouts.map.layers import Colouring, plain_layer
from layouts.parts import button, changer, facts
from layouts.studies.page import ALWAYS, Controls, Exports, Page, Running, Selection
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customer_notes
from layouts.studies.shutdowns.figures import figures, starts_plot, timeline_plots
from layouts.studies.shutdowns.marks import overlay, segment_links
from layouts.studies.shutdowns.valve_lists import restore_supply, valves_to_close
from layouts.studies.shutdowns.valves import VALVE_FILE, conditions_of, valve_notes
from layouts.studies.shutdowns.work_sheet import report_part, work_sheet
from layouts.view import View
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.base.units import HOUR
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.customers import Customers
from wdnvv_core.outages.baseline import baseline_warning
from wdnvv_core.outages.log import LOW_PRESSURE, NO_WATER
from wdnvv_core.studies.shutdowns.customer_lists import STATE_NAMES, affected_customers, clock_times
from wdnvv_core.studies.shutdowns.one_segment import STUDY
from wdnvv_core.studies.shutdowns.result import ALL_LAYERS, Shutdown


def body(study: Shutdown, ranking: Ranking, view: View) -> list[Any]:
    """What is above the valves keeps its height when one fails, so that a second click hits the same one."""
    units, conditions = study.analysis.network.units(view.units), study.conditions
    customers = conditions.customers
    plots = timeline_plots(study, study.outage, units, view.theme) if study.outage else []
    dotted = html.P("Dotted lines are the same hours without the shutdown.", className="quiet")
    said = {*conditions.warnings(units), baseline_warning(study.analysis.network, study.baseline, units)}
    return [
        _baseline(study, units),
        facts(figures(study, units), "shutdown"),
        _critical(study, customers) if customers and customers.critical.any() else None,
        valves_to_close(study),
        restore_supply(study, units),
        *(html.P(text, className="notice") for text in study.own_warnings(units) if text not in said),
        starts_plot(study, units, view.theme),
        *([html.Div(plots, className="plots"), dotted] if plots else []),
        *(_customers(study, customers) if customers else _junctions(study, units)),
        button(
            "Print with the appendix of junctions and pipes",
            "download",
            "shutdown-appendix.html",
            id="appendix",
            className="link",
        ),
        *valve_notes(study.segmentation.valves, units),
        *customer_notes(customers, view, units),
    ]


def _baseline(study: Shutdown, units: Units) -> html.P | None:
    if not (text := baseline_warning(study.analysis.network, study.baseline, units, offer="")):
        return None
    instant = changer("Show the first instant", {"duration": None}, className="link")
    return html.P([text, " ", instant if study.outage else None], className="notice")


def _critical(study: Shutdown, customers: Customers) -> html.P:
    """One line. The table below has them all, first."""
    rows, state = affected_customers(study, customers).rows, study.losses.taps.state[customers.tap]
    rows = rows[customers.critical[rows]]
    parts: list[Any] = []
    for worst in (NO_WATER, LOW_PRESSURE):
        if names := [customers.label(row) for row in rows[state[rows] == worst].tolist()]:
            parts += [html.B(f"Critical, {STATE_NAMES[worst]}: "), f"{'; '.join(names[:20])}. "]
    if not parts:
        text = (
            "No critical customer is affected."
            if study.converged
            else "No critical customer is cut off at once."
        )
        return html.P(text, className="quiet", id="critical")
    return html.P(
        parts,
        className="presented",
        id="critical",
        title="".join(part for part in parts if isinstance(part, str)),
    )


def _customers(study: Shutdown, customers: Customers) -> list[Any]:
    if not len(rows := affected_customers(study, customers).rows):
        return []
    spells, tap = study.losses.taps, customers.tap[rows]
    columns: dict[str, Any] = {"Count": customers.count[rows]}
    if study.outage:
        columns |= {"From": clock_times(study, spells.first[tap]), "Hours": spells.hours[tap]}
    notes = [
        STATE_NAMES.get(state, "rezoned") + (", critical" if critical else "")
        for state, critical in zip(spells.state[tap].tolist(), customers.critical[rows], strict=True)
    ]
    names = [customers.label(row) for row in rows.tolist()]
    lists = [
        html.H3("Notification list"),
        *(
            button(name, "download", f"shutdown-customers.{end}", className="link")
            for name, end in _LISTS.items()
        ),
    ]
    noun = "At junction" if customers.estimated else "Customer"
    return [html.Div(lists, className="row", id="notify"), *named_grid(noun, names, None, columns, notes)]


def _junctions(study: Shutdown, units: Units) -> list[Any]:
    table = study.table("junctions")
    worst = np.array([list(STATE_NAMES.values()).index(s) if s else 2 for s in table.columns["worst_state"]])
    values = table.take(np.argsort(worst, kind="stable")).columns
    shown = {"Unmet": ("shortfall", units.flow), "Pressure": ("pressure", units.pressure)}
    if study.outage:
        shown = {
            "Lost": ("lost_volume", units.volume),
            "After": ("worst_from", Unit("h", HOUR)),
            "Lowest pressure": ("lowest_pressure", units.pressure),
        }
    columns = {
        f"{title}, {unit.name}": np.asarray(values[name]) / unit.size
        for title, (name, unit) in shown.items()
        if not np.isnan(values[name]).all()
    }
    notes = [worst or state for worst, state in zip(values["worst_state"], values["state"], strict=True)]
    return named_grid("Junction", list(values["id"]), None, columns, notes) if columns else []


def _prepare(ranking: Ranking, view: View) -> dict[str, Any]:
    """Until a link is chosen, the largest only supply is shown, or else the pipe with the most flow."""
    analysis = ranking.analysis
    sizes = analysis.dependents.demand if analysis.dependents.demand.any() else np.abs(analysis.pipes.flow)
    link = view.pipe or analysis.network.pipe_ids[sizes.argmax()]
    return conditions_of(ranking, view) | {
        "link": link,
        "best_start": view["best_start"] and bool(view["duration"]),
    }


_LISTS = {"Excel list": "xlsx", "CSV list": "csv"}
_LAYER = Colouring(
    "outage",
    "One shutdown",
    lambda study, units: study.sentence(units),
    lambda study, units: plain_layer(study.analysis.network),
    "Click any link to shut it, shift-click to add another, or click a numbered valve to make it fail.",
)
PAGE = Page(
    STUDY,
    "Shutdown",
    body,
    (_LAYER,),
    Running(ALWAYS, _prepare, reads=("epsg",)),
    Controls(attachments=(VALVE_FILE, CUSTOMER_FILE)),
    Selection(overlay),
    Exports(
        ("html", "xlsx", "csv", "geojson", "zip"),
        report=report_part,
        close_up=segment_links,
        sheet=work_sheet,
        map_table=ALL_LAYERS,
        variants={
            "customers": lambda study: study.for_table("customers"),
            "appendix": lambda study: replace(study, appendix=True),
        },
    ),
)

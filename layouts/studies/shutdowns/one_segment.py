"""One shutdown: the valves to close, and who is affected."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from layouts.grids import named_grid
from layouts.map.layers import Colouring, plain_layer
from layouts.parts import button, facts, view_button
from layouts.studies.fire_flow.hydrant_file import HYDRANT_FILE, hydrant_notes
from layouts.studies.page import ALWAYS, Exports, Page, Running, Selection, StudyControls
from layouts.studies.shutdowns.critical_customers import critical_caveats, critical_customers
from layouts.studies.shutdowns.customers import CUSTOMER_FILE, customer_notes
from layouts.studies.shutdowns.figures import figures, starts_plot, timeline_plots
from layouts.studies.shutdowns.hydrants import hydrant_panel
from layouts.studies.shutdowns.job_pack import job_pack
from layouts.studies.shutdowns.marks import overlay
from layouts.studies.shutdowns.office_pages import report_part
from layouts.studies.shutdowns.site_maps import close_ups
from layouts.studies.shutdowns.valve_lists import LAYER_NAME, restore_supply, valves_to_close
from layouts.studies.shutdowns.valves import VALVE_FILE, conditions_of, valve_notes
from layouts.view import View
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.base.units import HOUR
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.customers import Customers
from wdnvv_core.outages.baseline_warning import baseline_warning
from wdnvv_core.studies.shutdowns.customer_lists import STATE_NAMES, affected_customers
from wdnvv_core.studies.shutdowns.job import JobDetails
from wdnvv_core.studies.shutdowns.one_segment import STUDY
from wdnvv_core.studies.shutdowns.result import ALL_LAYERS, Shutdown
from wdnvv_core.studies.shutdowns.wording import subject

_MAX_NAMED = 20


def body(study: Shutdown, ranking: Ranking, view: View) -> list[Any]:
    """The panel. What is above the valves keeps its height when one fails, so a second click hits it too."""
    units, conditions = study.analysis.network.units(view.units), study.conditions
    customers = conditions.customers
    plots = timeline_plots(study, study.outage, units, view.theme) if study.outage else []
    dotted = html.P("Dotted lines are the same hours without the shutdown.", className="quiet")
    shown_elsewhere = {
        *conditions.warnings(units),
        baseline_warning(study.analysis.network, study.baseline, units),
    }
    return [
        _baseline_notice(study, units),
        html.H3(f"Shutting {subject(study)}", id="shut-subject"),
        facts(figures(study, units), "shutdown"),
        _critical_line(study) if customers and not customers.estimated else None,
        valves_to_close(study),
        restore_supply(study, units),
        _remedies_button(study),
        hydrant_panel(study),
        *(
            html.P(text, className="notice")
            for text in study.own_warnings(units)
            if text not in shown_elsewhere
        ),
        starts_plot(study, units, view.theme),
        *([html.Div(plots, className="plots"), dotted] if plots else []),
        *(_customer_grid(study, customers, units) if customers else _junction_grid(study, units)),
        button(
            "Print the job pack with an appendix for the office",
            "download",
            "shutdown-appendix.html",
            id="appendix",
            className="link",
        ),
        *valve_notes(study.segmentation.valves, units),
        *customer_notes(customers, view, units),
        hydrant_notes(study.hydrants.hydrants if study.hydrants else None, units),
    ]


def _remedies_button(study: Shutdown) -> html.P | None:
    network = study.analysis.network
    if (link := study.isolation.links[0]) >= network.pipe_count:
        return None
    change = {"tab": "remedies", "layer": "remedies", "pipe": network.pipe_ids[link]}
    return html.P(view_button("Ways to fix this main", change, className="link", id="shutdown-remedies"))


def _baseline_notice(study: Shutdown, units: Units) -> html.P | None:
    if not (text := baseline_warning(study.analysis.network, study.baseline, units, offer="")):
        return None
    instant = view_button("Show the first instant", {"duration": None}, className="link")
    return html.P([text, " ", instant if study.outage else None], className="notice")


def _critical_line(study: Shutdown) -> html.P:
    """The critical customers in two lines. The table below has them all, first."""
    names: dict[str, list[str]] = {}
    for customer in critical_customers(study):
        kind = "Possibly critical" if customer.is_unclear else "Critical"
        names.setdefault(f"{kind}, {customer.state}: ", []).append(customer.name)
    parts: list[Any] = []
    for heading, group in names.items():
        more = f" and {len(group) - _MAX_NAMED:,} more" if len(group) > _MAX_NAMED else ""
        parts += [html.B(heading), f"{'; '.join(group[:_MAX_NAMED])}{more}. "]
    parts.append(" ".join(critical_caveats(study)))
    title = "".join(part if isinstance(part, str) else part.children for part in parts)
    return html.P(parts, className="presented" if names else "quiet", id="critical", title=title)


def _customer_grid(study: Shutdown, customers: Customers, units: Units) -> list[Any]:
    affected = affected_customers(study, customers)
    if not len(rows := affected.rows):
        return []
    columns: dict[str, Any] = {"Count": customers.count[rows]}
    if study.outage:
        columns |= {"From": affected.start, "Hours": affected.hours}
    if study.restored:
        columns[f"Rise, {units.pressure.name}"] = affected.pressure_rise / units.pressure.size
    priority = np.select(
        [customers.critical[rows], customers.possibly_critical[rows]],
        [", critical", ", possibly critical"],
        "",
    )
    notes = [state + remark for state, remark in zip(affected.state, priority.tolist(), strict=True)]
    names = [customers.label(row) for row in rows.tolist()]
    lists = [
        html.H3("Notification list"),
        *(
            button(name, "download", f"shutdown-customers.{end}", className="link")
            for name, end in _LIST_ENDINGS.items()
        ),
    ]
    noun = "At junction" if customers.estimated else "Customer"
    return [html.Div(lists, className="row", id="notify"), *named_grid(noun, names, None, columns, notes)]


def _junction_grid(study: Shutdown, units: Units) -> list[Any]:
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
    """The values without a control. Until a link is chosen, it is the largest single feed or flow."""
    analysis = ranking.analysis
    sizes = analysis.dependents.demand if analysis.dependents.demand.any() else np.abs(analysis.pipes.flow)
    link = view.pipe or analysis.network.pipe_ids[sizes.argmax()]
    return conditions_of(ranking, view) | {"link": link, "required": view["required"] or None}


def _with_details(study: Shutdown, ranking: Ranking, view: View) -> Shutdown:
    """The result with the date and the description as they are now, since neither needs a new run."""
    return replace(study, details=JobDetails.parse(view["date"], view["description"]))


_LIST_ENDINGS = {"Excel list": "xlsx", "CSV list": "csv"}
_LAYER = Colouring(
    LAYER_NAME,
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
    Running(ALWAYS, _prepare, finish=_with_details, reads=("epsg",), redraws=("date", "description")),
    StudyControls(attachments=(VALVE_FILE, CUSTOMER_FILE, HYDRANT_FILE)),
    Selection(overlay),
    Exports(
        ("html", "xlsx", "csv", "geojson", "zip"),
        report=report_part,
        close_up=close_ups,
        sheet=job_pack,
        map_table=ALL_LAYERS,
        variants={
            "customers": lambda study: study.for_table("customers"),
            "hydrants": lambda study: study.for_table("hydrants"),
            "fire-notice": lambda study: replace(study, fire_notice=True),
            "appendix": lambda study: replace(study, appendix=True),
        },
    ),
)

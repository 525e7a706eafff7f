"""The plan as marks on the map, as yearly figures, as a matrix, and one pipe's terms."""

from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from layouts.import_report import import_report_panel
from layouts.map.overlay import Highlight, Overlay
from layouts.parts import attributes, facts, folded, view_button
from layouts.studies.renewal.programme import year_highlights
from layouts.studies.renewal.records import record_notes
from layouts.studies.renewal.valve_figures import valve_overlay
from layouts.view import View
from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.display import Units, number, percent, volume_text
from wdnvv_core.base.notes import counted, warnings_among
from wdnvv_core.studies.renewal.result import Plan
from wdnvv_core.studies.risk.result import RiskResult
from wdnvv_core.studies.risk.shares import CLASSES
from wdnvv_core.studies.shutdowns.valve_warnings import doubtful_valves_warning

_SHORT_LABELS = {"Customer-hours without water": "Customer-hours", "Water not supplied": "Water lost"}
_RATE_SOURCES = {"pooled": " (pooled)", "group": " (its group's)", "mean": " (the mean)"}


def in_cell(plan: Plan, view: View) -> Bools | None:
    """The pipes of the matrix's selected cell, whose key is its likelihood and its consequence: 53."""
    if not view["cell"]:
        return None
    return 10 * plan.likelihood_class + plan.consequence_class == view["cell"]


def overlay(plan: Plan, view: View) -> Overlay:
    budget, cell = plan.budget, in_cell(plan, view)
    marks: list[tuple[str, Any, str, Any]] = [
        ("Renew", "main", "dry", plan.selected & ~budget.forced_in),
        ("Forced in", "main", "turned", budget.forced_in),
        ("Forced out", "main", "low", budget.forced_out),
        ("In the selected cell", "band", "out", [] if cell is None else cell),
    ]
    highlights = [Highlight(*mark[:3], np.flatnonzero(mark[3])) for mark in marks]
    if view.layer in ("risk", "break-rate"):
        del highlights[0]
    elif budget.year_count > 1:  # the years take the colours of the forced pipes
        highlights[:3] = [*year_highlights(plan), replace(highlights[2], shape="line", colour="out")]
    highlights += _connection_lines(plan)
    return (
        valve_overlay(plan.placement, view, tuple(highlights), 0)
        if plan.placement
        else Overlay(tuple(highlights))
    )


def _connection_lines(plan: Plan) -> list[Highlight]:
    ends = [(connection.start, connection.end) for connection in plan.purchase.stage.connections]
    colour = "out" if plan.budget.year_count > 1 else "gain"
    return [Highlight("New connection", "span", colour, np.array(ends))] if ends else []


def baseline_notice(result: RiskResult, units: Units) -> html.P | None:
    text = result.consequences.baseline_warning(units)
    return html.P(text, className="notice presented") if text else None


def annual_facts(result: RiskResult, units: Units) -> html.Dl | None:
    """A year today and after the work, in the measures that change."""
    rows = [row for name, row in result.annual.rows(units).items() if name != "minutes_per_customer"]
    shown = {
        _SHORT_LABELS.get(label, label): f"{now.split()[0]} → {after}"
        for label, now, after, _ in rows
        if now != after
    }
    shown = {label if place else f"{label} a year": text for place, (label, text) in enumerate(shown.items())}
    return facts(shown) if shown else None


def assumption_notes(result: RiskResult, units: Units) -> list[Any]:
    """How the files were read, and what is assumed."""
    valves, conditions = result.consequences.valves, result.consequences.conditions
    accounts = [valves.import_report, conditions.customers.import_report if conditions.customers else None]
    warnings = warnings_among(doubtful_valves_warning(valves), units)
    return [
        *(html.P(text, className="notice") for text in result.consequences.warnings()),
        _start_line(result),
        *record_notes(result.assets.rates, units),
        *(import_report_panel(import_report, units) for import_report in accounts if import_report),
        folded(f"Using {valves.description}, and other assumptions", [*warnings, *result.assumptions(units)]),
    ]


def _start_line(result: RiskResult) -> html.P:
    """The hour of the breaks, which is the one that every other tab shows."""
    analysis, parts = result.consequences.analysis, list[Any]([result.start_assumption])
    if analysis.point.time:
        back = view_button(f"Go back to {analysis.clock(0)}", {"time": 0}, className="link")
        parts += [" That follows the time of day, which all tabs share. ", back]
    return html.P(parts, className="notice" if analysis.point.time else "quiet", id="break-start")


def matrix(plan: Plan, view: View) -> html.Div:
    cells = []
    for row in sorted(
        plan.matrix().records(), key=lambda row: (-row["consequence_class"], row["likelihood_class"])
    ):
        likelihood, consequence, count = row["likelihood_class"], row["consequence_class"], row["pipe_count"]
        key = 10 * likelihood + consequence
        place = f"likelihood {likelihood} and consequence {consequence} of {CLASSES}"
        title = f"{counted(count, 'pipe')} with {place}; {row['selected_count']:,} chosen"
        cells.append(
            view_button(
                f"{count:,}" if count < 10_000 else f"{count // 1000}k",
                {"cell": None if view["cell"] == key else key},
                title=title,
                disabled=not count,
                style={"--heat": f"{likelihood * consequence / CLASSES**2:.0%}"},
                **attributes(aria_pressed=str(view["cell"] == key).lower()),
            )
        )
    return html.Div(
        [html.Span("Consequence →"), html.Div(cells), html.Span("Likelihood →")],
        className="matrix",
        role="group",
        **attributes(aria_label="Pipes by fifths of likelihood and consequence"),
    )


def terms(plan: Plan, pipe: int, units: Units) -> dict[str, str]:
    """One pipe's likelihood and consequences, each with its share of the network's risk."""
    row = plan.terms(pipe)
    breaks, source = row["breaks_per_year"], _RATE_SOURCES.get(row["rate_source"], "")
    relative = "in proportion to length" if row["rate_source"] == "uniform" else f"relative only{source}"
    unknown = "none expected" if breaks == 0 else relative
    of_customers, suffix = plan.consequences.counts_customers, "_with_valves" if plan.placement else ""
    suffix = "_with_connections" if plan.connection_count else suffix
    lost = volume_text(row[f"lost_volume{suffix}"], units)
    if of_customers:
        lost = f"{number(row[f'customer_hours{suffix}'])} customer-hours"
    lost += "" if row["converged"] else " (assumed)"
    shifted = units.flow.text(row["influence"])
    cost = plan.assets.cost_text(row["cost"]) + " (estimated)" * row["cost_estimated"]
    return {
        "Breaks": f"one in {number(1 / breaks)} years{source}" if breaks else unknown,
        "Harm of each"
        if of_customers
        else "Water lost in each": f"{lost} → {percent(row['volume_term'], 2)} of the risk",
        "Flow shifted in each": f"{shifted} → {percent(row['influence_term'], 2)} of the risk",
        "Renewing it": f"removes {percent(row['benefit'], 2)} for {cost}",
    }

"""A programme's years on the map, in a chart and in a table, each beside doing nothing."""

from typing import Any

import numpy as np
from dash import html

from layouts.map.overlay import Highlight
from layouts.studies.renewal.curves import Curves
from wdnvv_core.base.display import Units, percent
from wdnvv_core.studies.renewal.result import Plan

_YEAR_COLOURS = ("dry", "low", "gain", "fast", "turned")
_MEASURES = {"customer_hours": "Customer-hours lost", "lost_volume": "Water lost", "breaks": "Breaks"}
_COUNTS = {"scheme_count": "Schemes", "new_valve_count": "Valves", "connection_count": "Connections"}


def year_highlights(plan: Plan) -> list[Highlight]:
    """The pipes of each year. Where there are more years than colours, later years share one."""
    years = np.arange(1, plan.budget.year_count + 1)
    spans = np.array_split(years[::-1], min(len(years), len(_YEAR_COLOURS)))[::-1]
    return [
        Highlight(
            f"Year {span[0]}" if len(span) == 1 else f"Years {span[-1]}–{span[0]}",
            "main",
            colour,
            np.flatnonzero(np.isin(plan.purchase.pipe_year, span)),
        )
        for span, colour in zip(spans, _YEAR_COLOURS, strict=False)
    ]


def _main_measure(plan: Plan) -> str:
    return "customer_hours" if "customer_hours" in plan.years.columns else "lost_volume"


def year_curves(plan: Plan) -> Curves:
    """What is lost in each year, as a share of today's. Without real break rates it is the risk."""
    columns, name = plan.years.columns, _main_measure(plan)
    left, title = 1 - np.asarray(columns["risk_removed"]), "Risk"
    if plan.assets.absolute and plan.annual.before[name]:
        left, title = np.asarray(columns[name]) / plan.annual.before[name], _MEASURES[name]
    percents = {"plan": 100 * np.r_[1, left], "nothing": np.full(len(left) + 1, 100.0)}
    years, marked = np.arange(len(left) + 1.0), (float(len(left)), 100 * float(left[-1]))
    return Curves("years", years, percents, "Year (today is 100%)", title, marked, whole_x=True)


def year_columns(plan: Plan, units: Units, in_full: bool) -> dict[str, list[str]]:
    """The years in words, after a first row for doing nothing."""
    values, unit = plan.years.columns, units.distance
    columns = {
        "Year": ["Doing nothing", *(f"Year {year}" for year in values["year"])],
        "Spent": ["", *map(plan.assets.cost_text, values["spent"])],
    }
    for name, head in _COUNTS.items():
        if name in values and (in_full or name == "scheme_count"):
            columns[head] = ["", *(f"{count:,}" for count in values[name])]
    if in_full:
        columns["Renewed"] = ["", *(f"{m / unit.size:,.2f}\xa0{unit.name}" for m in values["length"])]
    for name in ("breaks", _main_measure(plan)) if plan.assets.absolute else ():
        amounts = [plan.annual.before[name], *values[name]]
        columns[_MEASURES[name]] = [plan.annual.text(name, amount, units) for amount in amounts]
    if in_full or not plan.assets.absolute:
        columns["Risk removed"] = ["", *map(percent, values["risk_removed"])]
    return columns


def year_summary(plan: Plan, units: Units) -> html.Table:
    columns = year_columns(plan, units, in_full=False)
    rows: list[Any] = [html.Tr(list(map(html.Td, row))) for row in zip(*columns.values(), strict=True)]
    head = html.Thead(html.Tr(list(map(html.Th, columns))))
    return html.Table([head, html.Tbody(rows)], className="plain presented", id="year-table")

"""Influence against the harm of a closure."""

from typing import Any

import numpy as np
from markupsafe import Markup

from layouts.grids import pipe_grid
from layouts.layers import Colouring, Layer, spread
from layouts.palette import THEMES
from layouts.report_map import map_svg
from layouts.report_parts import table
from layouts.studies.page import Page, need_pipes
from layouts.studies.plots import conclusion, log_axis, pipe_points, plot, selection_ring
from layouts.view import KEYS, View
from layouts.words import needed_pressure
from wdnvv_core.base.notes import counted
from wdnvv_core.export.display import Unit, units_for
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.closures import STUDY, Closures, Harm


def body(study: Closures, ranking: Ranking, view: View) -> list[Any]:
    network, values, colours = study.analysis.network, study.values, THEMES[view.theme]
    units, by_pressure = units_for(network, view.units), view.layer == "pressure-drop"
    harm: Harm = "worst_pressure_drop" if by_pressure else "shortfall"
    title, unit = (
        ("Pressure drop if closed", units.pressure) if by_pressure else ("Unmet demand if closed", units.flow)
    )
    influence = units.influence(ranking.settings)
    x_axis, x = log_axis(f"Influence, {influence.name}", ranking.influence[study.pipes] / influence.size)
    y_axis, y = log_axis(f"{title}, {unit.name}", np.nan_to_num(values[harm]) / unit.size, 4)

    both, idle = study.high_on_both(ranking, harm), ranking.analysis.pipes.insignificant[study.pipes]
    groups = (
        ("Other pipes", ~both & ~idle, colours["series"][0]),
        ("Insignificant (in no loop)", idle, colours["idle"]),
        ("Top quarter on both", both, colours["series"][1]),
    )
    traces = [
        pipe_points(study.analysis, view, study.pipes[shown], x[shown], y[shown], name, colour)
        for name, group, colour in groups
        if (shown := group & study.converged).any()
    ]
    high = (
        f" High on both influence and harm: {counted(int(both.sum()), 'pipe')}."
        if both.any()
        else " No pipe is high on both influence and harm."
    )
    columns = {
        f"Unmet, {units.flow.name}": values["shortfall"] / units.flow.size,
        f"Cut off, {units.flow.name}": values["cut_off_demand"] / units.flow.size,
        "Nodes too low": values["low_pressure_junctions"],
        f"Worst drop, {units.pressure.name}": values["worst_pressure_drop"] / units.pressure.size,
    }
    cut_off = [f"cuts off {count:,.0f}" if count else "" for count in values["cut_off_junctions"]]
    notes = np.select([~study.converged, both], ["unsolved", "both high"], np.array(cut_off)).tolist()
    return [
        conclusion(study.conclusion + high),
        plot("closures", [*traces, selection_ring(view.theme)], view.theme, x_axis, y_axis, showlegend=True),
        *pipe_grid(study.analysis, view, study.pipes, columns, notes),
    ]


def _layer(study: Closures, unit: Unit, harm: Harm) -> Layer:
    values = spread(study.analysis, study.pipes, study.values[harm])
    return Layer(unit, values, closed=~study.analysis.pipes.in_service, left_out="Not screened")


def _report(study: Closures, geometry: Geometry, view: View) -> Markup:
    network = study.analysis.network
    units, values = units_for(network, view.units), study.values
    rows = [
        (
            network.pipe_ids[pipe],
            units.flow.text(values["shortfall"][k]),
            units.pressure.text(values["worst_pressure_drop"][k]),
        )
        for k, pipe in enumerate(study.pipes[:10])
        if study.converged[k]
    ]
    return Markup(
        "<section><h2>The harm of closing each pipe</h2><p>{} {}</p>{}</section><section>{}</section>"
    ).format(
        study.conclusion,
        f"Junctions need {needed_pressure(study.min_pressure, units)}, at {study.context()['time']}.",
        map_svg(network, geometry, _LAYERS[0].layer(study, units), view.colours),
        table("closures", ("Pipe", "Unmet demand", "Worst pressure drop"), rows),
    )


_LAYERS = (
    Colouring(
        "shortfall",
        "Closure: unmet demand",
        "Colour shows the demand that goes unmet when that pipe is closed.",
        lambda study, units: _layer(study, units.flow, "shortfall"),
    ),
    Colouring(
        "pressure-drop",
        "Closure: pressure drop",
        "Colour shows the worst pressure drop at a supplied junction when that pipe is closed.",
        lambda study, units: _layer(study, units.pressure, "worst_pressure_drop"),
    ),
)
PAGE = Page(
    STUDY,
    "Shutdown",
    body,
    _LAYERS,
    prepare=lambda ranking, view: {} if view["closure_pipes"] else need_pipes(ranking, view),
    redraws=tuple(key for key in KEYS["ranking"] if key not in KEYS["filter"]),
    report=_report,
)

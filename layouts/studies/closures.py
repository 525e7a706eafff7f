"""Influence against the harm of a closure."""

from itertools import compress
from typing import Any

import numpy as np
from dash import html
from markupsafe import Markup

from layouts.grids import pipe_grid
from layouts.map.layers import Colouring, Layer, spread
from layouts.map.overlay import Highlight, Overlay
from layouts.map.printed import map_svg
from layouts.palette import THEMES
from layouts.parts import view_button
from layouts.printed_parts import table
from layouts.studies.page import Exports, Page, Running, Selection, need_pipes
from layouts.studies.plots import conclusion, log_axis, pipe_points, plot, selection_ring
from layouts.view import KEYS, View
from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.display import Unit
from wdnvv_core.base.notes import counted
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.outages.exposure import DRY_PRESSURE
from wdnvv_core.outages.supply_state import ClosureEffect, needed_pressure
from wdnvv_core.studies.closures import STUDY, Closures, Harm, closure_effect, closures_of

_MARKED_DROP_M = 2.0
"""The drop from which a junction is marked."""


def _cuts_off(study: Closures) -> Bools:
    return study.values["cut_off_demand"] > 0


def body(study: Closures, ranking: Ranking, view: View) -> list[Any]:
    network, values, colours = study.analysis.network, study.values, THEMES[view.theme]
    units, by_pressure = network.units(view.units), view.layer == _DROP.name
    harm: Harm = "worst_pressure_drop" if by_pressure else "shortfall"
    title, unit = (
        ("Pressure drop if closed", units.pressure) if by_pressure else ("Unmet demand if closed", units.flow)
    )
    influence = units.influence(ranking.settings)
    x_axis, x = log_axis(f"Influence, {influence.name}", study.influence(ranking) / influence.size)
    y_axis, y = log_axis(f"{title}, {unit.name}", np.nan_to_num(values[harm]) / unit.size, 4)

    is_pipe, high_on_both = study.pipes < network.pipe_count, study.high_on_both(ranking, harm)
    in_no_loop = np.isin(study.pipes, np.flatnonzero(ranking.analysis.pipes.insignificant))
    drawn = study.converged & is_pipe & ~(_cuts_off(study) & by_pressure)
    groups = (
        ("Other pipes", ~high_on_both & ~in_no_loop, colours["series"][0]),
        ("In no loop", in_no_loop, colours["idle"]),
        ("Top quarter on both", high_on_both, colours["series"][1]),
    )
    traces = [
        pipe_points(study.analysis, view, study.pipes[shown], x[shown], y[shown], name, colour)
        for name, group, colour in groups
        if (shown := group & drawn).any()
    ]
    high = (
        f" High on both influence and harm: {counted(int(high_on_both.sum()), 'pipe')}."
        if high_on_both.any()
        else " No pipe is high on both influence and harm."
    )
    drop = np.where(_cuts_off(study), np.nan, values["worst_pressure_drop"])
    columns = {
        f"Unmet, {units.flow.name}": values["shortfall"] / units.flow.size,
        f"Cut off, {units.flow.name}": values["cut_off_demand"] / units.flow.size,
        "Nodes too low": values["low_pressure_junctions"],
        f"Worst drop, {units.pressure.name}": drop / units.pressure.size,
    }
    segments = {"tab": "segments", "layer": "segment-harm", "look_ahead": True}
    critical = view_button("Which mains are critical?", segments, className="link")
    cut_off = np.array([f"cuts off {count:,.0f}" if count else "" for count in values["cut_off_junctions"]])
    notes = np.select(
        [~study.converged, cut_off != "", ~is_pipe, high_on_both],
        ["unsolved", cut_off, study.kinds, "both high"],
        "",
    )
    return [
        conclusion(study.conclusion + high * (not study.waiting)),
        html.P(
            ["This closes one link for an instant. With valves, tanks and customers: ", critical],
            className="quiet",
        ),
        *(html.P(text, className="notice") for text in study.own_warnings(units)),
        plot("closures", [*traces, selection_ring(view.theme)], view.theme, x_axis, y_axis, showlegend=True),
        *pipe_grid(study.analysis, view, study.pipes, columns, notes.tolist()),
    ]


def _selected_closure(study: Closures, view: View) -> tuple[Any, ...] | None:
    ids = study.analysis.network.links.ids
    return (closure_effect, ids.index(view.pipe), study.min_pressure) if view.pipe in ids else None


def _under_dry_pressure(effect: ClosureEffect) -> Bools:
    """The junctions that keep their supply, but too little pressure for a tap."""
    return effect.newly_low & (effect.pressure <= DRY_PRESSURE)


def _overlay(study: Closures, view: View) -> Overlay:
    marks = []
    if effect := view.extras.get("look"):
        falls = (effect.pressure_drop >= _MARKED_DROP_M) & ~effect.newly_low
        marked_drop = study.analysis.network.units(view.units).pressure.text(_MARKED_DROP_M)
        marks = [
            Highlight("No water", "dot", "dry", np.flatnonzero(effect.cut_off | _under_dry_pressure(effect))),
            Highlight(
                "Low pressure", "ring", "low", np.flatnonzero(effect.newly_low & ~_under_dry_pressure(effect))
            ),
            Highlight(f"Loses {marked_drop} or more", "ring", "turned", np.flatnonzero(falls)),
        ]
    if view.layer == _DROP.name:
        marks.append(Highlight("Cuts customers off", "line", "low", study.pipes[_cuts_off(study)]))
    return Overlay(tuple(marks))


def _detail(study: Closures, view: View) -> list[Any]:
    if not (effect := view.extras.get("look")):
        return []
    units = study.analysis.network.units(view.units)
    dry, low, drop = int(effect.cut_off.sum()), int(effect.newly_low.sum()), effect.pressure_drop.max()
    dry_by_pressure = int(_under_dry_pressure(effect).sum())
    of_them = f" ({dry_by_pressure:,} of them without water)" if dry_by_pressure else ""
    parts = {
        f"cuts off {counted(dry, 'junction')}": dry,
        f"takes {counted(low, 'junction')} under {needed_pressure(study.min_pressure, units)}{of_them}": low,
        f"leaves {units.flow.text(effect.shortfall)} unmet": effect.shortfall > 0,
        f"lowers pressure{' elsewhere' * bool(dry)} by up to {units.pressure.text(drop)}": drop,
        "did not converge": not effect.converged,
    }
    *first, last = list(compress(parts, parts.values())) or ["lowers no pressure"]
    text = f"{', '.join(first)} and {last}" if first else last
    link = view_button("With real valves", {"tab": "shutdown", "layer": "outage"}, className="link")
    return [html.P([html.B(f"Closing {view.pipe}"), f" {text}. ", link], className="conclusion")]


def _worst(study: Closures, unit: Unit, harm: Harm, what: str) -> str:
    if not (values := np.nan_to_num(study.values[harm])).any():
        return study.conclusion
    k = int(values.argmax())
    link = f"{study.kinds[k]} {study.analysis.network.links.ids[study.pipes[k]]}"
    return f"Closing {link} {what}{' so far' * bool(study.waiting)}: {unit.text(values[k])}."


def _layer(study: Closures, unit: Unit, harm: Harm) -> Layer:
    is_pipe = study.pipes < study.analysis.network.pipe_count
    values = spread(study.analysis, study.pipes[is_pipe], study.values[harm][is_pipe])
    left_out = "Still to come" if study.waiting else "Not screened"
    return Layer(unit, values, closed=~study.analysis.pipes.in_service, left_out=left_out)


def _prepare(ranking: Ranking, view: View) -> dict[str, Any]:
    return {"only": ranking.settings.only} | ({} if view["closure_pipes"] else need_pipes(ranking, view))


def _report(study: Closures, geometry: Geometry, view: View) -> Markup:
    network = study.analysis.network
    units, values = network.units(view.units), study.values
    rows = [
        (
            network.links.ids[link],
            units.flow.text(values["shortfall"][k]),
            "cuts customers off"
            if _cuts_off(study)[k]
            else units.pressure.text(values["worst_pressure_drop"][k]),
        )
        for k, link in enumerate(study.pipes[:10])
        if study.converged[k]
    ]
    return Markup(
        "<section><h2>The harm of closing each pipe</h2><p>{} {}</p>{}</section><section>{}</section>"
    ).format(
        " ".join([study.conclusion, *study.own_warnings(units)]),
        f"Junctions need {needed_pressure(study.min_pressure, units)}, at {study.analysis.clock()}.",
        map_svg(network, geometry, _UNMET.layer(study, units), view.colours),
        table(
            "closures",
            ("Link" if study.pumps_and_valves else "Pipe", "Unmet demand", "Worst pressure drop"),
            rows,
        ),
    )


_UNMET = Colouring(
    "shortfall",
    "Closure: unmet demand",
    lambda study, units: _worst(study, units.flow, "shortfall", "leaves the most demand unmet"),
    lambda study, units: _layer(study, units.flow, "shortfall"),
    "Colour shows the demand that goes unmet when that pipe is closed.",
)
_DROP = Colouring(
    "pressure-drop",
    "Closure: pressure drop",
    lambda study, units: _worst(study, units.pressure, "worst_pressure_drop", "lowers a pressure the most"),
    lambda study, units: _layer(study, units.pressure, "worst_pressure_drop"),
    "Colour shows the worst drop at a junction that is still supplied when that pipe is closed.",
)
PAGE = Page(
    STUDY,
    "Shutdown",
    body,
    (_UNMET, _DROP),
    Running(
        prepare=_prepare,
        job=closures_of,
        redraws=tuple(key for key in KEYS["ranking"] if key not in KEYS["filter"]),
    ),
    selection=Selection(_overlay, _detail, _selected_closure),
    exports=Exports(report=_report),
)

"""One pipe's response over time."""

from typing import Any

import numpy as np
from dash import html
from markupsafe import Markup

from layouts.map.layers import Colouring, Layer
from layouts.palette import THEMES
from layouts.parts import button
from layouts.studies.page import ALWAYS, Exports, Page, Running, need_leader
from layouts.studies.plots import conclusion, escape_label, plot
from layouts.studies.report_sections import ranking_section
from layouts.view import View
from wdnvv_core.base.clock import time_unit
from wdnvv_core.base.display import Units
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.response import STUDY, PipeResponse


def body(study: PipeResponse, ranking: Ranking, view: View) -> list[Any]:
    network, measure = study.ranking.analysis.network, study.ranking.settings.measure
    units, times = network.units(view.units), np.r_[0.0, study.times[0], study.times]
    size_of_time, name = time_unit(times[-1])

    def curve(name: str, flows: Any, **style: Any) -> dict[str, Any]:
        return {
            "name": name,
            "mode": "lines",
            "x": (times / size_of_time).tolist(),
            "y": [0, 0, *(flows / units.flow.size).tolist()],
            **style,
        }

    totals = [curve("Linear model", study.linear)]
    if study.nonlinear is not None:
        dashed = {"dash": "dash", "color": THEMES[view.theme]["series"][1]}
        totals.append(curve("Nonlinear simulation", study.nonlinear, line=dashed))
    movers = [
        curve(escape_label(network.pipe_ids[pipe]), history)
        for pipe, history in zip(study.movers, study.mover_histories.T, strict=True)
    ]
    notes = [
        f"The disturbance is {_size_text(study, units)}; the map shows the moment of the largest change."
    ]
    if study.stopping_head is not None:
        notes.append(
            f"The nonlinear run uses {units.length.text(study.stopping_head)}, which really stops the flow."
        )
    notes += ["The pulse is shown as it really decays."] * (measure in PULSES)
    if study.nonlinear is not None:
        notes.append("Pumps and valves follow their curves but never switch; water hammer is not modelled.")
    time = {"title": f"Time, {name}"}
    zoom = button("Zoom to the pipe", "pipe", network.pipe_ids[study.pipe], className="link")
    return [
        conclusion(study.conclusion),
        *(
            plot(id, curves, view.theme, time, {"title": f"{title}, {units.flow.name}"}, showlegend=True)
            for id, curves, title in (
                ("total", totals, "All pipes together"),
                ("movers", movers, "Single pipes"),
            )
        ),
        html.P([" ".join(notes), " ", zoom], className="quiet"),
    ]


def _layer(study: PipeResponse, units: Units) -> Layer:
    closed = ~study.ranking.analysis.pipes.in_service
    return Layer(units.flow, study.change, closed=closed, diverging=True, marks=[(study.pipe, "Disturbed")])


def _report(study: PipeResponse, geometry: Geometry, view: View) -> Markup:
    network = study.ranking.analysis.network
    units, pipes = network.units(view.units), study.table("pipes").columns
    changes = np.asarray(pipes["flow_change"]) / units.flow.size
    columns = {"Pipe": pipes["id"], f"Flow change at the peak, {units.flow.name}": changes}
    return ranking_section(STUDY, study, view, columns, f"{_size_text(study, units)} of head lost")


def _size_text(study: PipeResponse, units: Units) -> str:
    return units.length.text(study.size) + "·s" * (study.ranking.settings.measure == "impulse")


def _prepare(ranking: Ranking, view: View) -> dict[str, Any]:
    """The selected pipe, or else the leader."""
    return {"pipe": view.pipe} if view.pipe else need_leader(ranking, view) | {"pipe": ranking.top_pipes[0]}


_MEANING = (
    "Colour shows how each flow changes: orange carries more, and blue less. Click a pipe to disturb it."
)
_LAYERS = (Colouring("response", "Flow change", _MEANING, _layer),)
PAGE = Page(
    STUDY,
    "Influence",
    body,
    _LAYERS,
    Running(ALWAYS, _prepare, reads=("pipe",)),
    exports=Exports(report=_report),
)

"""One pipe's response over time."""

from typing import Any

from dash import html

from layouts.palette import THEMES
from layouts.parts import button
from layouts.studies.plots import conclusion, plot, safe
from layouts.view import View
from wdnvv_core.export.display import units_for
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.settings import PULSES
from wdnvv_core.studies.response import PipeResponse


def body(study: PipeResponse, ranking: Ranking, view: View) -> list[Any]:
    network, measure = study.ranking.analysis.network, study.ranking.settings.measure
    units, times = units_for(network, view.units), [0.0, study.times[0], *study.times.tolist()]

    def curve(name: str, flows: Any, **style: Any) -> dict[str, Any]:
        return {
            "name": name,
            "mode": "lines",
            "x": times,
            "y": [0, 0, *(flows / units.flow.size).tolist()],
            **style,
        }

    totals = [curve("Linear model", study.linear)]
    if study.nonlinear is not None:
        totals.append(
            curve(
                "Nonlinear simulation",
                study.nonlinear,
                line={"dash": "dash", "color": THEMES[view.theme]["series"][1]},
            )
        )
    movers = [
        curve(safe(network.pipe_ids[pipe]), history)
        for pipe, history in zip(study.movers, study.mover_histories.T, strict=True)
    ]
    size = units.length.text(study.size) + "·s" * (measure == "impulse")
    notes = [f"The disturbance is {size}; the map shows the moment of the largest change."]
    notes += ["The pulse is shown as it really decays."] * (measure in PULSES)
    notes += ["Pumps and valves follow their curves but never switch; water hammer is not modelled."] * (
        study.nonlinear is not None
    )
    time = {"title": "Time, s"}
    zoom = button("Zoom to the pipe", "pipe", network.pipe_ids[study.pipe], className="link")
    return [
        conclusion(study.conclusion),
        plot(
            "total",
            totals,
            view.theme,
            time,
            {"title": f"All pipes together, {units.flow.name}"},
            showlegend=True,
        ),
        plot(
            "movers", movers, view.theme, time, {"title": f"Single pipes, {units.flow.name}"}, showlegend=True
        ),
        html.P([" ".join(notes), " ", zoom], className="quiet"),
    ]

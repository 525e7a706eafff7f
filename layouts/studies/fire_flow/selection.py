"""The selected junction or hydrant: the job that looks at it, and its panel."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from dash import html

from layouts.palette import THEMES
from layouts.parts import attributes, button
from layouts.studies.fire_flow.marks import hydrant_title
from layouts.studies.improve.proposals import try_button
from layouts.studies.plots import escape_label, plot
from layouts.view import View
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import Units, percent
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network.hydrants import Hydrants
from wdnvv_core.studies.fire_flow.closer_look import CloserLook, closer_look
from wdnvv_core.studies.fire_flow.hydrants import HYDRANT_PREFIX, look_at_hydrant
from wdnvv_core.studies.fire_flow.result import FireFlow

_MAX_PIPES_ON_SCREEN = 4
_SAFE_MARGIN = 1.02
"""The survey's flow and the closer look's agree within this factor."""


def required_in(view: View) -> float | None:
    """The slider's left end is no required flow."""
    return view["required"] or None


def selected_hydrant(study: FireFlow, view: View) -> int | None:
    """Its row. The view holds it as its node, with a prefix."""
    name = (view.node or "").removeprefix(HYDRANT_PREFIX)
    ids = study.hydrants.hydrants.ids if study.hydrants and name != view.node else ()
    return ids.index(name) if name in ids else None


def look_job(study: FireFlow, view: View) -> tuple[Any, ...] | None:
    """Only a resizing depends on the slider, so a place that passes is not solved again while it moves."""
    network, required = study.analysis.network, required_in(view)
    node = network.node_index.get(view.node or "")
    if study.hydrants and (row := selected_hydrant(study, view)) is not None:
        place, flow = _Place(row, study.hydrants.hydrants), study.hydrants.available_flow[row]
        required = required if _follows_slider(study, row) else None
    elif node is not None and not network.nodes.fixed_head[node]:
        place, flow = _Place(node, None), study.flows.available_flow[node]
    else:
        return None
    may_fall_short = required is not None and not flow > _SAFE_MARGIN * required
    return (
        _look,
        place,
        study.residual,
        required if may_fall_short else None,
        view.units or network.unit_system,
    )


def with_selection(study: FireFlow, ranking: Ranking, view: View) -> FireFlow:
    """The result against the slider's flow, with the look at the selected place."""
    required, row, look = required_in(view), selected_hydrant(study, view), view.extras.get("look")
    if look and (row is None or _follows_slider(study, row)):
        look = replace(look, required=required)
    return replace(study.with_required(required), look=look, hydrant=row)


def _follows_slider(study: FireFlow, row: int) -> bool:
    at = study.hydrants
    return bool(at and at.hydrants.working[row] and np.isnan(at.hydrants.required[row]))


@dataclass(frozen=True)
class _Place:
    """A junction, or a row of the hydrants. They are left out of the job's key, which has their file."""

    index: int
    hydrants: Hydrants | None = field(compare=False, repr=False)
    is_hydrant: bool = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_hydrant", self.hydrants is not None)


def _look(
    analysis: SolvedNetwork, place: _Place, residual: float, required: float | None, units: str
) -> CloserLook:
    if place.hydrants:
        return look_at_hydrant(
            analysis, place.hydrants, place.index, required, residual=residual, units=units
        )
    return closer_look(analysis, place.index, residual=residual, required=required, units=units)


def title_of(study: FireFlow, look: CloserLook) -> str:
    if study.hydrants and study.hydrant is not None:
        return hydrant_title(study.hydrants.hydrants, study.hydrant)
    return look.name


def loss_rows(look: CloserLook, units: Units) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """The heads and the rows of the pipes that lose most head."""
    shown = {
        "Diameter": ("diameter", units.diameter),
        "Length": ("length", units.length),
        "Velocity": ("velocity", units.velocity),
        "Head loss": ("head_loss", units.length),
    }
    rows = [
        (
            row["id"],
            *(unit.text(row[name]) for name, unit in shown.values()),
            percent(row["share_of_loss"], 0),
        )
        for row in look.head_losses.records()
    ]
    return ("Pipe", *shown, "Share"), rows


def curve_lines(look: CloserLook, units: Units) -> list[tuple[str, Floats, Floats]]:
    """The name, draws and pressures of the place's own curve, and of the limiting junction's."""
    draw, columns = np.asarray(look.curve.columns["draw"]) / units.flow.size, look.curve.columns
    names = {"pressure": "At the draw", "limiting_pressure": f"At {look.limiting_id}"}
    lines = [(name, np.asarray(columns[key]) / units.pressure.size) for key, name in names.items()]
    return [
        (name, *_down_to_zero(draw[known], y[known])) for name, y in lines if (known := np.isfinite(y)).any()
    ]


def _down_to_zero(draw: Floats, pressure: Floats) -> tuple[Floats, Floats]:
    """A curve up to where it reaches zero. Demands could not be met beyond that."""
    if not (end := int((pressure < 0).argmax())):
        return draw, pressure
    crossing = np.interp(0, pressure[[end, end - 1]], draw[[end, end - 1]])
    return np.r_[draw[:end], crossing], np.r_[pressure[:end], 0]


def detail(study: FireFlow, view: View) -> list[Any]:
    if not (look := study.look):
        return []
    units = study.analysis.network.units(view.units)
    heads, rows = loss_rows(look, units)
    losses = [
        html.Thead(html.Tr([html.Th(head) for head in heads])),
        html.Tbody([html.Tr([html.Td(cell) for cell in row]) for row in rows[:_MAX_PIPES_ON_SCREEN]]),
    ]
    heading = [
        html.H3(title_of(study, look)),
        button("Print this page", "download", "fire-flow.html", id="print-enquiry"),
        button("×", "deselect", **attributes(aria_label="Deselect")),
    ]
    offer = (
        try_button(look.resizing.changes, "Try this resizing", id="try-resizing") if look.resizing else None
    )
    parts = [
        html.Div(heading, className="row"),
        html.P([look.sentence(units), " ", offer], id="fire-verdict"),
        _curve_plot(look, units, view.theme) if look.curve.length else None,
        html.Table(losses, className="plain", **attributes(aria_label="The pipes that lose most head"))
        if rows
        else None,
    ]
    return [html.Div(parts, id="fire-detail")]


def _curve_plot(look: CloserLook, units: Units, theme: str) -> html.Div:
    colours, residual = THEMES[theme], look.residual / units.pressure.size
    styles = {"color": colours["series"][0]}, {"color": colours["marks"]["turned"], "dash": "dash"}
    traces: list[dict[str, Any]] = [
        {
            "name": escape_label(name),
            "x": x.tolist(),
            "y": y.tolist(),
            "mode": "lines",
            "line": style,
        }
        for (name, x, y), style in zip(curve_lines(look, units), styles, strict=False)
    ]
    top = max(max(trace["y"]) for trace in traces)
    end = max(traces[0]["x"][-1], (look.required or 0) / units.flow.size)
    limits = [("Residual", [0, end], [residual] * 2, colours["muted"])]
    if look.required:
        limits.append(("Required", [look.required / units.flow.size] * 2, [0, top], colours["marks"]["dry"]))
    traces += [
        {
            "name": name,
            "x": x,
            "y": y,
            "mode": "lines",
            "line": {"color": colour, "dash": "dot", "width": 1.5},
        }
        for name, x, y, colour in limits
    ]
    x_axis = {"title": f"Draw, {units.flow.name}", "hoverformat": ",.3r", "range": [0, 1.04 * end]}
    y_axis = {"title": f"Pressure, {units.pressure.name}", "rangemode": "tozero", "hoverformat": ".3r"}
    return plot("fire-curve", traces, theme, x_axis, y_axis, showlegend=True)

"""The pinned view against the current one."""

from typing import Any

import numpy as np
from dash import html
from markupsafe import Markup

from layouts.grids import ranked_grid
from layouts.map.layers import Colouring, Layer, spread
from layouts.map.overlay import Highlight, Overlay
from layouts.palette import THEMES
from layouts.studies.page import Exports, Page, Running, Selection, need_pipes
from layouts.studies.plots import conclusion, escape_label, log_axis, pipe_points, plot, selection_ring
from layouts.studies.report_sections import name_column, study_section
from layouts.view import KEYS, View
from layouts.wording import settings_text
from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.display import Unit, Units, number
from wdnvv_core.base.notes import capitalised
from wdnvv_core.base.progress import silent
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.comparison import STUDY, Comparison


def body(study: Comparison, ranking: Ranking, view: View) -> list[Any]:
    analysis, gained, colours = ranking.analysis, study.places_gained, THEMES[view.theme]
    units = analysis.network.units(view.units)
    x_axis, x = log_axis("Rank in the pinned view", study.ranks_before.astype(float))
    y_axis, y = log_axis("Rank now", study.ranks_after.astype(float))
    groups = (
        ("Rose", gained > 0, colours["series"][1]),
        ("Fell", gained < 0, colours["series"][0]),
        ("Unchanged", gained == 0, colours["idle"]),
    )
    traces = [
        pipe_points(analysis, view, study.pipes_after[group], x[group], y[group], name, colour)
        for name, group, colour in groups
        if group.any()
    ]
    if study.after.noun == "main":
        for trace in traces:
            pipes = (analysis.network.pipe_index[point["pipe"]] for point in trace["customdata"])
            trace["text"] = [escape_label(capitalised(study.after.phrase(pipe))) for pipe in pipes]
    reverse = {"autorange": "reversed"}
    traces.append(selection_ring(view.theme))
    return [
        html.P([html.B("Pinned: "), settings_text(study.before, units)], className="quiet"),
        conclusion(study.sentence(units)),
        plot("compare", traces, view.theme, x_axis | reverse, y_axis | reverse, showlegend=True),
        *ranked_grid(study.after, view, *_rows(study, units)),
    ]


def _rows(study: Comparison, units: Units) -> tuple[Ints, dict[str, Any]]:
    """The pipes and their columns, from the largest change of rank."""
    order = np.argsort(-np.abs(study.places_gained), kind="stable")
    columns: dict[str, Any] = {
        "Places gained": study.places_gained[order],
        "Rank pinned": study.ranks_before[order],
        "Rank now": study.ranks_after[order],
    }
    if study.before.unit == study.after.unit:
        unit = units.influence(study.after.settings)
        columns[f"Change of influence, {unit.name}"] = study.influence_change[order] / unit.size
    return study.pipes_after[order], columns


def _report(study: Comparison, geometry: Geometry, view: View) -> Markup:
    units = study.after.analysis.network.units(view.units)
    pipes, columns = _rows(study, units)
    settings = f"Pinned: {settings_text(study.before, units)}. Now: {settings_text(study.after, units)}."
    return study_section(STUDY, study, units, settings, name_column(study.after, pipes) | columns)


def _layer(study: Comparison, changes: Floats | Ints, unit: Unit) -> Layer:
    analysis, pipes, known = study.after.analysis, study.pipes_after, np.nan_to_num(changes)
    marks = [
        (
            int(pipes[k]),
            ("▲" if known[k] > 0 else "▼") + number(abs(known[k]) / unit.size, 3 if unit.name else 7),
        )
        for k in (known.argmax(), known.argmin())
        if known[k]
    ]
    values = spread(analysis, pipes, changes)
    if study.after.noun == "main":
        values = np.where(analysis.mains.of_pipe < 0, 0, values[analysis.mains.first_of_pipe])
    closed = ~analysis.pipes.in_service
    return Layer(
        unit, values, closed=closed, diverging=True, marks=marks, left_out="Not in both", ranking=study.after
    )


def _influence_sentence(study: Comparison, units: Units) -> str:
    if study.before.unit != study.after.unit:
        return "The pinned view measures influence in another unit, so only ranks can be compared."
    return f"Orange {study.after.noun}s have more influence than in the pinned view, and blue ones less."


def _unshared(study: Comparison, view: View) -> Overlay:
    """Marks for the added pipes, and for the ends of removed ones, which are not on this map."""
    earlier, nodes = study.before.analysis.network, study.after.analysis.network.nodes.ids
    ends = {
        earlier.nodes.ids[n] for k in study.removed for n in (earlier.links.start[k], earlier.links.end[k])
    }
    marked = np.flatnonzero([node in ends for node in nodes] if ends else [])
    return Overlay(
        (
            Highlight("Added pipe", "band", "out", study.added),
            Highlight("End of a removed pipe", "ring", "dry", marked),
        )
    )


def _against_pinned(pinned: Ranking, ranking: Ranking, view: View) -> Any:
    for side in (pinned, ranking):
        need_pipes(side, view)
    return STUDY.compute(ranking, {"before": pinned, "mains": view.show == "mains"}, silent)


_LAYERS = (
    Colouring(
        "change",
        "Places gained in rank",
        lambda study, units: (
            f"Orange {study.after.noun}s rank higher than in the pinned view, and blue ones lower."
        ),
        lambda study, units: _layer(study, study.places_gained, Unit("", 1.0)),
    ),
    Colouring(
        "influence-change",
        "Change of influence",
        _influence_sentence,
        lambda study, units: _layer(study, study.influence_change, units.influence(study.after.settings)),
    ),
)
PAGE = Page(
    STUDY,
    "Influence",
    body,
    _LAYERS,
    Running(unasked=0, finish=_against_pinned, redraws=(*KEYS["ranking"], "show"), compares="pinned"),
    selection=Selection(_unshared),
    exports=Exports(report=_report),
)

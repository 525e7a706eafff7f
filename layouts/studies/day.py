"""The leading pipe through the day, and each pipe's peak and mean."""

import math
from collections import Counter
from itertools import groupby
from typing import Any

import numpy as np
from dash import html
from markupsafe import Markup

from layouts.grids import ranked_grid
from layouts.map.layers import Colouring, Layer
from layouts.palette import THEMES
from layouts.parts import button
from layouts.studies.page import Exports, Page, Running, need_pipes
from layouts.studies.plots import conclusion, escape_label, plot
from layouts.studies.report_sections import name_column, ranking_section
from layouts.view import View
from layouts.wording import CAUTION, no_leader_reason
from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.display import Unit, Units
from wdnvv_core.base.notes import capitalised
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.studies.day import STUDY, Day


def body(study: Day, ranking: Ranking, view: View) -> list[Any]:
    analysis, order, palette = study.ranking.analysis, study.by_peak, THEMES[view.theme]
    units = analysis.network.units(view.units)
    unit = units.influence(study.ranking.settings)
    firsts = Counter(group[0] for group in study.lasting_leaders if group)
    runners_up = order[np.unique(study.ranking.ranks_of(study.peak)[order], return_index=True)[1]][:5]
    drawn = dict.fromkeys([*dict(firsts.most_common()), *runners_up.tolist()])
    colours = dict(zip(drawn, palette["series"], strict=False))
    traces = [
        {
            "name": escape_label(study.ranking.name(pipe)),
            "line": {"color": colour},
            "mode": "lines+markers",
            "marker": {"size": 5},
            "x": study.times,
            "y": (study.influence[:, pipe] / unit.size).tolist(),
            "text": study.clocks,
            "hoverinfo": "text+y+name",
            "customdata": [{"time": time, "pipe": analysis.network.pipe_ids[pipe]} for time in study.times],
        }
        for pipe, colour in colours.items()
    ]
    now = {"type": "line", "x0": view.time, "x1": view.time, "yref": "paper", "y0": 0, "y1": 1}
    now["line"] = {"color": palette["muted"], "width": 1, "dash": "dot"}
    ticked = slice(None, None, math.ceil(len(study.times) / 6))
    x_axis = {"title": "Time of day", "tickvals": study.times[ticked], "ticktext": study.clocks[ticked]}
    y_axis = {"title": f"Influence, {unit.name}", "rangemode": "tozero"}
    warnings = study.own_warnings(units)
    more = f" The Excel export lists all {len(warnings)} warnings." * (len(warnings) > 1)
    peak = study.demand.argmax()
    to_peak = button(
        f"Go to the peak of demand, {study.clocks[peak]}", "time", str(study.times[peak]), className="link"
    )
    sentence = study.conclusion if firsts else no_leader_reason(ranking, units) or study.conclusion
    shapes = [now] * (view.time in study.times)
    return [
        conclusion([sentence, " ", to_peak] if np.ptp(study.demand) > 0 else sentence),
        html.P(warnings[0] + more, className="notice") if warnings else None,
        _leader_strip(study, view.time, colours, palette["muted"]),
        plot("day", traces, view.theme, x_axis | {"zeroline": False}, y_axis, shapes=shapes, showlegend=True),
        *ranked_grid(study.ranking, view, order, _columns(study, unit)),
    ]


def _columns(study: Day, unit: Unit) -> dict[str, Any]:
    order = study.by_peak
    return {
        f"Peak, {unit.name}": study.peak[order] / unit.size,
        "At": [study.clocks[hour] for hour in study.peak_times[order]],
        f"Mean, {unit.name}": study.mean[order] / unit.size,
    }


def _report(study: Day, geometry: Geometry, view: View) -> Markup:
    units = study.ranking.analysis.network.units(view.units)
    columns = _columns(study, units.influence(study.ranking.settings))
    return ranking_section(STUDY, study, view, name_column(study.ranking, study.by_peak) | columns)


def _leader_strip(study: Day, now: int, colours: dict[int, str], other: str) -> html.Div:
    """A button for each spell in the lead, in the colour of its line in the chart or else the `other`."""
    spells = []
    for group, spell in groupby(range(len(study.times)), key=study.lasting_leaders.__getitem__):
        hours = list(spell)
        name = study.ranking.name(group[0]) if group else "none"
        name += f" and {len(group) - 1} tied" * (len(group) > 1)
        spells.append(
            button(
                html.B(name),
                "time",
                str(study.times[hours[0]]),
                title=f"{name} leads from {study.clocks[hours[0]]} to {study.clocks[hours[-1]]}",
                className="selected" * any(study.times[hour] == now for hour in hours),
                style={"flex": len(hours), "background": colours.get(group[0], other) if group else other},
            )
        )
    caption = study.clocks[0], f"The leading {study.ranking.noun}; click to go to that hour", study.clocks[-1]
    return html.Div(
        [html.Div(spells, className="runs"), html.Div(list(map(html.Span, caption)), className="row quiet")],
        id="day-strip",
    )


def _sentence(study: Day, units: Units, values: Floats, statistic: str) -> str:
    ranking = study.ranking
    if not len(leaders := np.flatnonzero((ranking.ranks_of(values) == 1) & (values > 0))):
        return no_leader_reason(ranking, units) or study.conclusion
    highest = units.influence(ranking.settings).text(values[leaders[0]])
    return (
        f"{capitalised(ranking.with_ties(leaders))} has the day's highest {statistic} influence, {highest}."
    )


def _layer(study: Day, units: Units, values: Floats) -> Layer:
    shown = np.where(study.ranking.passing, values, np.nan)
    return Layer(units.influence(study.ranking.settings), shown, study.peak == 0, ranking=study.ranking)


def _prepare(ranking: Ranking, view: View) -> dict[str, Any]:
    return need_pipes(ranking, view) | {"mains": view.show == "mains"}


def _colouring(statistic: str) -> Colouring:
    return Colouring(
        statistic,
        f"{statistic.capitalize()} influence of the day",
        lambda study, units: _sentence(study, units, getattr(study, statistic), statistic),
        lambda study, units: _layer(study, units, getattr(study, statistic)),
        CAUTION,
    )


PAGE = Page(
    STUDY,
    "Influence",
    body,
    (_colouring("peak"), _colouring("mean")),
    Running(prepare=_prepare, reads=("show",), compares="hours"),
    exports=Exports(report=_report),
)

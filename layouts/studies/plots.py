"""What the studies' Plotly figures share."""

import html as markup
from typing import Any

import numpy as np
from dash import dcc, html

from layouts.palette import FONT, THEMES
from layouts.view import View
from layouts.wording import single_feed_text
from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.display import decades, number
from wdnvv_core.influence.solved import SolvedNetwork

LEGEND = {"orientation": "h", "x": 0, "y": 1, "yref": "container", "yanchor": "top"}
_MAX_POINTS = 3000
_LOG_RANGE = 1e-5
_CONFIG: Any = {"displayModeBar": False, "showSendToCloud": False, "showTips": False}


def escape_label(text: str) -> str:
    """Text escaped for a Plotly label, which would render some tags in a user's ID."""
    return markup.escape(text, quote=False).replace("%", "&#37;")


def conclusion(text: str | list[Any]) -> html.P:
    return html.P(text, className="conclusion")


def plot(
    name: str, traces: list[dict[str, Any]], theme: str, x: dict[str, Any], y: dict[str, Any], **layout: Any
) -> html.Div:
    """A Plotly figure. A point's `customdata` is what a click changes in the view, such as {"pipe": ID}."""
    colours = THEMES[theme]

    def axis(given: dict[str, Any]) -> dict[str, Any]:
        title = {"text": given.get("title"), "standoff": 4}
        lines = {"gridcolor": colours["line"], "zerolinecolor": colours["idle"]}
        digits = {"exponentformat": "power", "minexponent": 5, "separatethousands": True}
        return lines | digits | {"automargin": True} | given | {"title": title}

    base = {
        "xaxis": axis(x),
        "yaxis": axis(y),
        "font": {"family": FONT, "size": 11, "color": colours["ink"]},
        "colorway": colours["series"],
        "paper_bgcolor": colours["paper"],
        "plot_bgcolor": colours["paper"],
        "margin": {"l": 10, "r": 10, "t": 8, "b": 10},
        "legend": LEGEND,
        "hovermode": "closest",
    }
    figure = {"data": traces, "layout": base | layout}
    graph = dcc.Graph(
        {"plot": name}, figure=figure, config=_CONFIG, responsive=True, style={"height": "100%"}
    )
    return html.Div(graph, className="plot")


def log_axis(title: str, values: Floats, most: int = 5) -> tuple[dict[str, Any], Floats]:
    """A logarithmic axis and the values on it. The tail of tiny values gets one place at its foot."""
    high = float(values.max(initial=0)) or 1.0
    low = float(values[values > _LOG_RANGE * high].min(initial=high))
    zero = low / max((high / low) ** 0.14, 2)
    ticks = decades(low, high, most)
    if len(ticks) < 2:
        ticks = sorted({low, high})
    elif high / ticks[-1] > (ticks[-1] / ticks[-2]) ** 0.6:
        ticks.append(high)
    labels = {tick: number(tick, 2) for tick in ticks} | (
        {zero: "less" if values[values < low].any() else "0"} if (values < low).any() else {}
    )
    axis = {"title": title, "type": "log", "tickvals": list(labels), "ticktext": list(labels.values())}
    return axis, np.where(values < low, zero, values)


def pipe_points(
    analysis: SolvedNetwork, view: View, pipes: Ints, x: Floats, y: Floats, name: str, colour: Any
) -> dict[str, Any]:
    """Pipes as points that select on the map. Of very many, the extremes and a sample are drawn."""
    keep = np.arange(len(pipes))
    if len(pipes) > _MAX_POINTS:
        sample = np.random.default_rng(0).permutation(len(pipes))[: _MAX_POINTS - 600]
        keep = np.unique(np.r_[sample, np.argsort(x)[-300:], np.argsort(y)[-300:]])
        name += f" ({len(keep):,} of {len(pipes):,} drawn)"
    ids, units = (
        [analysis.network.pipe_ids[pipe] for pipe in pipes[keep]],
        analysis.network.units(view.units),
    )
    supplies = [single_feed_text(analysis, pipe, units) for pipe in pipes[keep]]
    return {
        "name": name,
        "mode": "markers",
        "x": x[keep].tolist(),
        "y": y[keep].tolist(),
        "text": [
            f"Pipe {escape_label(pipe)}" + (dependents and f"<br>The single feed of {dependents}")
            for pipe, dependents in zip(ids, supplies, strict=True)
        ],
        "hoverinfo": "text",
        "customdata": [{"pipe": pipe} for pipe in ids],
        "marker": {"color": colour, "size": 6 if len(pipes) < 500 else 4, "opacity": 0.75},
    }


def selection_ring(theme: str) -> dict[str, Any]:
    """An empty trace, which the page moves to the selected pipe's point."""
    marker = {"symbol": "circle-open", "size": 14, "color": THEMES[theme]["selected"], "line": {"width": 3}}
    return {
        "meta": "selection",
        "mode": "markers",
        "x": [],
        "y": [],
        "marker": marker,
        "showlegend": False,
        "hoverinfo": "skip",
    }

"""Any result as a Plotly figure: its map, or the chart that its page draws."""

import textwrap
from typing import Any

import plotly.graph_objects as go
from dash import dcc, html

from layouts.map.layers import influence_layer
from layouts.notebook.map_figure import map_figure
from layouts.notebook.pages import page_of
from layouts.palette import FONT
from layouts.studies.plots import escape_label
from layouts.view import View
from layouts.wording import MEASURE_NAMES, PARAMETER_NAMES
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.export.saving import network_of
from wdnvv_core.influence.ranking import Ranking
from wdnvv_core.influence.strips import Strips

_TITLE_WIDTH, _TITLE_LINES = 100, 3


def figure_of(result: Any, kind: str | None, units: Any) -> go.Figure:
    """A study of the ranking leads with its chart, and any other with its map."""
    if units not in (None, "metric", "us"):
        raise SettingsError(f"Unknown units {units!r}. Choose metric or us.")
    if (network := network_of(result)) is None:
        return _titled(_batch_chart(result), result.conclusion)
    page, view, shown = page_of(result), View(network.name, show="pipes", units=units), network.units(units)
    layers = {layer.name: layer for layer in page.layers} if page else {}
    ranked = getattr(result, "ranking", None) if page and page.study.depends_on == "ranking" else None
    kinds = ["chart"] * bool(ranked or isinstance(result, Strips))
    kinds += ["map", *layers] * bool(layers or isinstance(result, Ranking))
    if (kind := kind or kinds[0]) not in kinds:
        raise SettingsError(f"This result has no plot {kind!r}. Choose from {', '.join(kinds)}.")
    if isinstance(result, Strips):
        figure = _strips_chart(result)
    elif page is None:
        figure = map_figure(network, influence_layer(result, view))
    elif kind == "chart" and ranked:
        parts = html.Div(page.body(result, ranked, view))._traverse()
        figure = go.Figure(next(part.figure for part in parts if isinstance(part, dcc.Graph)))  # type: ignore[attr-defined]
    else:
        layer = layers.get(kind, page.layers[0]).layer(result, shown)
        figure = map_figure(network, layer, page.selection.overlay and page.selection.overlay(result, view))
    return _titled(figure, result.sentence(shown))


def _titled(figure: go.Figure, sentence: str) -> go.Figure:
    lines = textwrap.wrap(sentence, _TITLE_WIDTH, max_lines=_TITLE_LINES, placeholder=" …")
    title = {
        "text": "<br>".join(map(escape_label, lines)),
        "font": {"size": 13},
        "x": 0.01,
        "y": 1,
        "yanchor": "top",
    }
    margin = {"t": 44 + 18 * len(lines), "l": 10, "r": 10, "b": 10}
    return figure.update_layout(
        title=title | {"pad": {"t": 20}}, margin=margin, font_family=FONT, template="plotly_white"
    )


def _strips_chart(strips: Strips) -> go.Figure:
    """A row for each timing and input, and a colour for each pipe or tied group that leads."""
    bars: dict[str, list[dict[str, Any]]] = {}
    for row in strips.table().records():
        name = escape_label(row["pipes"][0]) + f" and {len(row['pipes']) - 1} tied" * (len(row["pipes"]) > 1)
        bars.setdefault(name, []).append(row)
    traces = [
        {
            "mode": "lines",
            "name": name,
            "line": {"width": 14},
            "x": [time for row in rows for time in (max(row["start"], strips.shortest), row["end"], None)],
            "y": [
                f"{PARAMETER_NAMES[r['parameter']]}, {MEASURE_NAMES[r['input']]}" for r in rows for _ in "abc"
            ],
        }
        for name, rows in bars.items()
    ]
    axes = {"xaxis": {"type": "log", "title": "Seconds"}, "yaxis": {"categoryorder": "category descending"}}
    return go.Figure(traces, axes | {"showlegend": True})


def _batch_chart(batch: Any) -> go.Figure:
    rows = {escape_label(row["file"]): row for row in batch.table().records() if row["pipes"]}
    shares = [100 * row["insignificant_pipes"] / row["pipes"] for row in rows.values()]
    axis = {"title": "Pipes in no loop (insignificant)", "ticksuffix": "%"}
    return go.Figure(go.Bar(x=shares, y=list(rows), orientation="h"), {"xaxis": axis})

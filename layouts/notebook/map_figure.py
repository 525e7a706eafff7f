"""The map as a Plotly figure, in the dashboard's shades."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from layouts.map.layers import Layer
from layouts.map.overlay import Overlay
from layouts.map.shading import legend_keys, paint
from layouts.palette import SHADES, SUPPLY_SHADES, THEMES, SpecialShade
from layouts.studies.plots import escape_label
from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import Geometry, map_geometry

_COLOURS = THEMES["light"]
_NODE_MARKERS = {"ring": {"symbol": "circle-open", "size": 9}, "site": {"symbol": "cross", "size": 14}}
_BADGE_SYMBOLS = {"solid": "bowtie", "hollow": "bowtie-open", "failed": "x", "closed": "hourglass-open"}
_MOST_SVG_POINTS = 5000
"""More points than this are drawn by WebGL."""


def map_figure(network: Network, layer: Layer, overlay: Overlay | None = None) -> go.Figure:
    geometry = map_geometry(network)
    shades, ticks = paint(layer, "log")
    ramp = _COLOURS["diverging" if layer.diverging else "ramp"]
    colours = dict(enumerate(ramp)) | {
        SpecialShade.SUPPLY + k: _COLOURS["supply"][k] for k in range(SUPPLY_SHADES)
    }
    names = dict(legend_keys(layer, shades))
    link_shades = np.full(len(network.links.ids), SpecialShade.NONE)
    if not layer.on_nodes:
        link_shades[: len(shades)] = shades
    traces = []
    for shade in sorted({*link_shades.tolist(), *names}, key=lambda shade: (shade < SHADES, shade)):
        strength = abs(2 * shade / SHADES - 1) if layer.diverging else shade / SHADES
        width = 1.5 + 3 * strength**2 if shade < SHADES else 1
        lines = _lines(
            geometry, np.flatnonzero(link_shades == shade), colours.get(shade, _COLOURS["idle"]), width
        )
        traces.append(lines | {"name": names.get(shade, ""), "showlegend": shade in names})
    offsets = geometry.offsets
    ends = offsets[:-1] + offsets[1:]
    middles = (geometry.points[(ends - 1) // 2] + geometry.points[ends // 2]) / 2
    places, ids = (geometry.xy, network.nodes.ids) if layer.on_nodes else (middles, network.pipe_ids)
    scale = {"cmin": 0, "cmax": SHADES, "colorscale": ramp, "showscale": bool(ticks)}
    bar = {"title": {"text": escape_label(layer.title), "side": "right"}, "thickness": 12, "len": 0.7}
    bar |= {"tickvals": [at * SHADES for at, _ in ticks], "ticktext": [text for _, text in ticks]}
    sizes = np.where((shades < SHADES) & layer.on_nodes, 6, 0.1)
    texts = [
        escape_label(name)
        + ("" if np.isnan(value) or not ticks else f": {escape_label(layer.unit.text(value))}")
        for name, value in zip(ids, layer.values.tolist(), strict=True)
    ]
    marker = scale | {
        "color": np.minimum(shades, SHADES),
        "size": sizes,
        "colorbar": bar,
        "line": {"width": 0},
    }
    traces.append(
        _points(places[: len(ids)], marker) | {"text": texts, "hoverinfo": "text", "showlegend": False}
    )
    if overlay:
        traces += _marks(overlay, geometry, middles)
    hidden = {"visible": False}
    legend = {"orientation": "h", "y": 0, "yanchor": "top"}
    layout = {"xaxis": hidden, "yaxis": hidden | {"scaleanchor": "x"}, "legend": legend, "height": 600}
    return go.Figure(traces, layout)


def _marks(overlay: Overlay, geometry: Geometry, middles: Floats) -> list[dict[str, Any]]:
    traces = []
    for highlight in overlay.shown:
        colour = _COLOURS["marks"][highlight.colour]
        if highlight.shape in ("band", "main", "line"):
            trace = _lines(geometry, highlight.members, colour, 4)
        elif highlight.shape == "span":
            ends = geometry.xy[highlight.members]
            x, y = np.concatenate([ends, np.full_like(ends[:, :1], np.nan)], axis=1).reshape(-1, 2).T
            trace = {"x": x, "y": y, "mode": "lines", "line": {"color": colour, "width": 4, "dash": "dot"}}
        else:
            trace = _points(
                geometry.xy[highlight.members], {"color": colour} | _NODE_MARKERS.get(highlight.shape, {})
            )
        traces.append(trace | {"name": escape_label(highlight.label)})
    for style, name, _ in overlay.badge_keys:
        badges = [badge for badge in overlay.badges if badge.style == style]
        places = [
            middles[b.link] if b.node < 0 else (middles[b.link] + geometry.xy[b.node]) / 2 for b in badges
        ]
        marker = {
            "symbol": _BADGE_SYMBOLS.get(style, "square-open"),
            "size": 11,
            "color": _COLOURS["ink"],
        }
        texts = [escape_label(badge.title) for badge in badges]
        traces.append(
            _points(np.array(places), marker)
            | {"name": escape_label(name), "text": texts, "hoverinfo": "text"}
        )
    return traces


def _lines(geometry: Geometry, links: Ints, colour: str, width: float) -> dict[str, Any]:
    gap, offsets = np.full((1, 2), np.nan), geometry.offsets
    paths = [part for link in links for part in (geometry.points[offsets[link] : offsets[link + 1]], gap)]
    x, y = np.concatenate([gap, *paths]).T
    return {"x": x, "y": y, "mode": "lines", "line": {"color": colour, "width": width}, "hoverinfo": "skip"}


def _points(places: Floats, marker: dict[str, Any]) -> dict[str, Any]:
    kind = "scattergl" if len(places) > _MOST_SVG_POINTS else "scatter"
    return {"type": kind, "x": places[:, 0], "y": places[:, 1], "mode": "markers", "marker": marker}

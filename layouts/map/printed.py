"""The map as one SVG, for the report."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from layouts.map.layers import Layer, labelled_marks
from layouts.map.shading import legend_keys, paint
from layouts.palette import SHADES, SUPPLY_SHADES, THEMES, SpecialShade
from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network import LinkKind, Network, NodeKind
from wdnvv_core.network.geometry import Geometry

WIDTH = 9000
"""Of a map across the page. SVG units are tenths of a pixel, so that coordinates are short whole numbers."""
_MAX_HEIGHT = 6000
_MARGIN = 300
_CLOSE_UP_FILL = 0.7
"""The share of a close-up's width or height that its subject takes."""
_MAX_TCVS_DRAWN = 40
"""More than this are isolation valves, which are left out."""
_COLOURS = THEMES["light"]
_SPECIAL = {
    SpecialShade.NONE: ("#c9d0da", 10, "none"),
    SpecialShade.LEFT_OUT: (_COLOURS["line"], 8, "none"),
    SpecialShade.INSIGNIFICANT: (_COLOURS["idle"], 9, "none"),
    SpecialShade.CLOSED: (_COLOURS["ink"], 14, "40 40"),
    **{
        SpecialShade.SUPPLY + k: (_COLOURS["supply"][k], 10 + 36 * k // SUPPLY_SHADES, "none")
        for k in range(SUPPLY_SHADES)
    },
}
_LABEL = Markup(
    '<circle cx="{x}" cy="{y}" r="12"/><line x1="{x}" y1="{y}" x2="{end}" y2="{label_y}"/>'
    '<text x="{end}" y="{label_y}" dy="45" text-anchor="{anchor}">{text}</text>'
)
_SYMBOLS = {
    "Reservoir": "m-70 -50h140l-70 120z",
    "Tank": "m-55 -55h110v110h-110z",
    "Pump": "m-55 0a55 55 0 1 0 110 0a55 55 0 1 0 -110 0m33 -33l61 33l-61 33z",
    "Valve": "m-60 -40l120 80v-80l-120 80z",
}


class MapFrame(NamedTuple):
    """The part of the ground that a printed map shows, and the map's size in SVG units."""

    to_svg: Floats
    """The 2×3 matrix from the model's coordinates."""
    width: int
    height: int

    @classmethod
    def centred(cls, centre: Floats, scale: float, width: int, height: int) -> "MapFrame":
        x, y = centre * scale
        return cls(np.array([[scale, 0, width / 2 - x], [0, -scale, height / 2 + y]]), width, height)

    def place(self, points: Floats) -> Ints:
        """Points of the model in SVG units."""
        return (points * self.to_svg.diagonal() + self.to_svg[:, 2]).round().astype(int)

    def shows(self, low: Ints | Floats, high: Ints | Floats | None = None) -> Bools:
        """Which of these places lie in the frame; with `high`, which of these boxes overlap it."""
        overlaps = ((low if high is None else high) >= 0) & (low <= (self.width, self.height))
        return overlaps[:, 0] & overlaps[:, 1]


CloseUps = Callable[[Geometry], Mapping[str, MapFrame]]
"""Gives the frames of a page's close maps, by names that end the IDs of their images and scale bars."""


def map_frame(geometry: Geometry) -> MapFrame:
    """The frame of the whole network."""
    corners = np.r_[geometry.points, geometry.xy]
    low, extent = corners.min(axis=0), np.maximum(np.ptp(corners, axis=0), 1e-9)
    scale = min((WIDTH - 2 * _MARGIN) / extent[0], _MAX_HEIGHT / extent[1])
    return MapFrame.centred(low + extent / 2, scale, WIDTH, round(extent[1] * scale) + 2 * _MARGIN)


def close_frame(points: Floats, min_span: float, width: int, height: int) -> MapFrame:
    """The frame around these points, at least `min_span` of the model's coordinates high."""
    low, extent = points.min(axis=0), np.maximum(np.ptp(points, axis=0), 1e-9)
    scale = min(*(_CLOSE_UP_FILL * np.r_[width, height] / extent), height / min_span)
    return MapFrame.centred(low + extent / 2, scale, width, height)


def over_background(marks: Markup, frame_name: str = "") -> Markup:
    """The marks between the frame's image and its scale bar, which the page holds: see `background_svg`."""
    return Markup('<use href="#backdrop{0}"/>{1}<use href="#scale-bar{0}"/>').format(frame_name, marks)


def map_svg(network: Network, geometry: Geometry, layer: Layer, colours: str) -> Markup:
    """The whole network coloured by a layer, with its legend."""
    frame = map_frame(geometry)
    points, offsets, nodes = frame.place(geometry.points), geometry.offsets, frame.place(geometry.xy)
    texts = [f"{x} {y}" for x, y in points.tolist()]
    middles = link_middles(points, offsets)
    shades, ticks = paint(layer, colours)
    shades = np.r_[shades, np.full(len(network.links.ids) - len(shades), SpecialShade.NONE)]
    weight = float(np.clip(40 / np.sqrt(network.pipe_count), 0.5, 1.6))

    parts = []
    for shade in sorted(set(shades.tolist()), key=lambda shade: (shade < SHADES, shade)):
        line = "".join(
            "M" + "L".join(texts[offsets[k] : offsets[k + 1]]) for k in np.flatnonzero(shades == shade)
        )
        parts.append(_stroke(line, shade, weight))
    symbols, symbol_keys = asset_symbols(network, frame, nodes, middles)
    names = [
        (k, f"{rank}: {main or 'pipe ' + network.pipe_ids[k]}") for k, rank, main in labelled_marks(layer)
    ]
    parts += [*symbols, *link_labels(middles, names)]

    keys = [
        (_stroke("M0 80h200", shade, 1.5), name)
        for shade, name in legend_keys(layer, shades[: network.pipe_count])
    ]
    keys += symbol_keys
    return Markup(
        '<svg class="map" viewBox="0 0 {} {}" role="img" aria-label="{title}">'
        '{}</svg><div class="legend">'
        '<div class="ramp">{title}<div style="background:linear-gradient(90deg,{})"></div>{}</div>{}</div>'
    ).format(
        WIDTH,
        frame.height,
        over_background(Markup().join(parts)),
        ",".join(_COLOURS["ramp"][::4]),
        Markup().join(Markup('<span style="left:{:.0%}">{}</span>').format(*tick) for tick in ticks),
        Markup().join(
            Markup('<span><svg viewBox="0 0 200 160">{}</svg> {}</span>').format(*key) for key in keys
        ),
        title=layer.title,
    )


def link_middles(points: Ints, offsets: Ints) -> Ints:
    return (points[(offsets[:-1] + offsets[1:] - 1) // 2] + points[(offsets[:-1] + offsets[1:]) // 2]) // 2


def asset_symbols(
    network: Network, frame: MapFrame, nodes: Ints, middles: Ints
) -> tuple[list[Markup], list[tuple[Markup, str]]]:
    """The symbols of sources, pumps and valves, with the sources on top, and their keys."""
    valves = np.flatnonzero(network.links.kind > LinkKind.PUMP)
    throttles = network.links.kind[valves] == LinkKind.TCV
    valves = valves[~throttles] if throttles.sum() > _MAX_TCVS_DRAWN else valves
    symbols = {
        "Reservoir": nodes[network.nodes.kind == NodeKind.RESERVOIR],
        "Tank": nodes[network.nodes.kind == NodeKind.TANK],
        "Pump": middles[network.links.kind == LinkKind.PUMP],
        "Valve": _thinned(middles[valves[np.argsort(network.links.kind[valves], kind="stable")]]),
    }
    symbols = {name: places[frame.shows(places)] for name, places in symbols.items()}
    keys = [(_symbols(name, [(100, 80)]), name) for name, places in symbols.items() if len(places)]
    return [_symbols(name, places.tolist()) for name, places in reversed(symbols.items())], keys


def link_labels(middles: Ints, names: Sequence[tuple[int, str]]) -> list[Markup]:
    """A text on a leader line for each of these links, moved down where it would cover another."""
    taken: list[tuple[int, int]] = []
    labels = []
    for link, text in names:
        x, y = middles[link].tolist()
        label_y = max(y - 250, 120)
        while any(abs(x - a) < 600 + 70 * len(text) and abs(label_y - b) < 160 for a, b in taken):
            label_y += 160
        taken.append((x, label_y))
        side = 1 if x < WIDTH / 2 else -1
        anchor = "start" if side > 0 else "end"
        labels.append(_LABEL.format(x=x, y=y, end=x + 320 * side, label_y=label_y, anchor=anchor, text=text))
    return labels


def _thinned(places: np.ndarray) -> np.ndarray:
    """The first place in each square of the map, so that symbols never bury it."""
    return places[np.unique(places // 200, axis=0, return_index=True)[1]]


def _stroke(line: str, shade: int, weight: float) -> Markup:
    colour, width, dashes = (
        (_COLOURS["ramp"][shade], 12 + 34 * (shade / SHADES) ** 2, "none")
        if shade < SHADES
        else _SPECIAL[shade]
    )
    return Markup(
        '<path d="{}" fill="none" stroke="{}" stroke-width="{:.0f}" stroke-dasharray="{}"/>'
    ).format(line, colour, width * weight, dashes)


def _symbols(name: str, places: list[tuple[int, int]]) -> Markup:
    shape = "".join(f"M{x} {y}{_SYMBOLS[name]}" for x, y in places)
    return Markup('<path class="symbol {}" d="{}"/>').format(name.lower(), shape)

"""A study's marks over a plain map, as one SVG for printing."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from layouts.map.overlay import Badge, Highlight, Overlay
from layouts.map.printed import MapFrame, asset_symbols, link_labels, link_middles, map_frame, over_background
from layouts.map.printed_markers import printed_markers
from layouts.palette import THEMES
from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import Geometry

_COLOURS = THEMES["light"]
_STROKE_WIDTHS = {"band": 70, "main": 42, "line": 26, "dot": 70, "ring": 16, "span": 42}
"""In SVG units, as are the next four."""
_BADGE_RADIUS = 125
_VALVE_OFFSET = 170
"""How far along its link a valve is drawn from its node."""
_LETTER_WIDTH = 62
_MIN_OUTLINE_WIDTH = 600
"""A smaller outline of a site would only hide its valves."""
_DASH_PERIOD = 180
"""In SVG units."""
_MAX_DASHES = 200
_NODE_SHAPES = ("dot", "ring")
_MAX_NAMED_PIPES = 40
"""A close map with more pipes than this names none."""
_MAP = Markup('<svg class="map" viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>')
_KEY = Markup('<span><svg viewBox="0 0 200 160">{}</svg> {}</span>')
_VALVE = Markup(
    '<path class="symbol" d="M-60 -40l120 80v-80l-120 80z" transform="translate({} {}) rotate({:.0f})"/>'
)
_BADGE = Markup(
    '<circle cx="{x}" cy="{y}" r="{r}" style="fill:{fill};stroke:{edge}"/><text class="badge" x="{x}" '
    'y="{y}" dy="0.36em" text-anchor="middle" style="fill:{ink};stroke:none;font-size:{size}px">{text}</text>'
)
_PIPE_NAME = Markup(
    '<text class="pipe" dy="-55" transform="translate({:.0f} {:.0f}) rotate({:.0f})">{}</text>'
)
_SITE = Markup('<rect class="site" x="{}" y="{}" width="{}" height="{}"/><text x="{}" y="{}">{}</text>')


def overlay_svg(
    network: Network, geometry: Geometry, overlay: Overlay, labels: Sequence[tuple[int, str]] = ()
) -> Markup:
    """The whole network with the overlay's highlights, these labels on links, and a legend."""
    frame, weight = map_frame(geometry), float(np.clip(25 / np.sqrt(network.pipe_count), 0.45, 1))
    parts, keys = _network_marks(network, geometry, overlay, frame, weight)
    parts += link_labels(link_middles(frame.place(geometry.points), geometry.offsets), labels)
    return _map(frame, "", "Map", parts) + _legend(keys)


def close_svg(
    network: Network,
    geometry: Geometry,
    overlay: Overlay,
    name: str,
    frame: MapFrame,
    title: str,
    sites: Sequence[tuple[str, MapFrame]] = (),
    legend: bool = False,
) -> Markup:
    """One of a page's `CloseUps` with the overlay's valves. `sites` are closer maps, which it outlines."""
    parts, keys = _network_marks(network, geometry, overlay, frame, 0.7 if sites else 1.0)
    points, nodes = frame.place(geometry.points), frame.place(geometry.xy)
    parts += _pipe_names(network, points, geometry.offsets, frame)
    parts += [_site_outline(frame, *site) for site in sites]
    positions = [_valve_position(badge, frame, points, nodes, geometry.offsets) for badge in overlay.badges]
    shown = [each for each in zip(overlay.badges, positions, strict=True) if frame.shows(each[1][0][None])[0]]
    parts += _badges(shown, frame)
    keys = [(_badge(style, text, 100, 80, 75), label) for style, label, text in overlay.badge_keys] + keys
    return _map(frame, name, title, parts) + (_legend(keys) if legend else "")


def _map(frame: MapFrame, name: str, title: str, parts: list[Markup]) -> Markup:
    return _MAP.format(frame.width, frame.height, title, over_background(Markup().join(parts), name))


def _legend(keys: list[tuple[Markup, str]]) -> Markup:
    return Markup('<div class="legend">{}</div>').format(Markup().join(_KEY.format(*key) for key in keys))


def _network_marks(
    network: Network, geometry: Geometry, overlay: Overlay, frame: MapFrame, weight: float
) -> tuple[list[Markup], list[tuple[Markup, str]]]:
    """The links, highlights and symbols that the frame shows, and their keys."""
    points, nodes, offsets = frame.place(geometry.points), frame.place(geometry.xy), geometry.offsets
    low, high = np.minimum.reduceat(points, offsets[:-1]), np.maximum.reduceat(points, offsets[:-1])
    in_sight = frame.shows(low, high)

    def lines(links: Ints) -> str:
        corners = (points[offsets[k] : offsets[k + 1]].tolist() for k in links[in_sight[links]])
        return "".join("M" + "L".join(f"{x} {y}" for x, y in line) for line in corners)

    parts, keys = [_path(lines(np.arange(len(in_sight))), _COLOURS["idle"], 18 * weight)], []
    for highlight in overlay.shown:
        if highlight.shape in _NODE_SHAPES:
            places = nodes[highlight.members]
            outline = _node_marks(highlight, places[frame.shows(places)], weight)
            sample = _node_marks(highlight, np.array([[100, 80]]), 1)
        elif highlight.shape == "span":
            ends = nodes[highlight.members]
            outline = "".join(map(_dashes, ends[frame.shows(ends.min(axis=1), ends.max(axis=1))]))
            sample = "M30 80h30m80 0h30"
        else:
            outline, sample = lines(highlight.members), "M40 80h120"
        colour, width = _COLOURS["marks"][highlight.colour], _STROKE_WIDTHS[highlight.shape]
        parts.insert(1, _path(outline, colour, width * weight))
        keys += [(_path(sample, colour, width), highlight.label)] * bool(outline)
    symbols, symbol_keys = asset_symbols(network, frame, nodes, link_middles(points, offsets))
    markers, marker_keys = printed_markers(overlay.spots, frame)
    return parts + symbols + markers, marker_keys + keys + symbol_keys


def _path(line: str, colour: str, width: float) -> Markup:
    return Markup(
        '<path d="{}" fill="none" stroke="{}" stroke-width="{:.0f}" stroke-linecap="round"/>'
    ).format(line, colour, width)


def _dashes(ends: Ints) -> str:
    """A dashed line that begins and ends with a dash."""
    count = min(int(np.hypot(*(ends[1] - ends[0])) // _DASH_PERIOD) + 1, _MAX_DASHES)
    dashes = np.linspace(ends[0], ends[1], 2 * count).round().astype(int).reshape(-1, 4)
    return "".join(f"M{x} {y}L{u} {v}" for x, y, u, v in dashes.tolist())


def _node_marks(highlight: Highlight, places: Ints, weight: float) -> str:
    r = round(36 * weight)
    return "".join(
        f"M{x} {y}h0" if highlight.shape == "dot" else f"M{x - r} {y}a{r} {r} 0 1 0 0-.1"
        for x, y in places.tolist()
    )


def _pipe_names(network: Network, points: Ints, offsets: Ints, frame: MapFrame) -> list[Markup]:
    """Each pipe's ID along its longest stretch in sight, where there is room for it."""
    steps, pipe = np.diff(points, axis=0), np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    low, high = np.minimum(points[:-1], points[1:]), np.maximum(points[:-1], points[1:])
    is_near = frame.shows(low, high)
    starts = np.flatnonzero((pipe[:-1] == pipe[1:]) & (pipe[1:] < network.pipe_count) & is_near)
    samples = points[starts, None] + np.linspace(0, 1, 21)[:, None] * steps[starts, None]
    visible = frame.shows(samples.reshape(-1, 2)).reshape(samples.shape[:2])
    rows = np.flatnonzero(visible.any(axis=1))
    if len(np.unique(pipe[starts[rows]])) > _MAX_NAMED_PIPES:
        return []
    names: dict[str, Markup] = {}
    lengths = np.hypot(*steps[starts].T) * (visible.sum(axis=1) - 1) / 20
    for row in rows[np.argsort(lengths[rows])].tolist():
        name, (dx, dy) = network.links.ids[pipe[starts[row]]], steps[starts[row]]
        if lengths[row] > _LETTER_WIDTH * len(name) + 4 * _BADGE_RADIUS:
            upright = (np.degrees(np.arctan2(dy, dx)) + 90) % 180 - 90
            names[name] = _PIPE_NAME.format(*samples[row, visible[row]].mean(axis=0), upright, name)
    return list(names.values())


def _site_outline(frame: MapFrame, title: str, site: MapFrame) -> Markup:
    corners = (np.array([[0, 0], [site.width, site.height]]) - site.to_svg[:, 2]) / site.to_svg.diagonal()
    (left, top), (right, bottom) = frame.place(corners).tolist()
    if right - left < _MIN_OUTLINE_WIDTH:
        return Markup()
    return _SITE.format(left, top, right - left, bottom - top, max(left, 0) + 20, max(top - 40, 140), title)


def _valve_position(
    badge: Badge, frame: MapFrame, points: Ints, nodes: Ints, offsets: Ints
) -> tuple[Floats, float]:
    """Where a valve is drawn, and its link's direction there in radians."""
    line = points[offsets[badge.link] : offsets[badge.link + 1]].astype(float)
    if badge.node < 0:
        start, end = line[(len(line) - 2) // 2 :][:2]
        position, angle = (start + end) / 2, float(np.arctan2(*(end - start)[::-1]))
    else:
        line = line if (line[0] == nodes[badge.node]).all() else line[::-1]
        angle = float(np.arctan2(*(line[1] - line[0])[::-1]))
        offset = min(_VALVE_OFFSET, 0.4 * np.hypot(*(line[-1] - line[0])))
        position = line[0] + offset * np.array([np.cos(angle), np.sin(angle)])
    return position if badge.xy is None else frame.place(np.array(badge.xy)).astype(float), angle


def _badges(badges: list[tuple[Badge, tuple[Floats, float]]], frame: MapFrame) -> list[Markup]:
    """Each valve's symbol, and its label on a stem to the nearest free place in the frame."""
    taken, stems, discs = [position for _, (position, _) in badges], [], []
    for badge, (position, angle) in badges:
        turns = angle + np.pi / 2 * np.array([1, -1, 0.5, -0.5, 0, 1.5, -1.5, 2])
        ring = _BADGE_RADIUS * np.c_[np.cos(turns), np.sin(turns)]
        places = np.concatenate([position + radii * ring for radii in (2.3, 4, 6, 8, 10)])
        places = places.clip(_BADGE_RADIUS, np.r_[frame.width, frame.height] - _BADGE_RADIUS)
        clearance = np.linalg.norm(places[:, None] - np.array(taken), axis=2).min(axis=1)
        taken.append(place := places[np.minimum(clearance, 2.1 * _BADGE_RADIUS).argmax()])
        (x, y), (u, v) = position.round().tolist(), place.round().tolist()
        stems += [_path(f"M{x} {y}L{u} {v}", _COLOURS["ink"], 10), _VALVE.format(x, y, np.degrees(angle))]
        discs.append(_badge(badge.style, badge.text, u, v, _BADGE_RADIUS))
    return stems + discs


def _badge(style: str, text: str, x: float, y: float, radius: int) -> Markup:
    dark, paper, marks = _COLOURS["ink"], _COLOURS["paper"], _COLOURS["marks"]
    fills = {"solid": dark, "failed": marks["dry"], "opened": marks["gain"], "work": _COLOURS["accent"]}
    fill, ink = (
        fills.get(style, paper),
        {"hollow": dark, "kept": dark, "closed": marks["gain"]}.get(style, paper),
    )
    size = round(radius * min(1.1, 2.4 / len(text)))
    disc = _BADGE.format(x=x, y=y, r=radius, fill=fill, edge=ink, ink=ink, size=size, text=text)
    if style == "failed" and text != "×":  # the ends of a cross, for printers without colour
        corners = ((u * radius, v * radius) for u in (1, -1) for v in (1, -1))
        ends = "".join(f"M{x + u / 2} {y + v / 2}l{u / 2} {v / 2}" for u, v in corners)
        return disc + _path(ends, dark, radius / 6)
    return disc

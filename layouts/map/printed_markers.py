"""Point markers on a printed map, with their names where there is room."""

from collections.abc import Iterable

import numpy as np
from markupsafe import Markup

from layouts.map.point_markers import PointMarkers
from layouts.map.printed import MapFrame
from layouts.palette import THEMES

_COLOURS = THEMES["light"]
_OUTLINES = {
    "cross": "m-45 -45l90 90m0 -90l-90 90",
    "diamond": "m0 -45l45 45l-45 45l-45 -45z",
    "dot": "m-26 0a26 26 0 1 0 0 -.1",
    "ring": "m-70 0a70 70 0 1 0 0 -.1",
    "triangle": "m0 -62l60 104h-120z",
}
"""In SVG units, as are the next two."""
_LETTER_WIDTH = 80
_LINE_HEIGHT = 140
_FILLED = ("dot", "triangle")
_MAX_NAMED = 20
_PATH = Markup('<path d="{}" fill="{}" stroke="{}" stroke-width="{}"/>')
_NAME = Markup('<text x="{}" y="{}" dy="45">{}</text>')


def printed_markers(
    spots: Iterable[PointMarkers], frame: MapFrame
) -> tuple[list[Markup], list[tuple[Markup, str]]]:
    """The markers that the frame shows, the first on top, and their keys."""
    paths, keys, named = list[Markup](), [], list[tuple[str, int, int]]()
    for each in spots:
        rows = np.flatnonzero(np.isfinite(each.xy).all(axis=1))
        places = frame.place(each.xy[rows])
        rows, places = rows[frame.shows(places)], places[frame.shows(places)]
        if len(rows):
            paths.insert(0, _path(each, places.tolist()))
            keys.append((_path(each, [[100, 80]]), each.label))
        if each.names and len(named) + len(rows) <= _MAX_NAMED:
            named += [(each.names[row], x, y) for row, x, y in np.c_[rows, places].tolist()]
    return paths + _names(named, frame), keys


def _path(markers: PointMarkers, places: list[list[int]]) -> Markup:
    colour = _COLOURS["marks"].get(markers.colour) or _COLOURS[markers.colour]
    outline = "".join(f"M{x} {y}{_OUTLINES[markers.shape]}" for x, y in places)
    is_filled = markers.shape in _FILLED
    return _PATH.format(outline, colour if is_filled else "none", colour, 4 if is_filled else 22)


def _names(named: list[tuple[str, int, int]], frame: MapFrame) -> list[Markup]:
    """Each to the right of its marker, or else to the left. One that would cover another is left out."""
    taken, texts = list[tuple[int, int, int]](), []
    for name, x, y in named:
        width = _LETTER_WIDTH * len(name)
        for left in (x + 95, x - 95 - width):
            is_free = not any(
                left < b and a < left + width and abs(y - v) < _LINE_HEIGHT for a, b, v in taken
            )
            if is_free and 0 <= left <= frame.width - width:
                taken.append((left, left + width, y))
                texts.append(_NAME.format(left, y, name))
                break
    return texts

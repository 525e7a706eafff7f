"""A row's geometry, from positions, well-known text or well-known binary.

Shapely reads those too, but not the curves that utilities' mains are often stored as.
"""

import cmath
import math
import re
import struct
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats

Shape = Floats
"""Rows of x and y. A point has one row, and a row of NaN separates the pieces of a line. Of a polygon only
the centre is kept, after a row of NaN."""

ARC_SEGMENTS = 16
_GAP = np.full((1, 2), np.nan)
_WKT = re.compile(
    r"(?i)(?:SRID=(\d{1,7}); ?)?(?:MULTI ?)?"
    r"(POINT|LINESTRING|CIRCULARSTRING|COMPOUNDCURVE|CURVE|POLYGON|CURVEPOLYGON|SURFACE) ?Z?M? ?\("
)
_WKT_PIECE = re.compile(r"(?i)(CIRCULARSTRING ?Z?M? ?)?\(([^()]*+)\)")
_HEX_WKB = re.compile(r"0[01](?:[0-9A-Fa-f]{2}){20,}+")

# The geometry codes of well-known binary.
_POINT = 1
_LINE = 2
_POLYGON = 3
_ARCS = 8
_COLLECTIONS = (4, 5, 6, 7, 9, 10, 11, 12)
_SURFACES = (3, 6, 10, 12)
# PostGIS marks heights, measures and a coordinate system with these bits; the standard adds thousands.
_HAS_Z = 1 << 31
_HAS_M = 1 << 30
_HAS_SRID = 1 << 29


def points_of(shapes: Sequence[Shape | None]) -> Floats:
    """A position for each shape, which is NaN unless the shape is a point."""
    return np.concatenate([_GAP[:0], *(s if s is not None and len(s) == 1 else _GAP for s in shapes)])


def ends_of(shapes: Sequence[Shape | None]) -> Floats:
    """Two positions for each shape: a line's ends, or twice a point or a polygon's centre."""
    filled = [_GAP if shape is None else shape for shape in shapes]
    positions, sizes = np.concatenate([_GAP[:0], *filled]), np.array(list(map(len, filled)), dtype=int)
    first, last = positions[np.cumsum(sizes) - sizes], positions[np.cumsum(sizes) - 1]
    return np.stack([np.where(np.isnan(first), last, first), last], axis=1)


def is_line(shape: Shape | None) -> bool:
    return shape is not None and len(shape) > 1 and not math.isnan(shape[0, 0])


def shape_of(pieces: Iterable[Iterable[Any]], is_polygon: bool = False) -> Shape | None:
    """The shape of lists of positions, as numbers or text. None if there are none, or any is no position."""
    try:
        return _joined([_path(piece) for piece in pieces], is_polygon)
    except (TypeError, ValueError, OverflowError):
        return None


def is_shape_text(text: str) -> bool:
    return bool(_WKT.match(text) or (_HEX_WKB.fullmatch(text) and from_text(text) is not None))


def system_in(text: str) -> str | None:
    """The coordinate system that a text such as 'SRID=27700;POINT(1 2)' names."""
    if (opening := _WKT.match(text)) and opening[1]:
        return f"EPSG:{opening[1]}" if int(opening[1]) else None
    if _HEX_WKB.fullmatch(text):
        code, srid = struct.unpack("<II" if text[1] == "1" else ">II", bytes.fromhex(text[2:18]))
        return f"EPSG:{srid}" if code & _HAS_SRID and srid else None
    return None


def from_text(text: str) -> Shape | None:
    """The shape in well-known text, or in well-known binary in hexadecimal as databases write it."""
    if not (opening := _WKT.match(text)):
        return from_binary(bytes.fromhex(text)) if _HEX_WKB.fullmatch(text) else None
    if not text.endswith(")"):
        return None
    kind, paths = opening[2].upper(), []
    try:
        for is_arcs, piece in _WKT_PIECE.findall(text):
            path = _path(position.split() for position in piece.split(","))
            paths += list(path[:, None]) if kind == "POINT" else [_along_arcs(path) if is_arcs else path]
    except (ValueError, OverflowError):
        return None
    return _joined(paths, kind.endswith(("POLYGON", "SURFACE")))


def from_binary(data: bytes, start: int = 0) -> Shape | None:
    """The shape in well-known binary, or None if the bytes are damaged."""
    paths, at, remaining, is_polygon = [], start, 1, False
    try:
        while remaining:
            order = "<" if data[at] else ">"
            (code,) = struct.unpack_from(order + "I", data, at + 1)
            thousands, kind = divmod(code & 0xFFFF, 1000)
            width = 2 + (0, 1, 1, 2)[thousands] + bool(code & _HAS_Z) + bool(code & _HAS_M)
            at, remaining, parts = at + (9 if code & _HAS_SRID else 5), remaining - 1, 1
            is_polygon |= kind in _SURFACES
            if kind in _COLLECTIONS or kind == _POLYGON:
                (parts,), at = struct.unpack_from(order + "I", data, at), at + 4
            elif kind not in (_POINT, _LINE, _ARCS):
                return None
            if kind in _COLLECTIONS:
                remaining += parts
                continue
            for _ in range(parts):
                count = 1
                if kind != _POINT:
                    (count,), at = struct.unpack_from(order + "I", data, at), at + 4
                path = np.frombuffer(data, order + "f8", count * width, at).reshape(-1, width)[:, :2]
                paths.append(_along_arcs(path) if kind == _ARCS else path.astype(float))
                at += 8 * count * width
    except (IndexError, ValueError, struct.error):
        return None
    return _joined(paths, is_polygon)


def arc_about(start: complex, end: complex, centre: complex, clockwise: bool) -> list[complex]:
    """Positions along a circular arc, after its start. Each is x + yj."""
    sweep = (cmath.phase(end - centre) - cmath.phase(start - centre)) % math.tau or math.tau * (not clockwise)
    step = (sweep - math.tau * clockwise) / ARC_SEGMENTS
    return [centre + (start - centre) * cmath.rect(1, k * step) for k in range(1, ARC_SEGMENTS)] + [end]


def arc_through(start: complex, middle: complex, end: complex) -> list[complex]:
    """Positions along the circular arc through three points, after its start."""
    to_middle, to_end = middle - start, end - start
    turn = (to_middle.conjugate() * to_end).imag
    if not 1e-6 * abs(to_middle) * abs(to_end) < abs(turn) < 1e30:
        return [middle, end]
    offset = (abs(to_middle) ** 2 * to_end - abs(to_end) ** 2 * to_middle) / (2j * turn)
    return arc_about(start, end, start + offset, clockwise=turn < 0)


def _along_arcs(path: Floats) -> Floats:
    """A string of arcs, each from the last one's end through two more points, as short straight lines."""
    if not (np.abs(path) < 1e15).all():
        return path[:0].astype(float)
    points = [complex(x, y) for x, y in path.tolist()]
    arcs = (arc_through(*points[k : k + 3]) for k in range(0, len(points) - 2, 2))
    return _path((point.real, point.imag) for arc in (points[:1], *arcs) for point in arc)


def _path(positions: Iterable[Any]) -> Floats:
    return np.array([(float(x), float(y)) for x, y, *_ in positions]).reshape(-1, 2)


def _joined(paths: list[Floats], is_polygon: bool) -> Shape | None:
    paths = [path for path in paths if len(path)]
    if paths and is_polygon:
        corners = np.concatenate(paths)
        with np.errstate(all="ignore"):
            return np.array([_GAP[0], (corners.min(axis=0) + corners.max(axis=0)) / 2])
    if len(paths) < 2:
        return paths[0] if paths else None
    return np.concatenate([part for path in paths for part in (_GAP, path)][1:])

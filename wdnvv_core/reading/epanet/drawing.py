"""Coordinates, vertices, tags and the backdrop. They cannot affect hydraulics, so a bad row is skipped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.network import Backdrop, Vertices
from wdnvv_core.reading.epanet.fields import keyword, require_fields
from wdnvv_core.reading.epanet.parse_state import IdRegistry, ParseState

_MAP_UNITS = {"FEET": "FEET", "MET": "METERS", "DEG": "DEGREES"}


def read_coordinates(state: ParseState) -> Floats:
    xy = np.full((len(state.nodes.index), 2), np.nan)
    for nodes, points in _positions(state, "COORDINATES", state.nodes):
        xy[nodes] = points
    return xy


def read_vertices(state: ParseState) -> Vertices:
    parts = [(np.empty(0, np.int64), np.empty((0, 2))), *_positions(state, "VERTICES", state.links)]
    links, points = (np.concatenate(column) for column in zip(*parts, strict=True))
    counts = np.bincount(links, minlength=len(state.links.index))
    return Vertices(points[np.argsort(links, kind="stable")], np.r_[0, np.cumsum(counts)])


def read_tags(state: ParseState) -> tuple[str, ...]:
    tags = [""] * len(state.links.index)
    interned: dict[str, str] = {}
    for table in state.sections.tables("TAGS"):
        is_link_tag = np.array([word[:4].upper() == "LINK" for word in table.column(0)])
        table, links = state.links.known_rows(table.where(is_link_tag & (table.counts > 2)), 1, "tag")
        texts = table.column(2) if (table.counts == 3).all() else [" ".join(row.fields[2:]) for row in table]
        for link, text in zip(links.tolist(), texts, strict=True):
            tags[link] = interned.setdefault(text, text)
    return tuple(tags)


def read_backdrop(state: ParseState) -> Backdrop:
    backdrop = Backdrop()
    for row in state.sections.rows("BACKDROP"):
        if keyword(row.fields[0], ["UNIT"]):
            backdrop = replace(backdrop, units=_MAP_UNITS.get(keyword(row.fields[-1], _MAP_UNITS) or ""))
        elif keyword(row.fields[0], ["DIM"]):
            try:
                require_fields(row, 5, "DIMENSIONS, left, bottom, right, top")
                x0, y0, x1, y1 = (state.numbers.number(row, k, "dimension") for k in range(1, 5))
            except NetworkFileError:
                continue
            corners = min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
            backdrop = replace(backdrop, dimensions=corners if x0 != x1 and y0 != y1 else None)
    return backdrop


def _positions(state: ParseState, section: str, registry: IdRegistry) -> Iterator[tuple[Ints, Floats]]:
    for table in state.sections.tables(section):
        indices = registry.find_all(table, 0)
        for line in table.lines[indices < 0].tolist():
            state.log.repair(line, f"A map position for a {registry.noun} that does not exist was skipped.")
        table, indices = table.where(indices >= 0), indices[indices >= 0]
        points = np.c_[state.numbers.or_nan(table, 1), state.numbers.or_nan(table, 2)]
        is_finite = np.isfinite(points).all(axis=1)
        for line in table.lines[~is_finite].tolist():
            state.log.repair(line, "A map position that is not two clear numbers was skipped.")
        yield indices[is_finite], points[is_finite]

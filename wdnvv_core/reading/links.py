"""Pipes, pumps and valves."""

from typing import NamedTuple

import numpy as np

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import FLOW_UNITS, diameter_unit, length_unit
from wdnvv_core.network import LinkKind, Links, Nodes, Options
from wdnvv_core.network.graph import components
from wdnvv_core.reading.draft import Draft
from wdnvv_core.reading.drawing import read_tags, read_vertices
from wdnvv_core.reading.fields import choice, is_number, keyword, require
from wdnvv_core.reading.sections import Row
from wdnvv_core.reading.series import Points, Series

_PIPE_STATUSES = ("OPEN", "CLOSED", "CV")
_VALVE_TYPES = [kind.name for kind in LinkKind if kind > LinkKind.PUMP]
_SMOOTH = 1e-6


class _Link(NamedTuple):
    """One row's values in the file's units; `fields` is what EPANET gets after the two nodes."""

    kind: LinkKind
    fields: list[str | float]
    length: float = 0.0
    diameter: float = 0.0
    roughness: float = 0.0
    minor_loss: float = 0.0
    curve: Points | None = None
    power: float = 0.0


def read_links(draft: Draft, series: Series, options: Options, nodes: Nodes) -> Links:
    if not draft.sections["PIPES"]:
        raise NetworkFileError("The network has no pipes to rank. Add a [PIPES] section.")
    readers = {
        "PIPES": lambda row: _pipe(draft, row, options),
        "PUMPS": lambda row: _pump(draft, series, row),
        "VALVES": lambda row: _valve(draft, series, row),
    }
    links, ends = [], []
    for section, reader in readers.items():
        for row in draft.sections[section]:
            link = reader(row)
            alias = draft.links.alias(draft.links.define(row))
            pair = draft.nodes.need(row, 1), draft.nodes.need(row, 2)
            if pair[0] == pair[1]:
                raise file_error(row.line, f"{quoted(row.fields[0])} starts and ends at the same node.")
            draft.write(section, row.line, alias, *map(draft.nodes.alias, pair), *link.fields)
            links.append(link)
            ends.append(pair)

    for row in draft.sections["LEAKAGE"]:
        if (index := draft.links.find_or_note(row, 0, "leakage")) is not None:
            require(row, 3, "pipe, leak area, leak expansion")
            sizes = [draft.values.number(row, position, "leak size") for position in (1, 2)]
            draft.write("LEAKAGE", row.line, draft.links.alias(index), *sizes)

    metres = length_unit(options.flow_units)
    start, end = np.array(ends, dtype=np.int64).T.copy()
    _tie_islands(draft, nodes, start, end)
    return Links(
        ids=tuple(draft.links.index),
        kind=np.array([link.kind for link in links], dtype=np.int64),
        start=start,
        end=end,
        length=np.array([link.length for link in links]) * metres,
        diameter=np.array([link.diameter for link in links]) * diameter_unit(options.flow_units),
        roughness=np.array([link.roughness for link in links])
        * (metres / 1000 if options.head_loss_formula == "D-W" else 1.0),
        minor_loss=np.array([link.minor_loss for link in links]),
        curves={
            index: np.array(link.curve) * [FLOW_UNITS[options.flow_units], metres]
            for index, link in enumerate(links)
            if link.curve
        },
        power={index: link.power for index, link in enumerate(links) if link.power and not link.curve},
        vertices=read_vertices(draft),
        tags=read_tags(draft),
    )


def _pipe(draft: Draft, row: Row, options: Options) -> _Link:
    require(row, 6, "ID, start node, end node, length, diameter, roughness")
    values = draft.values
    length, diameter = values.positive(row, 3, "length"), values.positive(row, 4, "diameter")
    if options.head_loss_formula == "D-W" and values.number(row, 5, "roughness") == 0:
        draft.repaired(row.line, "A roughness of 0, which EPANET refuses, was read as a smooth pipe.")
        roughness = _SMOOTH
    else:
        roughness = values.positive(row, 5, "roughness")
    if len(row.fields) == 7 and (status := keyword(row.fields[6], _PIPE_STATUSES)):
        minor_loss = 0.0
    else:
        minor_loss = values.optional(row, 6, "minor loss")
        status = choice(row, 7, _PIPE_STATUSES, "a pipe status") if len(row.fields) > 7 else "OPEN"
    kind = LinkKind.CHECK_VALVE_PIPE if status == "CV" else LinkKind.PIPE
    sizes = (length, diameter, roughness, minor_loss)
    return _Link(kind, [*sizes, status], *sizes)


def _pump(draft: Draft, series: Series, row: Row) -> _Link:
    require(row, 4, "ID, start node, end node, then HEAD curve or POWER value")
    curve, power = None, 0.0
    fields: list[str | float] = []
    if is_number(row.fields[3]):
        curve, power = _old_style_pump(draft, row)
    else:
        require(row, len(row.fields) | 1, "a value after each pump keyword")
        for position in range(4, len(row.fields), 2):
            word = choice(row, position - 1, ("HEAD", "POWER", "SPEED", "PATTERN"), "a pump keyword")
            if word == "HEAD":
                curve = series.points(row, position)
            elif word == "POWER":
                power = draft.values.positive(row, position, "power")
            elif word == "SPEED":
                fields[:0] = [word, draft.values.number(row, position, "speed")]
            elif pattern := series.pattern(row, position):
                fields[:0] = [word, pattern]
    if not curve and not power:
        raise file_error(row.line, f"Pump {quoted(row.fields[0])} needs a HEAD curve or a POWER value.")
    duty: list[str | float] = ["HEAD", series.write_curve(curve, row.line)] if curve else ["POWER", power]
    return _Link(LinkKind.PUMP, duty + fields[:4], curve=curve, power=power)


def _old_style_pump(draft: Draft, row: Row) -> tuple[Points | None, float]:
    """EPANET 1 rows, which 2.2 reads and 2.3 does not: a power, one point, or three points."""
    x = [draft.values.positive(row, position, "pump data") for position in range(3, len(row.fields))]
    if len(x) in (3, 4):
        raise file_error(row.line, "An old-style pump row has 1, 2 or at least 5 numbers. Use a HEAD curve.")
    form = {1: "a constant power", 2: "a one-point curve"}.get(len(x), "a three-point curve")
    draft.repaired(row.line, f"The old-style pump row was read as {form}, as EPANET 2.2 does.")
    if len(x) == 1:
        return None, x[0]
    return ([(x[1], x[0])] if len(x) == 2 else [(0.0, x[0]), (x[2], x[1]), (x[4], x[3])]), 0.0


def _valve(draft: Draft, series: Series, row: Row) -> _Link:
    require(row, 6, "ID, start node, end node, diameter, type, setting")
    diameter = draft.values.positive(row, 3, "diameter")
    kind = LinkKind[choice(row, 4, _VALVE_TYPES, "a valve type")]
    minor_loss = draft.values.optional(row, 6, "minor loss")
    curve = series.points(row, 5) if kind == LinkKind.GPV else None
    if curve and len(curve) < 2:
        raise file_error(row.line, f"The curve of valve {quoted(row.fields[0])} needs at least two points.")
    setting = series.write_curve(curve, row.line) if curve else draft.values.number(row, 5, "setting")
    fields: list[str | float] = [diameter, kind.name, setting, minor_loss]
    if kind == LinkKind.PCV and len(row.fields) > 7 and row.fields[7] not in ("", "*"):
        fields.append(series.write_curve(series.points(row, 7), row.line))
    return _Link(kind, fields, diameter=diameter, minor_loss=minor_loss, curve=curve)


def _tie_islands(draft: Draft, nodes: Nodes, start: np.ndarray, end: np.ndarray) -> None:
    """EPANET cannot solve a part with no path to a source, so tie each on with a shut valve of ours."""
    label = components(len(nodes.ids), start, end)
    source = draft.nodes.alias(len(nodes.ids) - 1)
    labels, members = np.unique(label, return_index=True)
    for node in members[~np.isin(labels, label[nodes.fixed_head])]:
        draft.write("VALVES", 0, f"tie{node}", source, draft.nodes.alias(node), 1, "TCV", 0)
        draft.write("STATUS", 0, f"tie{node}", "CLOSED")

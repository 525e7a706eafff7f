"""Junctions, reservoirs and tanks, and what draws water at junctions."""

import numpy as np

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import length_unit
from wdnvv_core.network import NodeKind, Nodes, Options
from wdnvv_core.reading.draft import Draft
from wdnvv_core.reading.drawing import read_coordinates
from wdnvv_core.reading.fields import choice, require
from wdnvv_core.reading.sections import Row
from wdnvv_core.reading.series import Series


def read_nodes(draft: Draft, series: Series, options: Options) -> Nodes:
    sections, values = draft.sections, draft.values
    kinds, elevations = [], []
    for row in sections["JUNCTIONS"]:
        alias = draft.nodes.alias(draft.nodes.define(row))
        kinds.append(NodeKind.JUNCTION)
        elevations.append(values.optional(row, 1, "elevation"))
        demand = values.optional(row, 2, "demand")
        draft.write("JUNCTIONS", row.line, alias, elevations[-1], demand, series.pattern(row, 3))
    junctions = len(kinds)

    # EPANET tells a tank from a reservoir by the length of the row, whichever section it is in.
    for row in sections["RESERVOIRS"] + sections["TANKS"]:
        require(row, 2, "ID, head")
        alias = draft.nodes.alias(draft.nodes.define(row))
        elevations.append(values.number(row, 1, "elevation or head"))
        rest = _tank(draft, series, row) if len(row.fields) > 3 else [series.pattern(row, 2)]
        kinds.append(NodeKind.TANK if len(rest) > 1 and rest[3] else NodeKind.RESERVOIR)
        draft.write("RESERVOIRS", row.line, alias, elevations[-1], *rest)
    if len(kinds) == junctions:
        raise NetworkFileError("The network has no reservoir or tank, so nothing supplies it. Add one.")
    if not junctions:
        raise NetworkFileError("The network has no junctions. Add a [JUNCTIONS] section.")

    for section, what in (("DEMANDS", "demand"), ("EMITTERS", "emitter coefficient")):
        for row in sections[section]:
            if (node := draft.nodes.find_or_note(row, 0, what)) is not None:
                require(row, 2, f"junction, {what}")
                pattern = series.pattern(row, 2) if section == "DEMANDS" else ""
                draft.write(section, row.line, draft.nodes.alias(node), values.number(row, 1, what), pattern)

    return Nodes(
        ids=tuple(draft.nodes.index),
        kind=np.array(kinds, dtype=np.int64),
        elevation=np.array(elevations) * length_unit(options.flow_units),
        xy=read_coordinates(draft),
    )


def _tank(draft: Draft, series: Series, row: Row) -> list[str | float]:
    require(row, 6, "ID, elevation, initial level, minimum level, maximum level, diameter")
    names = ("initial level", "minimum level", "maximum level", "diameter", "minimum volume")
    numbers = [draft.values.optional(row, position, name) for position, name in enumerate(names, start=2)]
    initial, lowest, highest, diameter, _ = numbers
    if diameter and not lowest <= initial <= highest:
        raise file_error(
            row.line,
            f"Tank {quoted(row.fields[0])} starts at level {initial:g}, "
            f"which is not between its minimum {lowest:g} and its maximum {highest:g}.",
        )
    has_curve = len(row.fields) > 7 and row.fields[7][:1] not in ("", "*")
    curve = series.write_curve(series.points(row, 7), row.line) if has_curve else "*"
    overflow = choice(row, 8, ("YES", "NO"), "an overflow setting") if len(row.fields) > 8 else "NO"
    return [*numbers, curve, overflow]

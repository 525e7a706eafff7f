"""Junctions, reservoirs and tanks, and what draws water at junctions."""

import numpy as np

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import length_unit
from wdnvv_core.network import NodeKind, Nodes, Options
from wdnvv_core.reading.epanet.drawing import read_coordinates
from wdnvv_core.reading.epanet.fields import choice, keyword, require_fields, require_fields_in_all
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.patterns_curves import Curve, PatternsAndCurves
from wdnvv_core.reading.epanet.rows import InpRow, InpTable

_MIN_TANK_AREA = 0.01
"""In square metres or square feet: that of a drainpipe."""


def read_nodes(state: ParseState, series: PatternsAndCurves, options: Options) -> Nodes:
    values, elevations = state.numbers, []
    for table in state.sections.tables("JUNCTIONS"):
        aliases = state.nodes.aliases(state.nodes.define_all(table))
        elevation, demand = values.column(table, 1, "elevation"), values.column(table, 2, "demand")
        for line in table.lines[table.counts < 2].tolist():
            state.log.warn(line, "A junction has no elevation, so 0 was assumed, as in EPANET 2.3.")
        patterns = series.pattern_column(table, 3)
        state.write_all("JUNCTIONS", table.lines, aliases, elevation.texts, demand.texts, patterns)
        elevations.append(elevation.values)
    junctions = len(state.nodes.index)

    kinds, base_elevations = [], []
    # EPANET tells a tank from a reservoir by the length of the row, whichever section it is in.
    for row in state.sections.rows("RESERVOIRS", "TANKS"):
        require_fields(row, 2, "ID, head")
        alias = state.nodes.alias(state.nodes.define(row.fields[0], row.line))
        base_elevations.append(values.number(row, 1, "elevation or head"))
        other_fields = _tank_fields(state, series, row) if len(row.fields) > 3 else [series.pattern(row, 2)]
        kinds.append(NodeKind.TANK if len(other_fields) > 1 and other_fields[3] else NodeKind.RESERVOIR)
        state.write("RESERVOIRS", row.line, alias, base_elevations[-1], *other_fields)
    if not kinds:
        raise NetworkFileError("The network has no reservoir or tank, so nothing supplies it. Add one.")
    if not junctions:
        raise NetworkFileError("The network has no junctions. Add a [JUNCTIONS] section.")

    for table in state.sections.tables("DEMANDS"):
        table, aliases = _at_junctions(state, _without_multipliers(state, table), junctions, "demand")
        demand = values.column(table, 1, "demand")
        state.write_all("DEMANDS", table.lines, aliases, demand.texts, series.pattern_column(table, 2))
    for table in state.sections.tables("EMITTERS"):
        table, aliases = _at_junctions(state, table, junctions, "emitter coefficient")
        coefficient = values.column(table, 1, "emitter coefficient")
        state.write_all("EMITTERS", table.lines, aliases, coefficient.texts)
        state.has_emitters |= bool(coefficient.values.any())

    return Nodes(
        ids=tuple(state.nodes.index),
        kind=np.r_[np.full(junctions, NodeKind.JUNCTION), kinds].astype(np.int64),
        elevation=np.concatenate([*elevations, base_elevations]) * length_unit(options.flow_units),
        xy=read_coordinates(state),
    )


def _tank_fields(state: ParseState, series: PatternsAndCurves, row: InpRow) -> list[str | float]:
    require_fields(row, 6, "ID, elevation, initial level, minimum level, maximum level, diameter")
    names = ("initial level", "minimum level", "maximum level", "diameter", "minimum volume")
    numbers = [state.numbers.optional(row, position, name) for position, name in enumerate(names, start=2)]
    initial_level, min_level, max_level, diameter, _ = numbers
    if diameter and not min_level <= initial_level <= max_level:
        raise file_error(
            row.line,
            f"Tank {quoted(row.fields[0])} starts at level {initial_level:g}, "
            f"which is not between its minimum {min_level:g} and its maximum {max_level:g}.",
        )
    has_curve = len(row.fields) > 7 and row.fields[7][:1] not in ("", "*")
    if has_curve and not diameter:
        text = f"Tank {quoted(row.fields[0])} has a diameter of 0, so its level is fixed despite its curve."
        state.log.warn(row.line, text)
    curve = series.curve(row, 7, "tank") if has_curve else None
    if diameter and max_level > min_level:
        _warn_of_tiny_tank(state, row, diameter, min_level, max_level, curve)
    overflow = choice(row, 8, ("YES", "NO"), "an overflow setting") if len(row.fields) > 8 else "NO"
    return [*numbers, curve.alias if curve else "*", overflow]


def _warn_of_tiny_tank(
    state: ParseState, row: InpRow, diameter: float, min_level: float, max_level: float, curve: Curve | None
) -> None:
    if curve:
        area = float(np.ptp(np.interp([min_level, max_level], *curve.points.T))) / (max_level - min_level)
        advice = "Check its volume curve: the depths go in the first column, and the volumes in the second."
    else:
        area, advice = np.pi / 4 * diameter**2, "Check its diameter, which is in metres or feet."
    if area < _MIN_TANK_AREA:
        text = f"Tank {quoted(row.fields[0])} holds almost no water, so a run cannot follow its level."
        state.log.warn(row.line, f"{text} {advice}")


def _at_junctions(
    state: ParseState, table: InpTable, junctions: int, label: str
) -> tuple[InpTable, list[str]]:
    """The rows that name a junction, and its alias for each."""
    table, nodes = state.nodes.known_rows(table, 0, label)
    require_fields_in_all(table, 2, f"junction, {label}")
    for line in table.lines[nodes >= junctions].tolist():
        state.log.repair(line, f"The {label} of a tank or reservoir was skipped, as in EPANET.")
    return table.where(nodes < junctions), state.nodes.aliases(nodes[nodes < junctions].tolist())


def _without_multipliers(state: ParseState, table: InpTable) -> InpTable:
    """Take 'MULTIPLY x' rows out of [DEMANDS], where EPANET 1 kept the demand multiplier."""
    is_demand, names = np.ones(len(table), dtype=bool), table.column(0)
    for k in range(len(names)) if "MULT" in "".join(names).upper() else ():
        if not keyword(names[k], ["MULT"]):
            continue
        row = table.row(k)
        if names[k] in state.nodes.index:
            text = "This is a demand, as in EPANET 2.3. EPANET 2.2 takes an ID in MULT... for a multiplier."
            state.log.warn(row.line, text)
            continue
        is_demand[k] = False
        require_fields(row, 2, "MULTIPLY, factor")
        state.log.repair(row.line, "The old-style MULTIPLY row was read as the Demand Multiplier option.")
        if row.line > state.options.get("DEMAND MULTIPLIER", InpRow(0, [])).line:
            state.write("OPTIONS", row.line, "DEMAND MULTIPLIER", state.numbers.number(row, 1, "multiplier"))
    return table.where(is_demand)

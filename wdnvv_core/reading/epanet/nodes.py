"""Junctions, reservoirs and tanks, and what draws water at junctions."""

import numpy as np

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import length_unit
from wdnvv_core.network import NodeKind, Nodes, Options
from wdnvv_core.reading.epanet.draft import Draft
from wdnvv_core.reading.epanet.drawing import read_coordinates
from wdnvv_core.reading.epanet.fields import choice, keyword, require, require_all
from wdnvv_core.reading.epanet.series import Curve, Series
from wdnvv_core.reading.epanet.table import InpRow, InpTable

_LEAST_TANK_AREA = 0.01
"""In square metres or square feet: that of a drainpipe."""


def read_nodes(draft: Draft, series: Series, options: Options) -> Nodes:
    values, elevations = draft.values, []
    for table in draft.sections.tables("JUNCTIONS"):
        aliases = draft.nodes.aliases(draft.nodes.define_all(table))
        elevation, demand = values.column(table, 1, "elevation"), values.column(table, 2, "demand")
        for line in table.lines[table.counts < 2].tolist():
            draft.findings.warn(line, "A junction has no elevation, so 0 was assumed, as in EPANET 2.3.")
        patterns = series.pattern_column(table, 3)
        draft.write_all("JUNCTIONS", table.lines, aliases, elevation.texts, demand.texts, patterns)
        elevations.append(elevation.values)
    junctions = len(draft.nodes.index)

    kinds, bases = [], []
    # EPANET tells a tank from a reservoir by the length of the row, whichever section it is in.
    for row in draft.sections.rows("RESERVOIRS", "TANKS"):
        require(row, 2, "ID, head")
        alias = draft.nodes.alias(draft.nodes.define(row.fields[0], row.line))
        bases.append(values.number(row, 1, "elevation or head"))
        rest = _tank(draft, series, row) if len(row.fields) > 3 else [series.pattern(row, 2)]
        kinds.append(NodeKind.TANK if len(rest) > 1 and rest[3] else NodeKind.RESERVOIR)
        draft.write("RESERVOIRS", row.line, alias, bases[-1], *rest)
    if not kinds:
        raise NetworkFileError("The network has no reservoir or tank, so nothing supplies it. Add one.")
    if not junctions:
        raise NetworkFileError("The network has no junctions. Add a [JUNCTIONS] section.")

    for table in draft.sections.tables("DEMANDS"):
        table, aliases = _at_junctions(draft, _without_multipliers(draft, table), junctions, "demand")
        demand = values.column(table, 1, "demand")
        draft.write_all("DEMANDS", table.lines, aliases, demand.texts, series.pattern_column(table, 2))
    for table in draft.sections.tables("EMITTERS"):
        table, aliases = _at_junctions(draft, table, junctions, "emitter coefficient")
        coefficient = values.column(table, 1, "emitter coefficient")
        draft.write_all("EMITTERS", table.lines, aliases, coefficient.texts)
        draft.has_emitters |= bool(coefficient.values.any())

    return Nodes(
        ids=tuple(draft.nodes.index),
        kind=np.r_[np.full(junctions, NodeKind.JUNCTION), kinds].astype(np.int64),
        elevation=np.concatenate([*elevations, bases]) * length_unit(options.flow_units),
        xy=read_coordinates(draft),
    )


def _tank(draft: Draft, series: Series, row: InpRow) -> list[str | float]:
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
    if has_curve and not diameter:
        text = f"Tank {quoted(row.fields[0])} has a diameter of 0, so its level is fixed despite its curve."
        draft.findings.warn(row.line, text)
    curve = series.curve(row, 7, "tank") if has_curve else None
    if diameter and highest > lowest:
        _check_size(draft, row, diameter, lowest, highest, curve)
    overflow = choice(row, 8, ("YES", "NO"), "an overflow setting") if len(row.fields) > 8 else "NO"
    return [*numbers, curve.alias if curve else "*", overflow]


def _check_size(
    draft: Draft, row: InpRow, diameter: float, lowest: float, highest: float, curve: Curve | None
) -> None:
    if curve:
        area = float(np.ptp(np.interp([lowest, highest], *curve.points.T))) / (highest - lowest)
        advice = "Check its volume curve: the depths go in the first column, and the volumes in the second."
    else:
        area, advice = np.pi / 4 * diameter**2, "Check its diameter, which is in metres or feet."
    if area < _LEAST_TANK_AREA:
        text = f"Tank {quoted(row.fields[0])} holds almost no water, so a run cannot follow its level."
        draft.findings.warn(row.line, f"{text} {advice}")


def _at_junctions(draft: Draft, table: InpTable, junctions: int, what: str) -> tuple[InpTable, list[str]]:
    """The rows that name a junction, and its alias for each."""
    table, nodes = draft.nodes.known_rows(table, 0, what)
    require_all(table, 2, f"junction, {what}")
    for line in table.lines[nodes >= junctions].tolist():
        draft.findings.repair(line, f"The {what} of a tank or reservoir was skipped, as in EPANET.")
    return table.where(nodes < junctions), draft.nodes.aliases(nodes[nodes < junctions].tolist())


def _without_multipliers(draft: Draft, table: InpTable) -> InpTable:
    """Take 'MULTIPLY x' rows out of [DEMANDS], where EPANET 1 kept the demand multiplier."""
    kept, names = np.ones(len(table), dtype=bool), table.column(0)
    for k in range(len(names)) if "MULT" in "".join(names).upper() else ():
        if not keyword(names[k], ["MULT"]):
            continue
        row = table.row(k)
        if names[k] in draft.nodes.index:
            text = "This is a demand, as in EPANET 2.3. EPANET 2.2 takes an ID in MULT... for a multiplier."
            draft.findings.warn(row.line, text)
            continue
        kept[k] = False
        require(row, 2, "MULTIPLY, factor")
        draft.findings.repair(
            row.line, "The old-style MULTIPLY row was read as the Demand Multiplier option."
        )
        if row.line > draft.options.get("DEMAND MULTIPLIER", InpRow(0, [])).line:
            draft.write("OPTIONS", row.line, "DEMAND MULTIPLIER", draft.values.number(row, 1, "multiplier"))
    return table.where(kept)

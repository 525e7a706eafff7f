"""Pipes, pumps and valves, joined to their nodes."""

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import FLOW_UNITS, diameter_unit, length_unit
from wdnvv_core.network import LinkKind, Links, Nodes, Options
from wdnvv_core.network.graph import components
from wdnvv_core.reading.epanet.devices import read_pump, read_valve
from wdnvv_core.reading.epanet.drawing import read_tags, read_vertices
from wdnvv_core.reading.epanet.fields import require_fields, require_fields_in_all
from wdnvv_core.reading.epanet.parse_state import ParseState
from wdnvv_core.reading.epanet.patterns_curves import PatternsAndCurves
from wdnvv_core.reading.epanet.pipes import read_pipes
from wdnvv_core.reading.epanet.rows import InpTable

# The fewest fields that EPANET 2.3 makes a link of, and what a whole row holds.
_ROW_LAYOUTS = {
    "PIPES": (3, "ID, start node, end node, length, diameter, roughness"),
    "PUMPS": (3, "ID, start node, end node, then HEAD curve or POWER value"),
    "VALVES": (5, "ID, start node, end node, diameter, type, setting"),
}


def read_links(state: ParseState, series: PatternsAndCurves, options: Options, nodes: Nodes) -> Links:
    metres_per_unit = length_unit(options.flow_units)
    ends, numbers, curves, power = [], [], {}, {}
    comments, descriptions = state.sections.comments("PIPES"), []
    for section in _ROW_LAYOUTS:
        for table in state.sections.tables(section):
            if not (table := _complete_rows(state, table, *_ROW_LAYOUTS[section])):
                continue
            indices = state.links.define_all(table)
            if section == "PIPES":
                columns, values = read_pipes(state, table, options)
                descriptions += [comments.get(line, "") for line in table.lines.tolist()]
                statuses = zip(indices, columns[-1], strict=True)
                state.closed_at_start.update(index for index, status in statuses if status == "CLOSED")
            else:
                read = read_pump if section == "PUMPS" else read_valve
                devices = [read(state, series, row) for row in table]
                columns = [[" ".join(map(str, device.fields)) for device in devices]]
                values = np.array([(each.kind, 0, each.diameter, 0, each.minor_loss) for each in devices])
                for index, device in zip(indices, devices, strict=True):
                    if device.curve:
                        curves[index] = device.curve
                    elif device.power:
                        power[index] = device.power
                    if "PATTERN" in device.fields:
                        state.commands.append((index, "OPEN"))
            numbers.append(values)
            ends.append(_end_nodes(state, table))
            end_aliases = map(state.nodes.aliases, ends[-1].tolist())
            state.write_all(section, table.lines, state.links.aliases(indices), *end_aliases, *columns)
        if not numbers:
            raise NetworkFileError("The network has no pipes to rank. Add a [PIPES] section.")

    kind, length, diameter, roughness, minor_loss = np.concatenate(numbers).T
    start, end = np.concatenate(ends, axis=1)
    _read_leakage(state, int(np.count_nonzero(kind <= LinkKind.PIPE)))
    _connect_islands(state, nodes, start, end)
    distinct = {curve.alias: curve.points for curve in curves.values()}
    in_si = {
        alias: points * [FLOW_UNITS[options.flow_units], metres_per_unit]
        for alias, points in distinct.items()
    }
    return Links(
        ids=tuple(state.links.index),
        kind=kind.astype(np.int64),
        start=start,
        end=end,
        length=length * metres_per_unit,
        diameter=diameter * diameter_unit(options.flow_units),
        roughness=roughness * (metres_per_unit / 1000 if options.head_loss_formula == "D-W" else 1.0),
        minor_loss=minor_loss.copy(),
        curves={index: in_si[curve.alias] for index, curve in curves.items()},
        power=power,
        vertices=read_vertices(state),
        tags=read_tags(state),
        descriptions=tuple(descriptions),
    )


def _complete_rows(state: ParseState, table: InpTable, min_fields: int, layout: str) -> InpTable:
    for row in map(table.row, np.flatnonzero(table.counts < min_fields)):
        if row.fields[0].count(",") > 1:
            require_fields(row, min_fields, layout)
        text = f"{quoted(' '.join(row.fields))} is incomplete and was skipped, as in EPANET 2.3."
        state.log.warn(row.line, f"{text} Write: {layout}.")
    return table.where(table.counts >= min_fields)


def _end_nodes(state: ParseState, table: InpTable) -> Ints:
    start, end = state.nodes.indices_of(table, 1), state.nodes.indices_of(table, 2)
    for row in map(table.row, np.flatnonzero(start == end)):
        raise file_error(row.line, f"{quoted(row.fields[0])} starts and ends at the same node.")
    return np.array([start, end])


def _read_leakage(state: ParseState, pipes: int) -> None:
    for table in state.sections.tables("LEAKAGE"):
        table, links = state.links.known_rows(table, 0, "leakage")
        require_fields_in_all(table, 3, "pipe, leak area, leak expansion")
        for line in table.lines[links >= pipes].tolist():
            state.log.repair(line, "The leakage of a pump or valve was skipped, as in EPANET.")
        table, aliases = table.where(links < pipes), state.links.aliases(links[links < pipes].tolist())
        sizes = [state.numbers.column(table, position, "leak size").texts for position in (1, 2)]
        state.write_all("LEAKAGE", table.lines, aliases, *sizes)


def _connect_islands(state: ParseState, nodes: Nodes, start: Ints, end: Ints) -> None:
    """Join each part that has no path to a source to one by a closed valve, so that EPANET can solve it."""
    component = components(len(nodes.ids), start, end)
    source = state.nodes.alias(len(nodes.ids) - 1)
    component_ids, first_nodes = np.unique(component, return_index=True)
    for node in first_nodes[~np.isin(component_ids, component[nodes.fixed_head])].tolist():
        state.write("VALVES", 0, f"tie{node}", source, state.nodes.alias(node), 1, "TCV", 0)
        state.write("STATUS", 0, f"tie{node}", "CLOSED")

"""Pipes, pumps and valves, joined to their nodes."""

import numpy as np

from wdnvv_core.base.arrays import Ints
from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import quoted
from wdnvv_core.base.units import FLOW_UNITS, diameter_unit, length_unit
from wdnvv_core.network import LinkKind, Links, Nodes, Options
from wdnvv_core.network.graph import components
from wdnvv_core.reading.epanet.devices import read_pump, read_valve
from wdnvv_core.reading.epanet.draft import Draft
from wdnvv_core.reading.epanet.drawing import read_tags, read_vertices
from wdnvv_core.reading.epanet.fields import require, require_all
from wdnvv_core.reading.epanet.pipes import read_pipes
from wdnvv_core.reading.epanet.series import Series
from wdnvv_core.reading.epanet.table import InpTable

# The fewest fields that EPANET 2.3 makes a link of, and what a whole row holds.
_LAYOUTS = {
    "PIPES": (3, "ID, start node, end node, length, diameter, roughness"),
    "PUMPS": (3, "ID, start node, end node, then HEAD curve or POWER value"),
    "VALVES": (5, "ID, start node, end node, diameter, type, setting"),
}


def read_links(draft: Draft, series: Series, options: Options, nodes: Nodes) -> Links:
    metres = length_unit(options.flow_units)
    ends, numbers, curves, power = [], [], {}, {}
    comments, descriptions = draft.sections.comments("PIPES"), []
    for section in _LAYOUTS:
        for table in draft.sections.tables(section):
            if not (table := _whole_rows(draft, table, *_LAYOUTS[section])):
                continue
            indices = draft.links.define_all(table)
            if section == "PIPES":
                columns, values = read_pipes(draft, table, options)
                descriptions += [comments.get(line, "") for line in table.lines.tolist()]
                statuses = zip(indices, columns[-1], strict=True)
                draft.closed_at_start.update(index for index, status in statuses if status == "CLOSED")
            else:
                read = read_pump if section == "PUMPS" else read_valve
                devices = [read(draft, series, row) for row in table]
                columns = [[" ".join(map(str, device.fields)) for device in devices]]
                values = np.array([(each.kind, 0, each.diameter, 0, each.minor_loss) for each in devices])
                for index, device in zip(indices, devices, strict=True):
                    if device.curve:
                        curves[index] = device.curve
                    elif device.power:
                        power[index] = device.power
                    if "PATTERN" in device.fields:
                        draft.commands.append((index, "OPEN"))
            numbers.append(values)
            ends.append(_ends(draft, table))
            joined = map(draft.nodes.aliases, ends[-1].tolist())
            draft.write_all(section, table.lines, draft.links.aliases(indices), *joined, *columns)
        if not numbers:
            raise NetworkFileError("The network has no pipes to rank. Add a [PIPES] section.")

    kind, length, diameter, roughness, minor_loss = np.concatenate(numbers).T
    start, end = np.concatenate(ends, axis=1)
    _read_leakage(draft, int(np.count_nonzero(kind <= LinkKind.PIPE)))
    _tie_islands(draft, nodes, start, end)
    distinct = {curve.alias: curve.points for curve in curves.values()}
    in_si = {alias: points * [FLOW_UNITS[options.flow_units], metres] for alias, points in distinct.items()}
    return Links(
        ids=tuple(draft.links.index),
        kind=kind.astype(np.int64),
        start=start,
        end=end,
        length=length * metres,
        diameter=diameter * diameter_unit(options.flow_units),
        roughness=roughness * (metres / 1000 if options.head_loss_formula == "D-W" else 1.0),
        minor_loss=minor_loss.copy(),
        curves={index: in_si[curve.alias] for index, curve in curves.items()},
        power=power,
        vertices=read_vertices(draft),
        tags=read_tags(draft),
        descriptions=tuple(descriptions),
    )


def _whole_rows(draft: Draft, table: InpTable, fewest: int, layout: str) -> InpTable:
    for row in map(table.row, np.flatnonzero(table.counts < fewest)):
        if row.fields[0].count(",") > 1:
            require(row, fewest, layout)
        text = f"{quoted(' '.join(row.fields))} is incomplete and was skipped, as in EPANET 2.3."
        draft.findings.warn(row.line, f"{text} Write: {layout}.")
    return table.where(table.counts >= fewest)


def _ends(draft: Draft, table: InpTable) -> Ints:
    start, end = draft.nodes.need_all(table, 1), draft.nodes.need_all(table, 2)
    for row in map(table.row, np.flatnonzero(start == end)):
        raise file_error(row.line, f"{quoted(row.fields[0])} starts and ends at the same node.")
    return np.array([start, end])


def _read_leakage(draft: Draft, pipes: int) -> None:
    for table in draft.sections.tables("LEAKAGE"):
        table, links = draft.links.known_rows(table, 0, "leakage")
        require_all(table, 3, "pipe, leak area, leak expansion")
        for line in table.lines[links >= pipes].tolist():
            draft.findings.repair(line, "The leakage of a pump or valve was skipped, as in EPANET.")
        table, aliases = table.where(links < pipes), draft.links.aliases(links[links < pipes].tolist())
        sizes = [draft.values.column(table, position, "leak size").texts for position in (1, 2)]
        draft.write_all("LEAKAGE", table.lines, aliases, *sizes)


def _tie_islands(draft: Draft, nodes: Nodes, start: Ints, end: Ints) -> None:
    """EPANET cannot solve a part with no path to a source, so tie each on with a shut valve of ours."""
    label = components(len(nodes.ids), start, end)
    source = draft.nodes.alias(len(nodes.ids) - 1)
    labels, members = np.unique(label, return_index=True)
    for node in members[~np.isin(labels, label[nodes.fixed_head])].tolist():
        draft.write("VALVES", 0, f"tie{node}", source, draft.nodes.alias(node), 1, "TCV", 0)
        draft.write("STATUS", 0, f"tie{node}", "CLOSED")

"""Printed tables of a shutdown's valves, with all that helps to find each."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup

from layouts.studies.shutdowns.operations import ValveOperation
from layouts.studies.shutdowns.site_maps import JobMaps
from wdnvv_core.base.arrays import Bools
from wdnvv_core.base.display import Units
from wdnvv_core.base.notes import capitalised
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.network.main_names import name_in
from wdnvv_core.network.valves import WHOLE_LINK
from wdnvv_core.studies.shutdowns.result import Shutdown
from wdnvv_core.studies.shutdowns.tables import valve_diameters

TICK = Markup('<span class="tick">☐</span>')
_MAX_UNBROKEN_ID = 24
"""In characters. A longer ID, such as a GUID, wraps in a wide column."""
_TABLE = Markup(
    '<table id="{}" class="operations"><thead><tr>{}<th>Map</th><th>Valve</th><th>Size</th>'
    '<th class="where">Where</th>{}</tr></thead><tbody>{}</tbody></table>'
)
_ROW = Markup(
    '<tr>{}<td class="label">{}</td><td>{}</td><td class="size">{}</td><td>{}<small>{}</small></td>{}</tr>'
)


def valve_table(
    id: str, operations: Sequence[ValveOperation], maps: JobMaps, units: Units, ticks: bool = True
) -> Markup:
    """A row for each valve with its place; with `ticks`, also a tick box and room for the time."""
    study, located = maps.study, known_positions(maps.study.analysis.network)
    tick, time = (Markup("<td>{}</td>").format(TICK), Markup("<td></td>")) if ticks else ("", "")
    rows = []
    for operation in operations:
        in_model = " · ".join(
            filter(None, [maps.site_of(operation), *_place(study, operation, located, units)])
        )
        cells = operation.label, whole_id(operation.name), _size(study, operation, units)
        rows.append(_ROW.format(tick, *cells, _address(study, operation), in_model, time))
    heads = (Markup("<th>Done</th>"), Markup('<th class="time">Time</th>')) if ticks else ("", "")
    return _TABLE.format(id, *heads, Markup().join(rows)) if rows else Markup()


def valve_checklist(id: str, operations: Sequence[ValveOperation], maps: JobMaps) -> Markup:
    """A tick box for each valve, for a second visit."""
    item = Markup("<li>{} <b>{}</b> {} <small>{}</small></li>")
    items = (item.format(TICK, each.label, whole_id(each.name), maps.site_of(each)) for each in operations)
    return Markup('<ul id="{}" class="checklist">{}</ul>').format(id, Markup().join(items))


def whole_id(name: str) -> Markup:
    return Markup('<span class="{}">{}</span>').format(
        "id long" if len(name) > _MAX_UNBROKEN_ID else "id", name
    )


def _size(study: Shutdown, operation: ValveOperation, units: Units) -> str:
    network, valves = study.analysis.network, study.segmentation.valves
    of_file = np.nan if operation.valve is None else valves.diameter[operation.valve]
    [diameter] = valve_diameters(network, np.array([operation.link]), np.array([of_file]))
    return units.diameter.text(diameter) if diameter > 0 else ""


def _address(study: Shutdown, operation: ValveOperation) -> str:
    """The valve file's own words on where it is, or else the name of its pipe."""
    own, valve = study.segmentation.valves.own, operation.valve
    cells = [] if valve is None else [(head, own.columns[head][valve]) for head in own.shown]
    descriptions = study.analysis.network.links.descriptions
    street = name_in(descriptions[operation.link]) if operation.link < len(descriptions) else ""
    return " · ".join(f"{capitalised(head)}: {cell}" for head, cell in cells if cell) or street


def _place(study: Shutdown, operation: ValveOperation, located: Bools, units: Units) -> list[str]:
    """Its link and node, its coordinates, and how far its surveyed point is from the pipe."""
    network, valves, link = study.analysis.network, study.segmentation.valves, operation.link
    is_link = operation.node == WHOLE_LINK
    nodes = [network.links.start[link], network.links.end[link]] if is_link else [operation.node]
    names = " and ".join(network.nodes.ids[node] for node in nodes)
    on_link = "" if operation.name == network.links.ids[link] else f"on {network.links.ids[link]} "
    parts = [f"{on_link}{'between' if is_link else 'at'} {names}"]
    if operation.xy or located[nodes].all():
        may_be_degrees = np.nanmax(np.abs(network.nodes.xy), initial=0) <= 360
        x, y = operation.xy or network.nodes.xy[nodes].mean(axis=0)
        parts.append("x {:.{digits}f}, y {:.{digits}f}".format(x, y, digits=6 if may_be_degrees else 1))
    if operation.valve is not None and (distance := valves.distance[operation.valve]) >= 0.5:
        parts.append(f"{units.length.text(round(distance, 1), 2)} off the pipe")
    if operation.valve is None and valves.survey:
        on_it = [valves.ids[valve] for valve in np.flatnonzero(valves.link == link)]
        parts += [f"its valves: {', '.join(on_it)}"] * bool(on_it)
    return parts

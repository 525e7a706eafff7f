"""The tables of one shutdown."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.result import Table
from wdnvv_core.network import Network, NodeKind
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.network.valves import WHOLE_LINK, Valves
from wdnvv_core.outages.history import Outage
from wdnvv_core.studies.shutdowns.customer_lists import STATE_NAMES, clock_times
from wdnvv_core.studies.shutdowns.impact import Impact
from wdnvv_core.studies.shutdowns.valve_warnings import VALVE_UNITS, valve_columns


def junction_table(result: Impact) -> Table:
    """The junctions that are affected, those without water first."""
    before, after, outage, nodes = result.before, result.after, result.outage, result.analysis.network.nodes
    lost = before.delivered - after.delivered
    lost = np.where(result.cut_off | (result.shortfall > 0) & (lost > 1e-6 * before.demand), lost, 0.0)
    known = result.effect.converged | result.cut_off
    states = {
        "inside": result.inside & ~nodes.fixed_head,
        "cut off": result.cut_off,
        "low pressure": result.low,
    }
    states["less water"] = (lost > 0) & known
    columns: dict[str, Any] = {
        "demand": before.demand,
        "shortfall": np.where(known, lost, np.nan),
        "pressure_before": before.pressure,
        "pressure": np.where(known & ~result.inside, after.pressure, np.nan),
    }
    if outage:
        volume = outage.lost_by_node()
        columns["first_shortfall"] = np.where(volume > 0, outage.closed.first_unmet, np.nan)
        columns["lost_volume"] = volume
        columns["lowest_pressure"] = np.where(
            result.inside | outage.newly_dry() | (not result.converged), np.nan, outage.closed.lowest_pressure
        )
        states["cut off later"] = outage.newly_dry()
        states["low pressure later"] = outage.newly_low(result.conditions.min_pressure)
        states["less water later"] = volume > 0
    service = result.losses.junctions
    columns["worst_state"] = [STATE_NAMES.get(state) for state in service.state.tolist()]
    if outage:
        columns |= {"worst_from": service.first, "worst_hours": service.hours}
    units = dict.fromkeys(("pressure_before", "pressure", "lowest_pressure"), "m") | {"worst_from": "s"}
    units |= {"demand": "m³/s", "shortfall": "m³/s", "first_shortfall": "s", "lost_volume": "m³"}
    return _affected_table(nodes.ids, states, columns, units, before.demand)


def pipe_table(result: Impact) -> Table:
    """The pipes that are affected: the segment's, and those in which sediment may be stirred."""
    network, (before, after) = result.analysis.network, result.velocities
    count, area = network.pipe_count, network.links.area[: network.pipe_count]
    states = {"inside": result.inside_links[:count], "reversed": result.reversed, "faster": result.faster}
    columns = {
        "flow_before": before * area,
        "flow": after * area,
        "velocity_before": before,
        "velocity": after,
    }
    units = {name: "m³/s" if "flow" in name else "m/s" for name in columns}
    flags = {"reversed": result.reversed, "faster": result.faster}
    return _affected_table(network.pipe_ids, states, columns | flags, units, np.abs(after - before))


def _affected_table(
    ids: tuple[str, ...],
    states: dict[str, Bools],
    columns: dict[str, Any],
    units: dict[str, str],
    size: Floats,
) -> Table:
    """A row for each that has a state, under the first that it has, and the largest first within that."""
    masks, names = np.array(list(states.values())), list(states)
    state, rows = masks.argmax(axis=0), np.flatnonzero(masks.any(axis=0))
    table = Table(
        {"id": ids, "state": [names[each] for each in state.tolist()], **columns},
        {name: unit for name, unit in units.items() if name in columns},
    )
    return table.take(rows[np.lexsort((-size[rows], state[rows]))])


def timeline_tables(network: Network, outage: Outage) -> dict[str, Table]:
    """Unmet demand and tank levels at the steps of both runs, beside each other."""
    normal, closed = outage.normal, outage.closed
    times = np.union1d(normal.times[normal.times <= closed.times[-1]], closed.times)
    times = times[:-1] if outage.failure else times
    a, b = (np.searchsorted(run.times, times, side="right") - 1 for run in (normal, closed))
    flows = {"demand": normal.demand[a], "unmet": closed.unmet[b], "normal_unmet": normal.unmet[a]}
    tables = {"timeline": Table({"elapsed": times, **flows}, {"elapsed": "s"} | dict.fromkeys(flows, "m³/s"))}
    if tanks := list(compress(network.nodes.ids, network.nodes.kind == NodeKind.TANK)):
        levels = {
            name: np.concatenate([np.interp(times, run.times, level) for level in run.tank_levels.T])
            for name, run in (("level", closed), ("normal_level", normal))
        }
        columns: dict[str, Any] = {
            "id": [tank for tank in tanks for _ in times],
            "elapsed": np.tile(times, len(tanks)),
        }
        tables["tanks"] = Table({**columns, **levels}, {"elapsed": "s"} | dict.fromkeys(levels, "m"))
    return tables


def valve_table(result: Impact) -> Table:
    """The valves that bound the shutdown, at their points. `number` counts the rows."""
    network, valves, chosen = result.analysis.network, result.segmentation.valves, result.valves
    points = valve_points(network, valves, chosen)
    columns: dict[str, Any] = {
        "number": np.arange(1, len(chosen) + 1),
        **result.conditions.valve_places(chosen),
        "can_stay_open": result.can_stay_open,
        "map_number": [result.numbers[valve] for valve in chosen.tolist()],
        "diameter": valve_diameters(network, valves.link[chosen], valves.diameter[chosen]),
        "x": points[:, 0],
        "y": points[:, 1],
    }
    if (closed := valves.normally_closed[chosen]).any():
        columns["normally_closed"] = closed
    shown = valve_columns(valves, chosen, shown_only=True, beside=columns)
    brief = ("map_number", "id", "link", "node", "can_stay_open", "normally_closed", "diameter", *shown)
    columns |= valve_columns(valves, chosen, beside=columns)
    units = {name: unit for name, unit in ({"diameter": "m"} | VALVE_UNITS).items() if name in columns}
    return Table(columns, units, tuple(name for name in brief if name in columns), points)


def valve_diameters(network: Network, link: Ints, recorded: Floats) -> Floats:
    """The diameters of valves on these links: as `recorded`, or else the links'. NaN on a pump.

    Models give a valve an absurd diameter to make it lossless, so none is wider than the pipes beside it.
    """
    links, pipes = network.links, slice(network.pipe_count)
    widest = np.zeros(len(network.nodes.ids))
    for ends in (links.start, links.end):
        np.maximum.at(widest, ends[pipes], links.diameter[pipes])
    beside = np.maximum(widest[links.start[link]], widest[links.end[link]])
    of_link = np.minimum(links.diameter[link], np.where(beside > 0, beside, np.inf))
    return np.where(recorded > 0, recorded, np.where(of_link > 0, of_link, np.nan))


def valve_points(network: Network, valves: Valves, chosen: Ints) -> Floats:
    """Each valve's surveyed point; or else its node, or its middle if it is a link. NaN if unknown."""
    xy = np.where(known_positions(network)[:, None], network.nodes.xy, np.nan)
    link, node, surveyed = valves.link[chosen], valves.node[chosen], valves.xy[chosen]
    middle = (xy[network.links.start[link]] + xy[network.links.end[link]]) / 2
    return np.where(np.isnan(surveyed), np.where((node == WHOLE_LINK)[:, None], middle, xy[node]), surveyed)


def hydrant_tables(result: Impact) -> dict[str, Table]:
    """The list for the fire service, if there are hydrants."""
    if not (affected := result.hydrants):
        return {}
    *starts, end = clock_times(result, np.r_[affected.starts, result.conditions.duration or np.nan])
    return {"hydrants": affected.table(result.analysis.network, starts, end)}


def map_layers(result: Impact) -> dict[str, Table]:
    """The shutdown for a GIS, without its customers."""
    network, junctions = result.analysis.network, junction_table(result)
    index = dict(zip(network.nodes.ids, range(len(network.nodes.ids)), strict=True))
    at = np.array([index[name] for name in junctions.columns["id"]], dtype=np.int64)
    shut, opened = np.flatnonzero(result.inside_links).tolist(), result.isolation.opened
    links = {
        "id": [network.links.ids[link] for link in (*shut, *opened)],
        "state": ["shut"] * len(shut) + ["opened"] * len(opened),
    }
    return {
        "shut": Table(links),
        "valves_to_close": valve_table(result),
        "junctions": replace(junctions, points=network.nodes.xy[at]),
        "pipes": pipe_table(result),
        "sediment": result.sediment.table(network),
        **hydrant_tables(result),
    }

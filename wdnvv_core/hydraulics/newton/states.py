"""Steady states laid out for the compiled Newton method, with the law and the limits of every link."""

from collections.abc import Sequence

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import FLOW_UNITS
from wdnvv_core.hydraulics.curves import fit_pump, on_curve
from wdnvv_core.hydraulics.devices import Devices
from wdnvv_core.hydraulics.friction import laminar_slope, minor_resistance, power_law
from wdnvv_core.hydraulics.newton.arrays import (
    BACKWARD,
    FIXED_FLOW,
    FORWARD,
    OPEN_PIPE,
    TRANSMITS_HEAD,
    BaseStates,
    Incidence,
)
from wdnvv_core.hydraulics.newton.link_losses import (
    EXPONENT,
    FACTOR,
    FIRST_POINT,
    LAST_POINT,
    LIFT,
    MAX_FLOW,
    SIDE,
    SQUARE,
    TARGET,
    PipeLaws,
    all_losses,
)
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.tolerances import TRICKLE_M3S
from wdnvv_core.hydraulics.toolkit import LinkState
from wdnvv_core.network import LinkKind, Network

_IDLE_PCV_RESISTANCE = 1e10
"""The loss of a PCV too still to show its own, in s²/m⁵. An outage that needs it goes to EPANET."""
_AT_SETTING_M = 1e-3


def incidence_of(network: Network) -> Incidence:
    return incidence_between(len(network.nodes.ids), network.links.start, network.links.end)


def incidence_between(node_count: int, start: Ints, end: Ints) -> Incidence:
    first = np.r_[0, np.cumsum(np.bincount(np.r_[start, end], minlength=node_count))]
    links = np.argsort(np.r_[start, end], kind="stable") % len(start)
    return Incidence(*(np.array(values, dtype=np.int64) for values in (start, end, first, links)))


def pipe_laws(network: Network) -> PipeLaws:
    links, pipes = network.links, slice(network.pipe_count)
    diameter = links.diameter[pipes]
    factor, exponent = power_law(network) or (4 / (np.pi * diameter * network.options.viscosity), 0.0)
    square = minor_resistance(links.minor_loss[pipes], diameter)
    return PipeLaws(
        factor, exponent, links.roughness[pipes] / diameter, square, laminar_slope(network, "epanet")
    )


def base_states(
    network: Network, pipes: PipeLaws, points: Sequence[OperatingPoint], pressure_unit: float
) -> BaseStates:
    """The points as arrays. Each solves its equations exactly, since Newton's method finds only changes."""
    links, nodes, curves = network.links, network.nodes, [np.zeros((0, 2))]
    has_outlets = any((~point.outlets.is_demand).any() for point in points)
    rows = []
    for point in points:
        devices, stalled_pumps = _device_rows(network, point, pressure_unit, curves)
        forward, backward = point.passage.forward, point.passage.backward
        fixed_flow = (
            ~(forward | backward)
            | ~point.head_is_known[links.start]
            | ~point.head_is_known[links.end]
            | stalled_pumps
        )
        open_pipe = forward & backward & point.carries & ~fixed_flow & (links.kind <= LinkKind.PIPE)
        flow = np.where(point.carries | (fixed_flow & (np.abs(point.flow) > TRICKLE_M3S)), point.flow, 0.0)
        transmits_head = ~fixed_flow & ((forward & backward) | (np.abs(flow) > TRICKLE_M3S))
        sources = nodes.fixed_head | (point.demand < 0) & point.supplied
        loss, slope = all_losses(pipes, devices, np.concatenate(curves), flow)
        flags = FORWARD * forward + BACKWARD * backward + FIXED_FLOW * fixed_flow + OPEN_PIPE * open_pipe
        rows.append(
            (
                flow,
                _head_losses(network, point, devices, loss),
                slope,
                (flags + TRANSMITS_HEAD * transmits_head).astype(np.uint8),
                devices,
                np.where(point.head_is_known, point.head - nodes.elevation, np.nan),
                np.maximum(point.demand, 0) * point.head_is_known,
                point.supplied,
                sources,
                point.passage.only(transmits_head).reach(network, sources),
                *_emitters(point, len(nodes.ids) * has_outlets),
            )
        )
    stacked = [np.array(column) for column in zip(*rows, strict=True)]
    return BaseStates(*stacked[:5], np.concatenate(curves), *stacked[5:])  # type: ignore[call-arg]


def select_part(pipes: PipeLaws, states: BaseStates, nodes: Ints, links: Ints) -> tuple[PipeLaws, BaseStates]:
    """Those of some nodes and links, in rising order."""
    of_pipes, of_devices = np.split(links, [np.searchsorted(links, len(pipes.factor))])
    columns = dict.fromkeys(("flow", "head_loss", "slope", "flags"), links)
    columns["devices"] = of_devices - len(pipes.factor)
    selected = {
        name: values.take(columns.get(name, nodes), axis=1)
        for name, values in states._asdict().items()
        if name != "curves" and values.shape[1]
    }
    laws = {name: values[of_pipes] for name, values in pipes._asdict().items() if name != "exponent"}
    return pipes._replace(**laws), states._replace(**selected)


def device_modes(graph: Incidence, states: BaseStates, head_change: Floats, flow_change: Floats) -> Bools:
    """The idle one-way links, the FCVs at their limit and the active PRVs and PSVs, in the first state."""
    devices, flow, both_ways = states.devices[0], states.flow[0] + flow_change, FORWARD | BACKWARD
    rows = slice(len(flow) - len(devices), None)
    regulated = np.where(devices[:, SIDE] > 0, graph.end[rows], graph.start[rows])
    return np.r_[
        np.abs(flow[states.flags[0] & both_ways != both_ways]) <= TRICKLE_M3S,
        flow[rows] >= devices[:, MAX_FLOW] - TRICKLE_M3S,
        (devices[:, SIDE] != 0) & (np.abs(head_change[regulated] - devices[:, TARGET]) < _AT_SETTING_M),
    ]


def _device_rows(
    network: Network, point: OperatingPoint, pressure_unit: float, curves: list[Floats]
) -> tuple[Floats, Bools]:
    """The pumps' and valves' rows, and the idle pumps of constant power, which stay so. Adds to `curves`."""
    links, laws, setting = network.links, Devices(network, point), point.setting
    kind, has_setting, count = links.kind, ~np.isnan(point.setting), len(links.ids)
    rows = np.zeros((count, TARGET + 1))
    rows[:, FACTOR], rows[:, EXPONENT], rows[:, MAX_FLOW] = laws.factor, laws.exponent, np.inf

    # A valve that is still now may carry water after a closure, so its loss comes from the file if it can.
    as_solved = np.isin(kind, (LinkKind.PBV, LinkKind.PCV)) & has_setting
    has_minor_loss = (kind > LinkKind.PUMP) & (kind != LinkKind.GPV)
    coefficient = np.where((kind == LinkKind.TCV) & has_setting, setting, links.minor_loss)
    rows[has_minor_loss, SQUARE] = minor_resistance(
        coefficient[has_minor_loss], links.diameter[has_minor_loss]
    )
    rows[as_solved, SQUARE] = laws.square[as_solved]
    rows[(kind == LinkKind.PCV) & as_solved & (np.abs(point.flow) <= TRICKLE_M3S), SQUARE] = (
        _IDLE_PCV_RESISTANCE
    )
    stalled_pumps = np.zeros(count, dtype=bool)
    stalled_pumps[list(links.power)] = True

    for link, curve in laws.curves.items():
        rows[link, FIRST_POINT] = sum(map(len, curves))
        rows[link, LAST_POINT] = rows[link, FIRST_POINT] + len(curve) - 1
        curves.append(curve)
    for pump, curve in links.curves.items():
        if kind[pump] == LinkKind.PUMP:
            fit = fit_pump(curve)
            rows[pump, LIFT] = (fit.shutoff if fit else on_curve(curve, 0)[0]) * setting[pump] ** 2

    active = point.carries & (point.state == LinkState.ACTIVE)
    is_flow_valve = (kind == LinkKind.FCV) & has_setting
    max_flow = np.maximum(setting * FLOW_UNITS[network.options.flow_units], point.flow)
    rows[is_flow_valve, MAX_FLOW] = np.where(active, point.flow, max_flow)[is_flow_valve]
    for valve, side, nodes in ((LinkKind.PRV, 1, links.end), (LinkKind.PSV, -1, links.start)):
        valves = np.flatnonzero((kind == valve) & has_setting)
        regulated = nodes[valves]
        to_setting = side * (
            network.nodes.elevation[regulated] + setting[valves] * pressure_unit - point.head[regulated]
        )
        forward_head = point.head[links.start[valves]] > point.head[links.end[valves]]
        cases = active[valves], point.carries[valves], forward_head
        to_setting = np.select(cases, (0.0, np.maximum(to_setting, 0), np.minimum(to_setting, 0)), to_setting)
        rows[valves, SIDE], rows[valves, TARGET] = side, side * to_setting
    return rows[network.pipe_count :].copy(), stalled_pumps & ~(
        point.carries & (np.abs(point.flow) > TRICKLE_M3S)
    )


def _head_losses(network: Network, point: OperatingPoint, devices: Floats, loss: Floats) -> Floats:
    """Each link's loss. One that regulates or has shut by itself keeps its true drop, within its law."""
    links = network.links
    drop = point.head[links.start] - point.head[links.end]
    is_pressure_valve = np.r_[np.zeros(network.pipe_count, dtype=bool), devices[:, SIDE] != 0]
    regulates = (point.state == LinkState.ACTIVE) & (is_pressure_valve | (links.kind == LinkKind.FCV))
    forward, backward = point.passage.forward, point.passage.backward
    cases = (
        point.carries & regulates,
        point.carries,
        is_pressure_valve,
        forward & ~backward,
        backward & ~forward,
    )
    values = np.maximum(drop, loss), loss, drop, np.minimum(drop, loss), np.maximum(drop, loss)
    return np.select(cases, values, loss)


def _emitters(point: OperatingPoint, count: int) -> tuple[Floats, Floats]:
    """By node, all emitters and leaks as one power law."""
    outlets, emitting = point.outlets, ~point.outlets.is_demand & (point.outlets.flow > 0)
    flow, weighted = (
        np.bincount(outlets.node[emitting], values[emitting], count).astype(float)
        for values in (outlets.flow, outlets.flow * outlets.exponent)
    )
    return flow, weighted / np.maximum(flow, 1e-300)

"""The linearised equations of one Newton step: each link's head loss, and each node's water balance.

Check valves, pumps, control valves and tank inlets open and shut as the heads ask. Controls do not act.
"""

import math

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.compiling import subroutine
from wdnvv_core.hydraulics.newton.arrays import (
    BACKWARD,
    FIXED_FLOW,
    FORWARD,
    OPEN_PIPE,
    BaseStates,
    Incidence,
    NewtonBuffers,
)
from wdnvv_core.hydraulics.newton.elimination import MatrixPattern
from wdnvv_core.hydraulics.newton.link_losses import (
    EXPONENT,
    MAX_FLOW,
    SIDE,
    TARGET,
    PipeLaws,
    device_loss,
    pipe_loss,
)
from wdnvv_core.hydraulics.tolerances import TRICKLE_M3S

_SHUT_CONDUCTANCE_M2S = 1e-7
_REGULATING_CONDUCTANCE_M2S = 1e4
_PARABOLIC_SHARE = 0.03
"""Within this share of its flow, a pipe's loss follows a parabola, which saves most of the powers."""


@subroutine
def flow_limits(flags: int, flow: float, devices: Floats, row: int) -> tuple[float, float]:
    """The least and the most that a link can carry. `row` is negative for a pipe."""
    least = -np.inf if flags & BACKWARD else min(flow, 0.0)
    most = max(flow, 0.0) if not flags & FORWARD else devices[row, MAX_FLOW] if row >= 0 else np.inf
    if row >= 0 and devices[row, EXPONENT] < 0:
        least = 1e-3 * flow  # a pump of constant power has no head at rest
    return least, most


@subroutine
def add_link_terms(
    graph: Incidence,
    pattern: MatrixPattern,
    pipes: PipeLaws,
    states: BaseStates,
    state: int,
    buffers: NewtonBuffers,
) -> tuple[float, bool]:
    """Linearise each link. Returns the sum of their head residuals, and whether any has started or stopped.

    With its row s of `flow_steps`, a link's flow will change by s₀ + s₁·(start's step) − s₂·(end's step).
    """
    start, end, slots, position = graph.start, graph.end, pattern.slots, pattern.position
    factor, exponent, roughness, minor, laminar = pipes
    flow, base_loss, slopes = states.flow[state], states.head_loss[state], states.slope[state]
    flags, devices, curves = states.flags[state], states.devices[state], states.curves
    head_change, flow_change, steps = buffers.head_change, buffers.flow_change, buffers.flow_steps
    out_of_service, matrix, surplus = buffers.out_of_service, buffers.matrix, buffers.surplus
    curvature, error, switched = exponent - 1 if exponent else 0.85, 0.0, False
    for k in range(len(flow)):
        a, b, change = np.uint32(start[k]), np.uint32(end[k]), flow_change[k]
        head_residual = start_conductance = end_conductance = 0.0
        if out_of_service[k]:
            change = -flow[k]
        elif flags[k] & OPEN_PIPE:
            if abs(change) < _PARABOLIC_SHARE * abs(flow[k]) and slopes[k] > laminar[k]:
                growth = curvature * change / flow[k]
                extra_loss, slope = slopes[k] * change * (1 + growth / 2), slopes[k] * (1 + growth)
            elif abs(change) * slopes[k] < 1e-10:
                extra_loss, slope = 0.0, slopes[k]
            else:
                loss, slope = pipe_loss(
                    factor[k], exponent, roughness[k], minor[k], laminar[k], flow[k] + change
                )
                extra_loss = loss - base_loss[k]
            head_residual = head_change[a] - head_change[b] - extra_loss
            start_conductance = end_conductance = 1 / slope
        elif flags[k] & FIXED_FLOW:
            change = 0.0
        else:
            row = k - len(factor)
            least, most = flow_limits(flags[k], flow[k], devices, row)
            q = min(max(flow[k] + change, least), most)
            overshot = abs(flow[k] + change - q) > 1e-9
            if row < 0:
                loss, slope = pipe_loss(factor[k], exponent, roughness[k], minor[k], laminar[k], q)
            else:
                loss, slope = device_loss(devices, row, curves, q)
            change, head_residual = q - flow[k], head_change[a] - head_change[b] + base_loss[k] - loss
            start_conductance = end_conductance = 1 / slope
            side = devices[row, SIDE] if row >= 0 else 0.0
            if side:
                to_setting = side * (devices[row, TARGET] - head_change[b if side > 0 else a])
                if to_setting < head_residual:
                    head_residual = to_setting
                    start_conductance = _REGULATING_CONDUCTANCE_M2S * (side < 0)
                    end_conductance = _REGULATING_CONDUCTANCE_M2S * (side > 0)
            at_least = q <= least + 1e-9 and (overshot or head_residual <= 1e-6)
            if at_least or (q >= most - 1e-9 and (overshot or head_residual >= -1e-6)):
                error += overshot
                head_residual = start_conductance = end_conductance = 0.0
                # It leaks a little, as in EPANET, or rounding would decide the head behind it.
                leak = _SHUT_CONDUCTANCE_M2S * (head_change[a] - head_change[b])
                matrix[slots[k, 0]] += _SHUT_CONDUCTANCE_M2S
                matrix[slots[k, 1]] += _SHUT_CONDUCTANCE_M2S
                surplus[position[a]] -= leak
                surplus[position[b]] += leak
            if not flags[k] & FORWARD or not flags[k] & BACKWARD:
                switched |= (abs(q) > TRICKLE_M3S) != (abs(flow[k]) > TRICKLE_M3S)
        error += abs(head_residual)
        flow_change[k], steps[k, 0] = change, head_residual * max(start_conductance, end_conductance)
        steps[k, 1], steps[k, 2] = start_conductance, end_conductance
        matrix[slots[k, 0]] += start_conductance
        matrix[slots[k, 1]] += end_conductance
        surplus[position[a]] -= change
        surplus[position[b]] += change
    return error, switched


@subroutine
def _share_served(pressure: float, min_pressure: float) -> float:
    return math.sqrt(min(max(pressure / min_pressure, 0.0), 1.0))


@subroutine
def add_node_terms(
    pattern: MatrixPattern,
    states: BaseStates,
    state: int,
    min_pressure: float,
    use_secant: bool,
    buffers: NewtonBuffers,
) -> tuple[float, float, float]:
    """Add what the nodes draw. Returns the flow residual, the demand lost, and the largest change of head.

    With `use_secant`, demands are linearised along their last move: a square root's tangent can overshoot.
    """
    pressure, demand, position = states.pressure[state], states.demand[state], pattern.position
    emitter_flow, emitter_exponent = states.emitter_flow[state], states.emitter_exponent[state]
    head_change, previous, dry = buffers.head_change, buffers.previous_head_change, buffers.dry
    storage, level_change, extra_demand = buffers.storage, buffers.level_change, buffers.extra_demand
    matrix, surplus, diagonal = buffers.matrix, buffers.surplus, 2 * len(pattern.rows)
    flow_residual = lost = largest = 0.0
    for node in range(len(position)):
        k = position[node]
        if k == len(surplus) - 1:
            continue
        before, change = pressure[node], head_change[node]
        if dry[node] or math.isnan(before):
            matrix[diagonal + k], surplus[k] = 1.0, -change
            continue
        after, conductance = before + change, storage[node] + 1e-12
        outflow = extra_demand[node] + storage[node] * (change - level_change[node])
        if demand[node] > 0 and min(before, after, before + previous[node]) < min_pressure:
            share = _share_served(after, min_pressure)
            demand_change = demand[node] * (share - _share_served(before, min_pressure))
            outflow, lost = outflow + demand_change, lost + abs(demand_change)
            slope = share / (2 * after) if 0 < share < 1 else 0.0
            if use_secant and change != previous[node]:
                previous_share = _share_served(before + previous[node], min_pressure)
                slope = max(slope, (share - previous_share) / (change - previous[node]))
            conductance += demand[node] * slope
        if len(emitter_flow) and emitter_flow[node] > 0:
            emitted = emitter_flow[node] * (max(after, 0.0) / before) ** emitter_exponent[node]
            outflow += emitted - emitter_flow[node]
            conductance += emitter_exponent[node] * emitted / max(after, 1e-6)
        matrix[diagonal + k] += conductance
        surplus[k] -= outflow
        # What a tank has yet to take is as good as nothing if it would hardly move its level.
        flow_residual += max(abs(surplus[k]) - 1e-5 * storage[node], 0.0)
        largest = max(largest, abs(change))
    return flow_residual, lost, largest

"""The compiled Newton iteration, over one state or several that follow each other."""

import math

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.compiling import compiled, subroutine
from wdnvv_core.hydraulics.newton.arrays import (
    BACKWARD,
    FORWARD,
    OPEN_PIPE,
    TRANSMITS_HEAD,
    BaseStates,
    FixedHeads,
    Incidence,
    NewtonBuffers,
    StateChanges,
)
from wdnvv_core.hydraulics.newton.elimination import MatrixPattern, factorise, substitute
from wdnvv_core.hydraulics.newton.equations import add_link_terms, add_node_terms, flow_limits
from wdnvv_core.hydraulics.newton.link_losses import EXPONENT, PipeLaws
from wdnvv_core.hydraulics.tolerances import TRICKLE_M3S

_MAX_STEPS = 30
_FLOW_TOLERANCE_M3S = 1e-8
_FIXED_LEVEL_CONDUCTANCE_M2S = 1e9
_FIRST_DRAW_M3S = 0.1
"""A step changes a draw by this at most, or doubles it. A still pipe's tangent would ask for far more."""


@subroutine
def _mark_dry(graph: Incidence, states: BaseStates, state: int, closed: Ints, buffers: NewtonBuffers) -> bool:
    """Mark the supplied nodes to which the closed links leave no route, and the links that are out.

    True if they leave a node hanging on idle one-way links, whose head only EPANET can tell.
    """
    start, end, first, links = graph
    flags, sources, supplied = states.flags[state], states.sources[state], states.supplied[state]
    dry, out_of_service, queue, count = buffers.dry, buffers.out_of_service, buffers.queue, 0
    for link in range(len(out_of_service)):
        out_of_service[link] = False
    if not len(closed):
        for node in range(len(dry)):
            dry[node] = False
        return False
    for link in closed:
        out_of_service[link] = True
    for node in range(len(dry)):
        dry[node] = supplied[node] and not sources[node]
        if sources[node]:
            queue[count] = node
            count += 1
    hanging, head_is_tied = False, states.head_is_tied[state]
    for required in (TRANSMITS_HEAD, 0):
        visited = 0
        while visited < count:
            node = queue[visited]
            visited += 1
            for entry in range(first[node], first[node + 1]):
                link = links[entry]
                other = start[link] + end[link] - node
                bits = required | (FORWARD if start[link] == node else BACKWARD)
                if dry[other] and not out_of_service[link] and flags[link] & bits == bits:
                    dry[other], queue[count] = False, other
                    count += 1
                    hanging |= not required and head_is_tied[other]
    for link in range(len(out_of_service)):
        out_of_service[link] |= dry[start[link]] | dry[end[link]]
    return hanging


@subroutine
def _fixed_head_error(fixed: FixedHeads, head_change: Floats) -> float:
    """The metres by which the fixed heads are missed. One whose draw is at its limit may stay higher."""
    error = 0.0
    for k in range(len(fixed.nodes)):
        excess = head_change[fixed.nodes[k]] - fixed.head_change[k]
        error += max(-excess, 0.0) if fixed.draw[k] >= fixed.max_draw - 1e-12 else abs(excess)
    return error


@subroutine
def _draw_steps(pattern: MatrixPattern, fixed: FixedHeads, buffers: NewtonBuffers) -> Floats:
    """The changes of the draws that bring the fixed heads about. Their effect is added to the head step."""
    count, position, head_step, responses = (
        len(fixed.nodes),
        pattern.position,
        buffers.surplus,
        fixed.responses,
    )
    system, steps = np.zeros((count, count)), np.zeros(count)
    for j in range(count):
        for k in range(len(head_step)):
            responses[j, k] = k == position[fixed.draw_nodes[j]]
        substitute(pattern.pointers, pattern.rows, buffers.matrix, responses[j])
        for i in range(count):
            system[i, j] = responses[j, position[fixed.nodes[i]]] + 1e-12 * (i == j)
        node = fixed.nodes[j]
        steps[j] = buffers.head_change[node] + head_step[position[node]] - fixed.head_change[j]
    for j in range(count):  # Gauss-Jordan elimination
        for i in range(count):
            factor = (i != j) * system[i, j] / system[j, j]
            steps[i] -= factor * steps[j]
            for k in range(count):
                system[i, k] -= factor * system[j, k]
    for j in range(count):
        limit = max(_FIRST_DRAW_M3S, abs(fixed.draw[j]))
        steps[j] = min(max(steps[j] / system[j, j], -limit), limit, fixed.max_draw - fixed.draw[j])
        for k in range(len(head_step)):
            head_step[k] -= steps[j] * responses[j, k]
    return steps


@subroutine
def _step_length(
    graph: Incidence,
    pattern: MatrixPattern,
    pipe_count: int,
    states: BaseStates,
    state: int,
    buffers: NewtonBuffers,
) -> float:
    """Work out each link's flow step, and return the share of it at which the first link shuts.

    Links in series with that one would otherwise all shut at once.
    """
    start, end, position, head_step = graph.start, graph.end, pattern.position, buffers.surplus
    devices, flow, flags = states.devices[state], states.flow[state], states.flags[state]
    steps, flow_change, length = buffers.flow_steps, buffers.flow_change, 1.0
    for k in range(len(flow)):
        step = (
            steps[k, 0]
            + steps[k, 1] * head_step[position[start[k]]]
            - steps[k, 2] * head_step[position[end[k]]]
        )
        if step and not flags[k] & OPEN_PIPE:
            q = flow[k] + flow_change[k]
            if k >= pipe_count and devices[k - pipe_count, EXPONENT] < 0:
                step = max(step, -0.7 * q)
            least, most = flow_limits(flags[k], flow[k], devices, k - pipe_count)
            to_limit = most - q if step > 0 else q - least
            if to_limit > TRICKLE_M3S:
                length = min(length, (to_limit + 1e-8) / abs(step))
        steps[k, 0] = step
    return length


@subroutine
def _converge(
    graph: Incidence,
    pattern: MatrixPattern,
    pipes: PipeLaws,
    states: BaseStates,
    state: int,
    min_pressure: float,
    fixed: FixedHeads,
    tolerance: float,
    share: float,
    buffers: NewtonBuffers,
) -> tuple[bool, bool]:
    """Solve one state. Returns whether it converged, and whether a link started or stopped.

    The heads are then right to `tolerance` metres and a `share` of the largest change: a residual in one
    link moves no head by more than its size, so their sum is the bound.
    """
    start, end, position = graph.start, graph.end, pattern.position
    head_change, flow_change, previous = (
        buffers.head_change,
        buffers.flow_change,
        buffers.previous_head_change,
    )
    flow_steps, matrix, surplus = buffers.flow_steps, buffers.matrix, buffers.surplus
    for node in range(len(head_change)):
        previous[node] = head_change[node]
    for step in range(_MAX_STEPS):
        for k in range(len(matrix)):
            matrix[k] = 0.0
        for k in range(len(surplus)):
            surplus[k] = 0.0
        error, switched = add_link_terms(graph, pattern, pipes, states, state, buffers)
        error += _fixed_head_error(fixed, head_change)
        flow_residual, lost, largest = add_node_terms(pattern, states, state, min_pressure, step > 3, buffers)
        if (
            error <= tolerance + share * min(largest, 10.0)
            and flow_residual <= _FLOW_TOLERANCE_M3S + share * lost / 10
        ):
            return True, switched
        for k in range(len(flow_change)):
            surplus[position[start[k]]] -= flow_steps[k, 0]
            surplus[position[end[k]]] += flow_steps[k, 0]
        if not factorise(pattern.pointers, pattern.rows, matrix):
            break
        substitute(pattern.pointers, pattern.rows, matrix, surplus)
        draw_steps = _draw_steps(pattern, fixed, buffers)
        length = _step_length(graph, pattern, len(pipes.factor), states, state, buffers)
        for k in range(len(flow_change)):
            flow_change[k] += length * flow_steps[k, 0]
        for node in range(len(head_change)):
            previous[node] = head_change[node]
            head_change[node] += length * surplus[position[node]]
        for k in range(len(draw_steps)):
            fixed.draw[k] += length * draw_steps[k]
            buffers.extra_demand[fixed.draw_nodes[k]] += length * draw_steps[k]
    return False, False


@compiled
def solve_states(
    graph: Incidence,
    pattern: MatrixPattern,
    pipes: PipeLaws,
    states: BaseStates,
    routes_change: Bools,
    tanks: Ints,
    area: Floats,
    headroom: Floats,
    watched: Ints,
    min_pressure: float,
    first_state: int,
    seconds: Floats,
    closed: Ints,
    fixed: FixedHeads,
    allowed_error: float,
    buffers: NewtonBuffers,
    result: StateChanges,
) -> bool:
    """Solve states in turn from the first, each lasting so many `seconds`. False if one cannot be solved.

    Each tank keeps what it has gained or lost, up to its `headroom` by state, for the states that follow.
    """
    head_change, flow_change, dry, at_risk = (
        buffers.head_change,
        buffers.flow_change,
        buffers.dry,
        result.at_risk,
    )
    for node in range(len(head_change)):
        buffers.level_change[node], at_risk[node] = 0.0, False
    for row in range(len(seconds)):
        state = first_state + row
        pressure = states.pressure[state]
        if (routes_change[state] or not row) and _mark_dry(graph, states, state, closed, buffers):
            return False
        for k in range(len(fixed.nodes)):
            for node in (fixed.nodes[k], fixed.draw_nodes[k]):
                if dry[node] or math.isnan(pressure[node]):
                    return False
        for k in range(len(tanks)):
            buffers.storage[tanks[k]] = (
                area[k] / seconds[row] if seconds[row] else _FIXED_LEVEL_CONDUCTANCE_M2S
            )
        tolerance, share = (2e-3, 3e-3) if seconds[row] else (2e-4, 3e-4)
        converged, result.switched[row] = _converge(
            graph,
            pattern,
            pipes,
            states,
            state,
            min_pressure,
            fixed,
            max(tolerance, allowed_error),
            share,
            buffers,
        )
        if not converged:
            return False
        head_row, dry_row = result.head_change[row], result.dry[row]
        for node in range(len(head_change)):
            head_row[node], dry_row[node] = head_change[node], dry[node]
            near_minimum = pressure[node] + 4 * min(head_change[node], 0.0) < min_pressure + 1
            at_risk[node] |= dry[node] or (near_minimum and abs(head_change[node]) > 1e-6)
        for k in range(len(watched)):
            result.watched_flow_change[row, k] = flow_change[watched[k]]
        for k in range(len(tanks)):
            buffers.level_change[tanks[k]] = min(head_change[tanks[k]], headroom[state, k])
    return True

"""The search for the cheapest detour round closed links. `detours` says what it is for."""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.compiling import compiled
from wdnvv_core.hydraulics.newton.arrays import Incidence
from wdnvv_core.hydraulics.newton.link_losses import PipeLaws, pipe_loss

_STRANDED = 1
_OPEN_END = 2


@compiled
def detour_bound(
    graph: Incidence,
    pipes: PipeLaws,
    valve_resistance: Floats,
    peak_flow: Floats,
    always_open: Bools,
    always_shut: Bools,
    excluded: Bools,
    closed: Ints,
    stranded: Ints,
    limit: float,
    link_penalty: float,
    distance: Floats,
    role: Ints,
    is_closed: Bools,
    costs: Floats,
    frontier: Ints,
    visited: Ints,
) -> tuple[float, float]:
    """The bound on the fall of pressure, which is infinite if it is over `limit`; and the flow to reroute.

    Each link counts as losing `link_penalty` metres more, which loosens the bound and keeps the search near.
    """
    start, end, first, links = graph
    factor, exponent, roughness, minor, laminar = pipes
    usable, flow, ends, origin = True, 0.0, 0, -1
    for node in stranded:
        role[node] = _STRANDED
        usable &= not excluded[node]
    for link in closed:
        is_closed[link] = True
        for node in (start[link], end[link]):
            if role[node] != _STRANDED and not always_shut[link]:
                usable &= always_open[link] and not excluded[node]
                flow += peak_flow[link] if len(stranded) else peak_flow[link] / 2
                ends += role[node] == 0
                role[node], origin = _OPEN_END, node

    # Dijkstra's search from one open end to all the others. Its front is short, so a list will do.
    fall, ends_left, size, count = 0.0, ends, 0, 0
    if usable and ends > 1:
        costs[0], frontier[0], visited[0], distance[origin], size, count = 0.0, origin, origin, 0.0, 1, 1
    while size and ends_left:
        best = 0
        for k in range(1, size):
            best = k if costs[k] < costs[best] else best
        fall, node = costs[best], frontier[best]
        size -= 1
        costs[best], frontier[best] = costs[size], frontier[size]
        if fall > distance[node]:
            continue
        ends_left -= role[node] == _OPEN_END
        for entry in range(first[node], first[node + 1]):
            k = links[entry]
            if always_open[k] and not is_closed[k] and max(size, count) < len(costs):
                other, max_flow = start[k] + end[k] - node, peak_flow[k] + flow
                slope = 2 * valve_resistance[k] * max_flow
                if k < len(factor):
                    slope = pipe_loss(factor[k], exponent, roughness[k], minor[k], laminar[k], max_flow)[1]
                cost = fall + slope * flow + link_penalty
                if cost < min(distance[other], limit):
                    if distance[other] == np.inf:
                        visited[count] = other
                        count += 1
                    distance[other], costs[size], frontier[size] = cost, cost, other
                    size += 1

    for k in range(count):
        distance[visited[k]] = np.inf
    for link in closed:
        is_closed[link], role[start[link]], role[end[link]] = False, 0, 0
    if not usable or (ends > 1 and ends_left):
        return np.inf, flow
    return fall * (2 if ends > 2 else 1), flow

"""Which junctions water can reach, and which of them hang on a single pipe."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.point import OperatingPoint
from wdnvv_core.hydraulics.toolkit import LinkState
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.graph import circulation, components, reachable


def _one_way(network: Network, state: Ints, setting: Floats) -> Bools:
    kind = network.links.kind
    regulating = ((kind == LinkKind.PRV) | (kind == LinkKind.PSV)) & (
        (setting != 0) | (state == LinkState.ACTIVE)
    )
    return regulating | (kind == LinkKind.PUMP) | (kind == LinkKind.CHECK_VALVE_PIPE)


def supplied_nodes(network: Network, state: Ints, setting: Floats, inflows: Bools) -> Bools:
    """Nodes that have a path to a fixed head, and that water can reach from one or from an inflow."""
    start, end, fixed = network.links.start, network.links.end, network.nodes.fixed_head
    is_open = state >= LinkState.OPEN

    def reached(sources: Bools, backward: Bools) -> Bools:
        return reachable(sources, np.r_[start[is_open], end[backward]], np.r_[end[is_open], start[backward]])

    sources = fixed | (inflows & reached(fixed, is_open)) if inflows.any() else fixed
    return reached(sources, is_open & ~_one_way(network, state, setting))


@dataclass(frozen=True, eq=False)
class Dependents:
    """For each pipe, the junctions that no other route can supply: `nodes[first:last]`."""

    nodes: Ints
    first: Ints
    last: Ints
    demand: Floats

    @cached_property
    def count(self) -> Ints:
        return self.last - self.first

    def of(self, pipe: int) -> Ints:
        return self.nodes[self.first[pipe] : self.last[pipe]]


def find_dependents(network: Network, point: OperatingPoint) -> Dependents:
    """Dominators of the supply graph.

    Check valves, pressure valves and full tanks' links that could open are routes; empty tanks are not.
    """
    import networkx as nx

    links, junction = network.links, ~network.nodes.fixed_head
    one_way = _one_way(network, point.state, point.setting)
    switched_off = (links.kind == LinkKind.PUMP) & (point.state == LinkState.CLOSED)
    usable = point.is_open | (one_way & ~switched_off) | (point.state == LinkState.SHUT_FOR_NOW)
    usable &= ~point.empty[links.start] & ~point.empty[links.end]

    # Within a two-way looped area no pipe is anyone's only supply, so each area becomes one vertex.
    count = len(junction) + 1
    node = np.where(junction, np.arange(1, count), 0)
    start, end = node[links.start], node[links.end]
    looped = usable & ~one_way
    looped[looped] = circulation(count, start[looped], end[looped]) != 0
    area = components(count, start[looped], end[looped])

    graph: nx.DiGraph = nx.DiGraph()
    root = int(area[0])
    graph.add_node(root)
    for link in np.flatnonzero(usable & ~looped).tolist():
        a, b, middle = int(area[start[link]]), int(area[end[link]]), count + link
        graph.add_edges_from(
            [(a, middle), (middle, b)] + ([] if one_way[link] else [(b, middle), (middle, a)])
        )
    children: dict[int, list[int]] = {}
    for vertex, dominator in nx.immediate_dominators(graph, root).items():
        children.setdefault(dominator, []).append(vertex)

    # In a depth-first walk of the dominator tree, what a vertex dominates is one run of positions.
    enter, leave = np.full((2, count + len(links.ids)), -1)
    stack, position = [root], 0
    while stack:
        vertex = stack.pop()
        if vertex < 0:
            leave[~vertex] = position
        else:
            enter[vertex], position = position, position + 1
            stack += [~vertex, *children.get(vertex, [])]

    place = enter[area[node]]
    nodes = np.flatnonzero(junction & point.supplied & (place >= 0))
    nodes = nodes[np.argsort(place[nodes], kind="stable")]
    pipes = count + np.arange(network.pipe_count)
    first, last = np.searchsorted(place[nodes], enter[pipes]), np.searchsorted(place[nodes], leave[pipes])
    total = np.r_[0.0, np.cumsum(np.maximum(point.demand[nodes], 0))]
    return Dependents(nodes=nodes, first=first, last=last, demand=total[last] - total[first])

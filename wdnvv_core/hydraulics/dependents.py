"""The junctions that hang on a single link."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.hydraulics.dominators import dominator_spans
from wdnvv_core.hydraulics.point import Moment
from wdnvv_core.network import Network
from wdnvv_core.network.graph import circulation, components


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


def find_dependents(network: Network, moment: Moment, every_link: bool = False) -> Dependents:
    """Dominators of the routes from reservoirs, tanks and wells; for pumps and valves too, if asked."""
    links, forward, backward = network.links, moment.passage.forward, moment.passage.backward
    is_consumer = ~(network.nodes.fixed_head | (moment.demand < 0) & moment.supplied)

    # Within a two-way looped area no link is anyone's only supply, so each area becomes one vertex.
    count = len(is_consumer) + 1
    node = np.where(is_consumer, np.arange(1, count), 0)
    start, end = node[links.start], node[links.end]
    looped = forward & backward
    looped[looped] = circulation(count, start[looped], end[looped]) != 0
    area = components(count, start[looped], end[looped])
    start, end = area[start], area[end]
    along, against = (np.flatnonzero(way & (start != end)) for way in (forward, backward))
    link, tail, head = (
        np.r_[along, against],
        np.r_[start[along], end[against]],
        np.r_[end[along], start[against]],
    )
    enter, leave = dominator_spans(int(area.max()) + 1, tail, head, int(area[0]))

    # A link dominates the vertex it leads to if every other way in comes from what that vertex dominates.
    way_in = (enter[tail] >= 0) & ~((enter[head] <= enter[tail]) & (enter[tail] < leave[head]))
    only_way = way_in & (np.bincount(head[way_in], minlength=len(enter))[head] == 1)

    place = enter[area[node]]
    nodes = np.flatnonzero(is_consumer & moment.supplied & (place >= 0))
    nodes = nodes[np.argsort(place[nodes], kind="stable")]
    spans = np.zeros((2, len(links.ids)), dtype=np.int64)
    spans[:, link[only_way]] = np.searchsorted(place[nodes], (enter[head[only_way]], leave[head[only_way]]))
    first, last = spans if every_link else spans[:, : network.pipe_count]
    total = np.r_[0.0, np.cumsum(np.maximum(moment.demand[nodes], 0))]
    return Dependents(nodes=nodes, first=first, last=last, demand=total[last] - total[first])

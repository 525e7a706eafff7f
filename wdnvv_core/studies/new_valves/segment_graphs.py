"""Each segment as a small graph of its own, in which the rest of the network is a few vertices.

A new valve changes only the harm of the segment that it splits, so this is all that choosing one needs.
"""

from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.hydraulics.directions import AllowedDirections
from wdnvv_core.hydraulics.dominators import dominator_spans
from wdnvv_core.network.graph import components
from wdnvv_core.network.segments import NO_SEGMENT, GroupIndex, Segmentation


@dataclass(frozen=True, eq=False)
class SegmentGraph:
    """One segment's graph. Vertices are its links and nodes, the supply, and each area that only it feeds."""

    elements: Ints
    """The segment's links, and its nodes after the number of all links."""
    edges: Ints
    """Rows of two vertices. Within the segment they are a link and the node at its end."""
    joined: Bools
    """By edge: whether it lies within the segment and has no valve."""
    takes_valve: Bools
    """By edge: whether it is joined, and the end of a pipe."""
    loss: Floats
    """By vertex: the harm of having no water."""

    @property
    def supply(self) -> int:
        return len(self.elements)


class SegmentGraphs:
    """Builds each segment's graph. `loss` is by element: each link, and then each node."""

    def __init__(
        self, segmentation: Segmentation, passage: AllowedDirections, sources: Bools, loss: Floats
    ) -> None:
        links, count = segmentation.network.links, len(segmentation.of_link)
        self._pipe_count, self._loss = segmentation.network.pipe_count, loss
        of_link = np.where(
            segmentation.of_link == NO_SEGMENT, segmentation.of_node[links.start], segmentation.of_link
        )
        segment = self._segment = np.r_[of_link, segmentation.of_node]
        self._elements = GroupIndex(segment, np.arange(len(segment)), segmentation.count)
        self._sources = np.r_[np.zeros(count, dtype=bool), sources]

        # Each end of a link is a joint. Water may pass it into the link, out of it, or both.
        link, node = np.tile(np.arange(count), 2), count + np.r_[links.start, links.end]
        into, out = np.r_[passage.forward, passage.backward], np.r_[passage.backward, passage.forward]
        inner = segment[link] == segment[node]
        self._joints = np.c_[link, node]
        self._inner = GroupIndex(segment[link[inner]], np.flatnonzero(inner), segmentation.count)
        self._valved = _valved_joints(segmentation)
        self._tail = np.r_[node[into & ~inner], link[out & ~inner]]
        self._head = np.r_[link[into & ~inner], node[out & ~inner]]
        tail, head, arcs = segment[self._tail], segment[self._head], np.arange(len(self._tail))
        self._leaving, self._entering = (
            GroupIndex(tail, arcs, segmentation.count),
            GroupIndex(head, arcs, segmentation.count),
        )

        root, fed = segmentation.count, segment[self._sources]
        self._enter, self._leave = dominator_spans(
            root + 1, np.r_[tail, np.full(len(fed), root)], np.r_[head, fed], root
        )
        self._find_areas(tail, head, np.bincount(segment, loss, root + 1).astype(float))

    def of(self, segment: int) -> SegmentGraph:
        elements, joints = self._elements[segment], self._inner[segment]
        supply, leaving, entering = len(elements), self._leaving[segment], self._entering[segment]
        origin, target = self._segment[self._tail[entering]], self._segment[self._head[leaving]]
        inlets = self._head[entering[(self._enter[origin] >= 0) & ~self._depends(origin, segment)]]
        sources = elements[self._sources[elements]]
        feeding = self._depends(target, segment)
        areas, area = np.unique(
            self._area[self._child(np.full(feeding.sum(), segment), target[feeding])], return_inverse=True
        )
        # A source has two edges, so that it counts as on a route through the segment.
        supplied = np.searchsorted(elements, np.concatenate([inlets, sources, sources]))
        edges = np.r_[
            np.searchsorted(elements, self._joints[joints]),
            np.c_[supplied, np.full(len(supplied), supply)],
            np.c_[np.searchsorted(elements, self._tail[leaving[feeding]]), supply + 1 + area],
        ]
        joined = np.r_[~self._valved[joints], np.zeros(len(edges) - len(joints), dtype=bool)]
        takes_valve = joined & (elements[edges[:, 0]] < self._pipe_count)
        loss = np.r_[self._loss[elements], 0, self._area_loss[areas]]
        return SegmentGraph(elements, edges, joined, takes_valve, loss)

    def _depends(self, others: Ints, segment: int) -> Bools:
        return (self._enter[segment] < self._enter[others]) & (self._enter[others] < self._leave[segment])

    def _child(self, parents: Ints, below: Ints) -> Ints:
        """In the tree of dominators, the child of each parent that leads to the segment below it."""
        keys = parents * len(self._enter) + self._enter[below]
        return self._children[np.searchsorted(self._keys, keys, side="right") - 1]

    def _find_areas(self, tail: Ints, head: Ints, loss: Floats) -> None:
        """Label the areas: each depends on one segment, and stays connected without it."""
        enter, leave = self._enter, self._leave
        order = np.argsort(enter)[(enter < 0).sum() :]
        parent, ends, path = np.full(len(enter), -1), leave.tolist(), [int(order[0])]
        for place, segment in enumerate(order[1:].tolist(), start=1):
            while ends[path[-1]] <= place:
                path.pop()
            parent[segment] = path[-1]
            path.append(segment)
        keys = parent[order] * len(enter) + enter[order]
        self._children, self._keys = order[np.argsort(keys)], np.sort(keys)

        across = (enter[tail] >= 0) & (parent[head] != tail)
        self._area = components(len(enter), self._child(parent[head[across]], tail[across]), head[across])
        total = np.r_[0, loss[order].cumsum()]
        self._area_loss = np.bincount(self._area[order], total[leave[order]] - total[enter[order]])


def _valved_joints(segmentation: Segmentation) -> Bools:
    """The joints with a valve that works. In a loop, its two sides can be in one segment.

    A link that is itself a valve goes with its start node.
    """
    valves, links = segmentation.valves, segmentation.network.links
    valved = np.zeros((2, len(links.ids)), dtype=bool)
    for side, ends in enumerate((links.start, links.end)):
        valved[side, valves.link[~segmentation.failed & (valves.node == ends[valves.link])]] = True
    valved[1] |= segmentation.of_link == NO_SEGMENT
    return valved.ravel()

"""The best places for one valve, or a pair, within one part of a segment.

A part is a set of the segment's links and nodes that hangs together, kept as the bits of an integer.
"""

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network.graph import circulation, components
from wdnvv_core.studies.new_valves.segment_graphs import SegmentGraph

PartMask = int

_MAX_PLACES_IN_SERIES = 60
"""Of more places on one loop, pairs are tried among this many, evenly spread."""
_MAX_LOOPED_AREAS = 32
"""Further areas that are fed in several places count as fed in one."""


class CutFinder:
    """Finds the cuts of one segment, estimating each part's harm as the demand that it cuts off.

    The segment's real `harm` may be more, through low pressure or tanks that empty. That rest stays with
    every part on a route through the segment, and leaves its dead ends.
    """

    def __init__(self, graph: SegmentGraph, breaks: Floats, harm: float) -> None:
        self.graph, self.size, self._breaks = graph, graph.supply, breaks
        self.whole: PartMask = (1 << self.size) - 1
        count, (start, end) = len(graph.loss), graph.edges.T
        looped = (circulation(count, start, end) != 0) & (end <= graph.supply)
        label = components(count, start[looped], end[looped])
        self._on_route = label[: self.size] == label[graph.supply]
        cut_off = float(graph.loss.sum())
        self._residual_harm = max(harm - cut_off, 0.0) if self._on_route.any() or not cut_off else 0.0
        self._on_route |= not self._on_route.any()
        self._loss = graph.loss * ((harm - self._residual_harm) / cut_off if cut_off else 0.0)

    def mask(self, part: PartMask) -> Bools:
        packed = np.frombuffer(part.to_bytes(self.size // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=self.size, bitorder="little").astype(bool)

    def breaks(self, part: PartMask) -> float:
        return float(self._breaks[self.mask(part)].sum())

    def estimate(self, part: PartMask) -> float:
        return self._harm(*self._components_without(part))

    def cuts(self, part: PartMask, max_cuts: int) -> dict[int, list[tuple[PartMask, float, float]]]:
        """For one valve and for two, the `max_cuts` cuts that leave the least risk.

        Each is one of its sides, the estimate for that side, and the estimate for the other.
        """
        inside, label = self._components_without(part)
        vertices, place = np.flatnonzero(inside), inside.cumsum() - 1
        within = self.graph.joined & inside[self.graph.edges].all(axis=1)
        if not (takes_valve := self.graph.takes_valve[within]).any():
            return {1: [], 2: []}
        order, first, last, loops = _depth_first_search(len(vertices), *place[self.graph.edges[within]].T)
        values, looped_loss = self._vertex_values(inside, label)
        vertices, harm, best_cuts = vertices[order], self._harm(inside, label), {}
        sums = np.r_[np.zeros((1, values.shape[1])), values[vertices].cumsum(axis=0)]
        for valves, edges in _cut_sets(loops, takes_valve, first).items():
            # One side holds the vertices that lie under exactly one of the edges, in the walk's order.
            ends = np.sort(np.hstack([first[edges], last[edges]]), axis=1)
            side = (sums[ends[:, 1::2]] - sums[ends[:, ::2]]).sum(axis=1)
            other = sums[-1] - side
            side_harm, other_harm = (
                self._harm_of_side(*pair, harm, looped_loss) for pair in ((side, other), (other, side))
            )
            best = np.argsort(side[:, 0] * side_harm + other[:, 0] * other_harm, kind="stable")[
                :max_cuts
            ].tolist()
            sides = (np.searchsorted(ends[k], np.arange(len(order)), "right") % 2 == 1 for k in best)
            best_cuts[valves] = [
                (self._part(vertices[on_side]), side_harm[k], other_harm[k])
                for k, on_side in zip(best, sides, strict=True)
            ]
        return best_cuts

    def _harm(self, inside: Bools, label: Ints) -> float:
        unsupplied = label != label[self.graph.supply]
        return float(
            self._loss[unsupplied].sum() + self._residual_harm * self._on_route[inside[: self.size]].any()
        )

    def _components_without(self, part: PartMask) -> tuple[Bools, Ints]:
        """The part's vertices, and a label for each piece that is left without them."""
        inside = np.r_[self.mask(part), np.zeros(len(self._loss) - self.size, dtype=bool)]
        start, end = self.graph.edges[~inside[self.graph.edges].any(axis=1)].T
        return inside, components(len(inside), start, end)

    def _vertex_values(self, inside: Bools, label: Ints) -> tuple[Floats, Floats]:
        """Columns of breaks, loss, being on a route, inlets, and outlets to each area that has several.

        Also the loss of each of those areas. That of an area with one outlet is in its vertex's own.
        """
        edges, count = self.graph.edges, len(inside)
        ports = edges[inside[edges].sum(axis=1) == 1]
        own_vertex = np.where(inside[ports[:, 0]], ports[:, 0], ports[:, 1])
        beyond = label[ports.sum(axis=1) - own_vertex]
        supplied = beyond == label[self.graph.supply]
        areas, first, outlets = np.unique(beyond[~supplied], return_index=True, return_counts=True)
        loss = np.bincount(label, self._loss)[areas]
        looped = np.argsort(-loss * (outlets > 1), kind="stable")[
            : min((outlets > 1).sum(), _MAX_LOOPED_AREAS)
        ]
        single = np.where(np.isin(np.arange(len(areas)), looped), 0, loss)
        columns = [
            np.r_[self._breaks, np.zeros(count - self.size)],
            self._loss + np.bincount(own_vertex[~supplied][first], single, count),
            np.r_[self._on_route, np.zeros(count - self.size)],
            np.bincount(own_vertex[supplied], minlength=count),
            *(np.bincount(own_vertex[beyond == area], minlength=count) for area in areas[looped]),
        ]
        return np.column_stack(columns), loss[looped]

    def _harm_of_side(self, side: Floats, other: Floats, harm: float, looped_loss: Floats) -> Floats:
        """The estimated harm of one side. If the other has no inlet of its own, it is as much as before."""
        side_harm = side[:, 1] + (other[:, 4:] == 0) @ looped_loss + self._residual_harm * (side[:, 2] > 0)
        return np.where(other[:, 3] > 0, side_harm, harm)

    def _part(self, vertices: Ints) -> PartMask:
        mask = np.zeros(self.size, dtype=bool)
        mask[vertices] = True
        return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")


def _depth_first_search(count: int, start: Ints, end: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """The vertices in depth-first order, and by edge where those under it start and end, and its loops.

    An edge that closes a loop has no vertex under it, and a random mark. The loops of any edge are the
    exclusive or of the marks of those that it lies in: 0 for a bridge, and equal for edges in series.
    """
    neighbours: list[list[int]] = [[] for _ in range(count)]
    for tail, head in zip(start.tolist(), end.tolist(), strict=True):
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    order, parents, size, stack = [], [-1] * count, [0] * count, [(0, -1)]
    while stack:
        vertex, origin = stack.pop()
        if not size[vertex]:
            order.append(vertex)
            parents[vertex], size[vertex] = origin, 1
            stack += [(each, vertex) for each in neighbours[vertex] if not size[each]]
    for vertex in order[:0:-1]:
        size[parents[vertex]] += size[vertex]
    parent, place = np.array(parents), np.argsort(order)
    child = np.where(parent[start] == end, start, np.where(parent[end] == start, end, -1))
    first = np.where(child < 0, 0, place[child])
    last = np.where(child < 0, 0, first + np.array(size)[child])
    marks = np.random.default_rng(0).integers(1, 2**63, len(child)) * (child < 0)
    crossing_marks = np.zeros(count + 1, dtype=np.int64)
    for ends in (start, end):
        np.bitwise_xor.at(crossing_marks, 1 + place[ends], marks)
    crossing_marks = np.bitwise_xor.accumulate(crossing_marks)
    return np.array(order), first, last, marks ^ crossing_marks[first] ^ crossing_marks[last]


def _cut_sets(loops: Ints, takes_valve: Bools, place: Ints) -> dict[int, Ints]:
    """Rows of the edges that part the graph alone, and of those that do so in pairs."""
    in_loops = np.flatnonzero(takes_valve & (loops != 0))
    in_loops = in_loops[np.lexsort((place[in_loops], loops[in_loops]))]
    pairs = [np.zeros((0, 2), dtype=np.int64)]
    for series in np.split(in_loops, 1 + np.flatnonzero(np.diff(loops[in_loops]))):
        if len(series) > _MAX_PLACES_IN_SERIES:
            series = series[np.linspace(0, len(series) - 1, _MAX_PLACES_IN_SERIES).astype(int)]
        pairs.append(series[np.argwhere(np.arange(len(series))[:, None] < np.arange(len(series)))])
    return {1: np.flatnonzero(takes_valve & (loops == 0))[:, None], 2: np.concatenate(pairs)}

"""What each candidate connection would rescue, estimated from the graph and the pipes' sizes.

A break's real harm has two parts. What it cuts off is rescued by a connection out of the area that the
segment dominates. The rest comes from low pressure or a tank that empties, and needs a way round the segment
in the tree of the widest routes from the reservoirs. Sums along both trees bound every candidate at once. The
best are then followed segment by segment, to see how much water the way round could carry.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import HOUR
from wdnvv_core.network import LinkKind, NodeKind
from wdnvv_core.network.graph import components
from wdnvv_core.network.segments import NO_SEGMENT
from wdnvv_core.studies.connections.candidates import CandidatePairs
from wdnvv_core.studies.connections.trees import DominatorTree
from wdnvv_core.studies.new_valves.candidates import harm_by_element
from wdnvv_core.studies.risk.consequences import Consequences

FLOW_EXPONENT = 1.852
_HAZEN_WILLIAMS = 10.67 / 120**FLOW_EXPONENT
_MIN_RESISTANCE = 1e-3
_MIN_SPARE_HEAD_M = 5.0
_PARALLEL_ROUTES = 3.0
"""By this factor a looped network resists less than its one widest route."""
_CUT_OFF_MARGIN = 1.001
"""A harm up to this multiple of what is cut off has no part from pressure."""
_FIRST_FOLLOWED = 500
_MAX_FOLLOWED = 8000
_NOISE_SHARE = 1e-7


@dataclass(frozen=True, eq=False)
class RescueEstimate:
    """One candidate with the risk that it may remove, and the harm that it may save in some segments."""

    pair: int
    gain: float
    segments: Ints
    saved: Floats


@dataclass(frozen=True, eq=False)
class _Paths:
    """A tree with each candidate's two paths in it. A step saves the harm of a break in the parent."""

    tree: DominatorTree
    tops: Ints
    """By candidate and end: where its path stops."""
    saved: Floats
    flow: Floats
    """What must go the way round to save all of that."""


def resistance(length: Floats, diameter: Floats) -> Floats:
    """Head loss over flow to the Hazen-Williams exponent, for an average roughness."""
    return _HAZEN_WILLIAMS * length / diameter**4.87


class SupplyGraph:
    """The segments of a network, joined as water can pass between them, with the candidates' ends."""

    def __init__(self, consequences: Consequences, candidates: CandidatePairs) -> None:
        conditions, point = consequences.conditions, consequences.analysis.point
        segmentation, network = conditions.segmentation, consequences.analysis.network
        self.candidates, self.root, self._seconds = candidates, segmentation.count, conditions.span * HOUR
        self.of_node, self.of_pipe = segmentation.of_node, segmentation.of_link[: network.pipe_count]
        self.ends = self.of_node[candidates.ends]
        start, end = self.of_node[network.links.start], self.of_node[network.links.end]
        of_link = np.where(segmentation.of_link == NO_SEGMENT, start, segmentation.of_link)
        forward, backward, fed = (
            point.passage.forward,
            point.passage.backward,
            self.of_node[conditions.sources],
        )
        tail = np.r_[start[forward], of_link[forward], end[backward], of_link[backward], 0 * fed + self.root]
        head = np.r_[of_link[forward], end[forward], of_link[backward], start[backward], fed]
        self.arcs = np.c_[tail, head][tail != head]

        self.loss = self._by_segment(np.r_[of_link, self.of_node], harm_by_element(consequences))
        volume = harm_by_element(consequences, in_customers=False)[len(of_link) :]
        self.demand = self._by_segment(self.of_node, volume) / self._seconds
        self.flow_per_harm = self.demand.sum() / max(self.loss.sum(), 1e-300)
        self.head = point.head
        self.needed_head = network.nodes.elevation + conditions.min_pressure / 2
        self._find_widest_routes(consequences, of_link)

    def by_segment(self, harm: Floats) -> Floats:
        """The old pipes' harms as their segments', with a place for the root."""
        values = np.zeros(self.root + 1)
        values[self.of_pipe] = harm[: len(self.of_pipe)]
        return values

    def breaks_by_segment(self, breaks: Floats) -> Floats:
        return self._by_segment(self.of_pipe, breaks)

    def pipes_in(self, segments: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.of_pipe, segments))

    def _by_segment(self, segments: Ints, values: Floats) -> Floats:
        return np.bincount(segments, values, self.root + 1).astype(float)

    def _find_widest_routes(self, consequences: Consequences, of_link: Ints) -> None:
        """The tree of least resistance from the reservoirs and wells, or from tanks where those fail."""
        network, point = consequences.analysis.network, consequences.analysis.point
        links, nodes = network.links, len(network.nodes.ids)
        count, is_pipe = len(links.ids), links.kind <= LinkKind.PIPE
        half = np.full(count, _MIN_RESISTANCE)
        half[is_pipe] += resistance(links.length[is_pipe], links.diameter[is_pipe]) / 2
        # Vertices are the nodes and then the links. A pump that is off now is still a route.
        link, forward = nodes + np.arange(count), ~network.always_closed
        backward = forward & ~np.isin(links.kind, (LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP, LinkKind.PRV))
        tail = np.r_[links.start[forward], link[forward], links.end[backward], link[backward]]
        head = np.r_[link[forward], links.end[forward], link[backward], links.start[backward]]
        weight = np.r_[half[forward], half[forward], half[backward], half[backward]]
        graph = csr_array((weight, (tail.astype(np.int32), head.astype(np.int32))), (nodes + count,) * 2)

        distance, before = np.full(nodes + count, np.inf), np.full(nodes + count, -1)
        for sources in (
            consequences.conditions.sources & (network.nodes.kind != NodeKind.TANK),
            network.nodes.fixed_head,
        ):
            if (is_new := np.isinf(distance))[:nodes][point.supplied].any() and sources.any():
                reached = csgraph.dijkstra(
                    graph, indices=np.flatnonzero(sources), return_predecessors=True, min_only=True
                )
                distance[is_new], before[is_new] = reached[0][is_new], reached[1][is_new]
        segment, order = np.r_[self.of_node, of_link], np.argsort(distance, kind="stable")
        order = order[np.isfinite(distance[order])]
        entered, first = np.unique(segment[order], return_index=True)
        inlet = order[first]
        parent = np.where(before[inlet] >= 0, segment[before[inlet].clip(0)], self.root)
        self.routes = DominatorTree(self.root, parent, entered)
        self.route_tops = self.tops_in(self.routes)
        self.node_resistance = np.nan_to_num(distance[:nodes], posinf=0.0)
        self.segment_resistance = np.zeros(self.root + 1)
        self.segment_resistance[entered] = distance[inlet]

    def tops_in(self, tree: DominatorTree) -> Ints:
        return tree.branch_top(self.ends.ravel(), self.ends[:, ::-1].ravel()).reshape(-1, 2)


class RescueEstimator:
    """Estimates for the network with some candidates `laid`, in which a break does `harm` by segment."""

    def __init__(self, graph: SupplyGraph, harm: Floats, laid: Sequence[int] = ()) -> None:
        self._graph, added = graph, graph.ends[list(laid)]
        tail, head = np.r_[graph.arcs, added, added[:, ::-1]].T
        tree = DominatorTree(graph.root, tail, head)
        self.cut_off = tree.subtree_sums(graph.loss)
        """By segment, the harm of losing all that is in it and behind it."""
        self.excess = np.where(harm > _CUT_OFF_MARGIN * self.cut_off, harm - self.cut_off, 0.0)
        """By segment, the rest of its real harm."""

        # An area is what one segment cuts off and stays connected without it.
        across = tree.is_reached[tail] & (tree.parent[head] != tail)
        siblings = tree.branch_top(tail[across], tree.parent[head[across]])
        area = components(graph.root + 1, siblings, head[across])
        real_share = np.minimum(harm / np.maximum(self.cut_off, 1e-300), 1)[tree.parent]
        area_loss, area_demand = (
            np.bincount(area, each).astype(float)[area]
            for each in (self.cut_off, tree.subtree_sums(graph.demand))
        )
        excess = self.excess[graph.routes.parent]
        self._paths = (
            _Paths(tree, graph.tops_in(tree), real_share * area_loss, area_demand),
            _Paths(graph.routes, graph.route_tops, excess, excess * graph.flow_per_harm),
        )

    def bounds(self, breaks: Floats) -> Floats:
        """For each candidate, the risk that it would remove if any route were wide enough."""
        total, noise = np.zeros(len(self._graph.ends)), 0.0
        for paths in self._paths:
            sums = paths.tree.path_sums(breaks[paths.tree.parent] * paths.saved)
            total += (sums[self._graph.ends] - sums[paths.tops]).sum(axis=1)
            noise += _NOISE_SHARE * sums.max()
        return np.where(total > noise, total, 0.0)

    def touching(self, segments: Bools) -> Bools:
        """The candidates that would rescue anything in one of these segments."""
        total = np.zeros(len(self._graph.ends))
        for paths in self._paths:
            sums = paths.tree.path_sums((segments[paths.tree.parent] & (paths.saved > 0)).astype(float))
            total += (sums[self._graph.ends] - sums[paths.tops]).sum(axis=1)
        return total > 0.5

    def best(self, breaks: Floats, worth: Floats, count: int = 1) -> list[RescueEstimate]:
        """The candidates with the highest gain times `worth`, the best first. None has a gain of 0."""
        bound, followed = self.bounds(breaks) * worth, _FIRST_FOLLOWED
        order = np.flatnonzero(bound > 0)
        order = order[np.argsort(-bound[order], kind="stable")]
        while True:
            pairs = order[:followed]
            saved = self._follow(pairs, breaks > 0)
            gain = saved @ breaks
            rows = np.argsort(-gain * worth[pairs], kind="stable")[:count]
            is_all = followed >= min(len(order), _MAX_FOLLOWED)
            if is_all or (gain * worth[pairs])[rows[-1]] >= bound[order[followed]]:
                break
            followed *= 4
        spans = (slice(saved.indptr[row], saved.indptr[row + 1]) for row in rows)
        return [
            RescueEstimate(
                int(pairs[row]), float(gain[row]), saved.indices[span].astype(np.int64), saved.data[span]
            )
            for row, span in zip(rows, spans, strict=True)
        ]

    def rescued(self, pair: int, breaks: Floats) -> Ints:
        """The segments with breaks in which one candidate would rescue anything."""
        return self._follow(np.array([pair]), breaks > 0).indices.astype(np.int64)

    def _follow(self, pairs: Ints, can_break: Bools) -> csr_array:
        """By candidate and segment, the harm saved by as much water as the way round can carry."""
        graph, candidates = self._graph, self._graph.candidates
        near, far = candidates.ends[pairs].ravel(), candidates.ends[pairs, ::-1].ravel()
        own = resistance(candidates.length[pairs], candidates.trial_diameter[pairs]).repeat(2)
        fork = graph.routes.parent[graph.route_tops[pairs, ::-1].ravel()]
        to_near_end = own + np.maximum(graph.node_resistance[far] - graph.segment_resistance[fork], 0)
        spare = np.maximum(graph.head[far] - graph.needed_head[near], _MIN_SPARE_HEAD_M)
        entries = [(pairs[:0], pairs[:0], np.zeros(0))]

        def carried(who: Ints, flow: Floats, outlet: Ints) -> Floats:
            """The share of a flow that gets from these candidates' far ends back to the outlets."""
            back = np.maximum(graph.node_resistance[near[who]] - graph.segment_resistance[outlet], 0)
            capacity = (_PARALLEL_ROUTES * spare[who] / (to_near_end[who] + back)) ** (1 / FLOW_EXPONENT)
            # Smooth, so that of two routes which both seem wide enough the wider is preferred.
            return (1 + (flow / capacity) ** 3) ** (-1 / 3)

        for paths in self._paths:
            walker, vertex, top = np.arange(len(near)), graph.ends[pairs].ravel(), paths.tops[pairs].ravel()
            while (is_walking := vertex != top[walker]).any():
                walker, below = walker[is_walking], vertex[is_walking]
                vertex = paths.tree.parent[below]
                is_saving = can_break[vertex] & (paths.saved[below] > 0)
                who, below = walker[is_saving], below[is_saving]
                share = carried(who, paths.flow[below], below)
                entries.append((who // 2, vertex[is_saving], share * paths.saved[below]))
        rows, segments, saved = map(np.concatenate, zip(*entries, strict=True))
        return csr_array((saved, (rows, segments)), shape=(len(pairs), graph.root + 1))

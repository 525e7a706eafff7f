"""Where to draw things: the file's coordinates, or an automatic layout where they are missing."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array
from scipy.sparse.linalg import splu

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network import Network
from wdnvv_core.network.graph import adjacency, components, sum_at_ends

_MAX_PIVOT_PAIRS = 300_000
"""Pairs of a node and a pivot in the stress layout."""
_BLOCK_PAIRS = 1 << 15
"""Pairs of a node and a pivot that are worked on at a time, so that they stay in the cache."""
_MIN_LOCATED_SHARE = 0.25
"""With coordinates for a smaller share of the nodes than this, everything is laid out afresh."""


@dataclass(frozen=True, eq=False)
class Geometry:
    """Where the map draws each node and link."""

    xy: Floats
    placed: Bools
    """Nodes whose position is ours, not the file's."""
    points: Floats
    """The corners of all links, one link after another."""
    offsets: Ints
    """Link k runs through `points[offsets[k]:offsets[k + 1]]`."""
    all_alike: bool = False
    """Whether the file has coordinates, but all of them the same."""
    earlier_corners: Floats | None = None
    """The `corners` of the network that this one was changed from."""

    @property
    def corners(self) -> Floats:
        """The lower left and the upper right one of the map. No change moves them."""
        if self.earlier_corners is not None:
            return self.earlier_corners
        places = np.r_[self.points, self.xy]
        return np.array([places.min(axis=0), places.max(axis=0)])


def known_positions(network: Network) -> Bools:
    """Nodes with real coordinates. Exporters that have none sometimes write one point for all."""
    xy = network.nodes.xy
    known = np.isfinite(xy[:, 0])
    return known if known.any() and np.ptp(xy[known], axis=0).any() else np.zeros_like(known)


def link_path(network: Network, xy: Floats, link: int) -> Floats:
    links = network.links
    return np.vstack([xy[links.start[link]], *links.vertices.get(link, ()), xy[links.end[link]]])


def map_geometry(network: Network, unchanged: Geometry | None = None) -> Geometry:
    """With the geometry of the `unchanged` network, every node stays where it is drawn there."""
    known, links = known_positions(network), network.links
    all_alike = not known.any() and np.count_nonzero(np.isfinite(network.nodes.xy[:, 0])) > 1
    known &= known.mean() >= _MIN_LOCATED_SHARE
    xy = (
        unchanged.xy
        if unchanged
        else network.nodes.xy
        if known.all()
        else _interpolate_positions(network, known)
        if known.any()
        else _stress_layout(network)
    )

    corners = np.diff(links.vertices.offsets) * known.any()
    bent, bends = _parallel_link_bends(network, xy, np.flatnonzero(corners == 0))
    counts = corners + 2
    counts[bent] += 1
    offsets = np.r_[0, np.cumsum(counts)]
    points = np.empty((offsets[-1], 2))
    points[offsets[:-1]], points[offsets[1:] - 1] = xy[links.start], xy[links.end]
    points[offsets[bent] + 1] = bends
    if corners.any():
        shift = np.repeat(offsets[:-1] + 1 - links.vertices.offsets[:-1], corners)
        points[np.arange(len(shift)) + shift] = links.vertices.points
    return Geometry(xy, ~known, points, offsets, bool(all_alike), unchanged.corners if unchanged else None)


def _parallel_link_bends(network: Network, xy: Floats, straight: Ints) -> tuple[Ints, Floats]:
    """Links that would hide behind a parallel one, and a corner for each, so that all can be picked."""
    start, end = network.links.start[straight], network.links.end[straight]
    a, b = np.minimum(start, end), np.maximum(start, end)
    order = np.argsort(a * len(xy) + b, kind="stable")
    _, first, sizes = np.unique((a * len(xy) + b)[order], return_index=True, return_counts=True)
    twin = np.arange(len(order)) - np.repeat(first, sizes)
    spacing = np.repeat(np.minimum(0.12, 1.2 / sizes), sizes)
    displacement = (spacing * ((twin + 1) // 2) * (1 - 2 * (twin % 2)))[twin > 0, None]
    hidden = order[twin > 0]
    a, b = xy[a[hidden]], xy[b[hidden]]
    return straight[hidden], (a + b) / 2 + (b - a)[:, ::-1] * [-1, 1] * displacement


def _connected_link_ends(network: Network) -> tuple[Ints, Ints]:
    """The links, and one more from each separate part to the last node, to lay all out together."""
    count, links = len(network.nodes.ids), network.links
    label = components(count, links.start, links.end)
    detached = np.unique(label, return_index=True)[1]
    detached = detached[label[detached] != label[-1]]
    return np.r_[links.start, detached], np.r_[links.end, np.full(len(detached), count - 1)]


def _interpolate_positions(network: Network, known: Bools) -> Floats:
    """The positions with each missing one at the mean of its neighbours, nudged to set dead ends apart."""
    xy, (start, end) = network.nodes.xy.copy(), _connected_link_ends(network)
    links = adjacency(len(xy), np.r_[start, end], np.r_[end, start])
    spans = np.linalg.norm(xy[start] - xy[end], axis=1)
    spans = spans[spans > 0]
    typical_length = np.median(spans) if len(spans) else np.ptp(xy[known], axis=0).max() / np.sqrt(len(xy))
    angle = 0.7 + 2.4 * np.arange(np.count_nonzero(~known))
    laplacian = (diags_array(links.sum(axis=0)) - links).tocsr()[~known][:, ~known]
    force = links[~known][:, known] @ xy[known] + 0.4 * typical_length * np.c_[np.cos(angle), np.sin(angle)]
    xy[~known] = splu(laplacian.tocsc()).solve(force)
    return xy


def _stress_layout(network: Network) -> Floats:
    """Stress layout: distances on the page follow distances along the pipes, measured to pivot nodes."""
    count, (start, end) = len(network.nodes.ids), _connected_link_ends(network)
    length = np.ones(len(start))
    pipes = network.links.length[: network.pipe_count]
    length[: len(pipes)] = np.clip(np.sqrt(pipes / np.median(pipes)), 0.6, 2.5)  # keep short pipes visible
    pairs, first = np.unique(np.minimum(start, end) * count + np.maximum(start, end), return_index=True)
    (a, b), length = np.divmod(pairs, count), length[first]
    graph = csr_array((np.r_[length, length], (np.r_[a, b], np.r_[b, a])), shape=(count, count))

    pivots = np.random.default_rng(0).permutation(count)[: max(_MAX_PIVOT_PAIRS // count, 30)]
    pivot_distances = csgraph.dijkstra(graph, indices=pivots)
    z = _classical_scaling(pivot_distances, pivots[0])
    share, width = count / len(pivots), max(_BLOCK_PAIRS // len(pivots), 1)
    blocks = [pivot_distances[:, k : k + width].astype(np.float32) for k in range(0, count, width)]
    del pivot_distances
    weights = [(block > 0) * np.float32(share) / (block**2 + np.float32(share)) for block in blocks]
    near_weight = 2 / length**2
    total = np.concatenate([each.sum(axis=0) for each in weights]) + sum_at_ends(count, a, b, near_weight)
    links = np.arange(len(a))
    to_ends = csr_array((np.r_[near_weight, -near_weight], (np.r_[a, b], np.r_[links, links])))
    for _ in range(120 if count < 5000 else 40):
        offset = z[a] - z[b]
        offset *= length / np.maximum(np.abs(offset), 1e-9) - 1
        force = _pivot_forces(z, pivots, blocks, weights) + to_ends @ offset
        z += force * (0.8 / total)
    return np.c_[z.real, z.imag]


def _classical_scaling(pivot_distances: Floats, pivot: int) -> np.ndarray:
    """Classical scaling of the distances to the pivots, the first of which is `pivot`. Points are x + iy."""
    centred = pivot_distances**2
    centred -= centred.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    xy = centred.T @ np.linalg.eigh(centred @ centred.T)[1][:, :-3:-1]
    scale = pivot_distances[0].sum() / (np.linalg.norm(xy - xy[pivot], axis=1).sum() or 1.0)
    return (xy[:, 0] + 1j * xy[:, 1]) * scale + 0.1 * np.exp(2.4j * np.arange(len(xy)))


def _pivot_forces(
    z: np.ndarray, pivots: Ints, distances: list[np.ndarray], weights: list[np.ndarray]
) -> np.ndarray:
    """For each node, the weighted sum of the moves that would put it at its distance from each pivot."""
    x, y = z.real.astype(np.float32), z.imag.astype(np.float32)
    force, first = np.empty_like(z), 0
    for distance, weight in zip(distances, weights, strict=True):
        nodes = slice(first, first := first + distance.shape[1])
        dx, dy = x[nodes] - x[pivots, None], y[nodes] - y[pivots, None]
        stretch = weight * (distance / np.sqrt(dx * dx + dy * dy + np.float32(1e-18)) - 1)
        force.real[nodes] = np.einsum("pn,pn->n", stretch, dx)
        force.imag[nodes] = np.einsum("pn,pn->n", stretch, dy)
    return force

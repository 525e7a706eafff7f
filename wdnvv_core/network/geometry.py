"""Where to draw things: the file's coordinates, or an automatic layout where they are missing."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array, diags_array
from scipy.sparse.linalg import splu

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.network import Network
from wdnvv_core.network.graph import adjacency, components

_PAIR_BUDGET = 300_000
_ENOUGH_KNOWN = 0.25
"""With coordinates for a smaller share of the nodes than this, everything is laid out afresh."""


@dataclass(frozen=True, eq=False)
class Geometry:
    xy: Floats
    placed: Bools
    """Nodes whose position is ours, not the file's."""
    points: Floats
    """The corners of all links, one link after another."""
    offsets: Ints
    """Link k runs through `points[offsets[k]:offsets[k + 1]]`."""


def known_positions(network: Network) -> Bools:
    """Nodes with real coordinates. Exporters that have none sometimes write one point for all."""
    xy = network.nodes.xy
    known = np.isfinite(xy[:, 0])
    return known if known.any() and np.ptp(xy[known], axis=0).any() else np.zeros_like(known)


def link_path(network: Network, xy: Floats, link: int) -> Floats:
    links = network.links
    return np.vstack([xy[links.start[link]], *links.vertices.get(link, ()), xy[links.end[link]]])


def map_geometry(network: Network) -> Geometry:
    known, links = known_positions(network), network.links
    known &= known.mean() >= _ENOUGH_KNOWN
    xy = network.nodes.xy if known.all() else _fill_in(network, known) if known.any() else _lay_out(network)

    bends = dict(links.vertices) if known.any() else {}
    seen: dict[tuple[int, int], int] = {}
    for link, (a, b) in enumerate(np.sort(np.c_[links.start, links.end]).tolist()):
        if link not in bends:  # bow parallel links apart, so that each can be seen and picked
            twins = seen[a, b] = seen.get((a, b), -1) + 1
            if twins:
                side = (xy[b] - xy[a])[::-1] * [-1, 1] * 0.12 * ((twins + 1) // 2) * (-1) ** twins
                bends[link] = ((xy[a] + xy[b]) / 2 + side)[None]
    counts = np.full(len(links.ids), 2)
    counts[list(bends)] += np.array([len(points) for points in bends.values()], dtype=int)
    offsets = np.r_[0, np.cumsum(counts)]
    points = np.empty((offsets[-1], 2))
    points[offsets[:-1]], points[offsets[1:] - 1] = xy[links.start], xy[links.end]
    for link, corners in bends.items():
        points[offsets[link] + 1 : offsets[link + 1] - 1] = corners
    return Geometry(xy, ~known, points, offsets)


def _joined_links(network: Network) -> tuple[Ints, Ints]:
    """The links, and one more from each separate part to the last node, to lay all out together."""
    count, links = len(network.nodes.ids), network.links
    label = components(count, links.start, links.end)
    strays = np.unique(label, return_index=True)[1]
    strays = strays[label[strays] != label[-1]]
    return np.r_[links.start, strays], np.r_[links.end, np.full(len(strays), count - 1)]


def _fill_in(network: Network, known: Bools) -> Floats:
    """Put each missing node at the mean of its neighbours, nudged so that dead ends stand out."""
    xy, (start, end) = network.nodes.xy.copy(), _joined_links(network)
    links = adjacency(len(xy), np.r_[start, end], np.r_[end, start])
    spans = np.linalg.norm(xy[start] - xy[end], axis=1)
    spans = spans[spans > 0]
    typical = np.median(spans) if len(spans) else np.ptp(xy[known], axis=0).max() / np.sqrt(len(xy))
    angle = 0.7 + 2.4 * np.arange(np.count_nonzero(~known))
    laplacian = (diags_array(links.sum(axis=0)) - links).tocsr()[~known][:, ~known]
    pull = links[~known][:, known] @ xy[known] + 0.4 * typical * np.c_[np.cos(angle), np.sin(angle)]
    xy[~known] = splu(laplacian.tocsc()).solve(pull)
    return xy


def _lay_out(network: Network) -> Floats:
    """Stress layout: distances on the page follow distances along the pipes, measured to pivot nodes."""
    count, (start, end) = len(network.nodes.ids), _joined_links(network)
    length = np.ones(len(start))
    pipes = network.links.length[: network.pipe_count]
    length[: len(pipes)] = np.clip(np.sqrt(pipes / np.median(pipes)), 0.6, 2.5)  # keep short pipes visible
    pairs, first = np.unique(np.sort(np.c_[start, end]), axis=0, return_index=True)
    graph = csr_array((length[first], tuple(pairs.T)), shape=(count, count))
    graph = graph + graph.T

    pivots = np.random.default_rng(0).permutation(count)[: max(_PAIR_BUDGET // count, 30)]
    far = csgraph.dijkstra(graph, indices=pivots)
    centred = far**2 - (far**2).mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    xy = centred.T @ np.linalg.eigh(centred @ centred.T)[1][:, :-3:-1]
    z = (xy[:, 0] + 1j * xy[:, 1]) * far[0].sum() / np.linalg.norm(xy - xy[pivots[0]], axis=1).sum()
    z += 0.1 * np.exp(2.4j * np.arange(count))

    near = graph.tocoo()
    pivot_weight = np.divide(count / len(pivots), far**2 + count / len(pivots), where=far > 0, out=0 * far)
    near_weight = 2 / near.data**2
    total = pivot_weight.sum(axis=0) + np.bincount(near.row, near_weight, count)
    for _ in range(120 if count < 5000 else 40):
        pull = (pivot_weight * _at_distance(z, z[pivots, None], far)).sum(axis=0)
        np.add.at(pull, near.row, near_weight * _at_distance(z[near.row], z[near.col], near.data))
        z = 0.2 * z + 0.8 * pull / total
    return np.c_[z.real, z.imag]


def _at_distance(point: np.ndarray, anchor: np.ndarray, distance: Floats) -> np.ndarray:
    """The point moved along its line to the anchor until it is at the wanted distance."""
    offset = point - anchor
    return anchor + offset * (distance / np.maximum(np.abs(offset), 1e-9))

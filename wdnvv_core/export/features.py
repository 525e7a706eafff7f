"""A result's tables as GIS features, with the file's geometry and never our automatic layout."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wdnvv_core.base.arrays import Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.result import Table
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.network.mains import find_mains


@dataclass(frozen=True, eq=False)
class Features:
    """A table with a point, a line or several lines for each row."""

    table: Table
    nodes: Floats
    """The positions of all nodes that have one."""
    points: Floats
    offsets: Ints
    """Path k runs through `points[offsets[k]:offsets[k + 1]]`: no points, if an end has no coordinates."""
    first_paths: Ints | None = None
    """Row k has the paths from `first_paths[k]` up to `first_paths[k + 1]`. By default it has path k."""

    def paths(self, start: int, count: int) -> list[list[list[list[float]]]]:
        """For each of these rows, those of its paths that have points."""
        rows = np.arange(start, start + count + 1)
        firsts = rows if self.first_paths is None else self.first_paths[rows]
        offsets = self.offsets[firsts[0] : firsts[-1] + 1]
        points = self.points[offsets[0] : offsets[-1]].tolist()
        paths = [points[first:last] for first, last in pairwise((offsets - offsets[0]).tolist())]
        if self.first_paths is None:
            return [[path] if path else [] for path in paths]
        return [list(filter(None, paths[a:b])) for a, b in pairwise((firsts - firsts[0]).tolist())]


def features_of(layer: str, table: Table, network: Network) -> Features:
    """The table's own points or lines, or else its links. The layer "mains" has all their pipes."""
    known, links, xy = known_positions(network), network.links, network.nodes.xy
    if not known.any():
        raise SettingsError("The file has no [COORDINATES], so there is no true geometry to export.")
    if table.points is not None:
        corners = table.points if table.points.ndim == 3 else table.points[:, None]
        placed = np.isfinite(corners).all(axis=(1, 2))
        offsets = corners.shape[1] * np.r_[0, np.cumsum(placed)]
        return Features(table, xy[known], corners[placed].reshape(-1, 2), offsets)
    index = dict(zip(links.ids, range(len(links.ids)), strict=True))
    chosen, first_paths = np.array([index[link] for link in table.columns["id"]], dtype=int), None
    if layer == "mains" and len(chosen):
        mains = find_mains(network)
        members = [mains.pipes_of(main) for main in mains.of_pipe[chosen]]
        chosen, first_paths = np.concatenate(members), np.cumsum([0, *map(len, members)])
    paths = np.flatnonzero(known[links.start[chosen]] & known[links.end[chosen]])
    drawn = chosen[paths]
    bends = [links.vertices.get(link, ()) for link in drawn.tolist()]
    counts = np.zeros(len(chosen), dtype=int)
    counts[paths] = [2 + len(corners) for corners in bends]
    offsets = np.r_[0, np.cumsum(counts)]
    points, is_bend = np.empty((offsets[-1], 2)), np.ones(offsets[-1], dtype=bool)
    for places, nodes in ((offsets[paths], links.start), (offsets[paths + 1] - 1, links.end)):
        points[places], is_bend[places] = xy[nodes[drawn]], False
    if is_bend.any():
        points[is_bend] = np.concatenate([corners for corners in bends if len(corners)])
    return Features(table, xy[known], points, offsets, first_paths)

"""The pairs of junctions that a new connection could join."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph, csr_array

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.gis.snapping import PipeMap
from wdnvv_core.influence.solved import SolvedNetwork
from wdnvv_core.network import LinkKind, Network
from wdnvv_core.network.coincident import SAME_SPOT_M
from wdnvv_core.network.geometry import known_positions
from wdnvv_core.network.graph import components
from wdnvv_core.studies.connections.connection import Connection, size_at_least
from wdnvv_core.studies.connections.options import LENGTH_LIMITS_M

StruckOut = str | Iterable[str | Iterable[str]]
"""'J3/J7,J4/J9', a list of such pairs, or a list of pairs of IDs."""

_MAX_PAIRS = 3_000_000
_MAX_SCALE_FACTOR = 2.0
_MIN_SHARE_NEAR_SCALE = 0.4
"""A map is a schematic unless this share of the pipes are drawn within that factor of one scale."""
_REGULATING_LOSS_M = 2.0
"""A throttle valve that loses more parts two zones."""
_STRUCK_RADIUS_M = 10.0
"""A pair whose ends are both this near to those of one that is struck out is the same trench."""
_MIN_TRIAL_DIAMETER_M = 0.2
NOT_TO_SCALE = "The map is not drawn to scale, so the lengths of connections are guesses."


@dataclass(frozen=True, eq=False, repr=False)
class CandidatePairs:
    """Pairs of junctions that are near each other and in one pressure zone."""

    analysis: SolvedNetwork
    ends: Ints
    """A row of two nodes for each pair."""
    length: Floats
    ground_xy: Floats
    """Each node's position in metres."""
    reason: str = ""
    """Why there are none."""
    is_to_scale: bool = True

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def trial_diameter(self) -> Floats:
        """A size at which a connection is no bottleneck: that of the narrower of the mains it joins."""
        network = self.analysis.network
        links, widest = network.links, np.zeros(len(network.nodes.ids))
        for nodes in (links.start, links.end):
            np.maximum.at(widest, nodes[: network.pipe_count], links.diameter[: network.pipe_count])
        return np.maximum(widest[self.ends].min(axis=1), _MIN_TRIAL_DIAMETER_M)

    def connection(self, pair: int, name: str) -> Connection:
        """One pair as a connection of its trial size."""
        network, (start, end) = self.analysis.network, self.ends[pair].tolist()
        size = size_at_least(network, self.trial_diameter[pair])
        return Connection(network, name, start, end, float(self.length[pair]), size)

    def near(self, start: int, end: int, radius: float) -> Bools:
        """The pairs with one end within `radius` metres of each of two nodes."""
        at_start, at_end = (np.hypot(*(self.ground_xy - self.ground_xy[n]).T) <= radius for n in (start, end))
        first, second = self.ends.T
        return (at_start[first] & at_end[second]) | (at_start[second] & at_end[first])

    def is_bypass(self, pair: int) -> bool:
        """Whether the shortest way between its ends passes a pump, a regulator or a closed valve.

        Both sides of those can be in one zone, where a loop leads round them.
        """
        if self._routes is None:
            return False
        start, end = self.ends[pair]
        within, across = (csgraph.dijkstra(graph, False, start)[end] for graph in self._routes)
        return bool(across < within * (1 - 1e-9))

    @cached_property
    def _routes(self) -> tuple[csr_array, csr_array] | None:
        """The links by length, without the boundaries and with them. None if none lies within a zone."""
        network, is_boundary = self.analysis.network, _zone_boundaries(self.analysis)
        links, zone = network.links, pressure_zones(self.analysis)
        is_inner = zone[links.start] == zone[links.end]
        if not (is_boundary & is_inner).any():
            return None
        length = np.where(links.kind <= LinkKind.PIPE, links.length, 0) + 0.01
        return least_links(network, length, ~is_boundary), least_links(network, length, is_inner)


def least_links(network: Network, weight: Floats, chosen: Bools) -> csr_array:
    """The chosen links as an undirected graph of nodes, with the least weight of those in parallel."""
    links, count = network.links, len(network.nodes.ids)
    order = np.flatnonzero(chosen)[np.argsort(weight[chosen], kind="stable")]
    ends = np.sort(np.c_[links.start, links.end][order], axis=1)
    first = np.unique(ends[:, 0] * count + ends[:, 1], return_index=True)[1]
    return csr_array((weight[order[first]], tuple(ends[first].T.astype(np.int32))), shape=(count, count))


def pressure_zones(analysis: SolvedNetwork) -> Ints:
    """A label for each node. Those that open pipes and isolation valves join share one."""
    links, is_open = analysis.network.links, ~_zone_boundaries(analysis)
    return components(len(analysis.network.nodes.ids), links.start[is_open], links.end[is_open])


def _zone_boundaries(analysis: SolvedNetwork) -> Bools:
    """Pumps, regulating valves, check valves and closed links."""
    links, point = analysis.network.links, analysis.point
    loss = np.abs(point.head[links.start] - point.head[links.end])
    is_plain = (links.kind == LinkKind.PIPE) | ((links.kind == LinkKind.TCV) & (loss <= _REGULATING_LOSS_M))
    return ~is_plain | point.shut


def find_candidates(analysis: SolvedNetwork, max_length: float, struck_out: StruckOut = ()) -> CandidatePairs:
    """All pairs up to `max_length` metres apart, but those at one spot and those that are struck out."""
    from scipy.spatial import KDTree  # late, since every command would wait for it

    if not LENGTH_LIMITS_M[0] <= max_length <= LENGTH_LIMITS_M[1]:
        raise SettingsError(f"The longest connection must be from 1 to {LENGTH_LIMITS_M[1]:,} m.")
    network, struck = analysis.network, _struck_pairs(analysis.network, struck_out)
    pipe_map, no_pairs = PipeMap(network), (np.zeros((0, 2), dtype=np.int64), np.zeros(0))
    if reason := _why_unusable(network, pipe_map):
        return CandidatePairs(analysis, *no_pairs, network.nodes.xy, reason)
    (along_x, is_to_scale), (along_y, _) = (pipe_map.ground_distance(np.zeros(2), step) for step in np.eye(2))
    xy = network.nodes.xy * (along_x, along_y)

    junctions = np.flatnonzero(known_positions(network) & ~network.nodes.fixed_head & analysis.point.supplied)
    tree, reach = KDTree(xy[junctions]), max_length * (1 + 1e-9)
    if len(junctions) ** 2 > 2 * _MAX_PAIRS and tree.count_neighbors(tree, reach) > 2 * _MAX_PAIRS:
        raise SettingsError(
            f"More than {_MAX_PAIRS:,} pairs of junctions are within {max_length:g} m of each other. "
            "Choose a shorter length for connections."
        )
    ends, zone = junctions[tree.query_pairs(reach, output_type="ndarray")], pressure_zones(analysis)
    ends = ends[np.lexsort(ends.T[::-1])]
    everything = CandidatePairs(analysis, ends, np.hypot(*(xy[ends[:, 0]] - xy[ends[:, 1]]).T), xy)
    allowed = (zone[ends[:, 0]] == zone[ends[:, 1]]) & (everything.length > SAME_SPOT_M)
    for start, end in struck:
        allowed &= ~everything.near(start, end, _STRUCK_RADIUS_M)
    if not allowed.any():
        other = " other" * bool(struck)
        reason = f"No two{other} junctions of one pressure zone are near enough. Allow longer connections."
    return CandidatePairs(analysis, ends[allowed], everything.length[allowed], xy, reason, is_to_scale)


def _why_unusable(network: Network, pipe_map: PipeMap) -> str:
    """Why the map cannot tell which junctions are near each other, or ''."""
    if not len(pipes := pipe_map.pipes):
        return "The model has no coordinates, so it is unknown which junctions a new connection could join."
    ratio = pipe_map.lengths[pipes] / network.links.length[pipes]
    if np.mean((ratio < _MAX_SCALE_FACTOR) & (ratio > 1 / _MAX_SCALE_FACTOR)) < _MIN_SHARE_NEAR_SCALE:
        return (
            "The model's coordinates are a schematic: they do not match its pipes' lengths. So it is unknown "
            "which junctions a new connection could join."
        )
    return ""


def _struck_pairs(network: Network, struck_out: StruckOut) -> list[tuple[int, int]]:
    """The two nodes of each pair. An ID may itself have a slash in it."""
    entries = struck_out.replace(";", ",").split(",") if isinstance(struck_out, str) else list(struck_out)
    index, pairs = {name: node for node, name in enumerate(network.nodes.ids)} if entries else {}, []
    for entry in entries:
        if isinstance(entry, Iterable) and not isinstance(entry, str):
            entry = "/".join(map(str, entry))
        if not (text := str(entry).strip()):
            continue
        halves = [(text[:at].strip(), text[at + 1 :].strip()) for at, mark in enumerate(text) if mark == "/"]
        if not (known := [(index[a], index[b]) for a, b in halves if a in index and b in index]):
            raise SettingsError(
                f"{quoted(text)} is not two junctions of {network.name}. Strike out a connection as J3/J7."
            )
        pairs.append(known[0])
    return pairs

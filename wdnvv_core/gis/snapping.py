"""From points and lines on a map to the model's pipes that they lie on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.units import FOOT
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import known_positions

_MIN_SNAP_DISTANCE_M = 15.0
"""A model with long pipes is drawn more roughly, so there it is a tenth of the median pipe."""
_METRES_PER_DEGREE = 111_000.0
_SCALE_TOLERANCE = 0.1
_MIN_SHARE_TO_SCALE = 0.6
"""A map is to scale if this share of the pipes are drawn within the tolerance."""
_TIE_TOLERANCE_M = 1e-6
_MAX_COORDINATE = 1e15
_STRETCH_M = 10.0
"""To find the line along it, a pipe is cut into stretches of about this length."""
_MIN_STRETCHES = 5
_MAX_STRETCHES = 21
_MIN_PARALLEL_SHARE = 0.7
"""A line runs along a stretch if it passes this share of it, as one does at up to 45°."""
_CHUNK_POINTS = 5000


@dataclass(frozen=True, eq=False)
class SnappedPoints:
    """The link that each point is snapped to. Distances are in metres, and NaN where there is no link."""

    link: Ints
    """-1 where none is within reach."""
    node: Ints
    """The end that is nearer along the link."""
    distance: Floats
    """From the link."""
    along: Floats
    """From that end, along the link as it is drawn."""
    tied: Bools
    """Another link is just as near, as for a point exactly on a junction."""


@dataclass(frozen=True, eq=False)
class MatchedLines:
    """The GIS line that each pipe is matched to."""

    line: Ints
    """For each pipe, the line that runs along more of it than any other; -1 unless lines cover most of it."""
    covered: Floats
    """The share of the pipe that this line runs along."""
    pipe_lengths: Floats
    """In metres, as drawn."""
    line_lengths: Floats
    """For each line, in metres."""


class PipeMap:
    """The drawn links, in metres as far as the pipes' lengths tell, whatever unit the coordinates have."""

    def __init__(self, network: Network) -> None:
        import shapely  # late, since every command and worker would wait for it

        links, xy, known = network.links, network.nodes.xy, known_positions(network)
        self.is_drawn = known[links.start] & known[links.end]
        self._ends, drawn = np.c_[links.start, links.end], np.flatnonzero(self.is_drawn)
        self._true_lengths = links.length
        self.pipes = drawn[drawn < network.pipe_count]
        """Those that are drawn."""
        if not len(self.pipes):
            return
        vertex_link = np.repeat(np.arange(len(links.ids)), np.diff(links.vertices.offsets))
        is_drawn_vertex = self.is_drawn[vertex_link]
        owner = np.r_[drawn, vertex_link[is_drawn_vertex], drawn]
        corners = np.r_[xy[links.start[drawn]], links.vertices.points[is_drawn_vertex], xy[links.end[drawn]]]
        order = np.argsort(owner, kind="stable")
        owner, corners = owner[order], corners[order]

        steps = np.hypot(*np.diff(corners, axis=0).T) * (owner[1:] == owner[:-1])
        drawn_length = np.bincount(owner[1:], steps, len(links.ids))
        measurable = self.pipes[drawn_length[self.pipes] > 0]
        metres = (
            float(np.median(links.length[measurable] / drawn_length[measurable])) if len(measurable) else 1.0
        )
        self.in_degrees = bool(0.2 < metres / _METRES_PER_DEGREE < 2 and (abs(corners) <= (360, 90)).all())
        self._scale = np.full(2, metres)
        if self.in_degrees:
            self._scale = _METRES_PER_DEGREE * np.r_[np.cos(np.radians(corners[:, 1].mean())), 1]
        self.default_snap_distance = max(
            _MIN_SNAP_DISTANCE_M, float(np.median(links.length[self.pipes])) / 10
        )
        self._lines = np.full(len(links.ids), None)
        shapely.linestrings(corners * self._scale, indices=owner, out=self._lines)
        self.lengths = shapely.length(self._lines)
        """Of each link as it is drawn."""

    def snap(self, xy: Floats, reach: float, links: Ints | None = None) -> SnappedPoints:
        """Each point on the nearest of these links, or of the pipes. A tie goes to the first in the file."""
        import shapely

        links = self.pipes if links is None else links[self.is_drawn[links]]
        points, tree = self._points(xy), shapely.STRtree(self._lines[links], node_capacity=4)
        nearest, count = np.full(len(xy), len(self._lines)), np.zeros(len(xy), dtype=int)
        for first in range(0, len(xy) if len(links) else 0, _CHUNK_POINTS):
            chunk = points[first : first + _CHUNK_POINTS]
            (point, _), distance = tree.query_nearest(chunk, return_distance=True, all_matches=False)
            point, distance = point[distance <= reach], distance[distance <= reach]
            which, line = tree.query(chunk[point], "dwithin", distance + _TIE_TOLERANCE_M)
            np.minimum.at(nearest, first + point[which], links[line])
            np.add.at(count, first + point[which], 1)
        return self._snap_result(points, np.where(count > 0, nearest, -1), count > 1)

    def ground_distance(self, start: Floats, end: Floats) -> tuple[float, bool]:
        """The metres between two positions, and whether the pipes' lengths bear out the map's scale.

        Recorded lengths run a little over the drawn ones, so a scale close to a metre or a foot is that.
        """
        ratios = self.lengths[self.pipes] / self._true_lengths[self.pipes]
        is_to_scale = bool(np.mean(np.abs(ratios - 1) < _SCALE_TOLERANCE) >= _MIN_SHARE_TO_SCALE)
        exact = [unit for unit in (1.0, FOOT) if abs(self._scale[0] / unit - 1) < _SCALE_TOLERANCE]
        return float(np.hypot(*((end - start) * (exact[0] if exact else self._scale)))), is_to_scale

    def crossed(self, ends: Floats) -> list[Ints]:
        """For each pair of positions, the pipes that the straight line between them crosses."""
        import shapely

        lines = shapely.linestrings(ends * self._scale)
        line, pipe = shapely.STRtree(self._lines[self.pipes]).query(lines, "crosses")
        return [np.sort(self.pipes[pipe[line == each]]) for each in range(len(ends))]

    def nearer_end(self, ends: Floats) -> Floats:
        """Of each pair of positions, the one nearer to a pipe: where a service line leaves its main."""
        nearer, lines = ends[:, 0].copy(), np.flatnonzero((ends[:, 0] != ends[:, 1]).any(axis=1))
        first, last = (self.snap(ends[lines, end], np.inf).distance for end in (0, 1))
        nearer[lines[last < first]] = ends[lines[last < first], 1]
        return nearer

    def measure(self, xy: Floats, link: Ints) -> SnappedPoints:
        """Each point against a link of its own, however far away that is."""
        points = self._points(xy)
        usable = (link >= 0) & self.is_drawn[link] & points.astype(bool)
        return self._snap_result(points, np.where(usable, link, -1), np.zeros(len(xy), dtype=bool))

    def match(self, lines: Sequence[Floats], reach: float, pipe_count: int) -> MatchedLines:
        """The line along each pipe. A line is rows of x and y, with a row of NaN between its pieces."""
        import shapely

        pieces, owner = self._pieces(lines)
        tree, lengths = shapely.STRtree(pieces), np.bincount(owner, shapely.length(pieces), len(lines))
        best, covered = np.full(pipe_count, -1), np.zeros(pipe_count)
        for pipes in np.array_split(self.pipes, len(self.pipes) // (_CHUNK_POINTS // 10) + 1):
            counts = np.clip(self.lengths[pipes] // _STRETCH_M, _MIN_STRETCHES, _MAX_STRETCHES).astype(int)
            pipe, piece = self._parallel_pieces(pipes, counts, tree, reach)
            pairs, votes = np.unique(np.c_[pipe, owner[piece]], axis=0, return_counts=True)
            order = np.lexsort((-votes, pairs[:, 0]))
            winners = order[np.unique(pairs[order, 0], return_index=True)[1]]
            winners = winners[(2 * np.bincount(pipe, minlength=len(pipes)) > counts)[pairs[winners, 0]]]
            matched_pipe, line = pairs[winners].T
            best[pipes[matched_pipe]], covered[pipes[matched_pipe]] = (
                line,
                votes[winners] / counts[matched_pipe],
            )
        return MatchedLines(best, covered, self.lengths[:pipe_count], lengths.astype(float))

    def _parallel_pieces(self, pipes: Ints, counts: Ints, tree: Any, reach: float) -> tuple[Ints, Ints]:
        """For each stretch that a piece runs along, its pipe's place in `pipes` and the nearest piece."""
        import shapely

        pipe = np.repeat(np.arange(len(pipes)), counts)
        place = np.arange(len(pipe)) - (np.cumsum(counts) - counts)[pipe]
        start, middle, end = (
            shapely.line_interpolate_point(
                self._lines[pipes][pipe], (place + share) / counts[pipe], normalized=True
            )
            for share in (0, 0.5, 1)
        )
        stretch, piece = tree.query(middle, "dwithin", reach)
        candidates = tree.geometries[piece]
        projected_length = shapely.line_locate_point(candidates, end[stretch]) - shapely.line_locate_point(
            candidates, start[stretch]
        )
        parallel = np.abs(projected_length) >= _MIN_PARALLEL_SHARE * shapely.distance(start, end)[stretch]
        distance = shapely.distance(candidates, middle[stretch])
        # A line much shorter than a stretch passes little of it, and yet may be all that is there.
        parallel |= np.abs(projected_length) >= (_MIN_PARALLEL_SHARE + 0.2) * shapely.length(candidates)
        stretch, piece, distance = stretch[parallel], piece[parallel], distance[parallel]
        order = np.lexsort((piece, distance, stretch))
        nearest = order[np.unique(stretch[order], return_index=True)[1]]
        return pipe[stretch[nearest]], piece[nearest]

    def _pieces(self, lines: Sequence[Floats]) -> tuple[Any, Ints]:
        """The unbroken pieces of the lines, and the line that each is of."""
        import shapely

        corners = np.concatenate(lines)
        owner = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
        usable = (np.abs(corners) < _MAX_COORDINATE).all(axis=1)
        piece = np.cumsum(~usable | np.r_[True, owner[1:] != owner[:-1]])
        usable &= np.bincount(piece, usable)[piece] > 1
        if not usable.any():
            return np.full(0, None), owner[:0]
        _, first, index = np.unique(piece[usable], return_index=True, return_inverse=True)
        # GEOS cannot locate a point along a step whose length underflows.
        pieces = shapely.linestrings((corners[usable] * self._scale).round(6), indices=index)
        has_length = shapely.length(pieces) > 0
        return pieces[has_length], owner[usable][first][has_length]

    def _points(self, xy: Floats) -> Any:
        import shapely

        points, usable = np.full(len(xy), None), (np.abs(xy) < _MAX_COORDINATE).all(axis=1)
        points[usable] = shapely.points(xy[usable] * self._scale)
        return points

    def _snap_result(self, points: Any, link: Ints, tied: Bools) -> SnappedPoints:
        import shapely

        lines = np.where(link >= 0, self._lines[link], np.array(None))
        with np.errstate(invalid="ignore"):  # a link may be drawn without length
            distance, along = shapely.distance(lines, points), shapely.line_locate_point(lines, points)
        from_end = self.lengths[link] - along
        node = self._ends[link, (from_end < along).astype(int)]
        return SnappedPoints(link, node, distance, np.minimum(along, from_end), tied)

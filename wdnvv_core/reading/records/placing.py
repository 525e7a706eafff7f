"""Where the points or lines of a file lie in the network, whatever coordinate system they are in."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats, Ints
from wdnvv_core.base.notes import Amount, counted, quoted
from wdnvv_core.gis.projection import coordinate_system
from wdnvv_core.gis.snapping import MatchedLines, PipeMap, SnappedPoints
from wdnvv_core.gis.transform import WGS_84, NoTransformError, Transform, transform
from wdnvv_core.reading.records.rows import RecordTable
from wdnvv_core.reading.tables.cells import NumberReader
from wdnvv_core.reading.tables.shapes import Shape, ends_of, from_text, is_line, points_of, system_in

_SAMPLE_SIZE = 1000
_WEB_MERCATOR = "EPSG:3857"
_NO_LINE = np.full((1, 2), np.nan)


class Locator:
    """A table's points or lines, on the model's map."""

    def __init__(self, records: RecordTable, pipes: PipeMap | None = None) -> None:
        network, epsg = records.network, records.epsg
        self._records, self.pipes = records, pipes or PipeMap(network)
        kind, self._bad_cells = records.kind, dict[str, dict[int, str]]()
        if not len(self.pipes.pipes):
            text = f"{network.name} has no [COORDINATES] to place {kind.row}s by."
            raise records.refusal(f"{text} List them by {' and '.join(kind.needs[0])}.", kind.needs[0][0])
        self.reach = float(records.choices.get("reach") or kind.reach or self.pipes.default_snap_distance)
        self._noun = "line" if kind.lines else "point"
        if epsg is not None:
            coordinate_system(epsg)
        self._model_system = f"EPSG:{epsg}" if epsg is not None else WGS_84 if self.pipes.in_degrees else None
        self._raw = self._read_coordinates()
        probes = self._raw.reshape(-1, 2)
        self._probes = probes[np.isfinite(probes).all(axis=1) & (probes != 0).any(axis=1)]
        # Most positions decide, since the others may be placeholders.
        in_degrees = (np.abs(self._probes) <= (180, 90)).all(axis=1)
        self._is_in_degrees = in_degrees.any() and in_degrees.mean() >= 0.5
        self._transform = self._best_transform()
        self._convert: Callable[[Floats], Floats] = self._transform.forward if self._transform else np.asarray

    @cached_property
    def xy(self) -> Floats:
        """Each row's point in the model's coordinates, or NaN. A service line's is its end at the main."""
        points = self._convert(self._raw)
        self._records.positions = points = self.pipes.nearer_end(points) if points.ndim == 3 else points
        return points[self._records.in_body]

    def snap(self, only: Bools) -> SnappedPoints:
        """The nearest pipe to each of these rows. If they are all, and none has one, the file is refused."""
        records = self._records
        for axis, problems in self._bad_cells.items():
            rows = enumerate(records.in_body.tolist())
            records.report_bad_cells(axis, {row: problems[at] for row, at in rows if at in problems}, only)
        if only.all() and np.isnan(self.xy).any(axis=1).all():
            advice = f"Export the {records.kind.row}s as a layer of points."
            raise records.refusal(f"{quoted(records.name)} holds no points. {advice}", "x")
        snapped = self.pipes.snap(np.where(only[:, None], self.xy, np.nan), self.reach)
        self._report(is_near=not only.all() or (snapped.link >= 0).any())
        self.report_distances(snapped.distance)
        return snapped

    def match_lines(self) -> MatchedLines:
        """The row whose line runs along each pipe."""
        if not len(self._probes):
            text = "holds no lines, and no column of it has the model's pipe IDs."
            raise self._records.refusal(f"{quoted(self._records.name)} {text}", "id")
        ends = np.cumsum([len(line) for line in self._lines])[:-1]
        lines = np.split(self._convert(np.concatenate(self._lines)), ends)
        matched = self.pipes.match(lines, self.reach, self._records.network.pipe_count)
        self._report(is_near=(matched.line >= 0).any())
        return matched

    def check_key(self, field: str, pipe: Ints, tested: Bools, asset: Ints | None = None) -> None:
        """Drop a key that mostly disagrees with the points of the `tested` rows, unless the user chose it.

        `pipe` is what each row names, or -1. `asset` gives by pipe an asset, of which any pipe will do.
        """
        records = self._records
        rows = np.flatnonzero(tested & records.is_filled(field))
        if field in records.choices or not len(rows):
            return
        rows = rows[:: len(rows) // _SAMPLE_SIZE + 1]
        nearest = self.pipes.snap(self.xy[rows], self.reach).link
        agrees = self.pipes.measure(self.xy[rows], pipe[rows]).distance <= self.reach
        if asset is not None:
            agrees |= (pipe[rows] >= 0) & (asset[nearest] == asset[pipe[rows]])
        if 2 * agrees[nearest >= 0].sum() < (nearest >= 0).sum() > 2:
            records.drop(field, "it mostly names other pipes than those near the rows' points")

    def rows_near(self) -> int:
        """About how many rows lie on the pipes, to choose among layers."""
        return self._count_near(self._convert)

    def report_distances(self, distance: Floats) -> None:
        """Put the distances from the pipes into the import report, in place of any before."""
        if len(known := distance[np.isfinite(distance)]):
            figures = {"median_distance": float(np.median(known)), "greatest_distance": float(known.max())}
            self._records.placing |= figures

    @cached_property
    def _shapes(self) -> list[Shape | None]:
        """Those of the whole body, so that the map can show the rows that are left out."""
        if self._records.has("shape"):
            return [from_text(text) for text in self._records.column("shape").cells]
        return [row.shape for row in self._records.header.body]

    @cached_property
    def _lines(self) -> list[Shape]:
        shapes = (self._shapes[at] for at in self._records.in_body.tolist())
        return [shape if shape is not None and is_line(shape) else _NO_LINE for shape in shapes]

    def _read_coordinates(self) -> Floats:
        """A position for each row, in the file's own system. A customer's line or outline has two."""
        records, header = self._records, self._records.header
        if records.kind.lines:
            return np.array([line[len(line) // 2] for line in self._lines])
        if not (records.has("x") and records.has("y")):
            points = points_of(self._shapes)
            return ends_of(self._shapes) if records.kind.private and np.isnan(points).any() else points
        numbers = NumberReader(header.sheet, header.body, [records.columns["x"], records.columns["y"]])
        axes = {axis: numbers.read(records.columns[axis]) for axis in "xy"}
        self._bad_cells = {axis: column.problems for axis, column in axes.items() if column.problems}
        return np.column_stack([column.values for column in axes.values()])

    def _best_transform(self) -> Transform | None:
        """A file that names no system is in the model's, in WGS 84, or in a web map's Mercator."""
        records = self._records
        system = None if records.has("x") else records.header.sheet.system
        if code := records.choices.get("epsg"):
            system = f"EPSG:{code}"
        elif records.has("shape"):
            system = system_in(next(filter(None, records.column("shape").cells), ""))
        likely = WGS_84 if self._is_in_degrees else None if self._overlaps_model() else _WEB_MERCATOR
        if not self._model_system or not (source := system or likely):
            return None
        try:
            to_model = transform(source, self._model_system)
        except NoTransformError as error:
            if source == _WEB_MERCATOR != system:
                return None
            text = f"The coordinate system of {quoted(records.name)} is unknown, or cannot be turned into"
            raise records.refusal(f"{text} {self._model_system}.", "epsg", "CODE") from error
        is_better = system or self._count_near(to_model.forward) > self._count_near(np.asarray)
        return to_model if is_better else None

    def _overlaps_model(self) -> bool:
        """Whether any position lies within the bounds of the model's nodes, or there is none."""
        xy = self._records.network.nodes.xy
        is_within = (self._probes >= np.nanmin(xy, axis=0)) & (self._probes <= np.nanmax(xy, axis=0))
        return not len(self._probes) or bool(is_within.all(axis=1).any())

    def _count_near(self, convert: Callable[[Floats], Floats]) -> int:
        step = len(self._probes) // (20 * _SAMPLE_SIZE) + 1
        return step * int((self.pipes.snap(convert(self._probes[::step]), self.reach).link >= 0).sum())

    def _report(self, is_near: bool | np.bool_) -> None:
        """Say how the coordinates were taken, or refuse them if none is near a pipe."""
        records, nouns, moved = self._records, f"{self._noun}s", self._transform
        if not is_near:
            text = f"No {self._noun} of {quoted(records.name)} is within {self.reach:.3g} m of a pipe. "
            if self._is_in_degrees and not self.pipes.in_degrees:
                text += "They look like longitude and latitude. "
            advice = "Check" if self._model_system else "If they are in different systems, give"
            raise records.refusal(f"{text}{advice} the model's EPSG code and the file's.", "epsg", "CODE")
        source, error = moved and moved.source_name, (moved and moved.shift_error(self._probes)) or None
        text = f"The {nouns} were taken to be in the model's coordinates."
        if source:
            text = f"The {nouns} of {records.name} were reprojected from {quoted(source)} to "
            text += f"{self._model_system}."
        shift = f"The datum shift is approximate, so they may be off by {error}, and on the wrong pipes."
        within = f"{text} They may be up to ", Amount("length", self.reach), " from their pipes."
        records.note("warning" if error else "info", f"{text} {shift}" if error else within)
        records.placing |= {"reach": self.reach, "reprojected_from": source, "datum_shift_error": error}
        records.settings["epsg"] = records.choices.get("epsg")
        if missing := records.network.pipe_count - len(self.pipes.pipes):
            text = f"No {records.kind.row} can be placed on {counted(missing, 'pipe')} without coordinates."
            records.note("warning", text)

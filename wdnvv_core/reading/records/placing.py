"""Where the points or lines of a file lie in the network, whatever coordinate system they are in."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from wdnvv_core.base.arrays import Bools, Floats
from wdnvv_core.base.errors import NetworkFileError
from wdnvv_core.base.notes import Amount, Note, counted, quoted
from wdnvv_core.gis.projection import coordinate_system
from wdnvv_core.gis.snapping import Matched, PipeMap, Snapped
from wdnvv_core.gis.transform import WGS_84, NoTransformError, transform
from wdnvv_core.network import Network
from wdnvv_core.reading.records.rows import Records
from wdnvv_core.reading.tables.cells import NumberReader
from wdnvv_core.reading.tables.shapes import Shape, from_text, system_in

_SAMPLE = 2000
_NOWHERE = np.full((1, 2), np.nan)


@dataclass(frozen=True, eq=False)
class Placed(Snapped):
    xy: Floats
    """In the model's coordinates; NaN for a row that is not a point."""
    reach: float
    pipes: PipeMap


@dataclass(frozen=True)
class _Reading:
    """One way to take the file's coordinates."""

    convert: Callable[[Floats], Floats]
    note: Note
    source: str | None = None
    shift_error: str = ""


def place_points(records: Records, network: Network, epsg: int | None, only: Bools | None = None) -> Placed:
    """The nearest pipe to each row, or to those of `only`. `epsg` is the model's coordinate system.

    It is refused if no row has one, unless some are not to be placed.
    """
    pipes, xy = _pipe_map(records, network), _points(records, only)
    if np.isnan(xy).any(axis=1).all() and only is None:
        raise no_points(records)
    reach, reading = _reach(records, pipes), _best_reading(records, pipes, xy, epsg)
    records.positions = reading.convert(xy)
    placed = records.positions[records.kept]
    snapped = pipes.snap(placed if only is None else np.where(only[:, None], placed, np.nan), reach)
    if (snapped.link < 0).all() and (only is None or only.all()):
        raise _nowhere_near(records, pipes, xy, epsg)
    _tell(records, network, pipes, reading)
    tell_distances(records, snapped.distance)
    return Placed(**vars(snapped), xy=placed, reach=reach, pipes=pipes)


def no_points(records: Records) -> NetworkFileError:
    fix = f"Export the {records.kind.row}s as a layer of points."
    return NetworkFileError(f"{quoted(records.name)} holds no points. {fix}")


def tell_distances(records: Records, distance: Floats) -> None:
    """Put the distances from the pipes into the account, in place of any before."""
    known = distance[np.isfinite(distance)]
    if len(known):
        records.placing |= {
            "median_distance": float(np.median(known)),
            "greatest_distance": float(known.max()),
        }


def match_lines(records: Records, network: Network, epsg: int | None) -> Matched:
    """The row whose line runs along each pipe."""
    pipes, lines = _pipe_map(records, network), _lines(records)
    if all(len(line) < 2 for line in lines):
        raise NetworkFileError(
            f"{quoted(records.name)} holds no lines, and no column of it has the model's pipe IDs."
        )
    corners = np.concatenate(lines)
    reading = _best_reading(records, pipes, corners, epsg)
    lines = np.split(reading.convert(corners), np.cumsum([len(line) for line in lines])[:-1])
    matched = pipes.match(lines, _reach(records, pipes), network.pipe_count)
    if (matched.line < 0).all():
        raise _nowhere_near(records, pipes, corners, epsg)
    _tell(records, network, pipes, reading)
    return matched


def rows_near(records: Records, pipes: PipeMap, epsg: int | None) -> int:
    """About how many rows lie on the pipes, to choose among layers."""
    with suppress(NetworkFileError):
        if records.kind.lines:
            xy = np.array(
                [line[len(line) // 2] if len(line) > 1 else _NOWHERE[0] for line in _lines(records)]
            )
        else:
            xy = _points(records, None)[records.kept]
        if len(pipes.pipes) and len(xy):
            return _near(records, pipes, _best_reading(records, pipes, xy, epsg), xy)
    return 0


def _pipe_map(records: Records, network: Network) -> PipeMap:
    pipes = PipeMap(network)
    if not len(pipes.pipes):
        needs = " and ".join(records.kind.needs[0])
        raise NetworkFileError(
            f"{network.name} has no [COORDINATES] to place {records.kind.row}s by. List them by {needs}."
        )
    return pipes


def _reach(records: Records, pipes: PipeMap) -> float:
    return float(records.choices.get("reach") or records.kind.reach or pipes.usual_reach)


def _shapes(records: Records) -> list[Shape | None]:
    """Of the whole body."""
    if (column := records.header.columns.get("shape")) is None:
        return [row.shape for row in records.header.body]
    return [from_text(text) for text in records.header.cells[column]]


def _lines(records: Records) -> list[Shape]:
    shapes = _shapes(records)
    return [_NOWHERE if (shape := shapes[at]) is None else shape for at in records.kept.tolist()]


def _points(records: Records, only: Bools | None) -> Floats:
    """Of the whole body, so that the map can show the rows that are left out."""
    header = records.header
    if not {"x", "y"} <= header.columns.keys():
        return np.concatenate([s if s is not None and len(s) == 1 else _NOWHERE for s in _shapes(records)])
    columns, needed = (header.columns["x"], header.columns["y"]), np.zeros(len(header.body), dtype=bool)
    needed[records.kept if only is None else records.kept[only]] = True
    numbers = NumberReader(header.sheet, header.body, columns)
    return np.column_stack([numbers.column(column, needed) for column in columns])


def _system(records: Records) -> str | None:
    if code := records.choices.get("epsg"):
        return f"EPSG:{code}"
    if (column := records.header.columns.get("shape")) is not None:
        return system_in(next(filter(None, records.header.cells[column]), ""))
    return None if records.has("x") else records.header.sheet.system


def _model_system(pipes: PipeMap, epsg: int | None) -> str | None:
    if epsg is not None:
        coordinate_system(epsg)
    return f"EPSG:{epsg}" if epsg is not None else WGS_84 if pipes.in_degrees else None


def _in_degrees(xy: Floats) -> bool:
    return bool(((np.abs(xy) <= (180, 90)) | np.isnan(xy)).all())


def _best_reading(records: Records, pipes: PipeMap, xy: Floats, epsg: int | None) -> _Reading:
    """A file that names no system is in the model's or, as GeoJSON should be, in WGS 84."""
    system, own, things = _system(records), _model_system(pipes, epsg), _things(records)
    as_they_are = _Reading(
        np.asarray, Note("info", f"The {things}s were taken to be in the model's coordinates.")
    )
    if not own or not (system or _in_degrees(xy)):
        return as_they_are
    try:
        to_model = transform(system or WGS_84, own)
    except NoTransformError as error:
        raise NetworkFileError(
            f"The coordinate system of {quoted(records.name)} is unknown, or cannot be turned into {own}."
        ) from error
    text = f"The {things}s of {records.name} were reprojected from {quoted(to_model.source_name)} to {own}."
    if off := to_model.shift_error(xy):
        text += f" The datum shift is approximate, so they may be off by {off}, and on the wrong pipes."
    reprojected = _Reading(
        to_model.forward, Note("warning" if off else "info", text), to_model.source_name, off
    )
    if system:
        return reprojected
    return max(as_they_are, reprojected, key=lambda reading: _near(records, pipes, reading, xy))


def _near(records: Records, pipes: PipeMap, reading: _Reading, xy: Floats) -> int:
    step = len(xy) // (10 * _SAMPLE) + 1
    return step * int((pipes.snap(reading.convert(xy[::step]), _reach(records, pipes)).link >= 0).sum())


def _things(records: Records) -> str:
    return "line" if records.kind.lines else "point"


def _tell(records: Records, network: Network, pipes: PipeMap, reading: _Reading) -> None:
    reach = _reach(records, pipes)
    within = (f"{reading.note.text} They may be up to ", Amount("length", reach), " from their pipes.")
    records.note(replace(reading.note, wording=within) if reading.note.level == "info" else reading.note)
    records.placing |= {
        "reach": reach,
        "reprojected_from": reading.source,
        "datum_shift_error": reading.shift_error or None,
    }
    if missing := network.pipe_count - len(pipes.pipes):
        text = f"No {records.kind.row} can be placed on {counted(missing, 'pipe')} without coordinates."
        records.note(Note("warning", text))


def _nowhere_near(records: Records, pipes: PipeMap, xy: Floats, epsg: int | None) -> NetworkFileError:
    things, in_degrees = _things(records), _in_degrees(xy)
    if _model_system(pipes, epsg):
        fix = f"Check the model's coordinate system and that of the {things}s."
    elif _system(records) or in_degrees:
        fix = "If the model is in another coordinate system, give its EPSG code."
    else:
        fix = "Export them in the model's coordinate system."
    if in_degrees and not pipes.in_degrees:
        fix = f"They look like longitude and latitude. {fix}"
    reach = _reach(records, pipes)
    return NetworkFileError(f"No {things} of {quoted(records.name)} is within {reach:.3g} m of a pipe. {fix}")

"""A result's layers as zipped shapefiles, in the model's own coordinates and in SI."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import counted
from wdnvv_core.base.result import Result, Table
from wdnvv_core.export.column_titles import column_title
from wdnvv_core.export.features import Features, features_of
from wdnvv_core.export.sheets import join_list, settings_rows
from wdnvv_core.gis.projection import projection
from wdnvv_core.network import Network

_FIELD_NAME_LENGTH = 10
_TEXT_BYTES = 254
_NUMBER_WIDTH = 24


def to_shapefile(
    result: Result,
    network: Network,
    epsg: int | None,
    stem: str,
    warn: Callable[[str], None],
    table: str | None = None,
) -> bytes:
    """A zip of shapefiles. Further layers add their names to the `stem`, and all do if a `table` is named."""
    tables, stem = result.map_tables(table), re.sub(r"[^\w-]+", "_", stem).strip("_") or "pipes"
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as folder:
        for position, (name, each) in enumerate(tables.items()):
            suffix = f"-{name}" if position or (table and len(tables) > 1) else ""
            files = _files(result, name, features_of(name, each, network), epsg, warn)
            for ending, content in sorted(files.items()):
                folder.writestr(f"{stem}{suffix}.{ending}", content)
        if network.change_texts:
            folder.writestr(f"{stem}-changes.txt", "".join(f"{text}\n" for text in network.change_texts))
    return archive.getvalue()


def _files(
    result: Result, layer: str, features: Features, epsg: int | None, warn: Callable[[str], None]
) -> dict[str, bytes]:
    """One shapefile's parts, by their endings."""
    import shapefile

    points = features.table.points
    shape = shapefile.POINT if points is not None and points.ndim == 2 else shapefile.POLYLINE
    files = {"cpg": b"UTF-8"} | ({} if epsg is None else {"prj": _projection_wkt(epsg, features.nodes)})
    names = field_names(features.table.columns)
    streams = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    columns = []
    with shapefile.Writer(
        shapeType=shape, shp=streams["shp"], shx=streams["shx"], dbf=streams["dbf"]
    ) as writer:
        for (name, short), values in zip(names.items(), features.table.lists(), strict=True):
            noun = "point" if shape == shapefile.POINT else "main" if layer == "mains" else "pipe"
            field, fitted = _dbase_field(name, values, noun, warn)
            writer.field(short, *field)
            columns.append(fitted)
        for paths, record in zip(
            features.paths(0, features.table.length), zip(*columns, strict=True), strict=True
        ):
            if paths and shape == shapefile.POINT:
                writer.point(*paths[0][0])
            elif paths:
                writer.line(paths)
            else:
                writer.null()
            writer.record(*record)
    files |= {ending: stream.getvalue() for ending, stream in streams.items()}
    return files | {"txt": _legend_text(result, layer, features.table, names, epsg).encode(errors="replace")}


def field_names(columns: Iterable[str]) -> dict[str, str]:
    """dBASE field names: at most ten ASCII characters, and distinct in any case. Those that fit stay."""
    cleaned = {name: re.sub(r"\W", "_", name, flags=re.ASCII) for name in columns}
    short: dict[str, str] = {}
    for name in sorted(cleaned, key=lambda name: len(name) > _FIELD_NAME_LENGTH):
        taken = {other.lower() for other in short.values()}
        short[name] = next(form for form in _short_names(cleaned[name]) if form.lower() not in taken)
    return {name: short[name] for name in cleaned}


def _short_names(name: str) -> Iterable[str]:
    """dependent_demand becomes dep_demand, and then dep_deman2, dep_deman3, ..."""
    *first, last = name.split("_")
    if len(name) > _FIELD_NAME_LENGTH and first:
        name = f"{'_'.join(first)[: max(_FIELD_NAME_LENGTH - len(last) - 1, 3)].rstrip('_')}_{last}"
    yield name[:_FIELD_NAME_LENGTH]
    for number in map(str, count(2)):
        yield name[: _FIELD_NAME_LENGTH - len(number)] + number


def _dbase_field(
    name: str, values: list[Any], noun: str, warn: Callable[[str], None]
) -> tuple[tuple[Any, int, int], list[Any]]:
    """A column's dBASE type, width and decimals, and its values as they fit that."""
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {bool}:
        return ("L", 1, 0), values
    if kinds <= {int, float}:
        digits = len(f"{max(map(abs, filter(None, values)), default=0):.0f}")
        if kinds == {int}:
            return ("N", max(digits + 1, 9), 0), values
        smallest = min(map(abs, filter(None, values)), default=1)
        decimals = min(max(6 - math.floor(math.log10(smallest)), 15), max(_NUMBER_WIDTH - digits - 2, 1))
        return ("N", max(_NUMBER_WIDTH, digits + decimals + 2), decimals), values
    texts = [b"" if value is None else str(join_list(value)).encode(errors="replace") for value in values]
    if cut := sum(len(text) > _TEXT_BYTES for text in texts):
        warn(
            f"A shapefile holds {_TEXT_BYTES} bytes of text, so '{name}' is cut short for "
            f"{counted(cut, noun)}. GeoJSON keeps it whole."
        )
    width = min(max(map(len, texts), default=0), _TEXT_BYTES) or 1
    return ("C", width, 0), [text[:width].decode(errors="ignore").rstrip() for text in texts]


def _projection_wkt(epsg: int, positions: Any) -> bytes:
    import pyproj

    try:
        return projection(epsg, positions).system.to_2d().to_wkt("WKT1_ESRI").encode()
    except pyproj.exceptions.ProjError as error:
        raise SettingsError(f"A shapefile cannot describe EPSG:{epsg}. Choose GeoJSON.") from error


def _legend_text(result: Result, layer: str, table: Table, names: dict[str, str], epsg: int | None) -> str:
    """The text file with the units, settings and whole names, for which a shapefile has no place."""
    fields = [
        f"{short:12}{column_title(name, layer)}{f' ({table.units[name]})' if name in table.units else ''}"
        for name, short in names.items()
    ]
    about = [
        f"{column_title(key)}: {value} {unit or ''}".rstrip()
        for key, value, unit in settings_rows(result)
        if value is not None
    ]
    system = "the model's own, not named" if epsg is None else f"EPSG:{epsg}"
    return "\r\n".join(["Fields", *fields, "", f"Coordinates: {system}", *about, ""])

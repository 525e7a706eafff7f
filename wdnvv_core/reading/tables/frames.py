"""A pandas or GeoPandas frame as a GeoJSON file, so that it is read and saved like any other table."""

import datetime
import json
import math
from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from wdnvv_core.reading.tables.limits import check_bytes, check_size
from wdnvv_core.reading.tables.sheets import cell_text, numbered_repeats


def is_frame(value: object) -> bool:
    """Whether it is a pandas frame or series, converts itself to one, or has `__geo_interface__`."""
    protocols = ("reset_index", "to_pandas", "__geo_interface__")
    # Asking the instance would compute a GeoDataFrame's whole interface.
    return not isinstance(value, type) and any(name in dir(value) for name in protocols)


def frame_to_file(frame: Any, stem: str) -> tuple[bytes, str]:
    """The bytes and name of a file with the frame's columns, geometry and coordinate system.

    Equal frames give equal bytes. An index becomes a column, unless it is unnamed integers.
    """
    name = f"{stem}.geojson"
    if not hasattr(frame, "reset_index") and hasattr(frame, "to_pandas"):
        frame = frame.to_pandas()
    if hasattr(frame, "reset_index"):
        features, crs = _frame_features(frame, name)
    else:
        layer = frame.__geo_interface__
        features, crs = layer.get("features", [layer]), getattr(frame, "crs", None) or layer.get("crs")
    encode = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=_json_value).encode
    opening = encode({"type": "FeatureCollection"} | _crs_member(crs))[:-1]
    rows = ",\n".join(map(encode, features))
    data = f'{opening},"features":[\n{rows}\n]}}\n'.encode(errors="replace")
    check_bytes(len(data), name)
    return data, name


def _frame_features(frame: Any, name: str) -> tuple[Iterable[dict[str, Any]], Any]:
    """The frame's rows as GeoJSON features, and the coordinate system of their geometry."""
    if frame.ndim == 1:
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    check_size(name, *frame.shape)
    columns = [(head, frame.iloc[:, at]) for at, head in enumerate(frame.columns)]
    for level, head in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level).to_series()
        is_row_number = head is None and index.dtype.kind in "iu"
        is_copy = any(head == other and index.tolist() == column.tolist() for other, column in columns)
        if not (is_row_number or is_copy):
            columns.insert(0, ("index" if head is None else head, index))

    shaped = {head: column for head, column in columns if _holds_geometry(column)}
    geometry = shaped.get(getattr(frame, "active_geometry_name", None), next(iter(shaped.values()), None))
    heads = numbered_repeats(_head_text(head) for head, _ in columns if head not in shaped)
    cells = [_json_values(column) for head, column in columns if head not in shaped]
    shapes = [None] * len(frame) if geometry is None else geometry.tolist()
    features = (
        {
            "type": "Feature",
            "properties": dict(zip(heads, row, strict=True)),
            "geometry": None if getattr(shape, "is_empty", True) else shape.__geo_interface__,
        }
        for shape, *row in zip(shapes, *cells, strict=True)
    )
    return features, None if geometry is None else getattr(geometry.array, "crs", None)


def _holds_geometry(column: Any) -> bool:
    """Whether it is a GeoPandas geometry column, or holds Shapely's geometries."""
    if column.dtype.name != "object":
        return column.dtype.name == "geometry"
    return any(hasattr(value, "geom_type") for value in column.dropna().iloc[:1])


def _head_text(head: Any) -> str:
    """The levels of a column's name, joined. pandas calls a blank head 'Unnamed: 3'."""
    levels = (str(level) for level in (head if isinstance(head, tuple) else [head]))
    return " ".join(level for level in levels if level and not level.startswith("Unnamed: "))


def _json_values(column: Any) -> list[Any]:
    """A column's values, with None for NaN, NaT and NA."""
    values, is_missing = column.tolist(), column.isna().tolist()
    if column.dtype.name.lower() == "float32":  # widening would turn 0.1 into 0.10000000149
        values = column.to_numpy(np.float32, na_value=np.nan)
    return [None if missing else _json_value(v) for v, missing in zip(values, is_missing, strict=True)]


def _json_value(value: Any) -> Any:
    """A number stays one, a time stays local, and all else becomes text."""
    if isinstance(value, str | int):
        return value
    if isinstance(value, float | np.floating | Decimal):
        number = value if isinstance(value, float) else float(str(value))
        return number if math.isfinite(number) else str(number)
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return cell_text(value.replace(tzinfo=None) if isinstance(value, datetime.datetime) else value)


def _crs_member(crs: Any) -> dict[str, Any]:
    """GeoJSON's "crs" member, with an authority's code or else well-known text."""
    if not crs:
        return {}
    if isinstance(crs, Mapping) and "properties" in crs:
        return {"crs": dict(crs)}
    import pyproj

    crs = pyproj.CRS.from_user_input(crs)
    authority, code = crs.to_authority(min_confidence=100) or (None, None)
    name = f"urn:ogc:def:crs:{authority}::{code}" if authority in ("EPSG", "ESRI") else crs.to_wkt()
    return {"crs": {"type": "name", "properties": {"name": name}}}

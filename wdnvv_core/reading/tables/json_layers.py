"""A layer from GeoJSON, or from Esri JSON as ArcGIS and its web services write it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.gis.crs_names import named_crs
from wdnvv_core.reading.tables.esri import curve_positions, readable_values
from wdnvv_core.reading.tables.limits import check_size
from wdnvv_core.reading.tables.shapes import Shape, shape_of
from wdnvv_core.reading.tables.sheets import InputSheet, RowBuilder

FEATURE_ID = "feature id"
"""The head given to a GeoJSON feature's own "id", which most programs fill with its number."""

_FEATURE_MEMBERS = {"id", "geometry", "properties", "attributes", "centroid"}
_ESRI_SHAPES = ("curvePaths", "curveRings", "points", "paths", "rings")
_FIRST_ESRI_CODE = 32_768
_TRUNCATED = "The server that wrote it stopped at its limit, so features are missing. Export the whole layer."


@dataclass(frozen=True, slots=True)
class _Feature:
    """A feature in a tenth of the memory of the dictionaries that it is made from."""

    keys: tuple[str, ...]
    values: tuple[Any, ...]
    shape: Shape | None

    def in_order(self, keys: tuple[str, ...]) -> Sequence[Any]:
        """Its value for each of these keys, or None."""
        if keys == self.keys:
            return self.values
        return list(map(dict(zip(self.keys, self.values, strict=True)).get, keys))


def read_json(text: str, name: str) -> InputSheet:
    document, members = _parse(text, name)
    features = (
        [document]
        if isinstance(document, _Feature)
        else document
        if isinstance(document, list)
        else document.get("features")
    )
    if not isinstance(features, list):
        raise NetworkFileError(f"{quoted(name)} is JSON, but has no GeoJSON features. Export it as GeoJSON.")
    features = [each if isinstance(each, _Feature) else _Feature((), (), None) for each in features]
    keys = tuple(
        dict.fromkeys(key for own_keys in dict.fromkeys(f.keys for f in features) for key in own_keys)
    )
    check_size(name, len(features), len(keys))
    values: Iterable[Sequence[Any]] = (feature.in_order(keys) for feature in features)
    described = members.get("fields")
    if keys and isinstance(described, list):
        fields = {str(field.get("name")): field for field in map(_as_object, described)}
        columns = zip(keys, zip(*values, strict=True), strict=True)
        values = zip(*(readable_values(fields.get(key, {}), column) for key, column in columns), strict=True)
    builder = RowBuilder()
    rows = [builder.from_texts(0, map(_encodable, keys))]
    for feature, cells in zip(features, values, strict=True):
        rows.append(builder.from_values(len(rows), cells, feature.shape))
    is_truncated = (members | _as_object(members.get("properties"))).get("exceededTransferLimit")
    notes = (Note("warning", _TRUNCATED),) if is_truncated else ()
    return InputSheet("", rows, is_layer=True, system=_crs(members), notes=notes)


def _parse(text: str, name: str) -> tuple[Any, dict[str, Any]]:
    """The document with its features condensed, and the members of its outermost object."""
    check_size(name, text.count('"geometry"'), cells=max(text.count("["), text.count(",") // 2))
    interned: dict[Any, Any] = {}
    outermost: dict[str, Any] = {}
    objects = 0

    def condensed(members: dict[str, Any]) -> Any:
        nonlocal outermost, objects
        outermost, objects = members, objects + 1
        check_size(name, objects // 8)
        if not _is_feature(members):
            return members
        fields = {FEATURE_ID: members["id"]} if members.get("id") is not None else {}
        fields |= _as_object(members.get("properties") or members.get("attributes"))
        if len(interned) > 100_000:
            interned.clear()
        values = (interned.setdefault(v, _encodable(v)) if type(v) is str else v for v in fields.values())
        keys = interned.setdefault(tuple(fields), tuple(fields))
        return _Feature(keys, tuple(values), _shape(_as_object(members.get("geometry"))))

    try:
        document = json.loads(text, object_hook=condensed)
    except json.JSONDecodeError as error:
        raise file_error(error.lineno, f"This is not valid JSON: {error.msg.lower()}.") from None
    except RecursionError:
        raise NetworkFileError(f"{quoted(name)} is nested far more deeply than GeoJSON is.") from None
    except NetworkFileError:
        raise
    except ValueError:
        raise NetworkFileError(f"{quoted(name)} has a number with thousands of digits.") from None
    return document, {} if isinstance(document, list) else outermost


def _is_feature(members: Mapping[str, Any]) -> bool:
    if "geometry" in members and members.get("type") == "Feature":
        return True
    has_parts = any(isinstance(members.get(key), dict) for key in ("geometry", "attributes"))
    return has_parts and ("properties" in members or members.keys() <= _FEATURE_MEMBERS)


def _as_object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _encodable(text: str) -> str:
    """The text without lone surrogates, which JSON can spell and nothing else can store."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _shape(geometry: Mapping[str, Any]) -> Shape | None:
    """The shape of a GeoJSON geometry, which has a type, or of an Esri one, whose members tell its type."""
    if "x" in geometry:
        return shape_of([[(geometry["x"], geometry.get("y"))]])
    kind, positions = geometry.get("type"), geometry.get("coordinates")
    if not positions:
        kind, positions = next(
            ((key, geometry[key]) for key in _ESRI_SHAPES if key in geometry), (None, None)
        )
    if not isinstance(positions, list):
        return None
    match kind:
        case "Point":
            return shape_of([[positions]])
        case "MultiPoint" | "points":
            return shape_of([position] for position in positions)
        case "Polygon" | "rings":
            return shape_of(positions, is_polygon=True)
        case "MultiPolygon":
            return shape_of(chain.from_iterable(positions), is_polygon=True)
        case "curvePaths" | "curveRings":
            line = shape_of(map(curve_positions, positions), is_polygon=kind == "curveRings")
        case "LineString" | "MultiLineString" | "paths":
            line = shape_of([positions] if kind == "LineString" else positions)
        case _:
            return None
    return line if line is not None and len(line) > 1 else None


def _crs(members: Mapping[str, Any]) -> str | None:
    esri = _as_object(members.get("spatialReference"))
    if type(code := esri.get("latestWkid") or esri.get("wkid")) is int:
        return "EPSG:3857" if code == 102100 else f"{'EPSG' if code < _FIRST_ESRI_CODE else 'ESRI'}:{code}"
    if isinstance(esri.get("wkt"), str):
        return named_crs(esri["wkt"])
    return named_crs(str(_as_object(_as_object(members.get("crs")).get("properties")).get("name", "")))

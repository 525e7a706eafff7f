"""A layer from GeoJSON, or from Esri JSON as ArcGIS and its web services write it."""

import datetime
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from wdnvv_core.base.errors import NetworkFileError, file_error
from wdnvv_core.base.notes import Note, quoted
from wdnvv_core.gis.crs_names import named_crs
from wdnvv_core.reading.tables.limits import check_size
from wdnvv_core.reading.tables.shapes import Shape, shape_of
from wdnvv_core.reading.tables.sheets import RowMaker, Sheet

FEATURE_ID = "feature id"
"""The head given to a GeoJSON feature's own "id", which most programs fill with its number."""

_MEMBERS = {"id", "geometry", "properties", "attributes", "centroid"}
_FIRST_ESRI_CODE = 32_768
_CUT_SHORT = "The server that wrote it stopped at its limit, so features are missing. Export the whole layer."


@dataclass(frozen=True, slots=True)
class _Feature:
    """A tenth of the size of the dictionaries that it is made from."""

    keys: tuple[str, ...]
    values: tuple[Any, ...]
    shape: Shape | None


def read_json(text: str, name: str) -> Sheet:
    top, members = _parsed(text, name)
    features = [top] if isinstance(top, _Feature) else top if isinstance(top, list) else top.get("features")
    if not isinstance(features, list):
        raise NetworkFileError(f"{quoted(name)} is JSON, but has no GeoJSON features. Export it as GeoJSON.")
    features = [each if isinstance(each, _Feature) else _Feature((), (), None) for each in features]
    keys = list(dict.fromkeys(key for some in dict.fromkeys(f.keys for f in features) for key in some))
    check_size(name, len(features), len(keys))
    decoders, maker = _esri_decoders(members), RowMaker()
    rows = [maker.of_text(0, map(_sound, keys))]
    for number, feature in enumerate(features, start=1):
        values = dict(zip(feature.keys, feature.values, strict=True))
        values |= {key: decoders[key](values[key]) for key in decoders.keys() & values.keys()}
        rows.append(maker.of_values(number, list(map(values.get, keys)), feature.shape))
    is_cut_short = (members | _object(members.get("properties"))).get("exceededTransferLimit")
    notes = (Note("warning", _CUT_SHORT),) if is_cut_short else ()
    return Sheet("", rows, is_layer=True, system=_system(members), notes=notes)


def _parsed(text: str, name: str) -> tuple[Any, dict[str, Any]]:
    """The whole, and the members of its outermost object."""
    check_size(name, text.count('"geometry"'), cells=max(text.count("["), text.count(",") // 2))
    shared: dict[Any, Any] = {}
    last: dict[str, Any] = {}
    objects = 0

    def condensed(members: dict[str, Any]) -> Any:
        nonlocal last, objects
        last, objects = members, objects + 1
        check_size(name, objects // 8)
        if not _is_feature(members):
            return members
        fields = {FEATURE_ID: members["id"]} if members.get("id") is not None else {}
        fields |= _object(members.get("properties") or members.get("attributes"))
        if len(shared) > 100_000:
            shared.clear()
        values = (shared.setdefault(v, _sound(v)) if type(v) is str else v for v in fields.values())
        keys = shared.setdefault(tuple(fields), tuple(fields))
        return _Feature(keys, tuple(values), _shape(_object(members.get("geometry"))))

    try:
        top = json.loads(text, object_hook=condensed)
    except json.JSONDecodeError as error:
        raise file_error(error.lineno, f"This is not valid JSON: {error.msg.lower()}.") from None
    except RecursionError:
        raise NetworkFileError(f"{quoted(name)} is nested far more deeply than GeoJSON is.") from None
    except NetworkFileError:
        raise
    except ValueError:
        raise NetworkFileError(f"{quoted(name)} has a number with thousands of digits.") from None
    return top, {} if isinstance(top, list) else last


def _is_feature(members: Mapping[str, Any]) -> bool:
    if "geometry" in members and members.get("type") == "Feature":
        return True
    has_parts = any(isinstance(members.get(key), dict) for key in ("geometry", "attributes"))
    return has_parts and ("properties" in members or members.keys() <= _MEMBERS)


def _object(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _sound(text: str) -> str:
    """JSON can spell half a character, which nothing else can store."""
    return text if text.isascii() else text.encode(errors="replace").decode()


def _shape(geometry: Mapping[str, Any]) -> Shape | None:
    kind = geometry.get("type")
    positions = geometry.get("coordinates") or geometry.get("points") or geometry.get("paths")
    if "x" in geometry:
        return shape_of([[(geometry["x"], geometry.get("y"))]])
    if not isinstance(positions, list):
        return None
    if kind == "MultiPoint" or "points" in geometry:
        return shape_of([position] for position in positions)
    if kind == "Point":
        return shape_of([[positions]])
    is_several = kind == "MultiLineString" or "paths" in geometry
    line = shape_of(positions if is_several else [positions]) if is_several or kind == "LineString" else None
    return line if line is not None and len(line) > 1 else None


def _system(members: Mapping[str, Any]) -> str | None:
    esri = _object(members.get("spatialReference"))
    if type(code := esri.get("latestWkid") or esri.get("wkid")) is int:
        return "EPSG:3857" if code == 102100 else f"{'EPSG' if code < _FIRST_ESRI_CODE else 'ESRI'}:{code}"
    if isinstance(esri.get("wkt"), str):
        return named_crs(esri["wkt"])
    return named_crs(str(_object(_object(members.get("crs")).get("properties")).get("name", "")))


def _esri_decoders(members: Mapping[str, Any]) -> dict[str, Callable[[Any], Any]]:
    """Esri stores a date as milliseconds since 1970, and a word as a code that the field explains."""

    def date(value: Any) -> Any:
        with suppress(TypeError, ValueError, OverflowError):
            return (datetime.datetime(1970, 1, 1) + datetime.timedelta(milliseconds=value)).date()
        return value

    def by_code(codes: list[Any]) -> Callable[[Any], Any]:
        words = {str(code.get("code")): _sound(str(code.get("name"))) for code in map(_object, codes)}
        return lambda value: words.get(str(value), value)

    decoders: dict[str, Callable[[Any], Any]] = {}
    for field in map(_object, fields if isinstance(fields := members.get("fields"), list) else ()):
        if field.get("type") == "esriFieldTypeDate":
            decoders[str(field.get("name"))] = date
        elif isinstance(codes := _object(field.get("domain")).get("codedValues"), list):
            decoders[str(field.get("name"))] = by_code(codes)
    return decoders

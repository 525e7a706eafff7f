"""A result's layers as GeoJSON."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from wdnvv_core.base.result import Result, plain
from wdnvv_core.export.column_titles import distinct
from wdnvv_core.export.features import features_of
from wdnvv_core.gis.projection import projection
from wdnvv_core.network import Network


def to_geojson(
    result: Result, network: Network, epsg: int | None, warn: Callable[[str], None], table: str | None = None
) -> bytes:
    """One feature collection. With several layers, each feature names its own in the property `layer`.

    A column of the user's with that name is then `layer (own)`.
    """
    layers = {name: features_of(name, each, network) for name, each in result.map_tables(table).items()}
    warnings = []
    if epsg is not None:
        placed = projection(epsg, next(iter(layers.values())).nodes)
        layers = {name: replace(each, points=placed.to_wgs84(each.points)) for name, each in layers.items()}
        if placed.caveat:
            warnings.append(placed.caveat)
            warn(placed.caveat)
    collection = {
        "type": "FeatureCollection",
        "coordinate_system": "the model's own" if epsg is None else "WGS 84",
        "settings": {key: plain(value) for key, value in result.context().items()},
        "units": {name: unit for each in layers.values() for name, unit in each.table.units.items()},
        "warnings": warnings,
    }
    parts = []
    for name, layer in layers.items():
        done, label = 0, {"layer": name} if len(layers) > 1 else {}
        heads = distinct([*label, *layer.table.columns])[len(label) :]
        for part in layer.table.parts():
            features = [
                {
                    "type": "Feature",
                    "geometry": _geometry(paths, layer.first_paths is not None),
                    "properties": dict(zip(heads, row, strict=True), **label),
                }
                for row, paths in zip(part.rows(), layer.paths(done, part.length), strict=True)
            ]
            parts.append(json.dumps(features, allow_nan=False)[1:-1].encode())
            done += part.length
    head = json.dumps(collection, allow_nan=False).removesuffix("}").encode()
    return b'%b, "features": [%b]}\n' % (head, b", ".join(parts))


def _geometry(paths: list[list[list[float]]], multipart: bool) -> dict[str, Any] | None:
    if not paths:
        return None
    if multipart:
        return {"type": "MultiLineString", "coordinates": paths}
    if len(paths[0]) == 1:
        return {"type": "Point", "coordinates": paths[0][0]}
    return {"type": "LineString", "coordinates": paths[0]}

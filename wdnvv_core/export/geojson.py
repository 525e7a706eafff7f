"""Pipes as GeoJSON lines, with the geometry from the file and never from our automatic layout."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.result import Result, plain
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import known_positions, link_path

_MARGIN_DEGREES = 5.0


def to_geojson(result: Result, network: Network, epsg: int | None) -> dict[str, Any]:
    known, table = known_positions(network), result.tables().get("pipes")
    if table is None:
        raise SettingsError(
            "This result has no value for each pipe to put on a map. Choose csv, json or xlsx."
        )
    if not known.any():
        raise SettingsError("The file has no [COORDINATES], so there is no true geometry to export.")
    convert = _to_wgs84(epsg, network.nodes.xy[known]) if epsg is not None else None
    features = []
    for record in table.records():
        pipe, geometry = network.pipe_index[record["id"]], None
        if known[network.links.start[pipe]] and known[network.links.end[pipe]]:
            path = link_path(network, network.nodes.xy, pipe)
            geometry = {"type": "LineString", "coordinates": (convert(path) if convert else path).tolist()}
        features.append({"type": "Feature", "geometry": geometry, "properties": record})
    return {
        "type": "FeatureCollection",
        "coordinate_system": "WGS 84" if convert else "the model's own",
        "settings": {key: plain(value) for key, value in result.context().items()},
        "units": dict(table.units),
        "features": features,
    }


def _to_wgs84(epsg: int, sample: Floats) -> Callable[[Floats], Floats]:
    import pyproj

    try:
        system = pyproj.CRS.from_epsg(epsg)
        transformer = pyproj.Transformer.from_crs(system, 4326, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise SettingsError(
            f"EPSG:{epsg} is not a coordinate system that can be turned into WGS 84."
        ) from error

    def convert(path: Floats) -> Floats:
        converted = np.column_stack(transformer.transform(path[:, 0], path[:, 1]))
        if not (np.abs(converted) <= (180, 90)).all():
            raise SettingsError(f"The file's coordinates are not on Earth in EPSG:{epsg}. Check the code.")
        return converted

    longitude, latitude = np.median(convert(sample), axis=0)
    if area := system.area_of_use:
        width = (area.east - area.west) % 360 or 360
        east_west = (longitude - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        if not (east_west and area.south - _MARGIN_DEGREES <= latitude <= area.north + _MARGIN_DEGREES):
            raise SettingsError(
                f"In EPSG:{epsg} ({system.name}) the network would lie at {latitude:.1f}° N, "
                f"{longitude:.1f}° E, far outside the area that system is for. Check the code."
            )
    return convert

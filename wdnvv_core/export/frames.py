"""A result's places as a GeoPandas frame."""

from typing import Any

import shapely

from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.result import Result
from wdnvv_core.export.features import features_of
from wdnvv_core.export.saving import network_of
from wdnvv_core.gis.projection import parse_epsg, projection


def to_geo_frame(result: Result, table: str | None, epsg: int | str | None) -> Any:
    """A row without coordinates has no geometry."""
    try:
        import geopandas
    except ImportError:
        raise ImportError("to_geopandas needs GeoPandas. Install it with: pip install geopandas") from None
    if (network := network_of(result)) is None:
        raise SettingsError("This result has no places, since it is of several networks. Use to_pandas.")
    layers = result.map_tables(table)
    if (name := table or next(iter(layers))) not in layers:
        raise SettingsError(f"The table {table!r} has no places. Choose from {', '.join(layers)}.")
    features = features_of(name, layers[name], network)
    if (code := parse_epsg(epsg)) is not None:
        projection(code, features.nodes)  # refuses a system that the model cannot be in
    shapes = list(map(_shape, features.paths(0, features.table.length)))
    frame = geopandas.GeoDataFrame(features.table.to_pandas(), geometry=shapes, crs=code)
    frame.attrs["units"] = dict(features.table.units)
    return frame


def _shape(paths: list[list[list[float]]]) -> Any:
    if len(paths) != 1:
        return shapely.MultiLineString(paths) if paths else None
    return shapely.LineString(paths[0]) if len(paths[0]) > 1 else shapely.Point(paths[0][0])

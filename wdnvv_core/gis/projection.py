"""The coordinate system that a user names for a model."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import SettingsError
from wdnvv_core.base.notes import quoted
from wdnvv_core.gis.transform import WGS_84, NoTransformError, transform

_CODE = re.compile(r"(?:(?:urn:ogc:def:crs:)?epsg[\s:=_-]*)?0*([1-9][0-9]{0,8})", re.IGNORECASE)
_MARGIN_DEGREES = 5.0


def parse_epsg(code: str | int | None) -> int | None:
    """The code in 27700 or 'EPSG:27700', or None if nothing was typed."""
    if code is None or not (text := str(code).strip()):
        return None
    if not (match := _CODE.fullmatch(text)):
        raise SettingsError(f"{quoted(text)} is not an EPSG code. Write it like 27700 or EPSG:27700.")
    return int(match[1])


def coordinate_system(epsg: int) -> Any:
    """The pyproj CRS of a code. Refuses one that is not for maps."""
    import pyproj

    with suppress(pyproj.exceptions.ProjError):
        system = pyproj.CRS.from_epsg(epsg)
        if system.is_projected or system.is_geographic:
            return system
    raise SettingsError(f"EPSG:{epsg} is not a coordinate system for maps. Check the code.")


@dataclass(frozen=True)
class Projection:
    system: Any
    to_wgs84: Callable[[Floats], Floats]
    """To longitude and latitude."""
    caveat: str
    """What to tell the user if `to_wgs84` is only approximate, or else ''."""


def projection(epsg: int, positions: Floats) -> Projection:
    """The way from a model's system to WGS 84. Refuses one in which these positions cannot lie."""
    system = coordinate_system(epsg)
    try:
        to_wgs84 = transform(f"EPSG:{epsg}", WGS_84)
    except NoTransformError as error:
        raise SettingsError(f"EPSG:{epsg} is not a system that can be turned into WGS 84.") from error

    def convert(path: Floats) -> Floats:
        converted = to_wgs84.forward(path)
        if not (np.abs(converted) <= (180, 90)).all():
            raise SettingsError(f"The file's coordinates are not on Earth in EPSG:{epsg}. Check the code.")
        return converted

    longitude, latitude = np.median(convert(positions), axis=0)
    if area := system.area_of_use:
        width = (area.east - area.west) % 360 or 360
        east_west = (longitude - area.west + _MARGIN_DEGREES) % 360 <= width + 2 * _MARGIN_DEGREES
        if not (east_west and area.south - _MARGIN_DEGREES <= latitude <= area.north + _MARGIN_DEGREES):
            raise SettingsError(
                f"In EPSG:{epsg} ({system.name}) the network would lie at {latitude:.1f}° N, "
                f"{longitude:.1f}° E, far outside the area that system is for. Check the code."
            )
    return Projection(system, convert, _caveat(epsg, to_wgs84.shift_error(positions)))


def _caveat(epsg: int, error: str) -> str:
    if not error:
        return ""
    return (
        f"The datum shift from EPSG:{epsg} to WGS 84 is approximate, so positions may be off by {error}. "
        "A shapefile keeps the model's own coordinates."
    )

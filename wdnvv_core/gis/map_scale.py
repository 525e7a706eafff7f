"""How long a unit of the map is on the ground, where that is known."""

import math
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.units import FOOT
from wdnvv_core.gis.projection import Projection
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import Geometry

_LENGTH_TOLERANCE_FACTOR = 1.1
_MIN_AGREEING_SHARE = 0.6
_MIN_AGREEING_PIPES = 5
"""Lengths tell the unit if that share of the pipes, and so many, are drawn within that factor."""
_CONTRADICTION_FACTOR = 2.5
_EARTH_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669438


@dataclass(frozen=True)
class MapScale:
    metres: float
    """The length of one unit along x, at the middle of the network."""
    remark: str = ""
    """What has to be said beside the bar."""


def map_scale(network: Network, geometry: Geometry, projection: Projection | None = None) -> MapScale | None:
    """The scale by the coordinate system, or else by [BACKDROP] UNITS, or else by the pipes' lengths."""
    if geometry.placed.all():
        return None
    points = geometry.points
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    units = {"METERS": np.ones(2), "FEET": np.full(2, FOOT)}
    if (np.abs(points) <= (360, 90)).all():
        units["DEGREES"] = _metres_per_degree(centre[1])

    stated = (
        _ground_metres_per_unit(projection, centre) if projection else units.get(network.backdrop.units or "")
    )
    for unit in units.values() if stated is None else [stated]:
        log_ratios = _log_length_ratios(network, geometry, unit)
        agreeing = np.count_nonzero(np.abs(log_ratios) < math.log(_LENGTH_TOLERANCE_FACTOR))
        if stated is not None or agreeing >= max(_MIN_AGREEING_SHARE * len(log_ratios), _MIN_AGREEING_PIPES):
            remarks = {
                "east–west": abs(unit[0] / unit[1] - 1) > 0.02,
                "(pipe lengths disagree)": len(log_ratios)
                and abs(np.median(log_ratios)) > math.log(_CONTRADICTION_FACTOR),
            }
            return MapScale(float(unit[0]), " ".join(text for text, applies in remarks.items() if applies))
    return None


def _metres_per_degree(latitude: float) -> Floats:
    """The metres in a degree of longitude and in one of latitude, on WGS 84."""
    w = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
    return (
        math.radians(_EARTH_RADIUS_M)
        * np.r_[math.cos(math.radians(latitude)), (1 - _ECCENTRICITY_SQUARED) / w]
        / w**0.5
    )


def _ground_metres_per_unit(projection: Projection, centre: Floats) -> Floats:
    """The metres on the ground in a unit of x and of y. At 52° N, a metre of Web Mercator is 62 cm."""
    step = 1e-5 if projection.system.is_geographic else 1.0
    here, *beside = projection.to_wgs84(centre - step * np.array([[0, 0], [1, 0], [0, 1]]))
    return np.hypot(*(((beside - here + 180) % 360 - 180) * _metres_per_degree(here[1])).T) / step


def _log_length_ratios(network: Network, geometry: Geometry, unit: Floats) -> Floats:
    """For each pipe that the file draws, the logarithm of its length over its length on the map."""
    links, count = network.links, network.pipe_count
    along = np.r_[0, np.cumsum(np.hypot(*(np.diff(geometry.points, axis=0) * unit).T))]
    drawn = (along[geometry.offsets[1:] - 1] - along[geometry.offsets[:-1]])[:count]
    usable = (drawn > 0) & ~(geometry.placed[links.start] | geometry.placed[links.end])[:count]
    return np.log(links.length[:count][usable] / drawn[usable])

"""The town's synthetic hydrants, with made-up required flows."""

import numpy as np
from numpy.random import Generator

from wdnvv_core.examples.town import site
from wdnvv_core.examples.town.assets import Pipe
from wdnvv_core.examples.town.customers import CRITICAL_SITES

HEADER = "id,street,required flow (L/s),status,owner,x,y"
_SPACING_M = 130.0
_MIN_DIAMETER_MM = 100
_REQUIRED_LPS = {"old": 75, "grid": 50, "suburb": 35}
_CRITICAL_SITE_LPS = 75
_CRITICAL_SITE_RADIUS_M = 150.0
_NOT_WORKING_SHARE = 0.01
_PRIVATE_SHARE = 0.03


def hydrant_rows(pipes: list[Pipe], streets: dict[str, str], random: Generator) -> list[list[object]]:
    """A row for each hydrant, at the kerb of a built-up street, and no nearer to another than the spacing."""
    places: list[complex] = []
    names = []
    for pipe in pipes:
        step = (len(pipe.course) - 1) * random.uniform(0.15, 0.85)
        steps = np.arange(len(pipe.course))
        heading = np.interp(step, steps, np.gradient(pipe.course))
        place = np.round(np.interp(step, steps, pipe.course) + 2j * heading / abs(heading), 1)
        is_apart = np.abs(np.array(places) - place).min(initial=np.inf) >= _SPACING_M
        if (
            is_apart
            and pipe.street.diameter >= _MIN_DIAMETER_MM
            and site.is_building_land(np.array([place]))[0]
        ):
            places.append(place)
            names.append(streets[pipe.id])
    points = np.array(places)
    required = np.array([_REQUIRED_LPS[district.style] for district in site.DISTRICTS])[
        site.district_at(points)
    ]
    is_near_site = (
        np.abs(points[:, None] - np.array(list(CRITICAL_SITES))).min(axis=1) < _CRITICAL_SITE_RADIUS_M
    )
    required[is_near_site] = _CRITICAL_SITE_LPS
    return [
        [
            f"H{k + 1}",
            names[k],
            required[k],
            "Not working" if random.random() < _NOT_WORKING_SHARE else "In service",
            "Private" if random.random() < _PRIVATE_SHARE else "Utility",
            f"{point.real:.1f}",
            f"{point.imag:.1f}",
        ]
        for k, point in enumerate(points)
    ]

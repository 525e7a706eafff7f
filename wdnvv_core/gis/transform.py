"""Converting positions between coordinate systems, and how far the result can be trusted."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from wdnvv_core.base.arrays import Floats

WGS_84 = "EPSG:4326"
_EXACT_WITHIN_M = 1.0
"""WGS 84 itself is defined no more closely."""


class NoTransformError(ValueError):
    """A system is unknown, or nothing leads from one to the other. The caller knows whose fault that is."""


@dataclass(frozen=True)
class Transform:
    """Converts positions, whose last axis is x (east) and y (north) whatever the systems define."""

    source_name: str
    _transformer: Any

    def forward(self, xy: Floats) -> Floats:
        """The positions in the target system. One that cannot be converted becomes infinite."""
        return self._convert(xy, "FORWARD")

    def backward(self, xy: Floats) -> Floats:
        return self._convert(xy, "INVERSE")

    def shift_error(self, xy: Floats) -> str:
        """How far off the datum shift may put these positions, such as 'about 2 m'; '' if it is exact."""
        xy = xy[np.isfinite(self.forward(xy)).all(axis=1)]
        extremes = xy[np.r_[xy.argmin(axis=0), xy.argmax(axis=0)]] if len(xy) else xy
        accuracies = [self._accuracy(x, y) for x, y in extremes.tolist()] or [0.0]
        if min(accuracies) < 0:
            return "100 m or more"
        return f"about {max(accuracies):g} m" if max(accuracies) > _EXACT_WITHIN_M else ""

    def _convert(self, xy: Floats, direction: str) -> Floats:
        x, y = np.reshape(xy, (-1, 2)).T
        if len(x) == 1:  # pyproj would take an array of one for a number, which NumPy deprecates
            x, y = x.tolist(), y.tolist()
        return np.column_stack(self._transformer.transform(x, y, direction=direction)).reshape(xy.shape)

    def _accuracy(self, x: float, y: float) -> float:
        """The accuracy in metres of the datum shift that PROJ chooses here; negative if unknown."""
        import pyproj

        self._transformer.transform(x, y)
        with suppress(pyproj.exceptions.ProjError):
            return self._transformer.get_last_used_operation().accuracy
        return self._transformer.accuracy


@lru_cache(16)
def transform(source: str, target: str) -> Transform:
    """The conversion between two systems, each a code such as 'EPSG:27700' or well-known text.

    PROJ's own notation is not accepted: it can name files, and a system may come from an upload.
    """
    import pyproj

    try:
        start, end = (
            pyproj.CRS.from_authority(*text.split(":", 1))
            if text.startswith(("EPSG:", "ESRI:"))
            else pyproj.CRS.from_wkt(text)
            for text in (source, target)
        )
        return Transform(start.name, pyproj.Transformer.from_crs(start.to_2d(), end.to_2d(), always_xy=True))
    except (pyproj.exceptions.ProjError, UnicodeError) as error:
        raise NoTransformError from error

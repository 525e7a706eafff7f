"""Where a background image lies on a model's map."""

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.base.errors import WdnvvError
from wdnvv_core.network import Network
from wdnvv_core.network.geometry import Geometry
from wdnvv_core.reading.images.picture import Picture, upright_placement

_UNIT_SQUARE = np.array([[0, 0, 1], [1, 0, 1], [0, 1, 1], [1, 1, 1]])
_MAX_SILENT_STRETCH = 1.03
_MIN_EXTENT_SHARE = 1e-4
"""Of the network's extent. A smaller image is in another unit, such as degrees."""


class UnplacedError(WdnvvError):
    """The files can be read, but another one is needed to put the image under this network."""


def place_image(
    network: Network, geometry: Geometry, picture: Picture, world: Floats | None
) -> tuple[Floats, str]:
    """The 2×3 matrix from the image's unit square to the map, and a note or ''."""
    if geometry.placed.all():
        raise UnplacedError("The model has no coordinates of its own, so nothing can be placed under it.")
    note, (width, height) = "", picture.size
    if world is not None or picture.placement is not None:
        matrix = np.asarray(picture.placement if world is None else world) * [width, height, 1]
        fix = "Export it with a world file in the model's coordinate system."
        if world is not None and picture.orientation:
            # Some programs write a world file for the stored pixels, and others for the upright image.
            as_stored = upright_placement(world, picture.orientation, picture.size) * [width, height, 1]
            if _corners_covered(as_stored, geometry) > _corners_covered(matrix, geometry):
                matrix = as_stored
            else:
                note = (
                    "It was turned upright, as its orientation tag says. Some GIS programs ignore that tag: "
                    "if it does not line up, export it from yours as a PNG with a world file."
                )
    elif network.backdrop.dimensions:
        left, bottom, right, top = network.backdrop.dimensions
        matrix = np.array([[right - left, 0, left], [0, bottom - top, top]])
        fix = "The model's [BACKDROP] DIMENSIONS put it there. Add its world file."
        stretch = (right - left) / (top - bottom) / (width / height)
        if max(stretch, 1 / stretch) > _MAX_SILENT_STRETCH:
            note = (
                f"It was stretched by {max(stretch, 1 / stretch) - 1:.0%} to fill the model's [BACKDROP] "
                "DIMENSIONS. If it does not line up, add its world file."
            )
    else:
        raise UnplacedError(
            "The model has no [BACKDROP] DIMENSIONS to place it by. "
            "Add its world file (.pgw, .jgw, .tfw or .wld)."
        )

    corners, pipes = _UNIT_SQUARE @ matrix.T, geometry.points
    extent = np.ptp(pipes, axis=0).max()
    gap = np.maximum(corners.min(axis=0) - pipes.max(axis=0), pipes.min(axis=0) - corners.max(axis=0)).max()
    span = np.ptp(corners, axis=0).max()
    if gap > extent / 2 or span < _MIN_EXTENT_SHARE * extent or span / max(width, height) > extent:
        problem = (
            "It lies nowhere near the network" if gap > 0 else "It is on quite another scale than the network"
        )
        raise UnplacedError(
            f"{problem}: it spans {_extent_text(corners)}, and the network {_extent_text(pipes)}. {fix}"
        )
    return matrix, "It lies beside the network, not under it. Zoom out to see it." if gap > 0 else note


def _corners_covered(matrix: Floats, geometry: Geometry) -> int:
    """How many of the links' corners lie on the image."""
    inside = (geometry.points - matrix[:, 2]) @ np.linalg.inv(matrix[:, :2]).T
    return int(((inside >= 0) & (inside <= 1)).all(axis=1).sum())


def _extent_text(points: Floats) -> str:
    digits = int(np.clip(2 - np.log10(np.ptp(points, axis=0).max() or 1), 0, 6))
    (left, bottom), (right, top) = (
        [f"{value:,.{digits}f}".replace("-", "−") for value in corner]
        for corner in (points.min(axis=0), points.max(axis=0))
    )
    return f"x {left} to {right} and y {bottom} to {top}"

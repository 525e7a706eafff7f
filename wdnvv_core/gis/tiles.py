"""Which XYZ tiles cover a window on a model's map, and where their corners lie in the model's coordinates."""

import math
from dataclasses import dataclass

import numpy as np

from wdnvv_core.base.arrays import Floats
from wdnvv_core.gis.transform import WGS_84, transform

MAX_TILES = 100
"""A window that needs more gets those of a coarser zoom."""
_TILE_PIXELS = 256
_MAX_LATITUDE_DEGREES = 85.0511287798
_MAX_CELLS = 8
_TOLERANCE_PIXELS = 0.2
"""A tile is cut into cells, each drawn as a parallelogram, until none is off by this many pixels."""


@dataclass(frozen=True, eq=False)
class Tile:
    z: int
    x: int
    y: int
    mesh: Floats
    """The corners of its cells by row and column, from the north-west."""


def visible_tiles(epsg: int, low: Floats, high: Floats, pixel: float, max_zoom: int) -> list[Tile]:
    """The tiles of a window with the corners `low` and `high`. `pixel` is a size in the model's unit."""
    to_wgs84, middle = transform(f"EPSG:{epsg}", WGS_84), (low + high) / 2

    def to_world(points: Floats) -> Floats:
        """Web Mercator as a unit square from the north-west."""
        longitude, latitude = to_wgs84.forward(points).T
        north = np.arcsinh(
            np.tan(np.radians(np.clip(latitude, -_MAX_LATITUDE_DEGREES, _MAX_LATITUDE_DEGREES)))
        )
        return np.c_[longitude / 360 + 0.5, 0.5 - north / (2 * np.pi)]

    def to_model(east: Floats, south: Floats) -> Floats:
        latitude = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * south))))
        return to_wgs84.backward(np.stack([(east - 0.5) * 360, latitude], axis=-1))

    with np.errstate(all="ignore"):
        window = np.stack(np.meshgrid(*np.linspace(low, high, 5).T), axis=-1).reshape(-1, 2)
        world = to_world(np.r_[[middle, middle + np.r_[pixel, 0], middle + np.r_[0, pixel]], window])
        world[:, 0] -= np.round(world[:, 0] - world[0, 0])  # across the date line
        area = abs(np.linalg.det(world[1:3] - world[0]))
        if not (np.isfinite(world).all() and area > 0):
            return []
        for z in range(int(np.clip(round(-math.log2(_TILE_PIXELS * area**0.5)), 0, max_zoom)), -1, -1):
            first, last = (
                np.floor(edge * 2**z).astype(int) for edge in (world.min(axis=0), world.max(axis=0))
            )
            if np.prod(last - first + 1) <= MAX_TILES:
                break
        tiles, fractions = [], np.linspace(0, 1, _MAX_CELLS + 1)
        tile_indices = [
            (x, y)
            for x in range(first[0], last[0] + 1)
            for y in range(max(first[1], 0), min(last[1] + 1, 2**z))
        ]
        for x, y in sorted(tile_indices, key=lambda place: math.dist(np.add(place, 0.5), world[0] * 2**z)):
            mesh = to_model(*np.meshgrid((x + fractions) / 2**z, (y + fractions) / 2**z))
            is_visible = (mesh.min(axis=(0, 1)) < high).all() and (mesh.max(axis=(0, 1)) > low).all()
            if np.isfinite(mesh).all() and is_visible:
                tiles.append(Tile(z, x % 2**z, y, _coarsened(mesh, pixel)))
    return tiles


def _coarsened(mesh: Floats, pixel: float) -> Floats:
    """The coarsest mesh within the tolerance. A cell's error falls with the square of its size."""
    fractions = np.linspace(0, 1, len(mesh))
    across, down = mesh[0, -1] - mesh[0, 0], mesh[-1, 0] - mesh[0, 0]
    flat = mesh[0, 0] + fractions[None, :, None] * across + fractions[:, None, None] * down
    error = np.abs(mesh - flat).max() / pixel
    cells = next((cells for cells in (1, 2, 4) if error / cells**2 <= _TOLERANCE_PIXELS), _MAX_CELLS)
    return mesh[:: _MAX_CELLS // cells, :: _MAX_CELLS // cells]

"""The map on the ground: its scale, an image's place, and tiles."""

import math

import numpy as np
import pyproj
import pytest

from tests.networks import base_with, path_of
from tests.pictures import base_at, tile_position
from wdnvv_core.gis.map_scale import map_scale
from wdnvv_core.gis.projection import projection
from wdnvv_core.gis.tiles import MAX_TILES, visible_tiles
from wdnvv_core.network.geometry import map_geometry
from wdnvv_core.reading.epanet import read_network
from wdnvv_core.reading.images.picture import Picture
from wdnvv_core.reading.images.placement import UnplacedError, place_image

PICTURE = Picture((200, 100), b"", "image/png", None)
NO_COORDINATES = base_with().partition("[COORDINATES]")[0] + "[BACKDROP]\nUNITS METERS\nDIMENSIONS 0 0 9 9"


def drawn(text):
    network = read_network(text.encode(), "test.inp")
    return network, map_geometry(network)


def scaled(factor, units="NONE"):
    return base_at(lambda x, y: (x * factor, y * factor), f"[BACKDROP]\nUNITS {units}")


@pytest.mark.parametrize(
    ("text", "epsg", "metres", "remark"),
    [
        (scaled(1), None, 1, ""),
        (scaled(1 / 0.3048), None, 0.3048, ""),
        (scaled(1.5, "METERS"), None, 1, ""),
        (scaled(1, "FEET"), None, 0.3048, "(pipe lengths disagree)"),
        (scaled(1, "DEGREES"), None, 1, ""),
        # A degree of longitude is 55,800 m at 60°, and one of latitude 111,412 m.
        (base_at(lambda x, y: (10 + x / 55_800, 60 + (y - 150) / 111_412)), None, 55_800, "east–west"),
        (base_at(lambda x, y: (10 + x / 55_800, 60 + (y - 150) / 111_412)), 4326, 55_800, "east–west"),
        (base_at(lambda x, y: (2 * x, 8_399_738 + 2 * (y - 150))), 3857, 55_800 / 111_319.5, ""),
        (
            base_at(lambda x, y: (984_000 + 3 * x, 200_000 + 3 * y), "[BACKDROP]\nUNITS METERS"),
            2263,
            0.3048,
            "",
        ),
    ],
    ids=range(9),
)
def test_the_maps_unit(text, epsg, metres, remark):
    network, geometry = drawn(text)
    scale = map_scale(network, geometry, epsg and projection(epsg, geometry.xy))
    assert (scale.metres, scale.remark) == (pytest.approx(metres, rel=1e-4), remark)


def test_a_schematic_or_an_automatic_layout_has_no_scale():
    for text in (scaled(1.5), scaled(0.01), path_of("Net3").read_text(), NO_COORDINATES):
        assert map_scale(*drawn(text)) is None


def test_the_backdrops_dimensions_place_an_image_unless_a_world_file_does():
    model = drawn(base_with("[BACKDROP]\nDIMENSIONS -600 -200 1200 700"))
    matrix, note = place_image(*model, PICTURE, None)
    assert (matrix @ [[0, 1], [0, 1], [1, 1]]).T.tolist() == [[-600, 700], [1200, -200]] and not note
    assert "stretched by 100%" in place_image(*model, Picture((100, 100), b"", "", None), None)[1]
    matrix, note = place_image(*model, PICTURE, np.array([[2, 0, 1100], [0, -3, 300]]))
    assert (matrix @ [1, 1, 1]).tolist() == [1500, 0] and "beside the network" in note


@pytest.mark.parametrize(
    ("text", "world", "cause"),
    [
        (NO_COORDINATES, None, "no coordinates of its own"),
        (base_with(), None, "Add its world file"),
        (base_with(), [[1, 0, 5e5], [0, -1, 2e5]], "nowhere near.*x 500,000 to 500,200.*x −500 to 1,050"),
        (base_with(), [[1e-4, 0, 4.9], [0, -1e-4, 52.3]], "another scale.*x 4.900 to 4.920"),
    ],
    ids=range(4),
)
def test_an_image_that_cannot_be_placed_says_why(text, world, cause):
    with pytest.raises(UnplacedError, match=cause):
        place_image(*drawn(text), PICTURE, world and np.array(world))


@pytest.mark.parametrize(
    ("epsg", "longitude", "latitude", "pixel"),
    [
        (27700, -5.5, 50.1, 2),
        (2263, -73.9, 40.7, 0.1),
        (5514, 14.4, 50.1, 300),
        (3413, -21.9, 64.1, 5),  # north is turned by 23°
        (4326, 10.7, 59.9, 1e-3),
        (3460, 179.999, -16.8, 10),  # across the date line
    ],
)
def test_tiles_cover_the_window_and_put_every_place_within_half_a_pixel(epsg, longitude, latitude, pixel):
    transformer = pyproj.Transformer.from_crs(epsg, 4326, always_xy=True)
    middle = np.array(transformer.transform(longitude, latitude, direction="INVERSE"))
    low, high = middle - np.r_[400, 300] * pixel, middle + np.r_[400, 300] * pixel
    tiles = {(tile.x, tile.y): tile for tile in visible_tiles(epsg, low, high, pixel, 19)}
    [z] = {tile.z for tile in tiles.values()}
    assert len(tiles) <= 30
    for point in np.random.default_rng(0).uniform(low, high, (200, 2)):
        x, y = tile_position(*transformer.transform(*point), z)
        mesh = tiles[math.floor(x), math.floor(y)].mesh
        (column, across), (row, down) = (divmod(value % 1 * (len(mesh) - 1), 1) for value in (x, y))
        (corner, right), (below, _) = mesh[int(row) : int(row) + 2, int(column) : int(column) + 2]
        assert math.dist(corner + across * (right - corner) + down * (below - corner), point) < pixel / 2


def test_no_window_asks_for_tiles_in_bulk():
    assert 0 < len(visible_tiles(27700, np.r_[0, 0], np.r_[7e5, 9e5], 0.1, 19)) <= MAX_TILES
    assert visible_tiles(32631, np.r_[1e12, 0], np.r_[2e12, 1], 1e9, 19) == []

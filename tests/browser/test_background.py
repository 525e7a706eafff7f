"""The background image, the tiles and the scale bar, by the pixels that they leave."""

import io

import numpy as np
import pyproj
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.driver import Dashboard
from tests.browser.test_access import _CUT_OFF, _SERIOUS, AXE
from tests.networks import base_with, require
from tests.pictures import QUARTERS, base_at, quartered, saved, tile_position, tile_server
from tests.servers import serving, wait_for

WHITE = (255, 255, 255)


class Map:
    """base.inp spans 1550 by 300 around (275, 150). It fills the width but for 26 pixels on each side."""

    def __init__(self, dashboard, as_png=False):
        box = dashboard.settle()["#map"].bounding_box()
        self.width, self.height = box["width"], box["height"] - (68 if box["width"] < 600 else 54)
        self.scale, self.ratio = (self.width - 52) / 1550, 1 + as_png
        file = (
            dashboard.download("Map as seen (PNG)").path()
            if as_png
            else io.BytesIO(dashboard["#map"].screenshot())
        )
        self.image = Image.open(file).convert("RGB")

    def __getitem__(self, place):
        x, y = self.width / 2 + (place[0] - 275) * self.scale, self.height / 2 - (place[1] - 150) * self.scale
        return self.image.getpixel((int(x * self.ratio), int(y * self.ratio)))

    def bar(self):
        """The scale bar's length in the model's unit, between its end ticks."""
        row = (
            np.asarray(self.image)[round(self.height - 11) * self.ratio, : 150 * self.ratio].max(axis=1) < 150
        )
        starts = np.flatnonzero(row[1:] & ~row[:-1])
        return (starts[1] - starts[0]) / self.ratio / self.scale


def choose(dashboard, **files):
    if not dashboard["#choose-backdrop"].is_visible():
        dashboard.menu("background")
    with dashboard.page.expect_file_chooser() as chooser:
        dashboard["#choose-backdrop"].click()
    chooser.value.set_files(
        [{"name": name.replace("_", "."), "mimeType": "x/y", "buffer": data} for name, data in files.items()]
    )
    dashboard.menu("background")
    return dashboard.settle()


def test_an_image_is_placed_kept_exported_and_outlives_bad_files(visit, server):
    def corners(map):
        """Columns run north and rows east, and the quarters meet at (600, 100)."""
        return [map[585 + 30 * row, 85 + 30 * column] for column, row in QUARTERS]

    require(AXE, "axe-core (npm ci)")
    dashboard = visit(server.url, size=(1024, 768)).open(
        f"#v=2&network={server.upload(base_with())}&opacity=1"
    )
    message, colours = dashboard["#message"], list(QUARTERS.values())
    assert Map(dashboard).bar() == pytest.approx(500, rel=0.02)
    choose(dashboard, a_png=saved(quartered()))
    expect(message).to_contain_text("Add its world file")
    world = "0\r\n2,0\r\n8,0\r\n0\r\n204,0\r\n-99,0".encode("utf-8-sig")
    choose(dashboard, a_pgw=world)
    assert corners(Map(dashboard)) == corners(Map(dashboard, as_png=True)) == colours

    link = dashboard.page.url
    for files, cause in [
        ({"b_png": b"<svg/>"}, "b.png cannot be used. It is an SVG"),
        ({"b_wld": b"1\n0\nx"}, "b.wld cannot be used. Line 3"),
        ({"b_wld": b"1 0 0 -1 9e5 9e5", "b_png": saved(quartered())}, "nowhere near the network"),
    ]:
        expect(choose(dashboard, **files)["#message"]).to_contain_text(cause)
    assert dashboard.page.url == link and corners(Map(dashboard)) == colours
    link = choose(dashboard, a_wld=world).page.url  # while b.png still waits for its own
    expect(dashboard["#backdrop-name"]).to_have_text("a.png, placed by a.wld")

    dashboard.page.reload()
    dashboard["#map[data-frame]"].wait_for()
    assert corners(Map(dashboard)) == colours
    dashboard.menu("background").page.evaluate(AXE.read_text("utf-8"))
    assert dashboard.page.evaluate(_SERIOUS) == []
    for _ in range(10):
        dashboard["#opacity [role=slider]"].press("ArrowLeft")
    assert dashboard.menu("background").page.evaluate(_CUT_OFF) == []
    assert np.allclose(corners(Map(dashboard)), np.add(colours, 255) / 2, atol=2)

    dashboard.page.once("dialog", lambda dialog: dialog.accept())
    dashboard.menu("background")["#delete-backdrop"].click()
    assert "backdrop" not in dashboard.menu("background").view()
    dashboard.open(link.removeprefix(server.url))
    expect(message).to_contain_text("shown without its background")
    assert corners(Map(dashboard)) == [WHITE] * 4


def test_the_dark_theme_darkens_a_pale_image_and_nothing_beside_it(visit, server):
    network = server.upload(base_with("[BACKDROP]\nDIMENSIONS 0 -300 1000 -100"))
    dashboard = visit(server.url).open(f"#v=2&network={network}&theme=dark&opacity=1")
    paper, image = Map(dashboard)[-300, -200], Image.new("RGBA", (300, 60), "white")
    image.paste("black", (150, 0, 200, 60))
    image.paste((0, 0, 0, 0), (250, 0, 300, 60))
    choose(dashboard, a_png=saved(image))
    expect(dashboard["#backdrop-name"]).to_have_text("a.png, placed by the model's [BACKDROP]")
    map = Map(dashboard)
    assert [map[x, -200] for x in (-300, 200, 580, 920)] == [paper, paper, WHITE, paper]


def test_tiles_lie_under_a_turned_grid_and_never_break_the_png(browser, tmp_path):
    to_wgs84 = pyproj.Transformer.from_crs(3413, 4326, always_xy=True).transform
    east, north = 1_120_000, -2_630_000  # near Reykjavík, where this grid is turned by 23°

    places = np.random.default_rng(0).uniform((-450, -320), (1000, -130), (60, 2))

    def covered():
        """Tiles come one by one, some time after the page has settled."""
        map = Map(dashboard)
        return all(map[place] != WHITE for place in places) and map

    def check(map, z):
        checked = 0
        for x, y in places:
            position = np.array(tile_position(*to_wgs84(east + x, north + y), z + 1))
            if (np.abs(position - position.round()) > 0.025).all():  # three pixels from an edge
                assert map[x, y] == QUARTERS[tuple(position.astype(int) % 2)]
                checked += 1
        assert checked > 40

    with (
        tile_server() as tiles,
        serving(tmp_path, tile_url=tiles.url + "/{z}/{x}/{y}.png", tile_attribution="© Us") as server,
    ):
        headers = server.request("")[1]
        assert f"img-src 'self' data: blob: {tiles.url};" in headers["Content-Security-Policy"]
        assert headers["Referrer-Policy"] == "no-referrer"
        network = server.upload(base_at(lambda x, y: (east + x, north + y)))
        dashboard = Dashboard(browser, server.url).open(f"#v=2&network={network}&opacity=1")
        assert tiles.asked == []
        dashboard.menu("background").type("map-epsg", "EPSG:3413").menu("background")
        map = wait_for(covered)
        [z], [referrer] = {int(path.split("/")[1]) for path, _ in tiles.asked}, {r for _, r in tiles.asked}
        assert referrer == server.url and len(set(tiles.asked)) == len(tiles.asked) < 25
        check(map, z)
        check(Map(dashboard, as_png=True), z)
        assert dashboard.errors == []

        tiles.cors = False
        dashboard.page.reload()
        dashboard["#map[data-frame]"].wait_for()
        check(wait_for(covered), z)
        assert Map(dashboard, as_png=True)[0, -200] == WHITE
        dashboard.menu("background").press("Map tiles").menu("background")
        assert Map(dashboard)[0, -200] == WHITE
        dashboard.context.close()

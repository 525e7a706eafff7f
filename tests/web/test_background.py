"""The background's routes, the report's copy of it, and the operator's tile settings."""

import base64
import io
import json
import re

import pytest
from PIL import Image

from callbacks.server.config import Config
from tests.networks import base_with
from tests.pictures import QUARTERS, quartered, saved
from tests.servers import RefusedError
from wdnvv_core.base.errors import SettingsError


def store(client, kind, name, data):
    route = f"_wdnvv/upload?kind={kind}&name={name}"
    return json.loads(client.request(route, data, Content_Type="application/octet-stream")[2])[kind]


@pytest.mark.slow
def test_the_report_holds_a_turned_image_in_its_place_and_a_true_scale_bar(server):
    # Columns run north and rows east, so the quarters meet at (100 + 50 × 8, −100 + 100 × 2).
    view = {
        "network": server.upload(base_with()),
        "backdrop": store(server, "backdrop", "a.png", saved(quartered())),
        "world": store(server, "world", "a.pgw", b"0\n2\n8\n0\n104\n-99"),
    }
    page = server.ask("download/ranking.html", **view, units="us")[1].decode()
    [data] = re.findall(r'opacity="0.5"[^>]*data:image/jpeg;base64,([^"]+)', page)
    image, scale = Image.open(io.BytesIO(base64.b64decode(data))), 8400 / 1550
    for (column, row), colour in QUARTERS.items():
        x, y = 490 + 20 * row, 90 + 20 * column
        at = (300 + (x + 500) * scale) / 5, (300 + (300 - y) * scale) / 5
        assert image.getpixel(tuple(map(round, at))) == pytest.approx(colour, abs=20)
    assert image.getpixel((100, 100)) == (255, 255, 255)
    assert f"h{round(500 * 0.3048 * scale)}v" in page and ">500 ft<" in page

    page = server.ask("download/ranking.html", **view | {"backdrop": "0" * 32})[1].decode()
    assert "data:image/jpeg" not in page and "deleted or has expired" in page and ">200 m<" in page


def test_a_studys_printable_page_waits_for_its_job_and_has_the_image(server):
    view = {
        "network": server.upload(base_with("[BACKDROP]\nDIMENSIONS -600 -200 1200 700")),
        "backdrop": store(server, "backdrop", "a.png", saved(quartered())),
    }
    page = server.ask("download/closures.html", **view, studies={"closures": view})[1].decode()
    assert page.count("data:image/jpeg") == page.count('<use href="#backdrop"/>') == 1 and ">200 m<" in page


def test_a_close_up_has_its_own_image_centred_on_the_shut_pipe(server):
    # The quarters meet at (200, 300), the middle of P2.
    view = {"network": server.upload(base_with()), "pipe": "P2", "valves": "ends"}
    view["backdrop"] = store(server, "backdrop", "a.png", saved(quartered()))
    view["world"] = store(server, "world", "a.pgw", b"2 0 0 -2 1 399")
    page = server.ask("download/shutdown.html", **view, studies={"shutdown": view})[1].decode()
    [data] = re.findall(r'id="backdrop-close"><image[^>]*base64,([^"]+)', page)
    image = Image.open(io.BytesIO(base64.b64decode(data)))
    for (column, row), colour in QUARTERS.items():
        at = image.width // 2 - 12 + 24 * column, image.height // 2 - 12 + 24 * row
        assert image.getpixel(at) == pytest.approx(colour, abs=20)
    assert '<use href="#backdrop-close"/>' in page and 'id="scale-bar-close"><g' in page


def test_only_its_owner_is_offered_an_image_to_delete(server):
    view, visitor = {"network": "town"}, server.another()
    view["backdrop"] = store(server, "backdrop", "a.png", saved(quartered()))
    owned = [json.loads(client.ask("backdrop", **view)[1])["owned"] for client in (server, visitor)]
    assert owned == [True, False]
    assert "data:image/jpeg" not in visitor.ask("download/ranking.html", network="town")[1].decode()


def test_a_token_opens_only_its_own_kind_of_file(server):
    with pytest.raises(RefusedError, match="background image is not on the server"):
        server.ask("backdrop/image", network="town", backdrop=server.upload(saved(quartered())))


def test_without_a_tile_address_the_page_may_ask_no_other_server(server):
    assert "http" not in server.request("")[1]["Content-Security-Policy"]
    assert json.loads(server.ask("tiles", network="town", epsg="27700")[1]) == []


def test_tile_addresses():
    def source(address, credit="x"):
        return Config(tile_url=address, tile_attribution=credit).tiles

    tiles = source("https://{s}.t.invalid:8443/{z}/{x}/{-y}{r}.png?key=k", '&copy; <a href="/">Us</a>')
    assert (tiles.address(3, 2, 5), tiles.attribution) == ("https://b.t.invalid:8443/3/2/2.png?key=k", "© Us")
    assert tiles.origins == [f"https://{name}.t.invalid:8443" for name in "abc"]
    assert source("/tiles/{z}/{y}/{x}").origins == []
    for start in (
        "ftp://t.invalid",
        "//t.invalid",
        "https://a;b",
        "https://me:pw@t.invalid",
        "https://{x}.invalid",
    ):
        with pytest.raises(SettingsError, match="WDNVV_TILE_URL must be"):
            source(start + "/{z}/{x}/{y}")
    with pytest.raises(SettingsError, match="WDNVV_TILE_URL must be"):
        source("https://t.invalid/{z}/{x}")
    with pytest.raises(SettingsError, match="WDNVV_TILE_ATTRIBUTION"):
        source("https://t.invalid/{z}/{x}/{y}", "")

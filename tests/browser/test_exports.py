"""What is taken away equals what `wdnvv rank` gives, and links restore the view."""

import base64
import io
import json
import re
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from layouts.links import older_defaults
from tests.browser.driver import EXAMPLE
from tests.core.export.test_export import unzipped
from tests.networks import path_of, solved
from tests.servers import ranked_by_command

# A link as format 1 writes it. It must open in every later version.
LINK = (
    "#v=1&network=Net3&time=7200&measure=pulse&horizon=500&delay=20&pulse_length=60&scale=friction&min_diameter=0.3"
    "&colours=rank&least=true&units=metric&theme=dark&pipe=123&camera=%5B0.1%2C-0.05%2C2%5D"
)
GEOJSON = "Ranking for GIS (GeoJSON)"
OPTIONS = (
    "--time 02:00 --measure pulse --horizon 500 --delay 20 --pulse-length 60 "
    "--scale friction --min-diameter 300"
)


def test_files_from_a_saved_link_equal_the_command(dashboard):
    dashboard.open(LINK)
    expect(dashboard["#inspector h2"]).to_contain_text("Pipe 123")
    expect(dashboard["html"]).to_have_attribute("data-theme", "dark")
    of_its_day = {key: str(value) for key, value in older_defaults()[1].items()}
    assert dashboard.view() == of_its_day | dict(parse_qsl(LINK[1:])) | {"v": "3"}
    expected = pd.DataFrame(ranked_by_command(path_of("Net3"), *OPTIONS.split())["pipes"])
    features = json.loads(dashboard.download(GEOJSON).path().read_text())["features"]
    workbook = io.BytesIO(dashboard.download("Ranking (Excel)").path().read_bytes())
    sheet = pd.read_excel(workbook, dtype={"Pipe": str})
    shapes, _ = unzipped(dashboard.download("Ranking for GIS (shapefile)").path().read_bytes())
    for table in (
        pd.read_csv(dashboard.download("Ranking (CSV)").path(), dtype={"id": str}),
        pd.DataFrame(
            {"id": sheet["Pipe"], "rank": sheet["Rank"], "influence": sheet["Influence (L/s)"] / 1000}
        ),
        pd.DataFrame([record.as_dict() for record in shapes.records()]),
        pd.DataFrame([feature["properties"] for feature in features]),
    ):
        assert table[["id", "rank"]].equals(expected[["id", "rank"]])
        np.testing.assert_allclose(table["influence"], expected["influence"], rtol=1e-9, atol=1e-15)


def test_files_follow_the_mains_or_nodes_on_screen(dashboard):
    expected = solved("Net1").rank(scale="closure")
    for table in ("mains", "nodes"):
        dashboard.open(f"#v=3&network=Net1&show={table}")
        ids = expected.to_pandas(table)["id"].tolist()
        features = json.loads(dashboard.download(GEOJSON).path().read_text())["features"]
        sheet = pd.read_excel(
            io.BytesIO(dashboard.download("Ranking (Excel)").path().read_bytes()), dtype=str
        )
        assert [feature["properties"]["id"] for feature in features] == ids
        assert sheet[table[:-1].capitalize()].tolist() == ids


def test_the_report_has_each_study_that_was_run_or_says_why_not(dashboard):
    dashboard.open("#v=3&network=Net1&draws=2&show=nodes")
    studies = ("day", "compare", "response", "validation", "robustness")
    conclusions = [dashboard.study(name)["#study-body .conclusion"].inner_text()[:40] for name in studies]
    report = dashboard.tab("ranking").download("Report (HTML, printable)").path().read_text("utf-8")
    assert all(text in report for text in [*conclusions, "influential nodes"]) and "left out" not in report
    later = dashboard.type("time-box", "14:00").download("Report (HTML, printable)").path().read_text("utf-8")
    assert re.findall(r'id="study-(\w+)"', later) == ["day", "compare"]
    assert "Validation: It was run for 00:00, not for 14:00." in later


def test_a_typed_coordinate_system_is_used_or_refused(dashboard):
    downloads = []
    dashboard.open("#v=1&network=Net1&epsg=27700").page.on("download", lambda file: downloads.append(file))
    for code, message in (("1", "EPSG:1 is not"), ("OSGB 36", "'OSGB 36' is not an EPSG code")):
        dashboard.menu("export").type("epsg", code).press(GEOJSON)
        expect(dashboard["#message"]).to_contain_text(message)
    assert not downloads
    dashboard.menu("export")["#epsg"].fill("EPSG:27700")  # and no Enter
    placed = json.loads(dashboard.download(GEOJSON).path().read_text())
    # The national grid's origin lies in the sea, south-west of the Isles of Scilly.
    assert placed["features"][0]["geometry"]["coordinates"][0] == pytest.approx([-7.56, 49.77], abs=0.01)
    expect(dashboard["#message"]).to_contain_text("datum shift from EPSG:27700")


def test_the_picture_is_the_map_as_seen(dashboard):
    seen = Image.open(io.BytesIO(base64.b64decode(dashboard.open(LINK).pixels().partition(",")[2]))).convert(
        "L"
    )
    picture = Image.open(dashboard.download("Map as seen (PNG)").path()).convert("L")
    saved = picture.crop((0, 0, picture.width, picture.height - 44)).resize(seen.size, Image.BOX)
    assert np.corrcoef(np.ravel(seen), np.ravel(saved))[0, 1] > 0.85


def test_the_report_opens_offline(dashboard, visit, tmp_path):
    dashboard.open(LINK).download("Report (HTML, printable)").save_as(tmp_path / "report.html")
    offline = visit((tmp_path / "report.html").as_uri(), offline=True)
    offline.page.goto(offline.url)
    top = ranked_by_command(path_of("Net3"), *OPTIONS.split())["pipes"][0]
    name, _, influence = offline["#ranking tbody td"].all_inner_texts()[:3]
    assert (name, float(influence)) == (top["id"], pytest.approx(1000 * top["influence"], rel=1e-3))
    expect(offline["svg.map"]).to_be_visible()


def test_a_copied_link_restores_the_view_with_its_study(visit, server):
    first = visit(server.url, permissions=["clipboard-read", "clipboard-write"]).open()
    first.drag("horizon", 0.9)
    first.study("compare").pick("scale", "10% more friction").press("Zoom in").menu("export").press(
        "Copy a link to this view"
    )
    expect(first["#message"]).to_contain_text("Link copied")
    second = visit(server.url).open(
        first.page.evaluate("navigator.clipboard.readText()").removeprefix(server.url)
    )
    expect(second[".conclusion"]).to_have_text(first.settle()[".conclusion"].inner_text())
    assert second.settle().pixels() == first.pixels()


@pytest.mark.parametrize(
    ("link", "message"),
    [
        ("#v=4&network=Net1", "newer version"),
        ("#v=1&network=Net1&camera=%5B0", "cut short"),
        ("#v=1&network=Net1&measure=x", "Unknown measure"),
    ],
)
def test_a_bad_link_says_why_and_opens_the_example(dashboard, link, message):
    expect(dashboard.load_afresh(link)["#message"]).to_contain_text(message)
    expect(dashboard["#network"]).to_contain_text(EXAMPLE)

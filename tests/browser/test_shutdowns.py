"""Shutdowns and the plan, on a network whose answers are worked out on paper.

R -main- A -feed- B -spur- C, with a tank behind `outlet` at B. B takes 10 L/s and C 5, and both twice that
after six hours. The tank holds 104.7 m³, or 6,981 s of their demand.
"""

import csv
import io
import json
import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.networks import DATA

VALVES = "Valves of the town;\r\nLink;Node\r\nfeed;A\r\nspur;B\r\noutlet;T\r\nnowhere;A\r\n"
REGISTER = """Pipe ID;Break rate;Cost;Second guess
main;0,1;€ 100;60
feed;0,1;€ 50;70
spur;2;€ 60;500
outlet;0;€ 10;10
ghost;1;€ 1;1
"""


@pytest.fixture
def small(dashboard, server):
    return dashboard.open(f"#v=2&network={server.upload((DATA / 'shutdown.inp').read_text())}")


def attach(dashboard, key, name, text):
    with dashboard.page.expect_file_chooser() as chooser:
        dashboard[f"[data-action=attach][data-argument={key}]"].click()
    chooser.value.set_files({"name": name, "mimeType": "text/csv", "buffer": text.encode("cp1252")})
    return dashboard.settle()


def chosen(dashboard):
    rows = csv.DictReader(io.StringIO(dashboard.download("CSV").path().read_text("utf-8-sig")))
    return {row["id"] for row in rows if row["selected"].lower() == "true"}


def test_a_valve_file_a_failed_valve_and_the_link_that_brings_them_back(small, visit, server):
    attach(small.tab("shutdown").type("pipe", "spur"), "valves", "<b>mine.csv", VALVES)
    expect(small["#valves-used"]).to_have_text("Using the 3 valves of <b>mine.csv.")
    expect(small[".valves span"]).to_have_text(["spur@B"])
    expect(small["#sentence"]).to_contain_text("cuts off 1 junction; 33.3% of demand")
    expect(small["#valves-read"]).to_contain_text("nowhere")

    small.press("Fail it: valve spur@B")
    expect(small["#sentence"]).to_contain_text("cuts off 2 junctions; 100.0% of demand")
    expect(small[".valves li"]).to_have_text(["1spur@Brestore it", "2feed@Afail it", "3outlet@Tfail it"])
    sheet = small.download("Print").path().read_text("utf-8")
    assert "outlet@T" in sheet and "Valves that do not shut" in sheet and "<b>mine" not in sheet

    before = small.view()
    attach(small, "valves", "bad.csv", (DATA / "shutdown.inp").read_text())
    expect(small["#message"]).to_contain_text("bad.csv was not opened.")
    expect(small["#message"]).to_contain_text("is an EPANET model")
    assert small.view() == before

    other = visit(server.url).open("#" + small.page.url.partition("#")[2])
    expect(other[".valves span"]).to_have_text(["spur@B", "feed@A", "outlet@T"])
    expect(other["#valves"]).to_contain_text("mine.csv")
    expect(other["#valves-delete"]).to_be_hidden()
    stranger = visit(server.url).open(f"#v=2&network={before['network']}&tab=shutdown&layer=outage")
    expect(stranger["#valves-used"]).to_contain_text("end")
    stranger["#valves"].click()
    expect(stranger[".dash-dropdown-content"]).not_to_contain_text("mine.csv")


def test_a_duration_the_best_hour_and_all_segments(small):
    small.tab("shutdown").type("pipe", "feed").type("duration", "8 h")
    expect(small["#sentence"]).to_contain_text("(from 01:56). It takes 2 valves; 435 m³ is lost in 8 h")
    expect(small["#study-body .js-plotly-plot"]).to_have_count(2)
    small["#map"].press("Escape")
    expect(small.settle()["#sentence"]).to_contain_text("Shutting pipe feed")
    small.type("duration", "soon")
    expect(small["#study-note"]).to_contain_text("Give the duration as")
    expect(small["#caution"]).to_contain_text("Give the duration as")
    small.type("duration", "3")["#best_start label"].click()
    expect(small["#study-body .facts"]).to_contain_text("Best start20:00")

    small.type("duration", "8").study("segments")
    expect(small["#sentence"]).to_contain_text("Customers go short in 3 of 4 segments when shut for 8 h")
    assert small.row(2, "#study-body")[:3] == ["spur", "180", "5"]
    small["#study-body .ag-row[row-index='2']"].click()
    small.press("Show its shutdown")
    expect(small["#sentence"]).to_contain_text("Shutting pipe spur")
    small.tab("segments").press("Valves that must not fail")
    expect(small["#sentence"]).to_contain_text("matters most")
    report = small.download("Report (HTML, printable)").path().read_text("utf-8")
    assert "The shutdowns that cost most" in report and "Shutting spur" in report


def test_a_plan_from_a_register(small, visit, server):
    """A year's losses are 43.5 m³ for main, 21.8 for feed and 72 for spur. No pipe has influence."""
    small.study("plan")
    book = openpyxl.load_workbook(
        io.BytesIO(small.download("Download a template with this network's IDs").path().read_bytes())
    )
    assert [cell.value for cell in book.worksheets[0]["A"]] == ["Pipe ID", "main", "feed", "spur", "outlet"]

    attach(small, "register", "assets.csv", REGISTER).type("budget", 60)
    expect(small["#sentence"]).to_contain_text("removes 52.4% of the risk")
    assert chosen(small) == {"spur"}
    assert small.drag("budget-slider", 0.99) >= 2 and chosen(small) == {"main", "feed", "spur"}

    small.type("budget", 60)["#study-body .ag-row"].first.click()
    expect(small["#study-detail"]).to_contain_text("180 m³ → 52.44% of the risk")
    assert chosen(small.press("Force out").settle()) == {"feed"}
    small.press("Stop forcing").settle()["#register-read > summary"].click()
    expect(small["#register-read"]).to_contain_text("ghost")
    small["#register-read label"].filter(has_text=re.compile("^Cost")).locator("select").select_option(
        label="D: Second guess (60)"
    )
    assert chosen(small.settle().type("budget", 60)) == {"main"}

    plain = small.pixels()
    small[".matrix button:enabled"].first.click()
    assert small.settle().pixels() != plain and small["#study-body .ag-row"].count() == 1
    features = json.loads(small.download("GeoJSON").path().read_text())["features"]
    assert [f["properties"]["id"] for f in features if f["properties"].get("selected")] == ["main"]
    assert "A new pipe does not break" in small.download("Print").path().read_text("utf-8")
    small.press("Present").press("Play")
    expect(small["#strips-panel"]).to_be_hidden()
    expect(small["#sentence"]).to_contain_text("buys no pipe")
    assert small.press("Exit").view()["budget"] == "60"
    assert chosen(visit(server.url).open("#" + small.page.url.partition("#")[2])) == {"main"}
